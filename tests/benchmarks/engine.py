"""Speed, balance and memory of the cube, beside the R packages that are installed.

    python tests/benchmarks/engine.py [path to illinois_claims.dta] [--only draws|jobs] [--seconds 1.5] [--turns 9]

Run it on an idle machine. R is asked for BalancedSampling and sampling, and each is left out if it is missing.
The tools draw in turns, and each is given its median time, since a machine's speed drifts.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import cubenb
from cubenb.engine.compiled import compile_eagerly

PEER = """
arguments <- commandArgs(TRUE); package <- arguments[1]; n <- as.integer(arguments[3]); p <- as.integer(arguments[4])
if (!requireNamespace(package, quietly = TRUE)) quit()
samples <- array(readBin(arguments[2], "double", file.size(arguments[2]) / 8), c(p, n, as.integer(arguments[5])))
chances <- rep(0.5, n); spent <- 0; imbalances <- c(); set.seed(as.integer(arguments[7]))
draw <- if (package == "sampling") {
  function(x) which(sampling::samplecube(x, chances, comment = FALSE) > 0.5)
} else {
  function(x) BalancedSampling::cube(chances, x)
}
for (k in seq_len(dim(samples)[3])) {
  x <- cbind(chances, t(matrix(samples[, , k], p))); drawn <- list(); start <- Sys.time()
  while (length(drawn) < 2 || difftime(Sys.time(), start, units = "secs") < as.numeric(arguments[6])) {
    for (again in seq_len(if (n * p < 1e4 && package != "sampling") 50 else 1)) drawn[[length(drawn) + 1]] <- draw(x)
  }
  spent <- spent + as.numeric(difftime(Sys.time(), start, units = "secs")) / length(drawn)
  imbalance <- function(s) sum((2 / n * (2 * colSums(x[s, -1, drop = FALSE]) - colSums(x[, -1, drop = FALSE])))^2)
  imbalances <- c(imbalances, mean(sapply(drawn, imbalance)))
}
cat(as.character(packageVersion(package)), spent / dim(samples)[3], mean(imbalances))
"""
MILLION = """
import time, numpy as np, pandas as pd, cubenb
data = pd.DataFrame(np.random.default_rng(0).random(({rows}, 30))).add_prefix("x")
names = list(data.columns)
data["id"] = np.random.default_rng(1).permutation({rows})
cubenb.Design(data[:999], id="id", covariates=names).randomize(seed=1)
start = time.perf_counter()
cubenb.Design(data, id="id", covariates=names).randomize(seed=1).table
seconds = time.perf_counter() - start
peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])  # getrusage would give the parent's
print(f"{{seconds:.2f}} s, {{peak * 1024 / 1e9:.2f}} GB")
"""


def design_of(covariates, **options):
    data = pd.DataFrame(covariates).add_prefix("x")
    names = list(data.columns)
    return cubenb.Design(data.assign(stratum=np.arange(len(data)) // 20), covariates=names, **options)


def ours(samples, landing, budget, turn):
    """A name, seconds a draw on one thread, and the mean of the paper's ‖B‖²."""
    seconds, imbalances = [], []
    for covariates in samples:
        design = design_of(covariates, landing=landing)
        design.draw(1, seed=0)
        start = time.perf_counter()
        design.draw(2, seed=0, threads=1)
        count = max(2, int(budget / len(samples) / (time.perf_counter() - start)))
        start = time.perf_counter()
        draws = design.draw(count, seed=turn, threads=1)
        seconds.append((time.perf_counter() - start) / count)
        imbalances.append((((2.0 * draws - 1) @ covariates * 2 / len(covariates)) ** 2).sum(axis=1).mean())
    return f"cubenb {landing}", np.mean(seconds), np.mean(imbalances)


def theirs(samples, package, budget, turn):
    if shutil.which("Rscript") is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        script, values = Path(folder, "peer.R"), Path(folder, "values")
        script.write_text(PEER, encoding="utf-8")
        samples.tofile(values)
        count, rows, width = samples.shape
        arguments = map(str, (script, package, values, rows, width, count, budget / count, turn))
        printed = subprocess.run(["Rscript", *arguments], capture_output=True, text=True, check=True).stdout.split()
    return (f"{package} {printed[0]}", float(printed[1]), float(printed[2])) if printed else None


