"""Holm's adjustment for testing several hypotheses."""

from collections.abc import Hashable, Sequence

import numpy as np

from cubenb.arrays import Floats


def holm(p_values: Floats, families: Sequence[Hashable] | None = None) -> Floats:
    """Holm-adjusted p-values, among those with the same entry in `families`."""
    labels = [None] * len(p_values) if families is None else families
    adjusted = np.empty(len(p_values))
    for family in set(labels):
        here = np.flatnonzero([label == family for label in labels])
        ranked = here[np.argsort(p_values[here], kind="stable")]
        adjusted[ranked] = np.minimum(np.maximum.accumulate(p_values[ranked] * np.arange(len(ranked), 0, -1)), 1)
    return adjusted
