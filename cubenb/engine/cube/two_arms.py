"""The cube for two arms without strata: a whole draw in one compiled call."""

from typing import NamedTuple

import numpy as np

from cubenb.arrays import Codes, Floats, Ints, Words
from cubenb.engine.compiled import driver, glue, lane_kernel
from cubenb.engine.cube import checks
from cubenb.engine.cube.abreast import MOST_HELD, MOST_UNITS, fly_abreast
from cubenb.engine.cube.checks import WHOLE
from cubenb.engine.cube.flight import fly
from cubenb.engine.cube.landing import LANDING, drop_covariates, finish_flight, least_harm
from cubenb.engine.cube.linear_program import MOST_MOVES, land_by_program
from cubenb.engine.cube.ordering import central_last, remoteness, squared_norms
from cubenb.engine.cube.outliers import Regression, find_outliers, offset_from, regress
from cubenb.engine.cube.steps import DECIDED, undecided_among
from cubenb.engine.lanes import LANES, zero_rows
from cubenb.engine.stream import open_stream, shuffle
from cubenb.engine.sweeps import combine

LANDINGS = ("auto", "lp", "drop")
# The default keeps this many central units out of the flight, to offset whatever the flight leaves undecided.
RESERVE = 40
# A trace has one table of steps for each of these stages.
STAGES = ("flight", "flight", "flight", "landing")

_ROWS_AT_ONCE = 256  # few enough to stay in the processor's cache
_FAULTS = ("", checks.FLIGHT_UNMET, checks.FLIGHT_UNFINISHED, checks.LANDING_UNFINISHED, checks.SIZES_UNMET)


class Cube(NamedTuple):
    """One value a unit, and a last one that makes their sum whole and moves only in the landing."""

    columns: Floats
    start: Floats
    fixed: int  # 1 if the first constraint is the size, else 0
    held: int
    fewest: int
    most: int
    tolerance: float
    careful: bool  # the default landing's order, outliers and least harm, not the paper's
    spare: int  # moves that are left to the linear program
    remote: Floats
    outliers: Ints
    regression: Regression  # at the start; empty unless outliers are offset
    everyone: Ints
    ones: Floats
    stratum: Ints
    abreast: bool  # whether a batch flies eight draws at once


class TwoArmCube:
    """Keeps the totals of `covariates`, which are scaled to about 1, and with `sized` the number treated."""

    def __init__(self, probabilities: Floats, covariates: Floats, landing: str, *, sized: bool = True) -> None:
        count, fixed = len(probabilities), int(sized)
        held = fixed + covariates.shape[1]
        columns = zero_rows(count + 1, held)
        columns[:, :fixed] = 1.0
        columns[:count, fixed:held] = covariates
        target = float(checks.targets(probabilities, np.zeros(count, np.int64))[0])
        fewest, most = (int(np.floor(target)), int(np.ceil(target))) if sized else (0, count)
        norms = squared_norms(columns[:count], fixed)
        start, ones = np.append(probabilities, most - target if sized else 0.0), np.ones(count)
        outliers = find_outliers(norms * sized, covariates.shape[1])
        stratum = np.zeros(count if landing == "auto" and len(outliers) else 0, np.int64)
        # Every draw flies the same units from the same start.
        alike = len(outliers) == 0 and bool(((probabilities > DECIDED) & (probabilities < 1.0 - DECIDED)).all())
        self.landing = landing
        self.cube = Cube(
            columns=columns,
            start=start,
            fixed=fixed,
            held=held,
            fewest=fewest,
            most=most,
            tolerance=checks.flight_tolerance(count),
            careful=landing == "auto",
            spare=MOST_MOVES if landing == "lp" else 0,
            remote=remoteness(norms),
            outliers=outliers,
            regression=regress(columns, held, stratum, start, ones),
            everyone=np.arange(count + 1, dtype=np.int64),
            ones=ones,
            stratum=stratum,
            abreast=landing == "auto" and alike and held <= MOST_HELD and RESERVE < count <= MOST_UNITS,
        )

    def fill(self, key: Words, first: int, out: Codes) -> None:
        untraced = np.empty((len(STAGES), 0, 0))
        if self.landing == "lp":
            for index, codes in enumerate(out):
                codes[:] = self.draw(open_stream(key, first + index), untraced)
        else:
            _raise_on(_fill(self.cube, key, first, out, untraced))

    def draw(self, stream: Words, trace: Floats) -> Codes:
        cube = self.cube
        x, codes = cube.start.copy(), np.empty(len(cube.start) - 1, np.int8)
        _raise_on(_finish(cube, _fly(cube, x, stream, trace), x, stream, trace))
        if self.landing == "lp":
            land_by_program(cube.columns, cube.fixed, cube.held, undecided_among(np.arange(len(x)), x), x, stream)
        _raise_on(_round(x, cube.fewest, cube.most, codes))
        return codes


