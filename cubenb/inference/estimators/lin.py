"""Lin's (2013) regression, in which each arm has its own coefficients for the controls."""

from cubenb.designs.design import Design
from cubenb.inference.estimators import hajek
from cubenb.inference.estimators.estimator import Estimator
from cubenb.inference.regression.model import Form


def _describe(design: Design) -> str:
    weighted = "" if design.units.equal_probabilities else ", weighted by inverse probabilities"
    return (
        "Effects are estimated by a regression of the outcome on the arm, the centred controls and their products with "
        f"the arm (Lin 2013){weighted}."
    )


ESTIMATOR = Estimator(name="lin", linearize=hajek.linearize, describe=_describe, regression=Form(own_slopes=True))
