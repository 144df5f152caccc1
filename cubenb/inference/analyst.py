"""Estimates from arrays: one design, one draw, two arms, one outcome."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtr

from cubenb.arrays import Codes, Floats
from cubenb.designs.methods import coin
from cubenb.designs.methods.table import DEFAULT_METHOD, METHODS
from cubenb.designs.units import Units
from cubenb.errors import CubenbError
from cubenb.inference.contrast import Totals
from cubenb.inference.estimators.table import ESTIMATORS
from cubenb.inference.variances.case import Case, Restrictions, Setting, TwoArms
from cubenb.inference.variances.projection import stratum_cells
from cubenb.inference.variances.rules import CONSTANT_OUTCOME, apply_rules
from cubenb.notes import Note


@dataclass(frozen=True)
class Estimate:
    """One effect. `method` names the variance that was used in the end, and `notes` explain any fallback."""

    estimate: float
    std_error: float
    ci_low: float
    ci_high: float
    p_value: float
    df: float
    method: str
    against_mean: float
    notes: tuple[Note, ...]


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

    def estimate(
        self, outcome: Floats | Totals, *, estimator: str = "hajek", variance: str = "corrected", alpha: float = 0.05
    ) -> Estimate:
        """The effect on an outcome given by unit, with NaN where it is missing."""
        totals = outcome if isinstance(outcome, Totals) else Totals.of_rows(outcome)
        if self.responding_units(totals).min() == 0:
            raise CubenbError("An arm has no observed outcome, so its effect cannot be estimated.")
        setting = Setting(self.design.units, self.design.method, ESTIMATORS[estimator], variance == "corrected")
        case = Case(setting, self, totals)
        estimate, found = apply_rules(case)
        against_mean = float(case.linear.means[1])
        if found.value == 0:
            return Estimate(0.0, 0.0, 0.0, 0.0, 1.0, found.df, "constant", against_mean, (CONSTANT_OUTCOME,))
        error, margin = float(np.sqrt(found.value)), found.margin(alpha)
        p_value = 2 * float(stdtr(found.df, -abs(estimate) / error))
        interval = (estimate - margin, estimate + margin)
        return Estimate(estimate, error, *interval, p_value, found.df, found.method, against_mean, found.notes)

    def estimate_plainly(self, totals: Totals) -> Estimate:
        """The Hájek estimate with White's standard error, whatever the design."""
        return Analyst(self.design.units, coin.METHOD.name).between(self.codes, *self.arms).estimate(totals)
