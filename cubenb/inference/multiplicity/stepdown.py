"""Step-down p-values (Westfall and Young 1993; Romano and Wolf 2005) from the draws of a randomization test."""

from collections.abc import Hashable, Sequence

import numpy as np

from cubenb.arrays import Floats
from cubenb.inference.randomization.inversion import least_as_extreme


def stepdown(statistics: Sequence[Floats], draw_sets: Sequence[Hashable], *, studentized: bool) -> Floats:
    """A p-value for each test of one family. Each array has the observed statistic first, and then one a draw.

    Tests with the same entry in `draw_sets` saw the same draws, so their largest statistic has a known law. Between
    sets, which are pairs of arms, the chances are added up: that holds the level whatever their dependence.
    """
    sizes = [np.abs(values) if studentized else _on_one_scale(np.abs(values)) for values in statistics]
    weakest_first = np.argsort([size[0] for size in sizes], kind="stable")
    largest: dict[Hashable, Floats] = {}
    chances = []
    for test in weakest_first:
        largest[draw_sets[test]] = np.fmax(largest.get(draw_sets[test], sizes[test]), sizes[test])
        least = least_as_extreme(sizes[test])
        own = float(np.mean(sizes[test][~np.isnan(sizes[test])] >= least))  # which counts fewer draws if some failed
        chances.append(max(own, sum(float(np.mean(top[~np.isnan(top)] >= least)) for top in largest.values())))
    adjusted = np.empty(len(sizes))
    adjusted[weakest_first[::-1]] = np.minimum(np.maximum.accumulate(chances[::-1]), 1)
    return adjusted


def _on_one_scale(sizes: Floats) -> Floats:
    """Without it, the outcome with the largest units would decide for all. It treats every draw alike."""
    finite = sizes[np.isfinite(sizes)]
    return sizes / (float(np.quantile(finite, 0.9)) or float(finite.max()) or 1.0) if len(finite) else sizes
