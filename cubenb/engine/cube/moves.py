"""The directions in which a few undecided values can still move, kept as the rows of a small matrix.

A row is a move: first the change in each value, then what that does to each constraint. Rows are only ever rotated
and reflected among themselves, which loses no precision however many steps are taken.
"""

import math

import numpy as np

from cubenb.arrays import Floats, Ints
from cubenb.engine.compiled import inlined, kernel
from cubenb.engine.cube.flight import NEGLIGIBLE
from cubenb.engine.lanes import LANES, load, splat, store

# Moves have length 1 at most, so a part this small is rounding error.
STILL = 1e-11


@inlined
def span_of(count: int) -> int:
    """The width that `count` values take, in whole lanes."""
    return (count + LANES - 1) // LANES * LANES


@kernel
def combine(moves: Floats, first: int, end: int, span: int, shares: Floats, out: Floats) -> None:
    """`out = shares[first:end] @ moves[first:end]`, over the first `span` columns."""
    width, paired = moves.shape[1], span // (2 * LANES) * 2 * LANES
    for at in range(0, paired, 2 * LANES):  # two sums at once hide the time that an addition takes
        left = right = splat(0.0)
        for row in range(first, end):
            if shares[row] != 0.0:
                share = splat(shares[row])
                left = left + share * load(moves, row * width + at)
                right = right + share * load(moves, row * width + at + LANES)
        store(out, at, left)
        store(out, at + LANES, right)
    if paired < span:
        left = splat(0.0)
        for row in range(first, end):
            left = left + splat(shares[row]) * load(moves, row * width + paired)
        store(out, paired, left)


@kernel
def isolate(
    moves: Floats, first: int, end: int, span: int, column: int, floor: float, normal: Floats, image: Floats
) -> int:
    """Reflect rows `first:end` so that only the first of them changes `column`; return where the others start.

    `normal` and `image` are room to work in.
    """
    width = moves.shape[1]
    squares = 0.0
    for row in range(first, end):
        normal[row] = moves[row, column]
        squares += normal[row] * normal[row]
    if squares > floor * floor:
        length = math.sqrt(squares) if normal[first] >= 0.0 else -math.sqrt(squares)
        normal[first] += length
        combine(moves, first, end, span, normal, image)
        scale = 1.0 / (length * normal[first])
        for row in range(first, end):
            if normal[row] != 0.0:
                share = splat(normal[row] * scale)
                for at in range(0, span, LANES):
                    store(moves, row * width + at, load(moves, row * width + at) - share * load(image, at))
        first += 1
    for row in range(first, end):
        moves[row, column] = 0.0
    return first


@kernel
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
        moves[row, row] = 1.0
        for column in range(held):
            moves[row, span + held - 1 - column] = columns[members[row], column]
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


@kernel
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
