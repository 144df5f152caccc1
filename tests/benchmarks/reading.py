"""Time and peak memory of reading a table with an ID and 30 number columns, beside pandas on the same file.

    python tests/benchmarks/reading.py [--formats csv xlsx dta parquet] [--rows N] [--repeats 3] [--folder DIR]

Each reader runs in a fresh process, and its best time counts. Memory is the process's peak resident size, less what
the imports took; it needs Linux or macOS. Files in --folder are kept, and written only once.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from cubenb import read_table

COLUMNS = 30
WRITERS = {
    "csv": lambda table, path: table.to_csv(path, index=False),
    "dta": lambda table, path: table.to_stata(path, write_index=False),
    "parquet": lambda table, path: table.to_parquet(path),
    "xlsx": lambda table, path: table.to_excel(path, index=False, engine="xlsxwriter"),
}
PEERS = {
    "csv": pd.read_csv,
    "dta": pd.read_stata,
    "parquet": pd.read_parquet,
    "xlsx": lambda path: pd.read_excel(path, engine="calamine"),
}
ROWS = {"csv": 300_000, "xlsx": 30_000, "dta": 300_000, "parquet": 300_000}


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


def measure(path, small, ours, repeats):
    read = read_table if ours else PEERS[path.suffix[1:]]
    read(small)  # imports what the format needs
    before, times = peak_megabytes(), []
    for repeat in range(repeats):
        start = time.perf_counter()
        read(path)
        times.append(time.perf_counter() - start)
        if not repeat:
            memory = peak_megabytes() - before
    return min(times), memory


def in_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--formats", nargs="+", choices=list(ROWS), default=list(ROWS))
    parser.add_argument("--rows", type=int)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--folder", type=Path)
    arguments = parser.parse_args()
    print("| Format | Rows | File, MB | Seconds | pandas | Ratio | Memory, MB | pandas |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        for suffix in arguments.formats:
            rows = arguments.rows or ROWS[suffix]
            path, small = (Path(arguments.folder or scratch) / f"{count}.{suffix}" for count in (rows, 10))
            for file in (file for file in (path, small) if not file.exists()):
                in_fresh_process(write, file, int(file.stem))
            (seconds, memory), (peer_seconds, peer_memory) = (
                in_fresh_process(measure, path, small, ours, arguments.repeats) for ours in (True, False)
            )
            print(
                f"| {suffix} | {rows:,} | {path.stat().st_size / 1e6:.0f} | {seconds:.2f} | {peer_seconds:.2f} | "
                f"{seconds / peer_seconds:.1f} | {memory:.0f} | {peer_memory:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
