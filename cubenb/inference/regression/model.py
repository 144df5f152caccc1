"""One arm against another in a regression on all the arms: an estimate that is linear in the outcome."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cubenb.arrays import Bools, Codes, Floats, Ints
from cubenb.display import counted
from cubenb.errors import first_few
from cubenb.inference.contrast import Variance
from cubenb.inference.regression.least_squares import LeastSquares
from cubenb.inference.regression.levels import in_uneven_levels
from cubenb.inference.regression.observations import CannotAdjust, Observations, Regressors, renumbered
from cubenb.inference.regression.sample import Sample
from cubenb.inference.regression.sandwich import Sandwich
from cubenb.notes import Note, public_note

Correction = Callable[[LeastSquares, Floats, Ints | None], Sandwich]

_ROUNDING = 1e-11  # of the outcome's range: what is left of one that the controls explain must not pass for an effect
_SHARED_INTERCEPT = public_note(
    "estimator",
    "Small strata or categories with uneven cluster sizes, weights or probabilities share one intercept, since fixed "
    "effects of their own would bias the estimate. The standard error takes no credit for them.",
)


@dataclass(frozen=True, kw_only=True)
class Form:
    """What sets one regression apart from another."""

    by_unit: bool = False  # it is run on the means of the units assigned, and each arm weighs as much as another
    own_slopes: bool = False  # each arm has its own coefficients, compared at the sample's mean
    even_levels: bool = False  # `shape` is given the units of an uneven level as if each were alone in its own
    # From the controls and the number of arms to the regressors. It sees neither an outcome nor who is in which arm.
    shape: Callable[[Regressors, int], Regressors] | None = None


class Regression:
    """Set up once for a sample, it serves any outcome. `probabilities` and `codes` are by unit."""

    def __init__(self, form: Form, sample: Sample, probabilities: Floats, codes: Codes, arms: tuple[int, int]) -> None:
        self._arms, self._probabilities = arms, probabilities
        self.observations = seen = Observations(sample, by_unit=form.by_unit)
        self.codes = codes[seen.unit]
        clustered = len(sample.unit_of_row) > len(codes) and not form.by_unit
        self._cluster = renumbered(seen.unit) if clustered else None
        self._others = [int(code) for code in np.unique(self.codes) if code not in arms]
        given = seen.regressors()
        uneven, offered = self._in_uneven_levels(given.cell), given
        if form.even_levels:
            offered = replace(given, cell=np.where(uneven, given.cell.max() + 1 + np.arange(len(seen)), given.cell))
        self.uneven_share = 0.0 if form.even_levels else float(np.average(uneven, weights=seen.weights))
        self._regressors = form.shape(offered, len(self._others) + 2) if form.shape else given
        self.discount = np.ones(len(seen)) * self._regressors.weights
        self._weights = seen.weights * self.discount

        # Textbook regressions are unweighted where everyone has the same probabilities.
        share = 1.0 if form.by_unit else probabilities.mean(axis=0)[self.codes]
        weights = self._weights * share / probabilities[seen.unit, self.codes]
        solve = self._with_own_slopes if form.own_slopes else self._with_common_slopes
        self.fit, influence, used = solve(weights / weights.mean())
        self._require_room(given)
        self.influence = self._comparing(influence)
        shared = [_SHARED_INTERCEPT] * (form.even_levels and len(np.unique(given.cell[uneven])) > 1)
        self.notes = (*shared, *self._regressors.notes, *self._set_aside(given, used))
        self._sandwiches: dict[Correction, Sandwich] = {}

    def estimate(self, outcome: Floats) -> float:
        values = self.observations.means(outcome)
        estimate = float(self.influence @ (values - values[0]))
        return estimate if abs(estimate) > _ROUNDING * np.ptp(values) else 0.0

    def variance(self, outcome: Floats, correction: Correction) -> Variance:
        """A quadratic form in the outcome."""
        if correction not in self._sandwiches:
            self._sandwiches[correction] = correction(self.fit, self.influence, self._cluster)
        sandwich, seen = self._sandwiches[correction], self.observations
        residuals = self.fit.residuals(seen.means(outcome))
        terms = np.bincount(seen.unit, sandwich.multipliers * residuals, len(self._probabilities)).astype(np.float64)
        # The imbalance that shrunken coefficients leave in the estimate, times those coefficients.
        left = float(self.influence @ residuals) if self.fit.is_penalized else 0.0
        return Variance(float(terms @ terms) + left**2, sandwich.df, sandwich.name, terms=terms)

    def by_arm(self, outcome: Floats) -> list[Floats]:
        """The observed rows' outcomes, in each of the two arms."""
        seen = self.observations
        return [outcome[seen.rows[self.codes[seen.of_row] == code]] for code in self._arms]

    def null_residuals(self, outcome: Floats) -> Floats:
        """Each unit's total of the residuals from a fit that takes the two arms for one, and so serves every redraw."""
        seen = self.observations
        values = seen.means(outcome)
        residuals = self._null_fit.residuals(values)
        residuals *= self._weights if np.ptp(residuals) > _ROUNDING * np.ptp(values) else 0.0
        return np.bincount(seen.unit, weights=residuals, minlength=len(self._probabilities)).astype(np.float64)

    @cached_property
    def _null_fit(self) -> LeastSquares:
        seen, regressors = self.observations, self._regressors
        pair = self._probabilities[seen.unit][:, list(self._arms)]
        share = pair[:, 0] / pair.sum(axis=1)
        weights = self._weights / (share * (1 - share))
        columns = np.column_stack([self._indicators(self._others), regressors.columns])
        return LeastSquares(columns, regressors.cell, weights / weights.mean(), regressors.penalties)

    def _in_uneven_levels(self, level: Ints) -> Bools:
        """By observation. A cluster's rows in one level are one unit."""
        seen = self.observations
        if not level.any():
            return np.zeros(len(seen), dtype=bool)
        _, first, part = np.unique(level * len(self._probabilities) + seen.unit, return_index=True, return_inverse=True)
        weights = np.bincount(part, weights=seen.weights).astype(np.float64)
        return in_uneven_levels(level[first], weights, self._probabilities[seen.unit[first]])[part]

    def _indicators(self, codes: list[int]) -> Floats:
        return np.equal.outer(self.codes, codes).astype(np.float64)

    def _with_common_slopes(self, weights: Floats) -> tuple[LeastSquares, Floats, Bools]:
        """The fit, the outcomes' weights in the estimate, and which of the controls' columns were used."""
        arms, controls = self._indicators([*self._others, self._arms[0]]), self._regressors.columns
        fit = LeastSquares(np.hstack([arms, controls]), self._regressors.cell, weights, self._regressors.penalties)
        places = np.arange(arms.shape[1] + controls.shape[1])
        wanted = (places == len(self._others)).astype(np.float64)
        used = np.isin(places, fit.kept)[arms.shape[1] :]
        return fit, fit.influence(np.zeros(len(fit.cell_weights)), wanted), used

    def _with_own_slopes(self, weights: Floats) -> tuple[LeastSquares, Floats, Bools]:
        """Each level has an effect of its own, except that those with a lone unit in an arm, or none, share one."""
        level, controls, shares = self._regressors.cell, self._regressors.columns, weights / weights.sum()
        arm, arm_count = renumbered(self.codes.astype(np.int64)), len(self._others) + 2
        first_of_unit = np.unique(level * len(self._probabilities) + self.observations.unit, return_index=True)[1]
        units = np.bincount((level * arm_count + arm)[first_of_unit], minlength=(level.max() + 1) * arm_count)
        thin = (units.reshape(-1, arm_count).min(axis=1) < 2)[level]
        cell = renumbered(level * arm_count + np.where(thin, 0, arm))
        sign = (self.codes == self._arms[0]).astype(np.float64) - (self.codes == self._arms[1])
        on_cells = np.zeros(cell.max() + 1)
        on_cells[cell] = np.where(thin, 0.0, sign * np.bincount(level, weights=shares)[level])

        arms, centred = self._indicators([*self._others, self._arms[0]]), controls - shares @ controls
        columns = np.hstack([arms * thin[:, None], centred, *(centred * each[:, None] for each in arms.T)])
        fit = LeastSquares(columns, cell, weights)
        places = np.arange(columns.shape[1])
        wanted = (places == len(self._others)) * float(shares @ thin)
        used = np.isin(places, fit.kept)[arms.shape[1] :][: controls.shape[1]]
        return fit, fit.influence(on_cells, wanted), used

    def _require_room(self, given: Regressors) -> None:
        named = self.observations.sample.controls.named
        asked = len(self._others) + 2 + sum(name in named for name in given.names)
        asked += int(given.cell.max()) if given.absorbed in named else 0
        count = len(self.observations)
        # An estimator that leaves controls out to fit must still refuse a list that nothing could fit.
        if count <= self.fit.rank or (self._regressors is not given and named and count <= asked):
            raise CannotAdjust(
                f"There are too many controls for the {counted(count, 'observation')} with an outcome: the regression "
                "would fit every one of them exactly. Name fewer controls, or categories with fewer levels."
            )

    def _comparing(self, influence: Floats) -> Floats:
        """Scaled to add up to 1 in the arm, since levels that hold one arm only cannot bring their share."""
        by_arm = influence @ self._indicators([*self._arms, *self._others])
        if by_arm[0] < 1e-8 or np.abs([by_arm[0] + by_arm[1], *by_arm[2:]]).max() > 1e-6:
            raise CannotAdjust(
                f"The fixed effects for {self._regressors.absorbed} leave nothing to compare, since no level has an "
                "outcome in both arms. Choose other controls, or the estimator 'hajek' without any."
            )
        scaled: Floats = influence / by_arm[0]
        return scaled

    def _set_aside(self, given: Regressors, used: Bools) -> tuple[Note, ...]:
        """Of the researcher's controls, those that vary here and add nothing."""
        regressors, seen = self._regressors, self.observations
        controls = seen.sample.controls
        if not controls.named:
            return ()
        working = {given.absorbed, *(name for name, kept in zip(regressors.names, used, strict=True) if kept)}
        offered = {name for name, column in zip(regressors.names, regressors.columns.T, strict=True) if np.ptp(column)}
        offered |= {name for name, codes in controls.categories.items() if np.ptp(codes[seen.rows])} - set(given.names)
        idle = [name for name in controls.named if name in offered - working]
        said = f"Set aside, as a repeat or a combination of the arm and other controls: {first_few(idle, 8)}."
        return (public_note("estimator", said, *idle),) if idle else ()
