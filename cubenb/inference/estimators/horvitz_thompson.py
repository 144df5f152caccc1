"""The Horvitz-Thompson estimator, with respondents standing in for the rest of their arm."""

import numpy as np

from cubenb.designs.design import Design
from cubenb.inference.contrast import Contrast, Linearized, Totals
from cubenb.inference.estimators import hajek
from cubenb.inference.estimators.estimator import Estimator


def linearize(contrast: Contrast, totals: Totals) -> Linearized:
    """Without attrition, the values are the units' totals."""
    ratio = hajek.linearize(contrast, totals)
    size, side, mean_size = totals.size[contrast.members], contrast.side, totals.size.mean()
    stretch = contrast.by_side(np.abs(contrast.weights) * size) / mean_size
    values = stretch[side] * ratio.values + ratio.means[side] * size / mean_size
    means = ratio.means * stretch
    estimate = float(means[0] - means[1])
    return Linearized(estimate, means, values, estimate * totals.size / mean_size, ratio.count)


def _describe(design: Design) -> str:
    return (
        "Effects are Horvitz-Thompson estimates: each outcome is divided by the probability of the arm received, "
        "and each arm's total by the size of the sample."
    )


ESTIMATOR = Estimator(name="ht", linearize=linearize, describe=_describe, normalized=False)
