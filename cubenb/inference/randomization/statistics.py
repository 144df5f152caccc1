"""The statistics of a randomization test, for every draw and for any constant effect at once.

If the arm adds `shift` to everyone's outcome, the outcomes without it are y − shift × (observed arm). A draw's
difference in means is linear in the shift, and its variance quadratic, so five numbers a draw serve every hypothesis.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from cubenb.arrays import Bools, Floats, Ints
from cubenb.errors import CubenbError
from cubenb.inference.analyst import Analyst, Fit
from cubenb.inference.contrast import Contrast, Totals
from cubenb.inference.estimators import hajek
from cubenb.inference.regression.model import Regression
from cubenb.inference.variances.projection import whitening

UserStatistic = Callable[[Floats, Bools], float]
_Pair = tuple[Floats, Floats]

_RIDGE = 1e-8  # of the outcome's variance: keeps rounding error from deciding a ratio whose denominator is 0


class NullStatistic(Protocol):
    """Takes draws as (draws, members) flags of being in the arm. The observed assignment must come first."""

    def add(self, in_arm: Bools) -> None: ...

    def at(self, shift: float) -> Floats:
        """Each draw's statistic if the effect is `shift`; NaN where an arm has no respondent."""

    def likeliest(self, estimate: float, error: float) -> float:
        """The effect at which the observed statistic is nearest 0, given a rough estimate and its standard error."""


