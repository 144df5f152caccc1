"""Estimates and tests from bare arrays, for closed forms and simulations."""

import numpy as np

from cubenb.arrays import Codes, Floats, Ints
from cubenb.designs.units import Units
from cubenb.inference.analyst import Analyst, Estimate
from cubenb.inference.contrast import Totals
from cubenb.inference.randomization.inversion import share_as_extreme
from cubenb.inference.randomization.statistics import DifferenceInMeans, Residualizer


def estimate_from_arrays(
    outcome: Floats,
    codes: Codes,
    probabilities: Floats | float = 0.5,
    covariates: Floats | None = None,
    *,
    method: str = "cube",
    stratum: Ints | None = None,
    estimator: str = "hajek",
    variance: str = "corrected",
    alpha: float = 0.05,
) -> Estimate:
    """The effect in a two-arm trial; `probabilities` are of treatment, and nothing is checked."""
    count = len(outcome)
    treated = np.broadcast_to(np.asarray(probabilities, dtype=np.float64), count)
    units = Units(
        np.column_stack([1 - treated, treated]),
        np.empty((count, 0)) if covariates is None else covariates,
        np.zeros(count, dtype=np.int64) if stratum is None else stratum,
    )
    return Analyst(units, method).between(codes).estimate(outcome, estimator=estimator, variance=variance, alpha=alpha)


def randomization_p_value(
    design: Analyst, outcome: Floats | Totals, codes: Codes, redraws: Codes, *, arm: int = 1, against: int = 0
) -> float:
    """The studentized test from arrays by unit. `redraws` has a row for each draw."""
    contrast = design.between(codes, arm, against).contrast
    totals = outcome if isinstance(outcome, Totals) else Totals.of_rows(outcome)
    null = DifferenceInMeans(contrast, totals, Residualizer(contrast, design))
    null.add(np.vstack([codes, redraws])[:, contrast.members] == arm)
    return share_as_extreme(null.at(0.0))
