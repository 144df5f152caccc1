"""Sharpened q-values: Benjamini, Krieger and Yekutieli's (2006) two stages, as Anderson (2008) reports them."""

import numpy as np

from cubenb.arrays import Floats


def sharpened_q_values(p_values: Floats) -> Floats:
    """For each hypothesis, the smallest false discovery rate q at which the two stages reject it.

    The first stage is Benjamini and Hochberg's at the level q / (1 + q). If it rejects r of the m hypotheses, the
    second is theirs at m / (m − r) times that level. So the smallest level is a minimum over r, and needs no grid.
    """
    count, order = len(p_values), np.argsort(p_values, kind="stable")
    first_stage = np.minimum.accumulate((p_values[order] * count / np.arange(1, count + 1))[::-1])[::-1]
    levels = first_stage.copy()
    for rejected, needed in enumerate(first_stage, start=1):
        levels = np.minimum(levels, np.maximum(needed, first_stage * (count - rejected) / count))
    levels = np.minimum(levels, 0.5)  # where q is 1
    q_values = np.empty(count)
    q_values[order] = levels / (1 - levels)
    return q_values
