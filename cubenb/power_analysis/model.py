"""The variance and degrees of freedom that `estimate_effects` will have, for this design or a larger or smaller one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ncfdtr, stdtrit

from cubenb.arrays import Floats
from cubenb.designs.design import Design
from cubenb.inference.contrast import effective_count, satterthwaite
from cubenb.inference.variances.cube import FEWEST_SPARE, SPARE_SHARE
from cubenb.power_analysis.gains import block_efficiency, left_by_draws, left_within_groups
from cubenb.power_analysis.outcome import Outcome


@dataclass(frozen=True)
class Precision:
    """Of one arm against the control, with the outcome's standard deviation as the unit."""

    variance: float
    freedom: float
    gain: float = 0.0  # the share of complete randomization's variance that the design removes, before attrition
    uncredited: int = 0  # balanced terms that the standard error has no degrees of freedom for
    overstatement: float = 1.0  # the mean of the estimated variance, over the true one

    def power(self, effect: Floats | float, alpha: float) -> Floats:
        """Of a two-sided t-test, from the noncentral distribution of its square."""
        critical = stdtrit(self.freedom, 1 - alpha / 2) * self.overstatement**0.5
        shift = np.minimum(np.square(effect) / self.variance, 1e4 * (1 + critical**2))
        # SciPy gives NaN only far out, where the chance of a miss is 0.
        return np.asarray(1 - np.nan_to_num(ncfdtr(1, self.freedom, shift, critical**2)), dtype=np.float64)


class PowerModel:
    """Scaling a design keeps its mix of units, its arms' shares, its strata and its terms."""

    def __init__(self, design: Design, outcome: Outcome, attrition: float) -> None:
        self.design, self.outcome = design, outcome
        units, sizes = design.units, design.unit_sizes.astype(np.float64)
        self._inverse = 1 / units.probabilities / design.n**2
        self._by_arm = outcome.variances @ self._inverse
        self._lost_by_arm = attrition / (1 - attrition) * sizes @ self._inverse
        self._arm_units = units.probabilities.sum(axis=0)
        self._responding = 1 - float((attrition**sizes).mean())
        # The sums of squares behind a standard error are less steady when units differ in size or weight.
        scales = sizes[:, None] ** 2 / units.probabilities
        self._evenness = scales.sum(axis=0) ** 2 / (scales**2 / units.probabilities).sum(axis=0) / self._arm_units

        self._balances = design.procedure.balances
        self._terms = sum(not term.set_aside for term in design.terms) if self._balances == "means" else 0
        self._strata = units.stratum_count
        self._left_in_strata, self._left_in_terms = np.zeros((2, units.arm_count - 1))
        self._left_in_groups, self._pairs = 1.0, 0.0
        self._blocks: tuple[Floats, Floats] | None = None
        sampler: Any = design.sampler
        if self._balances == "pairs":
            groups = np.full(units.count, len(sampler.pairs))  # the leftovers are randomized among themselves
            groups[sampler.pairs] = np.arange(len(sampler.pairs))[:, None]
            self._left_in_groups = left_within_groups(design, outcome, groups)
            self._pairs = effective_count(sizes[sampler.pairs].sum(axis=1) ** 2)
        elif self._balances == "blocks":
            self._left_in_groups = left_within_groups(design, outcome, sampler.blocks)
            self._blocks = block_efficiency(design, sampler.blocks, attrition)
        elif self.balances_anything:
            self._left_in_strata, self._left_in_terms = left_by_draws(design)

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
        """Under the design, with `scale` times as many units."""
        if self._balances == "pairs":
            pairs = self._pairs * scale * 2 * self._responding / (1 + self._responding)
            found = self._precision(arm, scale, left=self._left_by_groups, spare=self._arm_units * scale)
            return Precision(found.variance, max(pairs - 1, 1.0), found.gain)
        if self._blocks is not None:
            return self._with_fixed_effects(arm, scale, *(float(figure[arm - 1]) for figure in self._blocks))
        return self._by_regression(arm, scale)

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

    def _by_regression(self, arm: int, scale: float) -> Precision:
        sizes = self._arm_units * scale
        # A stratum costs each arm a degree of freedom; where it holds a lone unit, the two arms share the cost.
        spare = np.maximum(sizes - self._strata, np.minimum(sizes, self._strata) / 2 * (self._strata > 1))
        spare -= 0 if self.design.units.equal_probabilities or not self._terms else min(len(self.design.arms), 2)
        poorer = float(spare[[0, arm]].min())
        credited = int(np.clip(poorer - max(SPARE_SHARE * poorer, FEWEST_SPARE) + 1e-6, 0, self._terms))
        of_strata, of_terms = self._explained(credited)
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

    def _explained(self, credited: int) -> tuple[float, float]:
        """The shares of the carried variance that the strata and the first `credited` terms explain."""
        fit = self.outcome.fit
        if fit is not None:
            return float(fit.explained[0]), float(fit.explained[credited] - fit.explained[0])
        if self._terms and self.design.covariates:
            return 0.0, credited / self._terms
        return float(self._strata > 1), 0.0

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
