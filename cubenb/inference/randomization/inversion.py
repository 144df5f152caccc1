"""From the statistics of all draws to a p-value, and from p-values to an interval."""

from collections.abc import Callable

import numpy as np

from cubenb.arrays import Floats

_TIE = 1e-7  # statistics this close, relative to their usual size, differ only by rounding
_FARTHEST = 10  # doublings of the outcome's standard error; an effect not rejected out there never is


def share_as_extreme(statistics: Floats) -> float:
    """The two-sided p-value. The first statistic is the observed one, and counts among the draws."""
    sizes = np.abs(statistics[~np.isnan(statistics)])
    return float(np.mean(sizes >= least_as_extreme(sizes)))


def least_as_extreme(sizes: Floats) -> float:
    """The first of these absolute statistics, less its rounding error."""
    finite = sizes[np.isfinite(sizes)]
    slack = _TIE * float(np.median(finite)) if len(finite) else 0.0
    return float(sizes[0] * (1 - _TIE) - slack)


def accepted_interval(
    p_value: Callable[[float], float], centre: float, scale: float, alpha: float, *, thorough: bool
) -> tuple[float, float]:
    """The outermost effects around `centre` that the test does not reject.

    `thorough` looks past the first rejection, in case p-values rise again, and finds the ends to full precision.
    """

    def end(direction: int) -> float:
        def accepted(distance: float) -> bool:
            return p_value(centre + direction * distance) > alpha

        inner, outer = 0.0, np.inf
        for distance in scale * 2.0 ** np.arange(-4 if thorough else 0, _FARTHEST + 0.1, 0.5 if thorough else 1):
            if accepted(distance):
                inner, outer = distance, np.inf
            elif outer == np.inf:
                outer = distance
                if not thorough:
                    break
        if outer == np.inf:
            return direction * np.inf
        for _ in range(30 if thorough else 9):
            middle = (inner + outer) / 2
            inner, outer = (middle, outer) if accepted(middle) else (inner, middle)
        return float(centre + direction * outer)

    return end(-1), end(1)
