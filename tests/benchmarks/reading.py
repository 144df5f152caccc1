"""Time and peak memory of reading a table with an ID and 30 number columns, and of interpreting it.

    python tests/benchmarks/reading.py [--rows 10000 100000 1000000] [--formats csv dta parquet xlsx]

Each measurement runs in a fresh process. Memory is its peak resident size, less what the imports took; it needs Linux
or macOS. The largest workbook takes several minutes to write, and as long to read.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

from cubenb.data.meaning.columns import interpret
from cubenb.data.meaning.ids import id_texts
from cubenb.data.reader import read_table

COLUMNS = 30
WRITERS = {
    "csv": lambda table, path: table.to_csv(path, index=False),
    "dta": lambda table, path: table.to_stata(path, write_index=False),
    "parquet": lambda table, path: table.to_parquet(path),
    "xlsx": lambda table, path: table.to_excel(path, index=False, engine="xlsxwriter"),
}
MODULES = {"csv": "delimited", "dta": "statistical", "parquet": "parquet", "xlsx": "excel"}


def write(path, rows):
    random = np.random.default_rng(1)
    values = random.lognormal(3, 1, (rows, COLUMNS)).round(4)
    values[random.random(values.shape) < 0.02] = np.nan
    table = pd.DataFrame(values, columns=[f"x{column}" for column in range(COLUMNS)])
    table.insert(0, "id", np.arange(1, rows + 1))
    WRITERS[path.suffix[1:]](table, path)


def peak_megabytes():
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would report the parent's peak
        return int(status.read_text(encoding="utf-8").split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def measure(path):
    import_module(f"cubenb.data.formats.{MODULES[path.suffix[1:]]}")
    before, start = peak_megabytes(), time.perf_counter()
    table = read_table(path)
    read, memory = time.perf_counter(), peak_megabytes() - before
    id_texts(table, "id")
    for name in table.columns[1:]:
        interpret(table, name)
    return read - start, memory, time.perf_counter() - read


def in_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rows", type=int, nargs="+", default=[10_000, 100_000, 1_000_000])
    parser.add_argument("--formats", nargs="+", choices=list(WRITERS), default=list(WRITERS))
    arguments = parser.parse_args()
    print("| Format | Rows | File (MB) | Reading (s) | Peak memory (MB) | IDs and columns (s) |")
    print("|---|--:|--:|--:|--:|--:|")
    for suffix in arguments.formats:
        for rows in arguments.rows:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder) / f"baseline.{suffix}"
                in_fresh_process(write, path, rows)
                reading, memory, interpreting = in_fresh_process(measure, path)
                size = path.stat().st_size / 1e6
            print(
                f"| {suffix} | {rows:,} | {size:.1f} | {reading:.2f} | {memory:.0f} | {interpreting:.2f} |", flush=True
            )


if __name__ == "__main__":
    main()
