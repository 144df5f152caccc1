"""The variance and degrees of freedom that `estimate_effects` will have, for this design or a larger or smaller one."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ncfdtr, stdtrit

from cubenb.arrays import Floats
from cubenb.designs.design import Design
from cubenb.inference.contrast import effective_count, satterthwaite
from cubenb.inference.regression.levels import in_uneven_levels
from cubenb.inference.variances.cube import FEWEST_SPARE, SPARE_SHARE
from cubenb.power_analysis.outcome import Outcome
from cubenb.power_analysis.planned import PlannedTrial
from cubenb.power_analysis.rehearsal import POWER, Rehearsal

# The formula stands if a rehearsal's detectable effect is this near to it: three of the rehearsal's Monte Carlo errors
# below, but only one above, since to promise too much is the worse fault.
_FORMULA_STANDS = (0.95, 1.015)


@dataclass(frozen=True)
class Precision:
    """Of one arm against the control, with the outcome's standard deviation as the unit."""

    variance: float
    freedom: float
    gain: float = 0.0  # the share of complete randomization's variance that the design removes, before attrition
    uncredited: int = 0  # balanced terms that the standard error has no degrees of freedom for
    overstatement: float = 1.0  # the mean of the estimated variance, over the true one
    stretch: float = 1.0  # what a rehearsal multiplied the formula's detectable effect by

    def power(self, effect: Floats | float, alpha: float) -> Floats:
        """Of a two-sided t-test, from the noncentral distribution of its square."""
        critical = stdtrit(self.freedom, 1 - alpha / 2) * self.overstatement**0.5
        shift = np.minimum(np.square(effect) / self.variance, 1e4 * (1 + critical**2))
        # SciPy gives NaN only far out, where the chance of a miss is 0.
        return np.asarray(1 - np.nan_to_num(ncfdtr(1, self.freedom, shift, critical**2)), dtype=np.float64)

    def detectable(self, alpha: float, target: float) -> float:
        """The effect of assignment, in standard deviations, at which the test has this power."""
        low, high = 0.0, math.sqrt(self.variance)
        while self.power(high, alpha) < target and math.isfinite(high):
            low, high = high, 2 * high
        for _ in range(50):
            middle = (low + high) / 2
            low, high = (middle, high) if self.power(middle, alpha) < target else (low, middle)
        return high