def warm_seconds(job):
    """Of a second call, since the first loads compiled code."""
    job()
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def cases(illinois):
    rng = np.random.default_rng(0)
    for count, rows, width in [(20, 500, 3), (20, 500, 10), (20, 500, 30), (1, 5000, 100), (1, 100_000, 30)]:
        yield f"uniform {rows:,} × {width}", rng.random((count, rows, width))
    if illinois:
        data = cubenb.read_table(illinois)
        names = ["male", "age50", "age37_49", "white", *(name for name in data.columns if name.endswith("_0716"))]
        values = data[names].astype(float).dropna().to_numpy()
        yield f"Illinois {len(values):,} × 21", np.ascontiguousarray((values - values.mean(0)) / values.std(0))[None]


def draws(illinois, budget, turns):
    for name, samples in cases(illinois):
        small = samples[0].size <= 5000  # where the linear programs are quick enough
        tools = [(ours, "auto"), (theirs, "BalancedSampling"), (ours, "drop")]
        tools += [(ours, "lp"), (theirs, "sampling")] * small
        found = (run(samples, which, budget, turn + 1) for turn in range(turns) for run, which in tools)
        timed = pd.DataFrame(filter(None, found), columns=["who", "seconds", "imbalance"]).groupby("who", sort=False)
        rows = list(timed.agg({"seconds": "median", "imbalance": "mean"}).itertuples())
        print(name)
        for who, seconds, imbalance in rows:
            ratios = f"auto is {seconds / rows[0][1]:6.1f} times as fast, with {rows[0][2] / imbalance:.3f} of it"
            print(f"  {who:24}{1000 * seconds:10.3f} ms  E‖B‖² {imbalance:.2e}  {ratios}", flush=True)


def jobs():
    large = np.random.default_rng(0).random((100_000, 30))
    for arms in (["a", "b"], ["a", "b", "c"]):
        design_of(large[:400], strata=["stratum"], arms=arms).randomize(seed=1)
        start = time.perf_counter()
        design_of(large, strata=["stratum"], arms=arms).randomize(seed=1)
        print(
            f"100,000 × 30 in 5,000 strata, {len(arms)} arms, table to assignment: {time.perf_counter() - start:.2f} s"
        )
    design = design_of(large[:500])
    for threads in (1, None):
        start = time.perf_counter()
        design.draw(10_000, seed=1, threads=threads)
        print(f"10,000 draws at 500 × 30, threads={threads}: {time.perf_counter() - start:.2f} s")
    assignment = design.randomize(seed=1)
    endline = pd.DataFrame({"y": large[:500].sum(axis=1) + large[500:1000, 0]})
    testing = warm_seconds(lambda: cubenb.randomization_test(assignment, endline, outcomes=["y"], draws=2000, seed=1))
    print(f"Randomization test with its interval, 2,000 draws at 500 × 30: {testing:.2f} s")
    pairing = warm_seconds(lambda: design_of(large[:1000], method="pairs").randomize(seed=1))
    print(f"Optimal pairs of 1,000 × 30, table to assignment: {pairing:.2f} s")
    for rows in (10_000, 100_000, 1_000_000):  # peak memory is read on Linux, and includes Python and the table
        print(f"{rows:,} × 30, table to assignment: ", end="", flush=True)
        subprocess.run([sys.executable, "-c", MILLION.format(rows=rows)], check=False)
    for code in ("import cubenb", "from cubenb.cli import main; main(['--help'])"):
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
        print(f"{code}: {time.perf_counter() - start:.2f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("illinois", nargs="?")
    parser.add_argument("--only", choices=["draws", "jobs"])
    parser.add_argument("--seconds", type=float, default=1.5, help="how long a peer draws in a turn, at least twice")
    parser.add_argument("--turns", type=int, default=9)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", cubenb.CubenbWarning)
    compile_eagerly()
    if arguments.only != "jobs":
        draws(arguments.illinois, arguments.seconds, arguments.turns)
    if arguments.only != "draws":
        jobs()


if __name__ == "__main__":
    main()
