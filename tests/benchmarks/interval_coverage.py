"""Coverage and width of 95% intervals, corrected and by the paper's formula, as a Markdown table.

python -m tests.benchmarks.interval_coverage [--runs 3000] [--only TEXT]
"""

import argparse
import zlib
from dataclasses import dataclass

import numpy as np

from cubenb.designs.drawing import array_drawer
from cubenb.inference.analyst import Analyst
from cubenb.inference.contrast import Totals
from tests.benchmarks.coverage_cases import CASES, ILLINOIS


@dataclass
class Coverage:
    share: float
    error: float  # Monte Carlo standard error of the share
    width: float  # mean width, over 2 × 1.96 × the estimate's true root mean square error


def measure_coverage(case, runs, variances=("corrected", "paper"), seed=0):
    rng = np.random.default_rng([seed, zlib.crc32(case.name.encode())])
    found = {variance: [] for variance in variances}
    for _ in range(runs):
        sample = case.sample(rng)
        drawer = array_drawer(sample.covariates, sample.probabilities, method=case.method, stratum=sample.stratum)
        codes = drawer.assign(int(rng.integers(2**62)))
        by_row = codes if sample.unit_of_row is None else codes[sample.unit_of_row]
        totals = Totals.of_rows(sample.outcomes[np.arange(len(by_row)), by_row], sample.unit_of_row, sample.among)
        drawn = Analyst(drawer.units, case.method, drawer.sampler).between(codes, sample.outcomes.shape[1] - 1)
        for variance in variances:
            result = drawn.estimate(totals, estimator=case.estimator, variance=variance)
            found[variance].append((result.estimate - sample.effect, (result.ci_high - result.ci_low) / 2))
    return {variance: _summary(*np.array(pairs).T) for variance, pairs in found.items()}


def _summary(errors, margins):
    share = np.mean(np.abs(errors) <= margins)
    spread = np.sqrt(np.mean(errors**2))
    return Coverage(share, np.sqrt(share * (1 - share) / len(errors)), margins.mean() / (1.959964 * spread))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3000)
    parser.add_argument("--only", default="", help="only the cases whose name holds this text")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print("| Case | Corrected: coverage | width | Paper: coverage | width |\n|---|--:|--:|--:|--:|")
    for case in (case for case in CASES if options.only in case.name):
        if "Illinois" in case.name and not ILLINOIS.is_file():
            print(f"| {case.name} | not run: {ILLINOIS.name} is absent | | | |")
            continue
        results = measure_coverage(case, options.runs, seed=options.seed).values()
        cells = (f"{100 * one.share:.1f} ± {100 * one.error:.1f} | {one.width:.2f}" for one in results)
        print(f"| {case.name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
