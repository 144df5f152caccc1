"""What enrolment in waves holds in balance besides the design's own terms: the arms' sizes in each period."""

import numpy as np

from cubenb.arrays import Floats, Ints
from cubenb.designs.methods.method import Method
from cubenb.designs.units import Units


def with_periods(units: Units, method: Method, covariates: Floats, stratum: Ints) -> tuple[Floats, Ints]:
    """The terms and the strata that a variance may take credit for. Without them a drift over time would widen it."""
    period = units.period
    if period is None or not method.holds_sizes:
        return covariates, stratum
    if units.stratum_count == 1 or method.waves == "apart":
        return covariates, np.unique(stratum * (period.max() + 1) + period, return_inverse=True)[1]
    return np.hstack([covariates, np.equal.outer(period, np.arange(1, period.max() + 1))]), stratum
