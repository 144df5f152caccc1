"""The end of the flight and the two landings that walk.

All take the same arguments. `columns` has a row for each value of `x`, and `members` are the undecided values. The
first `fixed` constraints, the sizes, are never given up; those up to `held` are the covariates. If `trace` has rows,
step k writes the members' values to row k.
"""

import numpy as np

from cubenb.arrays import Floats, Ints, Words
from cubenb.engine.compiled import glue, lane_kernel
from cubenb.engine.cube.moves import STILL, find_moves, isolate, rotate_out, span_of
from cubenb.engine.cube.steps import DECIDED, step_length, undecided_among
from cubenb.engine.lanes import LANES, get, larger, largest, load, put, splat, store, total, where_greater
from cubenb.engine.sweeps import combine, sum_squares

# How far `least_harm` lets covariates give way: not at all to end a flight, and all but freely to land.
EXACT = 0.0
LANDING = 1e-3

_POWER_ITERATIONS = 4
# Added to each squared norm. Otherwise the very same central units would be left to the end of every draw.
_NORM_FLOOR = 0.6


@glue
def least_harm(
    columns: Floats, fixed: int, held: int, members: Ints, x: Floats, give: float, stream: Words, trace: Floats
) -> None:
    """Walk until no move is left, always towards deciding the value that would do most harm if left to the end.

    To land, that direction is turned by power iteration towards the one that decides most for the least imbalance.
    """
    moves, _, first, end = find_moves(columns, fixed, held, members, give)
    turns = _POWER_ITERATIONS if give > 0.0 else 0
    _walk_from_harm(columns, fixed, held, members, x, moves, first, end, turns, stream, trace)


@lane_kernel
def _walk_from_harm(
    columns: Floats,
    fixed: int,
    held: int,
    members: Ints,
    x: Floats,
    moves: Floats,
    first: int,
    end: int,
    turns: int,
    stream: Words,
    trace: Floats,
) -> None:
    count, span, width = len(members), span_of(len(members)), moves.shape[1]
    values, ones, norms, urgency = np.zeros(span), np.zeros(span), np.zeros(span), np.zeros(span)
    direction, shares, units = np.zeros(width), np.zeros(width), np.empty(count, np.int64)
    for index in range(span):
        ones[index] = 1.0
    for index in range(count):
        units[index] = unit = members[index]
        norm = _NORM_FLOOR
        for column in range(fixed, held):
            norm += columns[unit, column] * columns[unit, column]
        values[index], norms[index] = x[unit], norm
    zero, one, still = splat(0.0), splat(1.0), splat(STILL * STILL)

    for step in range(len(members)):
        span, highest = span_of(count), zero
        sum_squares(moves, first, end, span, urgency)
        for at in range(0, span, LANES):
            freedom, value = load(urgency, at), load(values, at)
            harm = where_greater(freedom, still, value * (one - value) * load(norms, at) / larger(freedom, still), zero)
            store(urgency, at, harm)
            highest = larger(highest, harm)
        most, pivot = largest(highest), 0
        if not most > 0.0:
            break
        while get(urgency, pivot) != most:
            pivot += 1
        for row in range(first, end):
            put(shares, row, get(moves, row * width + pivot))
        for turn in range(turns + 1):
            combine(moves, first, end, span, shares, direction)
            if turn == turns:
                break
            for at in range(0, span, LANES):
                store(direction, at, load(direction, at) * load(urgency, at))
            for row in range(first, end):
                product = zero
                for at in range(0, span, LANES):
                    product = product + load(moves, row * width + at) * load(direction, at)
                put(shares, row, total(product))

        length = splat(step_length(direction, values, ones, span, stream))
        for at in range(0, span, LANES):
            store(values, at, load(values, at) + length * load(direction, at))
        if len(trace):
            for index in range(count):
                trace[step, units[index]] = values[index]
        for index in range(count - 1, -1, -1):
            if not DECIDED < get(values, index) < 1.0 - DECIDED:
                x[units[index]] = np.rint(values[index])
                first = isolate(moves, first, end, span, index, STILL, shares, direction)
                count -= 1  # the last value takes its place, so that rows stay short
                units[index], values[index], norms[index] = units[count], values[count], norms[count]
                values[count] = 0.0
                for row in range(first, end):
                    put(moves, row * width + index, get(moves, row * width + count))
                    put(moves, row * width + count, 0.0)
    for index in range(count):
        x[units[index]] = values[index]


@glue
def finish_flight(
    columns: Floats, fixed: int, held: int, members: Ints, x: Floats, window: int, stream: Words, trace: Floats
) -> None:
    """Use up every move that keeps all the constraints, `window` members at a time, so that the cost stays linear."""
    queue, first = members.copy(), 0
    while True:
        end = min(first + window, len(queue))
        least_harm(columns, fixed, held, queue[first:end], x, EXACT, stream, trace if end == len(queue) else trace[:0])
        left = undecided_among(queue[first:end], x)
        if end == len(queue) or len(left) == end - first:
            return
        first = end - len(left)
        for index in range(len(left)):
            queue[first + index] = left[index]


@glue
def drop_covariates(
    columns: Floats, fixed: int, held: int, members: Ints, x: Floats, spare: int, stream: Words, trace: Floats
) -> None:
    """Suppression of variables, the last constraint first, until at most `spare` moves are left."""
    moves, first, _, end = find_moves(columns, fixed, held, members, EXACT)
    _walk_last_move(members, x, moves, first, end, spare, stream, trace)


@lane_kernel
def _walk_last_move(
    members: Ints, x: Floats, moves: Floats, first: int, end: int, spare: int, stream: Words, trace: Floats
) -> None:
    count, span = len(members), span_of(len(members))
    values, ones, direction = np.zeros(count), np.zeros(count), np.zeros(count)
    for index in range(count):
        values[index], ones[index] = x[members[index]], 1.0
    for step in range(count):
        if end - first <= spare:
            break
        for index in range(count):
            direction[index] = moves[end - 1, index]
        length = step_length(direction, values, ones, count, stream)
        for index in range(count):
            if direction[index] != 0.0:
                values[index] += length * direction[index]
                if not DECIDED < values[index] < 1.0 - DECIDED:
                    values[index] = np.rint(values[index])
                    first = rotate_out(moves, first, end, span, index)
                x[members[index]] = values[index]
                if len(trace):
                    trace[step, members[index]] = values[index]
