"""How many participants a design needs to match complete randomization, and ranks that chance cannot reorder."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from cubenb.arrays import Floats, Ints
from cubenb.designs.design import Design
from cubenb.power_analysis.model import PowerModel
from cubenb.power_analysis.outcome import Outcome, refitted
from cubenb.power_analysis.planned import PlannedTrial
from cubenb.power_analysis.rehearsal import POWER

BATCHES = 10  # of the trial draws, whose spread gives the Monte Carlo error
_CONFIDENCE = 0.9995  # that one rank is truly above another
_NEGLIGIBLE = 0.02  # a relative difference that earns no rank, however sure


class Needs:
    """Of a variant of `design`, for its least precise arm. Every variant faces the same endline."""

    def __init__(self, design: Design, variant: Design, estimator: str) -> None:
        self._design, self._trial = design, PlannedTrial(variant, estimator=estimator)
        self._arms, self._alpha = range(1, len(design.arms)), self._trial.options.alpha

    def participants(self, outcome: Outcome) -> float:
        """The square of the ratio of the detectable effects, times the rows."""
        model = PowerModel(self._trial, self._refitted(outcome), 0.0)
        own, complete = (
            max(precision(arm).detectable(self._alpha, POWER) for arm in self._arms)
            for precision in (model.precision, model.complete)
        )
        return self._design.n * (own / complete) ** 2

    def relative_error(self, outcome: Outcome) -> float:
        """The Monte Carlo error of `participants`, as a share of it."""
        outcome, count = self._refitted(outcome), min(BATCHES, self._trial.draws.count)
        models = (PowerModel(self._trial, outcome, 0.0, slice(first, None, count)) for first in range(count))
        effects = [
            max(model.by_formula(arm).detectable(self._alpha, POWER) * model.rehearsed(arm) for arm in self._arms)
            for model in models
        ]
        return 2 * float(np.std(np.log(effects), ddof=1)) / math.sqrt(count)

    def precision(self, outcome: Outcome) -> dict[str, float]:
        model = PowerModel(self._trial, self._refitted(outcome), 0.0)
        variance, arm = max((model.precision(arm).variance, arm) for arm in self._arms)
        relative = variance / model.complete(arm).variance
        return {
            "std_error": math.sqrt(variance) * outcome.spread,
            "relative_variance": relative,
            "effective_sample_size": self._design.n / relative,
        }

    def _refitted(self, outcome: Outcome) -> Outcome:
        design, variant = self._design, self._trial.design
        if outcome.fit is None or (variant.strata, variant.terms) == (design.strata, design.terms):
            return outcome
        return replace(outcome, fit=refitted(outcome.fit, variant))


def ranks(values: Floats, relative_errors: Floats, counts: Floats) -> Ints:
    """From 1, the least first. A new rank starts only where all before it are clearly less than all after it.

    Each error was estimated from one of `counts` of draws or batches.
    """
    logarithms = np.log(np.maximum(values, 1e-300))
    quantiles = stdtrit(np.minimum.outer(counts, counts) - 1, _CONFIDENCE)
    margins = np.maximum(quantiles * np.hypot.outer(relative_errors, relative_errors), _NEGLIGIBLE)
    order = np.argsort(logarithms, kind="stable")
    clearly_less = (np.subtract.outer(logarithms, logarithms) < -margins)[np.ix_(order, order)]
    found = np.empty(len(values), dtype=np.int64)
    found[order] = np.cumsum([clearly_less[:place, place:].all() for place in range(len(order))])
    return found