class Residualizer:
    """Takes out of an outcome what the design balanced. It pools the two arms, so it is the same for every draw."""

    def __init__(self, contrast: Contrast, design: Analyst) -> None:
        # Two arms redrawn alone are balanced more closely than all the arms were together, so the imbalance left in
        # the real draw would look like an effect. Their difference is therefore taken on the residuals too.
        self.adjusts_difference = design.units.arm_count > 2
        members, balanced = contrast.members, design.balanced
        stratum = balanced.stratum
        if design.method.balances == "pairs":
            stratum = np.zeros(contrast.unit_count, dtype=np.int64)
            stratum[design.sampler.pairs] = 1 + np.arange(len(design.sampler.pairs))[:, None]
        share = contrast.probabilities[members, 0] / contrast.probabilities[members].sum(axis=1)
        self._root = 1 / np.sqrt(share * (1 - share))
        self._stratum = np.unique(stratum[members], return_inverse=True)[1]
        self._stratum = np.where(np.bincount(self._stratum)[self._stratum] > 1, self._stratum + 1, 0)
        self._stratum_weights = np.maximum(np.bincount(self._stratum, weights=self._root**2), 1.0)
        room = max((len(members) - len(self._stratum_weights)) // 2, 0)
        dense = np.column_stack([share, share**2, balanced.covariates[members, :room]])
        centred = np.column_stack([self._within_strata(column) * self._root for column in dense.T])
        self._basis = centred @ whitening(centred)

    def _within_strata(self, values: Floats) -> Floats:
        means = np.bincount(self._stratum, weights=self._root**2 * values) / self._stratum_weights
        centred: Floats = values - means[self._stratum]
        return centred

    def __call__(self, values: Floats) -> Floats:
        centred = self._within_strata(values) * self._root
        residuals: Floats = (centred - self._basis @ (self._basis.T @ centred)) / self._root
        return residuals


class _Difference:
    """The Hájek difference of an outcome, less a shift times the exposure. Each pair of columns is such two."""

    def __init__(
        self, contrast: Contrast, count: Floats, origin: float, *, raw: _Pair, compared: _Pair, spread: _Pair | None
    ) -> None:
        """The outcomes have had the effect `origin` taken out, so that a large effect costs no digits.

        The difference is of `compared`, over White's standard error for the difference of `spread`.
        """
        self._origin, self._studentized = origin, spread is not None
        (outcome, exposed), (first, second) = raw, spread or compared
        self._ridge = _RIDGE * np.array([outcome @ outcome, outcome @ exposed, exposed @ exposed]) / count.sum() ** 2
        once = np.column_stack([count, *compared, first, second])
        twice = np.column_stack([first**2, first * second, second**2, first * count, second * count, count**2])
        inverse = 1 / contrast.probabilities[contrast.members]
        self._columns = [np.hstack([once * weight[:, None], twice * weight[:, None] ** 2]) for weight in inverse.T]
        self._chunks: list[Floats] = []

    def add(self, in_arm: Bools) -> None:
        flags = in_arm.astype(np.float64)
        arm, against = _arm_summary(flags @ self._columns[0]), _arm_summary((1 - flags) @ self._columns[1])
        self._chunks.append(np.vstack([arm[:2] - against[:2], arm[2:] + against[2:] + self._ridge[:, None]]))

    def likeliest(self, estimate: float, error: float) -> float:
        outcome, exposed = self._chunks[0][:2, 0]
        return self._origin + float(outcome / exposed) if abs(exposed) > _RIDGE else estimate

    def at(self, shift: float) -> Floats:
        if len(self._chunks) > 1:
            self._chunks = [np.hstack(self._chunks)]
        outcome, exposed, outcome_squares, products, exposed_squares = self._chunks[0]
        step = shift - self._origin
        difference: Floats = outcome - step * exposed
        if not self._studentized:
            return difference
        variance = outcome_squares - 2 * step * products + step**2 * exposed_squares
        return np.where(variance > 0, difference / np.sqrt(np.where(variance > 0, variance, 1)), 0 * difference)


class DifferenceInMeans(_Difference):
    """The Hájek difference; with a `residualizer`, over White's standard error of the residuals' difference."""

    def __init__(self, contrast: Contrast, totals: Totals, residualizer: Residualizer | None) -> None:
        origin = hajek.linearize(contrast, totals).estimate
        raw = _centred(contrast, totals, origin)
        spread = (residualizer(raw[0]), residualizer(raw[1])) if residualizer else None
        compared = spread if residualizer and spread and residualizer.adjusts_difference else raw
        super().__init__(contrast, totals.count[contrast.members], origin, raw=raw, compared=compared, spread=spread)


class AdjustedDifference(_Difference):
    """The difference in the residuals from a regression on the controls (Rosenbaum 2002), which no draw refits."""

    def __init__(self, fit: Fit, regression: Regression, outcome: Floats, *, studentized: bool) -> None:
        contrast, totals, exposed = fit.drawn.contrast, fit.sample.totals(outcome), fit.in_arm()
        origin = regression.estimate(outcome)
        first, second = (
            regression.null_residuals(each)[contrast.members] for each in (outcome - origin * exposed, exposed)
        )
        super().__init__(
            contrast,
            totals.count[contrast.members],
            origin,
            raw=_centred(contrast, totals, origin),
            compared=(first, second),
            spread=(first, second) if studentized else None,
        )


def _centred(contrast: Contrast, totals: Totals, origin: float) -> _Pair:
    count = totals.count[contrast.members]
    exposed = count * contrast.in_arm
    outcome = totals.total[contrast.members] - origin * exposed
    return outcome - count * outcome.sum() / count.sum(), exposed - count * exposed.sum() / count.sum()


def _arm_summary(sums: Floats) -> Floats:
    """From an arm's weighted sums, a draw a row: two means, and the three coefficients of the variance."""
    count, outcome, exposed, first, second, *products = sums.T
    first_first, first_second, second_second, first_count, second_count, count_count = products
    count = np.where(count > 0, count, np.nan)
    first, second = first / count, second / count
    squares = [
        first_first - 2 * first * first_count + first**2 * count_count,
        first_second - first * second_count - second * first_count + first * second * count_count,
        second_second - 2 * second * second_count + second**2 * count_count,
    ]
    return np.array([outcome / count, exposed / count, *(square / count**2 for square in squares)])


class OwnStatistic:
    """The researcher's function of the observed rows' outcomes, and of flags for which of them are in the arm."""

    def __init__(self, function: UserStatistic, outcome: Floats, member_of_row: Ints, contrast: Contrast) -> None:
        self._function, self._outcome, self._member_of_row = function, outcome, member_of_row
        self._exposed = contrast.in_arm[member_of_row]
        self._packed: list[np.ndarray[tuple[int, ...], np.dtype[np.uint8]]] = []

    def add(self, in_arm: Bools) -> None:
        self._packed.extend(np.packbits(in_arm, axis=1))

    def likeliest(self, estimate: float, error: float) -> float:
        steps = np.linspace(-1, 1, 201) ** 3 * 20  # dense near the estimate, where a median or a rank test has its 0
        shifts = estimate + error * steps[np.argsort(np.abs(steps), kind="stable")]
        sizes = [abs(self._value(self._outcome - shift * self._exposed, self._exposed)) for shift in shifts]
        return float(shifts[np.argmin(sizes)])

    def at(self, shift: float) -> Floats:
        outcome = self._outcome - shift * self._exposed
        draws = (np.unpackbits(packed).view(np.bool_)[self._member_of_row] for packed in self._packed)
        return np.array([self._value(outcome, in_arm) for in_arm in draws])

    def _value(self, outcome: Floats, in_arm: Bools) -> float:
        if in_arm.all() or not in_arm.any():
            return np.nan
        result = self._function(outcome.copy(), in_arm.copy())  # it may sort in place
        if not isinstance(result, int | float | np.integer | np.floating) or np.isnan(result):
            raise CubenbError(
                f"The statistic returned {result!r:.60} instead of a number. It is called as "
                "statistic(outcome, in_arm) with two arrays, and must return one number for every assignment."
            )
        return float(result)
