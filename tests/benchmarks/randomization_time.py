"""Seconds for a randomization test and its interval, with and without adjustment; the best of three.

python -m tests.benchmarks.randomization_time
"""

import time
import warnings

import numpy as np
import pandas as pd

import cubenb

CASES = [(200, 1, None), (2000, 1, None), (2000, 10, None), (10_000, 1, "village")]  # rows, outcomes, cluster


def main():
    warnings.simplefilter("ignore", cubenb.CubenbWarning)
    rng, covariates = np.random.default_rng(0), [f"x{k}" for k in range(12)]
    print("| Rows | Outcomes | Cluster | hajek | adjusted | Ratio |\n|--:|--:|---|--:|--:|--:|")
    for rows, count, cluster in CASES:
        outcomes = [f"y{k}" for k in range(count)]
        data = pd.DataFrame(rng.normal(size=(rows, 12 + count)), columns=[*covariates, *outcomes])
        data = data.assign(id=np.arange(rows), village=np.arange(rows) // 50)
        data[outcomes] = data[outcomes].mask(rng.random((rows, count)) < 0.1)  # so that outcomes share no regression
        assignment = cubenb.Design(data, id="id", covariates=covariates, cluster=cluster).randomize(seed=1)
        best = {"hajek": np.inf, "adjusted": np.inf}
        for estimator in [*best] * 3:
            start = time.perf_counter()
            cubenb.randomization_test(assignment, data, outcomes=outcomes, estimator=estimator, seed=1, progress=False)
            best[estimator] = min(best[estimator], time.perf_counter() - start)
        plain, adjusted = best.values()
        print(f"| {rows:,} | {count} | {cluster or ''} | {plain:.2f} | {adjusted:.2f} | {adjusted / plain:.2f} |")


if __name__ == "__main__":
    main()
