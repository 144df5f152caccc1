"""How often the randomization test rejects a true hypothesis at 5%, as a Markdown table.

python -m tests.benchmarks.randomization_size [--runs 2000] [--only TEXT] [--estimator adjusted]

Each case keeps one baseline. Every run draws new outcomes and a new assignment, and tests the last arm, which has no
effect, against the control. Any arms in between have large effects that vary with the covariates.
"""

import argparse
import zlib
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import cubenb
from cubenb.errors import collect_cautions
from cubenb.inference.analyst import Analyst
from cubenb.inference.contrast import Totals
from tests.inference.from_arrays import randomization_p_value

DRAWS = 39  # with the real one they make 40, so that 5% can be reached exactly
FOUR = ["control", "a", "b", "c"]


@dataclass
class Case:
    name: str
    rows: int
    options: dict = field(default_factory=dict)
    covariates: int = 4
    missing: float = 0.0
    signal: float = 2.0  # standard deviation of the covariates' part of the outcome; the noise's is 1.1
    only_mean_is_null: bool = False


CASES = [
    Case("Two arms, n = 60", 60),
    Case("Two arms, probabilities 0.2–0.8, n = 80", 80, {"probability": "chance"}),
    Case("Two arms, 24 clusters, a fifth missing", 240, {"cluster": "cluster"}, covariates=2, missing=0.2),
    Case("Three arms, n = 90", 90, {"arms": FOUR[:3]}),
    Case("Four arms, n = 80", 80, {"arms": FOUR}),
    Case("Four arms, n = 120, 10 covariates, R² = 0.96", 120, {"arms": FOUR}, covariates=10, signal=6),
    Case("Three arms, own probabilities, n = 120", 120, {"arms": {"control": "rest", "a": "fixed", "b": "own"}}),
    Case(
        "Four arms 3:1:1:1, 7 strata, n = 120",
        120,
        {"arms": dict(zip(FOUR, [3, 1, 1, 1], strict=True)), "strata": ["site"]},
    ),
    Case("Four arms, complete randomization, n = 50", 50, {"arms": FOUR, "method": "complete"}),
    Case(
        "A zero average effect only, one in four treated, n = 200", 200, {"probability": 0.25}, only_mean_is_null=True
    ),
]


def measure_size(case, runs, seed=0, estimator="hajek"):
    """The share of runs that reject, and its Monte Carlo standard error."""
    rng = np.random.default_rng([seed, zlib.crc32(case.name.encode())])
    x = rng.normal(size=(case.rows, case.covariates))
    x -= x.mean(axis=0)
    names = [f"x{k}" for k in range(case.covariates)]
    data = pd.DataFrame(x, columns=names).assign(
        id=np.arange(case.rows),
        chance=np.clip(0.5 + x[:, 0] / 5, 0.2, 0.8),
        cluster=rng.integers(24, size=case.rows),
        site=rng.integers(7, size=case.rows),
        fixed=0.3,
        own=lambda table: 0.7 * table["chance"],
        rest=lambda table: 0.7 - table["own"],
    )
    with collect_cautions():
        design = cubenb.Design(data, id="id", covariates=names, **case.options)
    analyst, arm = Analyst(design.units, design.method, design.sampler), len(design.arms) - 1
    rejected = 0
    for codes in design.draw_units(runs, seed=int(rng.integers(2**62)), threads=1):
        by_row = codes[design.unit_of_row]
        outcome = case.signal * x.sum(axis=1) / np.sqrt(case.covariates) + data["site"].to_numpy() / 3
        outcome += rng.exponential(size=case.rows) + 0.5 * rng.normal(size=design.units.count)[design.unit_of_row]
        outcome += ((by_row > 0) & (by_row < arm)) * (5 + 3 * x[:, 0])
        if case.only_mean_is_null:
            outcome += (by_row == arm) * (x[:, 1] + 3 * rng.normal(size=case.rows))
        outcome[rng.random(case.rows) < case.missing] = np.nan
        test_seed = int(rng.integers(2**62))
        if estimator == "hajek":  # from arrays, which is several times quicker
            redraws = design.redraw_units(codes, between=(arm, 0)).draw(DRAWS, seed=test_seed, threads=1)
            totals = Totals.of_rows(outcome, design.unit_of_row)
            rejected += randomization_p_value(analyst, totals, codes, redraws, arm=arm) <= 0.05
        else:
            rejected += _last_p_value(cubenb.Assignment(design, by_row, 0), outcome, estimator, test_seed) <= 0.05
    share = rejected / runs
    return share, np.sqrt(share * (1 - share) / runs)


def _last_p_value(assignment, outcome, estimator, seed):
    endline = pd.DataFrame({"id": np.arange(len(outcome)), "y": outcome})
    options = {"estimator": estimator, "draws": DRAWS, "seed": seed, "interval": False, "progress": False}
    with collect_cautions():
        table = cubenb.randomization_test(assignment, endline, outcomes=["y"], **options).table
    return table.set_index("arm").loc[assignment.design.arms[-1], "p_value"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--only", default="", help="only the cases whose name holds this text")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--estimator", default="hajek")
    options = parser.parse_args()
    print("| Case | Rejections at 5% |\n|---|--:|")
    for case in (case for case in CASES if options.only in case.name):
        share, error = measure_size(case, options.runs, options.seed, options.estimator)
        print(f"| {case.name} | {100 * share:.1f} ± {100 * error:.1f} |", flush=True)


if __name__ == "__main__":
    main()
