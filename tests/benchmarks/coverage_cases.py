"""Simulated trials with a known population effect. Every run draws a new sample."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

import cubenb
from tests.conftest import REAL_DATA

ILLINOIS = REAL_DATA / "illinois_claims.dta"


@dataclass
class Sample:
    covariates: np.ndarray  # by unit
    outcomes: np.ndarray  # (rows, arms); the last arm is compared with the control
    effect: float
    probabilities: object = 0.5
    stratum: np.ndarray | None = None
    unit_of_row: np.ndarray | None = None
    among: np.ndarray | None = None
    row_covariates: np.ndarray | None = None  # with clusters


@dataclass
class Case:
    name: str
    sample: Callable[[np.random.Generator], Sample]
    method: str = "cube"
    estimator: str = "hajek"
    well_behaved: bool = True  # whether the width is held to the true spread's


def section_5_1(rng, n, p):
    x = rng.random((n, p)) - 0.5
    curvature = (x.sum(axis=1) ** 2 - (x**2).sum(axis=1)) / 20
    return Sample(x, 1 + np.column_stack([x[:, 0], 2 * x[:, 0] + curvature]) + rng.normal(size=(n, 2)), 0.0)


def strong(rng, n, p, arms=2):
    """Covariates explain four fifths of the control's variance. The effect averages 1, and varies with two of them."""
    x = rng.normal(size=(n, p))
    base = 3 + 2 * x.sum(axis=1) / np.sqrt(p)
    outcomes = base[:, None] + rng.normal(size=(n, arms))
    outcomes[:, 1:-1] -= 2 + x[:, :1]
    outcomes[:, -1] = base + 1 + 0.5 * (x[:, 0] + x[:, 1]) + 2 * rng.normal(size=n)
    return Sample(x, outcomes, 1.0, np.full((n, arms), 1 / arms))


@cache
def _illinois_rows():
    data = cubenb.read_table(ILLINOIS)
    spending = [name for name in data.columns if name.endswith("_0716") and name.startswith("spend")]
    others = [name for name in data.columns if name.endswith("_0716") and name not in spending]
    names = [*spending, "male", "age50", "age37_49", "white", *others][:12]
    return data[[*names, "spend_0816_0717"]].dropna().to_numpy(dtype=float)


def illinois(rng, n):
    """Real rows, drawn with replacement; the treatment adds 50 to a month's spending."""
    rows = rng.choice(_illinois_rows(), n)
    return Sample(rows[:, :-1], rows[:, -1:] + [0.0, 50.0], 50.0)


def unequal_probabilities(rng, n, arms=2):
    sample = strong(rng, n, 5, arms)
    treated = 0.2 + 0.6 * np.clip(0.5 + (sample.covariates[:, 0] + sample.covariates[:, 2]) / 5, 0, 1)
    three = np.column_stack([(1 - treated) * 0.7, np.full(n, 0.3), treated * 0.7])
    sample.probabilities = treated if arms == 2 else three
    return sample


def one_in_five(rng, n):
    sample = strong(rng, n, 5)
    sample.probabilities = 0.2
    return sample


def attrition(rng, n):
    sample = strong(rng, n, 5)
    sample.outcomes[rng.random(n) < 0.25] = np.nan
    return sample


def subgroup(rng, n):
    sample = strong(rng, n, 5)
    sample.among = sample.covariates[:, 4] > 0.6745  # the top quarter of a covariate that does not change the effect
    return sample


def clusters(rng, count):
    sizes = np.clip(np.rint(rng.lognormal(2.7, 0.6, count)), 3, 80).astype(int)
    unit = np.repeat(np.arange(count), sizes)
    x = 0.6 * rng.normal(size=(count, 3))[unit] + 0.8 * rng.normal(size=(len(unit), 3))
    shocks = 0.4 * rng.normal(size=(count, 2))[unit] + rng.normal(size=(len(unit), 2))
    outcomes = 2 + 0.6 * x.sum(axis=1, keepdims=True) + shocks + [0.0, 0.5]
    totals = np.column_stack([sizes, *(np.bincount(unit, weights=column) for column in x.T)])
    return Sample(totals, outcomes, 0.5, unit_of_row=unit, row_covariates=x)


def strata(rng, n, count, arms=2, own_probabilities=False):
    """Strata of unequal size. Each shifts both outcomes; the effect differs by stratum, and is 1 on average."""
    sample = strong(rng, n, 5, arms)
    sample.stratum = rng.integers(count, size=n)
    levels = np.linspace(-1, 1, count)
    sample.outcomes += 2 * levels[sample.stratum, None]
    sample.outcomes[:, -1] += 0.5 * levels[sample.stratum]
    if own_probabilities:
        sample.probabilities = np.array([0.3, 0.5, 0.7])[sample.stratum % 3]
    return sample


def rare_binary(rng, n):
    x = rng.normal(size=(n, 8))
    risk = 0.04 + 0.16 * (x[:, :1] > 0)
    return Sample(x, (rng.random((n, 1)) < risk + np.array([0.0, 0.05])).astype(float), 0.05)


