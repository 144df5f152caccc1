"""What the rules for a variance may look at: the design and the options, and then one outcome in two arms."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cubenb.arrays import Codes, Floats
from cubenb.designs.methods.method import Method
from cubenb.designs.units import Units
from cubenb.inference.contrast import Contrast, Linearized, Totals, Variance
from cubenb.inference.estimators.estimator import Estimator
from cubenb.inference.regression.model import Correction, Form, Regression
from cubenb.inference.variances import classical
from cubenb.inference.variances.cube import Balanced, CorrectedVariance, PaperVariance
from cubenb.inference.variances.few_units import FewUnits
from cubenb.inference.variances.periods import with_periods
from cubenb.inference.variances.redraws import Redraws, has_extreme_values

NEGLIGIBLE = 1e-12  # a standard error below this share of the outcome's size is rounding error


class Restrictions:
    """What a design held fixed. It serves any number of draws and outcomes."""

    def __init__(self, units: Units, method: Method, sampler: Any) -> None:
        """The `sampler` knows the blocks or the pairs. The cube needs it to guard against outliers."""
        self.units, self.method, self.sampler = units, method, sampler

    @cached_property
    def balanced(self) -> Balanced:
        units, means = self.units, self.method.balances == "means"
        covariates = units.covariates if means else units.covariates[:, :0]
        in_blocks = self.method.balances == "blocks"
        stratum = np.unique(self.sampler.blocks, return_inverse=True)[1] if in_blocks else units.stratum
        covariates, stratum = with_periods(units, self.method, covariates, stratum)
        return Balanced(scaled_columns(covariates), stratum, means, units.arm_count == 2)

    @cached_property
    def leans(self) -> bool:
        """Whether ordinary units may have been tilted to offset extreme covariate values."""
        return self.method.lands and self.sampler is not None and has_extreme_values(self.units)

    @cached_property
    def redraws(self) -> Redraws:
        return Redraws(self.units, self.sampler)


class TwoArms:
    """Two arms of one draw. Their regressions are set up once, for all outcomes and subgroups."""

    def __init__(self, design: Restrictions, codes: Codes, arms: tuple[int, int]) -> None:
        self.design, self.codes, self.arms = design, codes, arms
        self.contrast = Contrast.of(design.units.probabilities, codes, *arms)

    @cached_property
    def corrected(self) -> CorrectedVariance:
        return CorrectedVariance(self.contrast, self.design.balanced)

    @cached_property
    def paper(self) -> PaperVariance:
        return PaperVariance(self.contrast, self.design.balanced)

    def responding_units(self, totals: Totals) -> Floats:
        """How many assigned units have an outcome, in each of the two arms."""
        return self.contrast.by_side(totals.count[self.contrast.members] > 0)


@dataclass(frozen=True, eq=False)
class Setting:
    """All that is known before the draw, and so all that a plan can state."""

    units: Units
    method: Method
    estimator: Estimator
    variance: str  # as a plan names it

    @property
    def corrected(self) -> bool:
        """False for the paper's formulas."""
        return self.variance != "paper"

    @property
    def form(self) -> Form | None:
        """The regression that gives the estimate, if one does. For a robust variance, a difference in means is one."""
        return self.estimator.regression or (Form() if self.variance in ("hc1", "hc2") else None)


@dataclass(frozen=True, eq=False)
class Case:
    """One outcome, in two arms that both have a respondent."""

    setting: Setting
    drawn: TwoArms
    totals: Totals
    regression: Regression | None = None  # of a setting that has a form, unless an arm has a lone unit
    outcome: Floats | None = None  # by row, for the regression

    @property
    def contrast(self) -> Contrast:
        return self.drawn.contrast

    @cached_property
    def linear(self) -> Linearized:
        return self.setting.estimator.linearize(self.contrast, self.totals)

    @cached_property
    def has_lone_unit(self) -> bool:
        return bool(self.drawn.responding_units(self.totals).min() == 1)

    @cached_property
    def rounding_error(self) -> float:
        """A variance no larger than this is 0."""
        return (NEGLIGIBLE * float(np.abs(self.linear.means).max())) ** 2

    @cached_property
    def plain(self) -> Variance:
        """White's, which takes no credit for the design."""
        return classical.white_variance(self.contrast, self.linear, corrected=True)

    def regression_estimate(self) -> float:
        assert self.regression is not None and self.outcome is not None, "a regression needs a Fit"
        return self.regression.estimate(self.outcome)

    def robust(self, correction: Correction) -> Variance:
        assert self.regression is not None and self.outcome is not None, "a regression needs a Fit"
        return self.regression.variance(self.outcome, correction)

    @cached_property
    def few_units(self) -> FewUnits:
        assert self.regression is not None and self.outcome is not None, "a regression needs a Fit"
        return FewUnits(self.regression, self.outcome, self.contrast)

    @cached_property
    def within_blocks(self) -> tuple[float, Variance] | None:
        blocks = self.drawn.design.balanced.stratum
        return classical.fixed_effects(self.contrast, self.totals, blocks, corrected=self.setting.corrected)

    @cached_property
    def over_redraws(self) -> float:
        return self.drawn.design.redraws.variance(self.totals, self.drawn.codes, self.drawn.arms)


def scaled_columns(matrix: Floats) -> Floats:
    """The columns that vary, with mean 0 and variance 1."""
    varying = matrix[:, np.ptp(matrix, axis=0) > 0]
    centred = varying - varying.mean(axis=0)
    centred /= np.abs(centred).max(axis=0)  # so that squares of very large values do not overflow
    scaled: Floats = centred / centred.std(axis=0)
    return scaled
