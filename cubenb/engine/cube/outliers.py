"""Outliers first: decide each while the whole sample is there to offset it.

In an ordinary flight an outlier moves so little at each step that it is still undecided at the end, where nothing is
left to make up for it. Here it moves against the smallest weighted change in everyone else that keeps every
constraint and every stratum's size: the residual of a weighted regression.
"""

from typing import NamedTuple

import numpy as np

from cubenb.arrays import Floats, Ints, Words
from cubenb.engine.compiled import glue, inlined, lane_kernel
from cubenb.engine.cube.steps import DECIDED, step_length
from cubenb.engine.lanes import LANES, largest, load, splat, store, total, where_greater
from cubenb.engine.standardize import factorize, solve_backward, solve_forward
from cubenb.engine.sweeps import subtract

_MOST = 30
_STEPS_EACH = 16
# Offsetting costs randomness: the variance of the others' assignments, in one direction, rises by the squared length
# of their move. Past this an outlier is left to the ordinary flight.
_DEAREST = 16.0


def find_outliers(norms: Floats, dimensions: int) -> Ints:
    """Units far beyond what normal covariates give, and large against the whole sample; the largest first."""
    candidates = np.flatnonzero(norms > max(3 * dimensions + 12, len(norms) / 500))
    return candidates[np.argsort(-norms[candidates], kind="stable")][:_MOST].astype(np.int64)


class Regression(NamedTuple):
    weights: Floats  # by unit; 0 once it is decided
    masses: Floats  # by stratum
    means: Floats  # (strata, padded columns)
    products: Floats  # (held, padded columns), within strata
    mass: float  # of all the units, at the start


def offset_outliers(
    columns: Floats, held: int, stratum: Ints, outliers: Ints, x: Floats, ceiling: Floats, stream: Words, trace: Floats
) -> None:
    """Martingale steps that decide `outliers` and keep the first `held` totals; arguments as for `fly`."""
    offset_from(regress(columns, held, stratum, x, ceiling), columns, stratum, outliers, x, ceiling, stream, trace)


def regress(columns: Floats, held: int, stratum: Ints, x: Floats, ceiling: Floats) -> Regression:
    """The regression over the units that `stratum` lists. Draws that start alike can share it."""
    strata, width = int(stratum.max(initial=0)) + 1, columns.shape[1]
    parts = np.zeros(len(stratum)), np.zeros(strata), np.zeros((strata, width)), np.zeros((held, width))
    return Regression(*parts, float(_weigh_all(columns, stratum, x, ceiling, *parts)))


@glue
def offset_from(
    start: Regression,
    columns: Floats,
    stratum: Ints,
    outliers: Ints,
    x: Floats,
    ceiling: Floats,
    stream: Words,
    trace: Floats,
) -> None:
    """`offset_outliers`, given the regression at `x`."""
    parts = start.weights.copy(), start.masses.copy(), start.means.copy(), start.products.copy()
    _offset(columns, stratum, outliers, x, ceiling, parts, start.mass, stream, trace)


@inlined
def _centre(columns: Floats, unit: int, means: Floats, stratum: int, out: Floats) -> None:
    width = len(out)
    for at in range(0, width, LANES):
        store(out, at, load(columns, unit * width + at) - load(means, stratum * width + at))


@inlined
def _weigh_in(
    columns: Floats,
    unit: int,
    weight: float,
    stratum: int,
    masses: Floats,
    means: Floats,
    products: Floats,
    centred: Floats,
    shares: Floats,
) -> None:
    """Welford's update of a stratum's weight and means and of the products within strata. A negative weight removes.

    `centred` and `shares` are room to work in.
    """
    width, before = len(centred), masses[stratum]
    masses[stratum] = after = before + weight
    if after <= 1e-12 * before:
        masses[stratum] = 0.0
        return
    _centre(columns, unit, means, stratum, centred)
    for at in range(0, width, LANES):
        moved = load(means, stratum * width + at) + splat(weight / after) * load(centred, at)
        store(means, stratum * width + at, moved)
        store(shares, at, splat(-(weight * before / after)) * load(centred, at))
    subtract(products, 0, len(products), width, shares, centred)


@lane_kernel
def _weigh_all(
    columns: Floats,
    stratum: Ints,
    x: Floats,
    ceiling: Floats,
    weights: Floats,
    masses: Floats,
    means: Floats,
    products: Floats,
) -> float:
    centred, shares, mass = np.zeros(columns.shape[1]), np.zeros(columns.shape[1]), 0.0
    for unit in range(len(stratum)):
        if DECIDED < x[unit] < ceiling[unit] - DECIDED:
            variance = x[unit] * (ceiling[unit] - x[unit]) / ceiling[unit]
            weights[unit] = variance * variance  # units near a bound move little, so the outlier can go all the way
            mass += weights[unit]
            _weigh_in(columns, unit, weights[unit], stratum[unit], masses, means, products, centred, shares)
    return mass


@lane_kernel
def _offset(
    columns: Floats,
    stratum: Ints,
    outliers: Ints,
    x: Floats,
    ceiling: Floats,
    parts: tuple[Floats, Floats, Floats, Floats],
    mass: float,
    stream: Words,
    trace: Floats,
) -> None:
    weights, masses, means, products = parts
    count, held, width = len(stratum), len(products), columns.shape[1]
    direction, centred, factor, slopes = np.zeros(count), np.zeros(width), np.zeros((held, held)), np.zeros(width)
    shares = np.zeros(width)
    zero, one, decided = splat(0.0), splat(1.0), splat(DECIDED)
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
            for unit in range(count):
                fitted, own = zero, stratum[unit]
                for at in range(0, width, LANES):
                    deviation = load(columns, unit * width + at) - load(means, own * width + at)
                    fitted = fitted + deviation * load(slopes, at)
                direction[unit] = total(fitted)
            cost, level = 0.0, 1.0 / masses[home]
            for unit in range(count):
                change = -weights[unit] * (direction[unit] + (level if stratum[unit] == home else 0.0))
                direction[unit] = change
                cost += 0.0 if unit == outlier else change * change
            direction[outlier] += 1.0
            if direction[outlier] < 1e-3 or cost > _DEAREST * direction[outlier] * direction[outlier]:
                break

            length = step_length(direction, x, ceiling, count, stream)
            for at in range(0, count, LANES):
                if at + LANES <= count and len(trace) == 0:  # most lanes decide nobody
                    moved = load(x, at) + splat(length) * load(direction, at)
                    high = where_greater(load(ceiling, at) - decided, moved, zero, one)
                    if largest(where_greater(moved, decided, high, one) * load(weights, at)) == 0.0:
                        store(x, at, moved)
                        continue
                for unit in range(at, min(at + LANES, count)):
                    if weights[unit] > 0.0:
                        x[unit] += length * direction[unit]
                        if not DECIDED < x[unit] < ceiling[unit] - DECIDED:
                            x[unit] = 0.0 if 2.0 * x[unit] < ceiling[unit] else ceiling[unit]
                            weight, weights[unit] = -weights[unit], 0.0
                            _weigh_in(columns, unit, weight, stratum[unit], masses, means, products, centred, shares)
                        if len(trace):
                            trace[step, unit] = x[unit]
            step += 1
