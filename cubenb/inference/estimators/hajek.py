"""Hájek's estimator: the difference in means, weighted by the inverse probability of the arm received."""

import numpy as np

from cubenb.designs.design import Design
from cubenb.inference.contrast import Contrast, Linearized, Totals
from cubenb.inference.estimators.estimator import Estimator


def linearize(contrast: Contrast, totals: Totals) -> Linearized:
    total, count = totals.total[contrast.members], totals.count[contrast.members]
    side, inverse = contrast.side, np.abs(contrast.weights)
    mean_count = contrast.by_side(inverse * count)
    means = contrast.by_side(inverse * total) / mean_count
    values = (total - means[side] * count) / mean_count[side]
    return Linearized(float(means[0] - means[1]), means, values, np.zeros(contrast.unit_count), count)


def _describe(design: Design) -> str:
    equal = design.units.equal_probabilities
    if design.procedure.balances == "blocks":
        weighted = "" if equal else ", weighted by inverse probabilities"
        return f"Effects are estimated by a regression on the arm and a fixed effect for each block{weighted}."
    if equal:
        return "Effects are differences in means, which is what Hájek's estimator is under equal probabilities."
    return "Effects are Hájek estimates: differences in means, weighted by the inverse probability of the arm received."


ESTIMATOR = Estimator(name="hajek", linearize=linearize, describe=_describe, normalized=True)
