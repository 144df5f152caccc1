"""Outliers first: decide each while the whole sample is there to offset it.

In an ordinary flight an outlier moves so little at each step that it is still undecided at the end, where nothing is
left to make up for it. Here it moves against the smallest weighted change in everyone else that keeps every
constraint and every stratum's size: the residual of a weighted regression.
"""

import numpy as np

from cubenb.arrays import Floats, Ints, Words
from cubenb.engine.compiled import inlined, kernel
from cubenb.engine.cube.steps import DECIDED, step_length
from cubenb.engine.lanes import LANES, load, splat, store, total
from cubenb.engine.standardize import factorize, solve_backward, solve_forward

_MOST = 30
_STEPS_EACH = 16
# Offsetting costs randomness: the variance of the others' assignments, in one direction, rises by the squared length
# of their move. Past this an outlier is left to the ordinary flight.
_DEAREST = 16.0


def find_outliers(norms: Floats, dimensions: int) -> Ints:
    """Units far beyond what normal covariates give, and large against the whole sample; the largest first."""
    candidates = np.flatnonzero(norms > max(3 * dimensions + 12, len(norms) / 500))
    return candidates[np.argsort(-norms[candidates], kind="stable")][:_MOST].astype(np.int64)


@inlined
def _centre(columns: Floats, unit: int, means: Floats, stratum: int, out: Floats) -> None:
    width = len(out)
    for at in range(0, width, LANES):
        store(out, at, load(columns, unit * width + at) - load(means, stratum * width + at))


@kernel
def _weigh_in(
    columns: Floats, unit: int, weight: float, stratum: int, regression: tuple[Floats, Floats, Floats], centred: Floats
) -> None:
    """Welford's update of a stratum's weight and means and of the products within strata. A negative weight removes."""
    masses, means, products = regression
    width, before = len(centred), masses[stratum]
    masses[stratum] = after = before + weight
    if after <= 1e-12 * before:
        masses[stratum] = 0.0
        return
    _centre(columns, unit, means, stratum, centred)
    for at in range(0, width, LANES):
        moved = load(means, stratum * width + at) + splat(weight / after) * load(centred, at)
        store(means, stratum * width + at, moved)
    for row in range(len(products)):
        share = splat(weight * before / after * centred[row])
        for at in range(0, width, LANES):
            store(products, row * width + at, load(products, row * width + at) + share * load(centred, at))


@kernel
def offset_outliers(
    columns: Floats, held: int, stratum: Ints, outliers: Ints, x: Floats, ceiling: Floats, stream: Words, trace: Floats
) -> None:
    """Martingale steps that decide `outliers` and keep the first `held` totals; arguments as for `fly`."""
    count, width = len(stratum), columns.shape[1]
    stratum_count = 0
    for unit in range(count):
        stratum_count = max(stratum_count, stratum[unit] + 1)
    masses, means, products = np.zeros(stratum_count), np.zeros((stratum_count, width)), np.zeros((held, width))
    regression = (masses, means, products)
    weights, direction, centred = np.zeros(count), np.zeros(count), np.zeros(width)
    factor, slopes = np.zeros((held, held)), np.zeros(width)
    mass = 0.0
    for unit in range(count):
        if DECIDED < x[unit] < ceiling[unit] - DECIDED:
            variance = x[unit] * (ceiling[unit] - x[unit]) / ceiling[unit]
            weights[unit] = variance * variance  # units near a bound move little, so the outlier can go all the way
            mass += weights[unit]
            _weigh_in(columns, unit, weights[unit], stratum[unit], regression, centred)

    step = 0
    for outlier in outliers:
        home = stratum[outlier]
        for _ in range(_STEPS_EACH):
            if weights[outlier] == 0.0 or masses[home] == 0.0:
                break
            for row in range(held):
                for column in range(held):
                    factor[row, column] = products[row, column]
            factorize(factor, 1e-13 * mass)
            _centre(columns, outlier, means, home, slopes)
            solve_forward(factor, slopes)
            solve_backward(factor, slopes)
            cost, level = 0.0, 1.0 / masses[home]
            for unit in range(count):
                fitted = splat(0.0)
                for at in range(0, width, LANES):
                    deviation = load(columns, unit * width + at) - load(means, stratum[unit] * width + at)
                    fitted = fitted + deviation * load(slopes, at)
                direction[unit] = -weights[unit] * (total(fitted) + (level if stratum[unit] == home else 0.0))
                cost += 0.0 if unit == outlier else direction[unit] * direction[unit]
            direction[outlier] += 1.0
            if direction[outlier] < 1e-3 or cost > _DEAREST * direction[outlier] * direction[outlier]:
                break

            length = step_length(direction, x, ceiling, count, stream)
            for unit in range(count):
                if weights[unit] > 0.0:
                    x[unit] += length * direction[unit]
                    if not DECIDED < x[unit] < ceiling[unit] - DECIDED:
                        x[unit] = 0.0 if 2.0 * x[unit] < ceiling[unit] else ceiling[unit]
                        _weigh_in(columns, unit, -weights[unit], stratum[unit], regression, centred)
                        weights[unit] = 0.0
                    if len(trace):
                        trace[step, unit] = x[unit]
            step += 1
