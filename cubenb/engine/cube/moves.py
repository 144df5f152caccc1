"""The directions in which a few undecided values can still move, kept as the rows of a small matrix.

A row is a move: first the change in each value, then what that does to each constraint. Rows are only ever rotated
and reflected among themselves, which loses no precision however many steps are taken.
"""

import math

import numpy as np

from cubenb.arrays import Floats, Ints
from cubenb.engine.compiled import inlined, lane_kernel
from cubenb.engine.cube.flight import NEGLIGIBLE
from cubenb.engine.lanes import LANES, get, load, put, splat, store
from cubenb.engine.sweeps import combine, subtract

# Moves have length 1 at most, so a part this small is rounding error.
STILL = 1e-11


@inlined
def span_of(count: int) -> int:
    """The width that `count` values take, in whole lanes."""
    return (count + LANES - 1) // LANES * LANES


@inlined
def isolate(
    moves: Floats, first: int, end: int, span: int, column: int, floor: float, normal: Floats, image: Floats
) -> int:
    """Reflect rows `first:end` so that only the first of them changes `column`; return where the others start.

    `normal` and `image` are room to work in.
    """
    width = moves.shape[1]
    squares = 0.0
    for row in range(first, end):
        part = get(moves, row * width + column)
        put(normal, row, part)
        squares += part * part
    if squares > floor * floor:
        length = math.sqrt(squares) if normal[first] >= 0.0 else -math.sqrt(squares)
        normal[first] += length
        combine(moves, first, end, span, normal, image)
        scale = 1.0 / (length * normal[first])
        for row in range(first, end):
            put(normal, row, get(normal, row) * scale)
        subtract(moves, first, end, span, normal, image)
        first += 1
    for row in range(first, end):
        put(moves, row * width + column, 0.0)
    return first


@lane_kernel
def find_moves(columns: Floats, fixed: int, held: int, members: Ints, give: float) -> tuple[Floats, int, int, int]:
    """Return the moves of `members`, and three row numbers: `allowed`, `free` and `end`.

    Rows `allowed:end` keep the first `fixed` constraints. Rows `free:end` keep all `held`, and each row before them
    breaks one more, from the last constraint backwards. With `give` above 0, rows `free:end` may break the
    constraints after `fixed`, and are orthonormal in `|move|² + |what it breaks|² / give²`.
    """
    count, span = len(members), span_of(len(members))
    width = span + span_of(held)
    moves = np.zeros((count + (held - fixed if give > 0.0 else 0), width))
    normal, image = np.zeros(width), np.zeros(width)
    for row in range(count):
        unit, moves[row, row] = members[row], 1.0
        for column in range(held):
            put(moves, row * width + span + held - 1 - column, columns[unit, column])
    allowed = free = 0
    end = count
    for column in range(held):
        place = span + held - 1 - column  # backwards, so that finished constraints fall off the end of the row
        if give > 0.0 and column >= fixed:
            moves[end, place] = give
            end += 1
        free = isolate(moves, free, end, span_of(place + 1), place, NEGLIGIBLE, normal, image)
        if column < fixed:
            allowed = free
    return moves, allowed, free, end


@inlined
def rotate_out(moves: Floats, first: int, end: int, span: int, column: int) -> int:
    """Like `isolate`, but each later set of rows stays within what it spanned with one row more."""
    width = moves.shape[1]
    for row in range(end - 1, first, -1):
        lower, upper = moves[row, column], moves[row - 1, column]
        if abs(lower) > STILL:
            length = math.sqrt(lower * lower + upper * upper)
            cosine, sine = splat(upper / length), splat(lower / length)
            for at in range(0, span, LANES):
                above, below = load(moves, (row - 1) * width + at), load(moves, row * width + at)
                store(moves, (row - 1) * width + at, cosine * above + sine * below)
                store(moves, row * width + at, cosine * below - sine * above)
        moves[row, column] = 0.0
    if first < end and abs(moves[first, column]) <= STILL:
        moves[first, column] = 0.0
        return first
    return min(first + 1, end)