def typing_slips(rng, n, count, distance=50):
    """A few covariate values are many standard deviations out, while those units' outcomes are ordinary."""
    x = rng.normal(size=(n, 3))
    outcomes = np.sqrt(0.6) * x[:, :1] + np.sqrt(0.4) * rng.normal(size=(n, 1)) + [0.0, 0.3]
    x[:count, 0] = distance
    return Sample(x, outcomes, 0.3)


def rare_events(rng, n, share=0.2, treated_rate=0.02):
    outcomes = rng.random((n, 1)) < [0.02, treated_rate]
    return Sample(rng.normal(size=(n, 5)), outcomes.astype(float), treated_rate - 0.02, share)


def lognormal(rng, n):
    return Sample(rng.normal(size=(n, 5)), np.tile(rng.lognormal(0, 1.5, (n, 1)), 2), 0.0, 0.2)


def forty_levels(rng):
    level = rng.permutation(np.arange(50) % 40)
    return Sample(np.eye(40)[level][:, 1:], rng.normal(size=(40, 1))[level] + rng.normal(size=(50, 2)), 0.0)


CUBE_CASES = [
    Case("Section 5.1, n = 100, 24 covariates", partial(section_5_1, n=100, p=24)),
    Case("Section 5.1, n = 500, 30 covariates", partial(section_5_1, n=500, p=30)),
    Case("Strong covariates, unequal variances, n = 100, 24 covariates", partial(strong, n=100, p=24)),
    Case("Illinois spending, n = 100, 12 covariates", partial(illinois, n=100), well_behaved=False),
    Case("Binary outcome, 12% in the control, n = 200", partial(rare_binary, n=200)),
    Case("One in five treated, n = 150", partial(one_in_five, n=150)),
    Case("Probabilities 0.2–0.8, n = 200", partial(unequal_probabilities, n=200)),
    Case("Probabilities 0.2–0.8, n = 1,000", partial(unequal_probabilities, n=1000)),
    Case("A quarter of outcomes missing, n = 300", partial(attrition, n=300)),
    Case("A subgroup of a quarter, n = 200", partial(subgroup, n=200)),
    Case("40 clusters of unequal size", partial(clusters, count=40)),
    Case("100 clusters of unequal size", partial(clusters, count=100)),
    Case("100 clusters, Horvitz-Thompson", partial(clusters, count=100), estimator="ht"),
    Case("20 strata, n = 400", partial(strata, n=400, count=20)),
    Case("20 strata with probabilities 0.3–0.7, n = 400", partial(strata, n=400, count=20, own_probabilities=True)),
    Case("100 strata of about 3, n = 300", partial(strata, n=300, count=100)),
    Case("Three arms, n = 300", partial(strong, n=300, p=10, arms=3)),
    Case("Three arms, 20 strata, n = 300", partial(strata, n=300, count=20, arms=3)),
    Case("Three arms, unequal probabilities, n = 300", partial(unequal_probabilities, n=300, arms=3)),
    Case("50 units, a category with 40 levels", forty_levels, well_behaved=False),
    Case("3 covariate values 5 sd out, n = 200", partial(typing_slips, n=200, count=3, distance=5)),
    Case("1 covariate value 10 sd out, n = 200", partial(typing_slips, n=200, count=1, distance=10)),
    Case("1 covariate value 20 sd out, n = 200", partial(typing_slips, n=200, count=1, distance=20)),
    Case("3 covariate values 50 sd out, n = 200", partial(typing_slips, n=200, count=3), well_behaved=False),
    Case("Rare outcome (2%), n = 200", partial(rare_events, n=200, share=0.5), well_behaved=False),
    Case(
        "Rare outcome (2%) doubled, n = 200",
        partial(rare_events, n=200, share=0.5, treated_rate=0.04),
        well_behaved=False,
    ),
    Case(
        "Rare outcome (2%) halved, n = 200",
        partial(rare_events, n=200, share=0.5, treated_rate=0.01),
        well_behaved=False,
    ),
    Case("Rare outcome (2%), one in five treated, n = 200", partial(rare_events, n=200), well_behaved=False),
    Case("Rare outcome (2%), one in five treated, n = 500", partial(rare_events, n=500), well_behaved=False),
    Case("Lognormal outcome (σ = 1.5), one in five treated, n = 300", partial(lognormal, n=300), well_behaved=False),
]
METHOD_CASES = [
    Case(f"{name}, n = 200, 3 covariates", partial(strong, n=200, p=3), method=method)
    for name, method in [
        ("Coin toss", "coin"),
        ("Complete randomization", "complete"),
        ("Stratified at medians", "stratified"),
        ("Matched pairs", "pairs"),
        ("Rerandomization", "rerandomize"),
        ("Gram-Schmidt walk", "gram-schmidt"),
    ]
]
CASES = CUBE_CASES + METHOD_CASES