class PowerModel:
    """Scaling a design keeps its mix of units, its arms' shares, its strata and its terms."""

    def __init__(self, trial: PlannedTrial, outcome: Outcome, attrition: float, some: slice = slice(None)) -> None:
        """`some` picks among the trial draws, to show how much a figure owes to chance."""
        design, self._trial, self._attrition, self._some = trial.design, trial, attrition, some
        self.design, self.outcome, self.rehearsal = design, outcome, Rehearsal(trial, outcome)
        units, sizes = design.units, design.unit_sizes.astype(np.float64)
        inverse = 1 / units.probabilities / design.n**2
        self._by_arm = outcome.variances @ inverse
        self._lost_by_arm = attrition / (1 - attrition) * sizes @ inverse
        self._arm_units = units.probabilities.sum(axis=0)
        self._responding = 1 - float((attrition**sizes).mean())
        # The sums of squares behind a standard error are less steady when units differ in size or weight.
        scales = sizes[:, None] ** 2 / units.probabilities
        self._evenness = scales.sum(axis=0) ** 2 / (scales**2 / units.probabilities).sum(axis=0) / self._arm_units
        self._stretches: dict[int, float] = {}

        self._balances = design.procedure.balances
        self._terms = _term_count(design) if self._balances == "means" else 0
        self._strata = units.stratum_count
        self._left_in_strata, self._left_in_terms = np.zeros((2, units.arm_count - 1))
        self._left_in_groups, self._pairs = 1.0, 0.0
        self._blocks: tuple[Floats, Floats] | None = None
        sampler: Any = design.sampler
        if self._balances == "pairs":
            groups = np.full(units.count, len(sampler.pairs))  # the leftovers are randomized among themselves
            groups[sampler.pairs] = np.arange(len(sampler.pairs))[:, None]
            self._left_in_groups = trial.draws.left_within_groups(outcome, groups)
            self._pairs = effective_count(sizes[sampler.pairs].sum(axis=1) ** 2)
        elif self._balances == "blocks":
            self._left_in_groups = trial.draws.left_within_groups(outcome, sampler.blocks)
            self._blocks = trial.draws.block_efficiency(sampler.blocks, attrition, some)
        elif self.balances_anything:
            self._left_in_strata, self._left_in_terms = trial.draws.left(some)

    @property
    def groups_units(self) -> bool:
        return self._balances in ("pairs", "blocks")

    @property
    def balances_anything(self) -> bool:
        return self._terms > 0 or self._strata > 1 or self.groups_units

    def complete(self, arm: int, scale: float = 1.0) -> Precision:
        """Under complete randomization of `scale` times as many units."""
        return self._precision(arm, scale, left=1.0, spare=self._arm_units * scale - 1)

    def precision(self, arm: int, scale: float = 1.0) -> Precision:
        """Under the design and its analysis, with `scale` times as many units."""
        found, stretch = self.by_formula(arm, scale), self._stretch(arm)
        if stretch == 1:
            return found
        # A few extreme units matter less among more, and attrition adds a variance that owes nothing to them.
        factor = (1 + (stretch - 1) / max(scale, 1)) ** 2
        whole = self._without_attrition.by_formula(arm, scale).variance
        variance = found.variance + (factor - 1) * min(whole, found.variance)
        return replace(found, variance=variance, gain=1 - (1 - found.gain) * factor, stretch=stretch)

    def by_formula(self, arm: int, scale: float = 1.0) -> Precision:
        unadjusted, regressors = self._unadjusted(arm, scale), self._trial.regressors
        return unadjusted if regressors is None else self._adjusted(regressors, arm, scale, 1 - unadjusted.gain)

    @cached_property
    def _without_attrition(self) -> "PowerModel":
        return PowerModel(self._trial, self.outcome, 0.0, self._some)

    def rehearsed(self, arm: int) -> float:
        """The detectable effect in a rehearsal, over the formula's. It is 1 where there is no rehearsal."""
        if not (self.rehearsal.is_possible and self.rehearsal.is_needed):
            return 1.0
        formula = self._without_attrition.by_formula(arm).detectable(self._trial.options.alpha, POWER)
        ratio = self.rehearsal.detectable(int(self._trial.draws.first_alike[arm - 1]) + 1, self._some) / formula
        # Without its baseline the outcome's shape is a guess, which may warn but not reassure.
        return ratio if ratio > (1 if self.outcome.baseline is None else 0) else 1.0

    def _stretch(self, arm: int) -> float:
        if arm not in self._stretches:
            ratio = self.rehearsed(arm)
            self._stretches[arm] = 1.0 if _FORMULA_STANDS[0] <= ratio <= _FORMULA_STANDS[1] else ratio
        return self._stretches[arm]

    def _adjusted(self, regressors: Design, arm: int, scale: float, left_by_design: float) -> Precision:
        """A regression removes what its controls explain, and pays for the imbalance in them that it must correct."""
        trial, form, sizes = self._trial, self._trial.estimator.regression, self._arm_units * scale
        blocks = self._blocks if trial.keeps_design else None
        cells, efficiency = regressors.units.stratum_count, 1.0
        if blocks is not None:
            cells, efficiency = len(np.unique(self.design.sampler.blocks)), blocks[0][arm - 1]  # type: ignore[attr-defined]
        elif cells > 1:
            draws = trial.regression_draws
            efficiency = draws.block_efficiency(regressors.units.stratum, self._attrition, self._some)[0][arm - 1]
        efficiency = 1 - _rescaled(1 - float(efficiency), scale)
        slopes = len(sizes) if form is not None and form.own_slopes else 1
        spare = sizes.sum() * self._responding - cells * slopes - len(sizes) + slopes
        terms = _term_count(regressors)
        used = int(np.clip(min(spare / 2, spare - FEWEST_SPARE) / slopes, 0, terms))
        fitted = trial.fitted_on(regressors, self.outcome)
        of_strata, of_terms = _explained(regressors, fitted, terms, used)
        shared = self._sharing_an_intercept if trial.keeps_design and form is not None and form.even_levels else 0.0
        left = 1 - fitted.carried * (of_strata * (1 - shared) + of_terms)
        if blocks is not None:
            left = shared * left + (1 - shared) * min(left, self._left_by_groups)
        imbalance = 0.0
        if used:
            imbalance = (
                1.0 if blocks is not None else _rescaled(trial.regression_draws.left(self._some)[1][arm - 1], scale)
            )
            imbalance += (1 - imbalance) * (1 - self._responding)
        inflation = (1 + imbalance * used / max(spare - slopes * used - 1, 1)) / max(efficiency, 1e-3)
        spent = (cells - 1 + used) * (1 if slopes > 1 else sizes / sizes.sum())
        found = self._precision(arm, scale, left=left * inflation, spare=sizes - 1 - spent / self._responding)
        # Unlike balance, it explains as much of those who remain after attrition.
        variance = self.complete(arm, scale).variance * left * inflation
        # What the design balanced and the regression leaves out makes the estimate steadier than its standard error.
        overstatement = 1 if trial.keeps_design and not self.groups_units else max(left / max(left_by_design, 1e-9), 1)
        overstatement = 1 + (overstatement - 1) * (1 - self._attrition)
        gain = 1 - left * inflation / overstatement
        return Precision(variance / overstatement, found.freedom, gain, terms - used, overstatement)

    @cached_property
    def _sharing_an_intercept(self) -> float:
        """The share of the rows whose strata or blocks are too uneven for fixed effects."""
        units, sizes = self.design.units, self.design.unit_sizes.astype(np.float64)
        sampler: Any = self.design.sampler
        level = units.stratum if self._blocks is None else np.unique(sampler.blocks, return_inverse=True)[1]
        return float(np.average(in_uneven_levels(level, sizes, units.probabilities), weights=sizes))

    def _unadjusted(self, arm: int, scale: float) -> Precision:
        if self._balances == "pairs":
            pairs = self._pairs * scale * 2 * self._responding / (1 + self._responding)
            found = self._precision(arm, scale, left=self._left_by_groups, spare=self._arm_units * scale)
            return Precision(found.variance, max(pairs - 1, 1.0), found.gain)
        if self._blocks is not None:
            return self._with_fixed_effects(arm, scale, *(float(figure[arm - 1]) for figure in self._blocks))
        return self._with_credit_for_balance(arm, scale)

    @property
    def _left_by_groups(self) -> float:
        return 1 - self.outcome.carried * (1 - self._left_in_groups)

    def _with_fixed_effects(self, arm: int, scale: float, efficiency: float, freedom: float) -> Precision:
        complete = self.complete(arm, scale)
        if freedom < 2:  # the analysis then goes without them
            return complete
        left = self._left_by_groups / efficiency
        # Fixed effects keep removing what lies between blocks, whoever is lost; within a cluster they cannot.
        variance = self._precision(arm, scale, left=left, spare=self._arm_units * scale).variance
        if self.design.cluster is None:
            variance = complete.variance * left
        evenness = float(self._evenness[[0, arm]].mean())
        return Precision(variance, max(min(freedom * scale * evenness, complete.freedom), 1.0), 1 - left)

    def _with_credit_for_balance(self, arm: int, scale: float) -> Precision:
        sizes = self._arm_units * scale
        # A stratum costs each arm a degree of freedom; where it holds a lone unit, the two arms share the cost.
        spare = np.maximum(sizes - self._strata, np.minimum(sizes, self._strata) / 2 * (self._strata > 1))
        spare -= 0 if self.design.units.equal_probabilities or not self._terms else min(len(self.design.arms), 2)
        poorer = float(spare[[0, arm]].min())
        credited = int(np.clip(poorer - max(SPARE_SHARE * poorer, FEWEST_SPARE) + 1e-6, 0, self._terms))
        of_strata, of_terms = _explained(
            self.design, self._trial.fitted_on(self.design, self.outcome), self._terms, credited
        )
        gain = of_strata * (1 - _rescaled(self._left_in_strata[arm - 1], scale))
        left_in_terms = _rescaled(self._left_in_terms[arm - 1], scale)
        gain += of_terms * (1 - left_in_terms)
        found = self._precision(arm, scale, left=1 - self.outcome.carried * gain, spare=spare - credited)
        # The analysis squares the imbalance times noisy coefficients, and floors the spread of the fitted effects at
        # 0. Both add a little on average: the second, 0.4 times that spread's standard error.
        both = [0, arm]
        fitted = credited + (self._strata - 1 if sizes[both].min() >= 2 * self._strata else 0)
        overstatement = 1 + left_in_terms * credited / sizes[both].sum()
        overstatement += 0.4 * (2 * fitted) ** 0.5 / max((spare[both] - credited).sum(), 1)
        return Precision(found.variance, found.freedom, found.gain, self._terms - credited, float(overstatement))

    def _precision(self, arm: int, scale: float, *, left: float, spare: Floats) -> Precision:
        # Attrition adds the whole variance of those who are lost, since it undoes their balance too.
        parts = (self._by_arm * left + self._lost_by_arm) / scale
        sizes = self._arm_units * scale
        freedom = (sizes * self._evenness * self._responding - 1) * np.minimum(spare / np.maximum(sizes - 1, 1), 1)
        both = [(float(parts[code]), float(freedom[code])) for code in (0, arm)]
        return Precision(max(both[0][0] + both[1][0], 1e-300), satterthwaite(both), 1 - left)


def _rescaled(left: float, scale: float) -> float:
    """What a design leaves unbalanced comes from a fixed number of units, so it matters less among more."""
    return float(left / (left + scale * (1 - left)))


def _term_count(variables: Design) -> int:
    return sum(not term.set_aside for term in variables.terms)


def _explained(variables: Design, outcome: Outcome, terms: int, credited: int) -> tuple[float, float]:
    """The shares of the carried variance that the strata and the first `credited` of the `terms` explain."""
    if outcome.fit is not None:
        explained = outcome.fit.explained
        return float(explained[0]), float(explained[credited] - explained[0])
    if terms and variables.covariates:
        return 0.0, credited / terms
    return float(variables.units.stratum_count > 1), 0.0
