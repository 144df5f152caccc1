"""The textbook regression of the outcome on the arms and the controls."""

from cubenb.designs.design import Design
from cubenb.inference.estimators import hajek
from cubenb.inference.estimators.estimator import Estimator
from cubenb.inference.regression.model import Form


def _describe(design: Design) -> str:
    weighted = "" if design.units.equal_probabilities else ", weighted by inverse probabilities"
    return f"Effects are estimated by one regression of the outcome on the arm and the controls (ANCOVA){weighted}."


ESTIMATOR = Estimator(name="ancova", linearize=hajek.linearize, describe=_describe, regression=Form())
