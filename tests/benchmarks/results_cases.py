"""Simulated trials with a known truth for take-up, attrition, indices, rounds, subgroups and families.

Each case draws a fresh sample, randomizes it, analyses it through the public functions, and says whether the interval
missed the truth or a true hypothesis was rejected. The benchmark and a quick test share them.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

import cubenb
from cubenb.errors import collect_cautions

DESIGNS = {
    "cube, 200": (200, {"covariates": ["x", "z"]}),
    "strata, 1:2": (240, {"method": "complete", "strata": ["region"], "probability": 1 / 3}),
    "40 clusters": (400, {"covariates": ["x"], "cluster": "village"}),
}


class Sample:
    """`noise()` is correlated within villages only where villages are assigned."""

    def __init__(self, design, seed):
        self.n, options = DESIGNS[design]
        self.rng, self.village = np.random.default_rng(seed), np.arange(self.n) // 10
        self._shared = 0.5 if "cluster" in options else 0.0
        self.x, self.z, self.group = self.noise(), self.noise(), self.rng.integers(3, size=self.n)
        columns = {"x": self.x, "z": self.z, "village": self.village, "region": self.village % 4, "group": self.group}
        data = pd.DataFrame({"id": np.arange(self.n), "high": self.x > 0, **columns})
        self.assignment = cubenb.Design(data, id="id", **options).randomize(seed=seed)
        self.treated = self.assignment.arm_codes.astype(float)

    def noise(self):
        own, shared = self.rng.normal(size=self.n), self.rng.normal(size=self.n)[self.village]
        return np.sqrt(1 - self._shared**2) * own + self._shared * shared

    def endline(self, **columns):
        return pd.DataFrame({"id": np.arange(self.n), **columns})

    def effects(self, endline, estimator, **options):
        return cubenb.estimate_effects(self.assignment, endline, estimator=estimator, **{"outcomes": ["y"], **options})


def misses(row, truth):
    return not row["ci_low"] <= truth <= row["ci_high"]


def take_up(sample, estimator, push=1.5):
    """Those who take the treatment have higher outcomes anyway."""
    taste = sample.noise()
    took = (taste + push * sample.treated > 0.8).astype(float)
    endline = sample.endline(y=sample.x + took + taste + 0.5 * sample.noise(), took=took)
    return misses(sample.effects(endline, estimator, received="took").table.iloc[0], 1)


def weak_take_up(sample, estimator):
    return take_up(sample, estimator, push=0.15)


def lee_bounds(sample, estimator):
    """Treatment keeps the lowest outcomes in the survey, so the truth is at the very end of the bounds."""
    untreated = sample.x + sample.noise()
    answers = (sample.rng.random(sample.n) < 0.9) & ((sample.treated == 1) | (untreated > -1.2))
    endline = sample.endline(y=np.where(answers, untreated + sample.treated, np.nan))
    return misses(cubenb.attrition_bounds(sample.assignment, endline, outcomes=["y"]).table.iloc[0], 1)


def lee_bounds_equal_loss(sample, estimator):
    """The bounds meet, and chance decides which arm is trimmed."""
    endline = sample.endline(y=sample.x + sample.noise() + sample.treated)[sample.rng.random(sample.n) < 0.8]
    return misses(cubenb.attrition_bounds(sample.assignment, endline, outcomes=["y"]).table.iloc[0], 1)


def reweighting(sample, estimator):
    """The arms lose opposite ends of x, and the effect grows with x."""
    answers = sample.rng.random(sample.n) < expit(1.5 + sample.x * (sample.treated - 0.5) * 1.6)
    endline = sample.endline(y=sample.x + sample.noise() + sample.treated * (1 + sample.x / 2))[answers]
    return misses(sample.effects(endline, estimator, reweight=["x"]).table.iloc[0], 1)


def anderson_index(sample, estimator):
    """Every item moves by 0.3 of its standard deviation, so any weights give that effect."""
    common = sample.noise()
    items = {
        name: (share * common + sample.x + sample.noise()) / np.sqrt(share**2 + 2) + 0.3 * sample.treated
        for name, share in (("a", 2), ("b", 2), ("c", 0))
    }
    options = {"outcomes": None, "indices": {"index": list(items)}, "index_method": "anderson"}
    return misses(sample.effects(sample.endline(**items), estimator, **options).table.iloc[0], 0.3)


def pooled_rounds(sample, estimator):
    """Outcomes persist and trend upwards, and a fifth of the interviews are missed."""
    lasting = sample.x + sample.noise()
    rounds = [sample.endline(round=k, y=lasting + 3 * k + sample.treated + sample.noise()) for k in (1, 2, 3)]
    endline = pd.concat(rounds)[sample.rng.random(3 * sample.n) < 0.8]
    return misses(sample.effects(endline, estimator, rounds="round").table.iloc[-1], 1)


def subgroup_difference(sample, estimator):
    endline = sample.endline(y=2 * sample.x + sample.noise() + sample.treated * (1 + (sample.x > 0)))
    return misses(sample.effects(endline, estimator, subgroups=["high"]).differences.iloc[0], 1)


def three_subgroups(sample, estimator):
    """The groups cut across the villages, and have the same effect."""
    endline = sample.endline(y=2 * sample.x + sample.noise() + sample.treated)
    return sample.effects(endline, estimator, subgroups=["group"]).differences["p_difference"].iloc[-1] <= 0.05


def step_down(sample, estimator):
    """Five correlated outcomes without an effect, one of them skewed, beside one with a large effect."""
    common = sample.x + sample.noise()
    columns = {f"null{k}": common + sample.noise() for k in range(4)} | {"skewed": np.exp(common)}
    endline = sample.endline(**columns, moved=common + 2 * sample.treated)
    options = {"families": {"all": [*columns, "moved"]}, "draws": 199, "seed": 1, "interval": False, "progress": False}
    table = cubenb.randomization_test(sample.assignment, endline, estimator=estimator, **options).table
    return bool((table["p_stepdown"].iloc[:-1] <= 0.05).any())


CASES = {
    "Take-up": take_up,
    "Take-up, weak first stage": weak_take_up,
    "Lee bounds, truth at one end": lee_bounds,
    "Lee bounds, equal attrition": lee_bounds_equal_loss,
    "Reweighting": reweighting,
    "Anderson's index": anderson_index,
    "Pooled rounds": pooled_rounds,
    "Difference of two subgroups": subgroup_difference,
    "Test of three subgroups": three_subgroups,
    "Step-down, any false rejection": step_down,
}


def error_rates(design, runs, names=tuple(CASES), estimators=("hajek", "adjusted")):
    """By case. The estimators take turns, and all cases share each run's sample."""
    errors = {name: [] for name in names}
    with collect_cautions():
        for seed in range(runs):
            sample = Sample(design, seed)
            for name in names:
                errors[name].append(CASES[name](sample, estimators[seed % len(estimators)]))
    return {name: float(np.mean(found)) for name, found in errors.items()}
