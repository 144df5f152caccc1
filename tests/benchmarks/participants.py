"""Participants needed, and coverage, in trials resampled from real ones, as Markdown tables.

python -m tests.benchmarks.participants [--only TEXT] [--scale 1] [--seed 2]

A run draws units (with replacement, unless they are "different"), randomizes and estimates.
Participants needed is the square of the effect that is found four times in five: the 0.8 quantile, over runs and both
signs, of the interval's half-width less the estimate.
It is given as a share of what complete randomization needs with a difference in means. Monte Carlo errors come from
resampling the samples.
"""

import argparse
import zlib
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from cubenb.designs.drawing import array_drawer
from cubenb.designs.plan import Plan
from cubenb.inference.analyst import Analyst
from cubenb.inference.regression.sample import Controls, Sample
from cubenb.inference.variances.rules import SAFEGUARDS
from tests.benchmarks.real_trials import EXTREME_SKEW, balsakhi, illinois, star

GROWTH = 0.5  # in the second scenario, the treatment raises every outcome by this share
ANALYSES = {
    "complete": ("complete", Plan(variance="hc2")),
    "cube": ("cube", Plan()),
    "pairs": ("pairs", Plan()),
    "ancova": ("complete", Plan(estimator="ancova", variance="hc2")),
    "adjusted": ("cube", Plan(estimator="adjusted")),
}
ALSO_GROWING = ("ancova", "adjusted")
CAUTION = next(rule.reason for rule in SAFEGUARDS if rule.name == "a few units")


@dataclass
class Case:
    name: str
    populations: tuple
    units: int
    samples: int
    draws: int = 1  # from each sample, where preparing a design is what takes the time
    arms: int = 2
    replace: bool = True  # which lets a unit be paired with its own copy


EVERY_TRIAL = (illinois, balsakhi, star)
CASES = [
    Case("100 units", EVERY_TRIAL, 100, 2000),
    Case("250 units", EVERY_TRIAL, 250, 300, 3),
    Case("1,000 units", EVERY_TRIAL, 1000, 100, 6),
    Case("1,000 different units", EVERY_TRIAL, 1000, 100, 6, replace=False),
    Case("40 clusters", (partial(balsakhi, "divid"),), 40, 600),
    Case("three arms of 50", (illinois, star), 150, 600, arms=3),
]


def simulate(population, case, samples, seed):
    """{analysis: (samples, draws, outcomes, [low end, high end, cautioned])}, the ends less the true effect."""
    rng = np.random.default_rng([seed, zlib.crc32(case.name.encode())])
    analyses = {name: each for name, each in ANALYSES.items() if case.arms == 2 or each[0] != "pairs"}
    observed = population.outcomes.to_numpy()
    names = [*analyses, *(f"{name}, growing" for name in ALSO_GROWING)]
    found = {name: np.empty((samples, case.draws, observed.shape[1], 3)) for name in names}
    for place in range(samples):
        rows, unit = population.resample(rng, case.units, case.replace)
        covariates = population.covariates[rows]
        plain = Sample.of(np.zeros(len(rows)), unit)
        controlled = replace(plain, controls=Controls(covariates, ("x",) * covariates.shape[1], with_sizes=True))
        for method in dict.fromkeys(method for method, _ in analyses.values()):
            drawer = array_drawer(_by_unit(covariates, unit), np.full((1, case.arms), 1 / case.arms), method=method)
            analyst = Analyst(drawer.units, method, drawer.sampler)
            for draw, codes in enumerate(drawer.draw(case.draws, seed=int(rng.integers(2**62)), threads=1)):
                drawn, grown = analyst.between(codes), observed[rows] * (1 + GROWTH * (codes[unit] == 1))[:, None]
                for name, plan in ((name, plan) for name, (used, plan) in analyses.items() if used == method):
                    fit = drawn.fit(controlled if plan.takes_controls else plain, plan)
                    found[name][place, draw] = _intervals(fit, population.without_effect[rows], 0.0)
                    if name in ALSO_GROWING:
                        found[f"{name}, growing"][place, draw] = _intervals(fit, grown, GROWTH * observed.mean(axis=0))
    return found


