"""What a user waits for: the first draw, `cubenb demo`, and saving a large study.

    python tests/benchmarks/waiting.py [draw] [demo] [save] [--beside FOLDER]

FOLDER is a checkout of another commit, which is measured in the same run. Run this on an idle machine. Each checkout is
copied without numba's cache and byte-compiled, as pip would leave it.
"""

import argparse
import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

DRAW = """
import cubenb
covariates = ["income", "consumption", "head_age"]
cubenb.Design(cubenb.example_data(), id="hhid", covariates=covariates, strata=["district"]).randomize(seed=481516)
"""
SAVE = """
import hashlib, pathlib, resource, time, warnings, numpy as np, pandas as pd, cubenb
warnings.simplefilter("ignore")
data = pd.DataFrame(np.random.default_rng(0).normal(size=(1_000_000, 10))).add_prefix("x")
names = list(data.columns)
data["id"] = np.random.default_rng(1).permutation(len(data))
assignment = cubenb.Design(data, id="id", covariates=names).randomize(seed=1)
start = time.perf_counter()
cubenb.save_study(assignment, "study")
seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
files = [pathlib.Path("study", name) for name in ("study-data.jsonl", "assignment.csv")]
digest = hashlib.sha256(b"".join(file.read_bytes() for file in files))
print(f"{seconds:.1f} s, peak {peak / 1e6:.2f} GB, files {digest.hexdigest()[:8]}")
"""


def installed(checkout, folder):
    for part in ("cubenb", "notebooks"):
        shutil.copytree(Path(checkout, part), folder / part, ignore=shutil.ignore_patterns("__pycache__"))
    compileall.compile_dir(folder, quiet=1)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}

    def run(*arguments):
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-P", *arguments],
            cwd=folder,
            env={**environment, "PYTHONPATH": str(folder)},
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            check=True,
        )
        return f"{time.perf_counter() - start:.1f} s", done.stdout.strip()

    return run


JOBS = {
    "draw": lambda run: "first {}, later {}".format(*(run("-c", DRAW)[0] for _ in range(2))),
    "demo": lambda run: "first {}, later {}".format(*(run("-m", "cubenb", "demo")[0] for _ in range(2))),
    "save": lambda run: run("-c", SAVE)[1],
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", default=list(JOBS))
    parser.add_argument("--beside")
    arguments = parser.parse_args()
    for job in arguments.jobs:
        for checkout in filter(None, [Path(__file__).resolve().parents[2], arguments.beside]):
            with tempfile.TemporaryDirectory() as folder:
                print(f"{job}, {checkout}: {JOBS[job](installed(checkout, Path(folder)))}", flush=True)


if __name__ == "__main__":
    main()
