"""Estimates from arrays: one design, one draw, two arms, one outcome."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cubenb.arrays import Codes, Floats
from cubenb.designs.methods import coin
from cubenb.designs.methods.table import DEFAULT_METHOD, METHODS
from cubenb.designs.plan import Plan
from cubenb.designs.units import Units
from cubenb.errors import CubenbError
from cubenb.inference.contrast import Totals
from cubenb.inference.estimators.table import ESTIMATORS
from cubenb.inference.regression.model import Regression
from cubenb.inference.regression.sample import Sample
from cubenb.inference.variances.case import Case, Restrictions, Setting, TwoArms
from cubenb.inference.variances.projection import stratum_cells
from cubenb.inference.variances.rules import CONSTANT_OUTCOME, apply_rules
from cubenb.notes import Note


@dataclass(frozen=True)
class Estimate:
    """One effect. `method` names the variance that was used in the end, and `notes` explain any fallback.

    `terms` holds each unit's signed share in the error, and their squares add up to the variance. The covariance of two
    estimates from one trial is the inner product of their terms.
    """

    estimate: float
    std_error: float
    ci_low: float
    ci_high: float
    p_value: float
    df: float
    method: str
    against_mean: float
    notes: tuple[Note, ...]
    terms: Floats = field(repr=False, compare=False)
    # As in a `Variance`.
    factor_at: Callable[[float], float] | None = field(default=None, repr=False, compare=False)
    added: float = field(default=0.0, repr=False, compare=False)


class Analyst(Restrictions):
    """Inference for one design. Build it once and use it for any number of draws and outcomes."""

    def __init__(self, units: Units, method: str = DEFAULT_METHOD, sampler: Any = None) -> None:
        super().__init__(units, METHODS[method], sampler)

    def between(self, codes: Codes, arm: int = 1, against: int = 0) -> "DrawnContrast":
        """Two arms of one draw; `codes` are by unit."""
        return DrawnContrast(self, codes, (arm, against))


class DrawnContrast(TwoArms):
    @property
    def joined_strata(self) -> int:
        """How many strata lack one of the two arms, so that a regression cannot keep them apart."""
        return stratum_cells(self.contrast, self.design.balanced.stratum, share_thin=False).pooled

    def fit(self, sample: Sample, options: Plan) -> "Fit":
        """The estimator, variance and alpha of `options`, set up for any outcome that the sample's rows have."""
        return Fit(self, sample, self._setting(options.estimator, options.variance), options.alpha)

    def estimate(
        self, outcome: Floats | Totals, *, estimator: str = "hajek", variance: str = "corrected", alpha: float = 0.05
    ) -> Estimate:
        """The unadjusted effect on an outcome given by unit, with NaN where it is missing."""
        totals = outcome if isinstance(outcome, Totals) else Totals.of_rows(outcome)
        return _estimate(Case(self._setting(estimator, variance), self, totals), alpha)

    def estimate_plainly(self, totals: Totals) -> Estimate:
        """The Hájek estimate with White's standard error, whatever the design."""
        return Analyst(self.design.units, coin.METHOD.name).between(self.codes, *self.arms).estimate(totals)

    def _setting(self, estimator: str, variance: str) -> Setting:
        return Setting(self.design.units, self.design.method, ESTIMATORS[estimator], variance)


class Fit:
    """Two arms, a sample and an estimator. It raises `CannotAdjust` if the sample cannot bear its controls."""

    def __init__(self, drawn: DrawnContrast, sample: Sample, setting: Setting, alpha: float) -> None:
        self.drawn, self.sample, self.setting, self.alpha = drawn, sample, setting, alpha
        responding = drawn.responding_units(sample.totals(np.zeros(len(sample.observed)))).min()
        self.has_both_arms = bool(responding > 0)
        self.regression: Regression | None = None  # with a lone unit in an arm there is nothing to fit
        if setting.form is not None and responding > 1:
            self.regression = Regression(setting.form, sample, setting.units.probabilities, drawn.codes, drawn.arms)

    def estimate(self, outcome: Floats) -> Estimate:
        """The effect on an outcome by row, which needs a value wherever the sample is observed. It is linear in it."""
        return _estimate(
            Case(self.setting, self.drawn, self.sample.totals(outcome), self.regression, outcome), self.alpha
        )

    def in_arm(self) -> Floats:
        """By row, 1 in the arm and 0 elsewhere."""
        return np.equal(self.drawn.codes, self.drawn.arms[0])[self.sample.unit_of_row].astype(np.float64)


def _estimate(case: Case, alpha: float) -> Estimate:
    if case.drawn.responding_units(case.totals).min() == 0:
        raise CubenbError("An arm has no observed outcome, so its effect cannot be estimated.")
    estimate, found = apply_rules(case)
    against_mean = float(case.linear.means[1])
    if found.value == 0:
        none = np.zeros(case.contrast.unit_count)
        return Estimate(0.0, 0.0, 0.0, 0.0, 1.0, found.df, "constant", against_mean, (CONSTANT_OUTCOME,), none)
    error, interval, p_value = float(np.sqrt(found.value)), found.interval(estimate, alpha), found.p_value(estimate)
    terms = case.plain.terms if found.terms is None else found.terms
    assert terms is not None, "White's variance has terms"
    terms = terms * (error / (float(np.linalg.norm(terms)) or 1.0))
    figures = (estimate, error, *interval, p_value, found.df)
    return Estimate(*figures, found.method, against_mean, found.notes, terms, found.factor_at, found.added)