def _by_unit(covariates, unit):
    """What a design balances: with clusters, their sizes and their totals of deviations from the mean."""
    if len(unit) == unit.max() + 1:
        return covariates
    columns = [np.ones(len(unit)), *(covariates - covariates.mean(axis=0)).T]
    return np.column_stack([np.bincount(unit, weights=column) for column in columns])


def _intervals(fit, outcomes, effects):
    found = np.array([(each.ci_low, each.ci_high, CAUTION in each.notes) for each in map(fit.estimate, outcomes.T)])
    found[:, :2] -= np.reshape(effects, (-1, 1))
    return found


def needed(found):
    """By outcome. An effect is found if it moves an end of the interval past 0."""
    distances = np.concatenate([-found[..., 0], found[..., 1]]).reshape(-1, found.shape[2])
    return np.quantile(distances, 0.8, axis=0) ** 2


def summarize(found, outcomes):
    def share(flags):
        return 100 * flags.mean(axis=(0, 1))

    covered = {name: (each[..., 0] <= 0) & (each[..., 1] >= 0) for name, each in found.items()}
    cautioned = found["adjusted, growing"][..., 2] > 0
    shares = {name: needed(found[name]) / needed(found["complete"]) for name in ANALYSES if name in found}
    del shares["complete"]
    return pd.DataFrame(
        {
            "skew": outcomes.skew().abs(),
            **shares,
            "÷ ancova": shares["adjusted"] / shares["ancova"],
            "covers": share(covered["adjusted"]),
            "ancova covers": share(covered["ancova"]),
            "cautioned": share(found["adjusted"][..., 2]),
            "growing: covers": share(covered["adjusted, growing"]),
            "growing: ancova covers": share(covered["ancova, growing"]),
            "growing: cautioned": share(cautioned),
            "growing: covers or cautioned": share(covered["adjusted, growing"] | cautioned),
        }
    )


def with_means(table):
    """Geometric means of the shares of participants, apart for extremely skewed outcomes."""
    shares = [name for name in (*ANALYSES, "÷ ancova") if name in table]
    skewed = table["skew"] > EXTREME_SKEW
    groups = {"Geometric mean, no extreme skew": table[~skewed], "Geometric mean, extreme skew": table[skewed]}
    means = {name: np.exp(np.log(rows[shares]).mean()) for name, rows in groups.items() if len(rows)}
    return pd.concat([table, pd.DataFrame(means).T])


def measure(case, scale=1.0, seed=2, resamples=60):
    """The table of a case, and the Monte Carlo error of each of its cells."""
    samples, populations = max(round(case.samples * scale), 2), [load() for load in case.populations]
    runs = [simulate(population, case, samples, seed) for population in populations]

    def table(chosen):
        parts = ({name: each[chosen] for name, each in found.items()} for found in runs)
        return with_means(
            pd.concat(summarize(*pair) for pair in zip(parts, (each.outcomes for each in populations), strict=True))
        )

    found, rng = table(np.arange(samples)), np.random.default_rng(seed)
    errors = np.std([table(rng.integers(samples, size=samples)) for _ in range(resamples)], axis=0)
    return found, pd.DataFrame(errors, found.index, found.columns)


def _cell(column, value, error):
    decimals = 3 if column == "÷ ancova" else 2 if column in ANALYSES else 1
    return "" if np.isnan(value) else f"{value:.{decimals}f}" + f" ± {error:.{decimals}f}" * (column != "skew")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", default="", help="only the cases whose name holds this text")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the number of samples")
    parser.add_argument("--seed", type=int, default=2)
    options = parser.parse_args()
    for case in (case for case in CASES if options.only in case.name):
        found, errors = measure(case, options.scale, options.seed)
        print(f"\n| {case.name} | {' | '.join(found)} |\n|---|{'--:|' * found.shape[1]}")
        for name in found.index:
            cells = map(_cell, found, found.loc[name], errors.loc[name])
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
