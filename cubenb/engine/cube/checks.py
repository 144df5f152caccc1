"""What a draw must satisfy before it is returned."""

import math

import numpy as np

from cubenb.arrays import Floats, Ints
from cubenb.engine.cube.steps import DECIDED
from cubenb.errors import CubenbError

# After the landing, a value may miss 0 or 1 by this much rounding error.
WHOLE = 1e-6

FLIGHT_UNMET = "the flight did not keep its constraints"
FLIGHT_UNFINISHED = "the flight left too many units undecided"
LANDING_UNFINISHED = "the landing left a unit undecided"
SIZES_UNMET = "an arm's size is not the floor or the ceiling of its target"


def flight_tolerance(count: int) -> float:
    """How far a standardized total may drift: a hundred-thousandth of what a coin toss would do to it."""
    return 1e-5 * math.sqrt(count)


def failed(fault: str) -> CubenbError:
    return CubenbError(
        f"This draw failed cubenb's own checks ({fault}), so no assignment was made. Covariates that are all but "
        "collinear, or a value many orders of magnitude from the rest, can cause this: correct or leave out such a "
        "column, and please report the case."
    )


def targets(probabilities: Floats, groups: Ints) -> Floats:
    """Each group's expected count, whole if it is whole but for rounding error."""
    # The coarse parts add up exactly and the rest is tiny, so a million terms lose nothing.
    coarse = np.floor(probabilities * 2.0**26) / 2.0**26
    sums = np.bincount(groups, weights=coarse) + np.bincount(groups, weights=probabilities - coarse)
    return np.where(np.abs(sums - np.rint(sums)) <= DECIDED, np.rint(sums), sums)
