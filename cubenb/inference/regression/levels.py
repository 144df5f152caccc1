"""Which fixed effects would change whose effects a regression averages.

A fixed effect takes up part of each member's own outcome, and the more so the more of the level's weight that member
holds. So in small strata a large cluster, a heavy weight or an unlikely arm counts for less than its share, however
many strata there are.
"""

import numpy as np

from cubenb.arrays import Bools, Floats, Ints
from cubenb.inference.contrast import effective_count

# Effects with the standard deviation s can move an estimate by this multiple of s...
MOST_DISTORTION = 0.05
# ...or by this over the root of the number of units, if that is more: among few, it is lost in the standard error.
MOST_DISTORTION_AMONG_FEW = 0.5


def in_uneven_levels(level: Ints, weights: Floats, probabilities: Floats) -> Bools:
    """All are by assigned unit. Neither an outcome nor who is in which arm has a say."""
    totals, others = np.bincount(level, weights=weights), np.bincount(level)[level, None] - 1.0
    # Given a unit's arm, its effect counts by the other arm's share of the level's inverse-probability weights.
    rest = (totals[level] / weights)[:, None] - 1
    kept = rest / (2 * rest + 1 / probabilities)
    if_even = others / (2 * others + 1 / probabilities.mean(axis=0))
    distortion = np.divide(kept - if_even, if_even, out=np.zeros_like(kept), where=others > 0)
    squares = np.array([np.bincount(level, weights=weights * column**2) for column in distortion.T]).max(axis=0)
    most = max(MOST_DISTORTION, MOST_DISTORTION_AMONG_FEW / effective_count(weights) ** 0.5)
    uneven: Bools = (squares > most**2 * totals)[level]
    return uneven & bool(level.any())
