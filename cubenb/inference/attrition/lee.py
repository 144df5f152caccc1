"""Lee's (2009) bounds on arrays, and Imbens and Manski's (2004) interval around two bounds."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtr, stdtrit

from cubenb.arrays import Bools, Floats

_SAME_RATE = 1e-12


@dataclass(frozen=True, eq=False)
class Bound:
    """To first order, its error is the difference between the arms' means of `influence`."""

    value: float
    influence: Floats  # by row; 0 outside the two arms


def lee_bounds(outcome: Floats, sides: tuple[Bools, Bools], design: Floats, own: Floats) -> tuple[Bound, Bound, float]:
    """The lower and the upper bound, and the share of respondents trimmed: positive if from the first arm.

    `outcome` is NaN where missing, and `sides` flag the rows of the two arms. `design` holds inverse probabilities, and
    `own` any further weights, with 0 outside a subgroup.
    """
    seen, weights = ~np.isnan(outcome), design * own
    rates = [float(np.average(seen[rows], weights=weights[rows])) for rows in sides]
    trimmed = 0 if rates[0] >= rates[1] else 1
    rate, kept = min(rates), min(rates) / max(rates)
    scale = np.zeros(len(outcome))
    for rows in sides:
        scale[rows] = own[rows] / np.average(own[rows], weights=design[rows]) / rate

    def bound(sign: int) -> Bound:
        """Keep the top of sign × outcome. Written about the cut, tied outcomes there are kept in part of themselves."""
        values, long, short = sign * outcome, sides[trimmed], sides[1 - trimmed]
        cut = _top_share_from(values[long & seen], weights[long & seen], kept)
        excess = np.where(seen, np.where(long, np.maximum(values - cut, 0), values - cut), 0.0)
        means = [float(np.average(excess[rows], weights=weights[rows])) for rows in (long, short)]
        gap = (means[0] - means[1]) / rate
        influence = scale * (excess + gap * (short & seen) - means[0])
        return Bound(sign * gap * (1 if trimmed == 0 else -1), sign * influence)

    lower, upper = sorted((bound(-1), bound(1)), key=lambda found: found.value)
    return lower, upper, 0.0 if 1 - kept < _SAME_RATE else (1 - kept) * (1 if trimmed == 0 else -1)


def _top_share_from(values: Floats, weights: Floats, share: float) -> float:
    order = np.argsort(-values[weights > 0], kind="stable")
    reached = np.cumsum(weights[weights > 0][order])
    return float(values[weights > 0][order][np.searchsorted(reached, (share - _SAME_RATE) * reached[-1])])


def imbens_manski_multiple(width: float, error: float, df: float, alpha: float) -> float:
    """Standard errors to add at each end: a two-sided quantile for bounds that meet, one-sided for ones far apart."""
    one_sided, two_sided = float(stdtrit(df, 1 - alpha)), float(stdtrit(df, 1 - alpha / 2))
    if error == 0:
        return two_sided

    def surplus(multiple: float) -> float:
        return float(stdtr(df, multiple + width / error) - stdtr(df, -multiple)) - (1 - alpha)

    return float(brentq(surplus, one_sided - 1e-6, two_sided + 1e-6))
