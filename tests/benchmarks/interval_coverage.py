"""Coverage and width of 95% intervals for each estimator and variance, as a Markdown table.

python -m tests.benchmarks.interval_coverage [--runs 3000] [--only TEXT]
"""

import argparse
import zlib
from dataclasses import dataclass, replace

import numpy as np

from cubenb.designs.drawing import array_drawer
from cubenb.designs.plan import Plan
from cubenb.inference.analyst import Analyst
from cubenb.inference.regression.sample import Controls, Sample
from tests.benchmarks.coverage_cases import CASES, ILLINOIS

ADJUSTED = Plan(estimator="adjusted")
ANALYSES = ("adjusted", "corrected", "paper")  # the adjusted estimator, and the case's own with each variance


@dataclass
class Coverage:
    share: float
    error: float  # Monte Carlo standard error of the share
    width: float  # mean width, over 2 × 1.96 × the estimate's true root mean square error


def measure_coverage(case, runs, variances=ANALYSES, seed=0):
    rng = np.random.default_rng([seed, zlib.crc32(case.name.encode())])
    found = {variance: [] for variance in variances}
    for _ in range(runs):
        sample = case.sample(rng)
        drawer = array_drawer(sample.covariates, sample.probabilities, method=case.method, stratum=sample.stratum)
        codes = drawer.assign(int(rng.integers(2**62)))
        by_row = codes if sample.unit_of_row is None else codes[sample.unit_of_row]
        outcome = sample.outcomes[np.arange(len(by_row)), by_row]
        rows = Sample.of(outcome, sample.unit_of_row, among=sample.among)
        drawn = Analyst(drawer.units, case.method, drawer.sampler).between(codes, sample.outcomes.shape[1] - 1)
        for variance in variances:
            if variance == "adjusted":
                result = drawn.fit(replace(rows, controls=_controls(sample, drawn.design)), ADJUSTED).estimate(outcome)
            else:
                result = drawn.estimate(rows.totals(outcome), estimator=case.estimator, variance=variance)
            found[variance].append(np.subtract([result.estimate, result.ci_low, result.ci_high], sample.effect))
    return {variance: _summary(*np.array(pairs).T) for variance, pairs in found.items()}


def _controls(sample, design):
    by_row = sample.covariates if sample.row_covariates is None else sample.row_covariates
    strata = design.balanced.stratum[slice(None) if sample.unit_of_row is None else sample.unit_of_row]
    return Controls(by_row, ("x",) * by_row.shape[1], {"strata": strata}, with_sizes=True)


def _summary(errors, low, high):
    share, margins = np.mean((low <= 0) & (high >= 0)), (high - low) / 2
    spread = np.sqrt(np.mean(errors**2))
    return Coverage(share, np.sqrt(share * (1 - share) / len(errors)), margins.mean() / (1.959964 * spread))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3000)
    parser.add_argument("--only", default="", help="only the cases whose name holds this text")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--analyses", nargs="+", choices=ANALYSES, default=ANALYSES)
    options = parser.parse_args()
    print("| Case |", *(f"{name}: coverage | width |" for name in options.analyses))
    print("|---|" + "--:|--:|" * len(options.analyses))
    for case in (case for case in CASES if options.only in case.name):
        if "Illinois" in case.name and not ILLINOIS.is_file():
            print(f"| {case.name} | not run: {ILLINOIS.name} is absent |")
            continue
        results = measure_coverage(case, options.runs, options.analyses, seed=options.seed).values()
        cells = (f"{100 * one.share:.1f} ± {100 * one.error:.1f} | {one.width:.2f}" for one in results)
        print(f"| {case.name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