def _raise_on(fault: int) -> None:
    if fault:
        raise checks.failed(_FAULTS[fault])


@driver
def _fill(cube: Cube, key: Words, first: int, out: Codes, trace: Floats) -> int:
    lanes, count = LANES * cube.abreast, len(cube.start) - 1
    xs, orders = np.empty((lanes, count + 1)), np.empty((lanes, count), np.int64)
    streams = np.empty((lanes, 4), np.uint64)
    flown = False
    for index in range(len(out)):
        lane = index % LANES
        if lane == 0:
            flown = cube.abreast and index + LANES <= len(out)
            flown = flown and _fly_eight(cube, key, first + index, xs, orders, streams)
        if flown:
            x, order, stream = xs[lane], orders[lane], streams[lane]
        else:
            x, stream = cube.start.copy(), open_stream(key, first + index)
            order = _fly(cube, x, stream, trace)
        fault = _finish(cube, order, x, stream, trace)
        if fault == 0:
            fault = _round(x, cube.fewest, cube.most, out[index])
        if fault:
            return fault
    return 0


@glue
def _fly_eight(cube: Cube, key: Words, first: int, xs: Floats, orders: Ints, streams: Words) -> bool:
    """`_fly` for eight draws, each in a row of the last three arrays. Return whether it worked."""
    for lane in range(LANES):
        stream = open_stream(key, first + lane)
        _copy_to(cube.start, central_last(cube.remote, stream), stream, xs[lane], orders[lane], streams[lane])
    return fly_abreast(cube.columns, cube.held, cube.fixed == 1, orders, orders.shape[1] - RESERVE, xs, streams)


@lane_kernel
def _copy_to(x: Floats, order: Ints, stream: Words, x_copy: Floats, order_copy: Ints, stream_copy: Words) -> None:
    """numba takes seconds to compile an assignment to a slice."""
    for unit in range(len(x)):
        x_copy[unit] = x[unit]
    for place in range(len(order)):
        order_copy[place] = order[place]
    for word in range(len(stream)):
        stream_copy[word] = stream[word]


@glue
def _fly(cube: Cube, x: Floats, stream: Words, trace: Floats) -> Ints:
    """Return the order of the flight, with the reserve last."""
    columns, fixed, held, count = cube.columns, cube.fixed, cube.held, len(x) - 1
    if cube.careful:
        if len(cube.outliers):
            offset_from(cube.regression, columns, cube.stratum, cube.outliers, x, cube.ones, stream, trace[0])
        order = undecided_among(central_last(cube.remote, stream), x)
        flying = max(len(order) - RESERVE, 0)
    else:
        order, flying = cube.everyone[:count].copy(), count
        shuffle(stream, order)
    fly(columns, held, fixed == 1, order[:flying], x, cube.ones, stream, trace[1])
    return order


@glue
def _finish(cube: Cube, order: Ints, x: Floats, stream: Words, trace: Floats) -> int:
    columns, fixed, held, count = cube.columns, cube.fixed, cube.held, len(x) - 1
    left = undecided_among(order, x)
    if cube.careful or len(left) > held:
        finish_flight(columns, fixed, held, left, x, 2 * held + RESERVE, stream, trace[2])

    if not _keeps_totals(columns, cube.start, x, cube.tolerance):
        return 1
    left = undecided_among(cube.everyone, x)
    if len(left) > held + (0.0 < x[count] < 1.0):
        return 2

    if cube.careful:
        least_harm(columns, fixed, held, left, x, LANDING, stream, trace[3])
    else:
        drop_covariates(columns, fixed, held, left, x, cube.spare, stream, trace[3])
    return 0


@lane_kernel
def _keeps_totals(columns: Floats, start: Floats, x: Floats, tolerance: float) -> bool:
    width = columns.shape[1]
    drift, part, changes = np.zeros(width), np.zeros(width), np.zeros(len(x))
    for unit in range(len(x) - 1):
        changes[unit] = x[unit] - start[unit]
    for first in range(0, len(x), _ROWS_AT_ONCE):
        combine(columns, first, min(first + _ROWS_AT_ONCE, len(x)), width, changes, part)
        for column in range(width):
            drift[column] += part[column]
    kept = True
    for column in range(len(drift)):
        kept &= abs(drift[column]) <= tolerance
    return kept


@lane_kernel
def _round(x: Floats, fewest: int, most: int, codes: Codes) -> int:
    treated = unfinished = 0
    for unit in range(len(codes)):
        code = int(x[unit] > 0.5)
        unfinished += not abs(abs(x[unit] - 0.5) - 0.5) <= WHOLE
        codes[unit] = code
        treated += code
    if unfinished:
        return 3
    return 0 if fewest <= treated <= most else 4
