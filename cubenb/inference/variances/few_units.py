"""When a handful of units decide a regression's result, its robust variance is too small in some samples."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from cubenb.arrays import Floats
from cubenb.inference.contrast import Contrast, Variance, effective_count
from cubenb.inference.normality import FEWEST_EVENTS
from cubenb.inference.regression.model import Regression
from cubenb.inference.regression.observations import renumbered

_LEAST_SCORE_SHARE = 0.5  # of the robust variance; a pure score test rejects too often in a small arm's upper tail
_HEAVY_TAILS = 6.0  # a kurtosis; the normal's is 3
_ENOUGH_CASES = 10  # expected in the smaller arm
_POOLED_SHARE = 1 / 3  # all the way, intervals cover 99% of the time
# Over the root of the number of units, as a standard error shrinks: a fifth of the variation among 100.
_MOST_DISCOUNTED = 2.0


class FewUnits:
    def __init__(self, regression: Regression, outcome: Floats, contrast: Contrast) -> None:
        self._regression, self._outcome, self._contrast = regression, outcome, contrast

    @cached_property
    def score_factor(self) -> Callable[[float], float] | None:
        """For a yes/no outcome with few cases: how the variance would change if the effect were larger by so much."""
        by_row = self._regression.by_arm(self._outcome)
        low, high = min(map(np.min, by_row)), max(map(np.max, by_row))
        cases, others, sizes = (
            np.array([np.count_nonzero(here(values)) for values in by_row])
            for here in (lambda values: values == high, lambda values: values == low, np.isfinite)
        )
        if (cases + others != sizes).any() or min(cases.min(), others.min()) >= FEWEST_EVENTS:
            return None
        (first, second), (rate, other_rate) = sizes.tolist(), (cases / sizes).tolist()

        step = float(high - low)

        def binomial(shift: float) -> float:
            gap = min(max(rate - other_rate + shift / step, -1.0), 1.0)
            likeliest = _likeliest_rate(rate, other_rate, second / first, gap)
            return float(likeliest * (1 - likeliest) / first + (likeliest - gap) * (1 - likeliest + gap) / second)

        observed = rate * (1 - rate) / first + other_rate * (1 - other_rate) / second
        return (lambda shift: max(binomial(shift) / observed, _LEAST_SCORE_SHARE)) if observed > 0 else None

    def towards_pooled(self, found: Variance) -> float:
        """The variance, moved towards what one spread for both arms gives if the smaller may lack cases by chance."""
        regression, contrast = self._regression, self._contrast
        assert found.terms is not None, "a regression's variance has terms"
        scales = np.bincount(regression.observations.unit, regression.influence, contrast.unit_count)[contrast.members]
        counts, sizes = contrast.by_side(scales != 0), contrast.by_side(np.square(scales, dtype=np.float64))
        alike = found.terms[contrast.members] ** 2 * (counts / sizes)[contrast.side]  # as if the arms had one size
        cases = effective_count(alike)
        if counts.sum() < _HEAVY_TAILS * cases or cases * counts.min() / counts.sum() > _ENOUGH_CASES:
            return found.value
        return found.value + _POOLED_SHARE * (float(alike.sum() / counts.sum() * sizes.sum()) - found.value)

    @property
    def carry_the_estimate(self) -> bool:
        """Whether the units that weigh less for their extreme controls hold much of the outcome's variation."""
        regression = self._regression
        seen, discount = regression.observations, regression.discount
        values, arm = seen.means(self._outcome), renumbered(regression.codes.astype(np.int64))
        means = np.bincount(arm, weights=seen.weights * values) / np.bincount(arm, weights=seen.weights)
        squares = seen.weights * (values - means[arm]) ** 2
        if not squares.any():
            return False
        kept = (discount @ squares / squares.sum()) / np.average(discount, weights=seen.weights)
        return bool(1 - kept > _MOST_DISCOUNTED / np.sqrt(len(values)))


def _likeliest_rate(rate: float, other_rate: float, size_ratio: float, gap: float) -> float:
    """The first arm's, if it exceeds the other's by `gap`: the root of Miettinen and Nurminen's (1985) cubic."""
    leading, both = 1 + size_ratio, rate + size_ratio * other_rate
    b = -(leading + both + gap * (size_ratio + 2)) / leading
    c = (gap**2 + gap * (2 * rate + leading) + both) / leading
    d = -rate * gap * (1 + gap) / leading
    radius = math.sqrt(max(b**2 / 9 - c / 3, 1e-30))
    cosine = min(max((b**3 / 27 - b * c / 6 + d / 2) / radius**3, -1.0), 1.0)
    return 2 * radius * math.cos((math.pi + math.acos(cosine)) / 3) - b / 3
