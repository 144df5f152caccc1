"""The cube between two slots, started from probabilities that are tilted against an imbalance."""

import numpy as np

from cubenb.arrays import Floats, Ints, Words
from cubenb.engine.compiled import lane_kernel
from cubenb.engine.cube.landing import EXACT, LANDING, least_harm
from cubenb.engine.cube.moves import STILL, find_moves, isolate, span_of
from cubenb.engine.cube.steps import DECIDED, undecided_among
from cubenb.engine.sweeps import combine

# The tilt minimizes |imbalance left|² + _GIVE² |tilt|², so it spends no randomness on what it can barely change.
_GIVE = 1.0


@lane_kernel
def tilted_cube(scores: Floats, cell: Ints, cell_leads: Ints, lead: int, imbalance: Floats, stream: Words) -> Floats:
    """For each row of `scores`, 1 for the first slot and 0 for the second.

    Among all other units, the first slot is ahead by `lead` units, by `cell_leads` in the strata that `cell` numbers,
    and by `imbalance` in the totals of the scores. Sizes are evened first in the strata, and then overall.
    """
    count, terms = scores.shape
    fixed = len(cell_leads) + 1
    held, offset = fixed + terms, count + fixed
    # After the units: a value for each stratum and one for the whole, which round their sizes, and the imbalance.
    columns, x = np.zeros((offset + 1, span_of(held))), np.zeros(offset + 1)
    _even_sizes(cell, cell_leads, lead, columns, x)
    for term in range(terms):
        left = imbalance[term] / 2.0
        for unit in range(count):
            columns[unit, fixed + term] = scores[unit, term]
            left += (x[unit] - 0.5) * scores[unit, term]
        columns[offset, fixed + term] = left
    values, untraced = np.arange(offset), np.empty((0, 0))
    tilted = x.copy()
    _tilt(columns, fixed, held, undecided_among(values, x), tilted)
    share = 1.0 - 1.0 / (count + 2)  # with the whole tilt, a run of short waves would be all but settled by the first
    for value in range(offset):
        x[value] += share * (tilted[value] - x[value])
    for give in (EXACT, LANDING):
        undecided = undecided_among(values, x)
        if len(undecided):
            least_harm(columns, fixed, held, undecided, x, give, stream, untraced)
    return x[:count]


@lane_kernel
def _even_sizes(cell: Ints, cell_leads: Ints, lead: int, columns: Floats, x: Floats) -> None:
    """Write the constraints on the sizes, and the probabilities that meet them."""
    count, cells = len(cell), len(cell_leads)
    sizes, doubled = np.zeros(cells, np.int64), np.zeros(cells, np.int64)  # twice the first slot's share
    for unit in range(count):
        sizes[cell[unit]] += 1
    odd = 0
    for index in range(cells):
        doubled[index] = min(max(sizes[index] - cell_leads[index], 0), 2 * sizes[index])
        lead += doubled[index] - sizes[index]
        odd += doubled[index] % 2
    spare = min(max(odd - lead, 0), 2 * odd)  # twice the number of odd units that go to the first slot
    chance = spare / (2.0 * max(odd, 1))
    for unit in range(count):
        columns[unit, cell[unit]] = 1.0
        x[unit] = (doubled[cell[unit]] // 2 + doubled[cell[unit]] % 2 * chance) / sizes[cell[unit]]
    for index in range(cells):
        if doubled[index] % 2:
            columns[count + index, index] = columns[count + index, cells] = 1.0
            x[count + index] = 1.0 - chance
    columns[count + cells, cells], x[count + cells] = 1.0, spare % 2 / 2.0


@lane_kernel
def _tilt(columns: Floats, fixed: int, held: int, undecided: Ints, x: Floats) -> None:
    """Take the last value from 0 to 1, while the others make up for it as far as their bounds allow."""
    last = len(undecided)
    members = np.full(last + 1, len(x) - 1)
    for index in range(last):
        members[index] = undecided[index]
    moves, _, first, end = find_moves(columns, fixed, held, members, _GIVE)
    span, direction, shares = span_of(last + 1), np.zeros(moves.shape[1]), np.zeros(moves.shape[1])
    for _ in range(last):
        for row in range(first, end):
            shares[row] = moves[row, last]
        combine(moves, first, end, span, shares, direction)
        if not (direction[last] > 0.0 and x[-1] < 1.0 - DECIDED):
            return
        length = (1.0 - x[-1]) / direction[last]
        for index in range(last):
            if abs(direction[index]) > STILL * direction[last]:
                room = 1.0 - x[members[index]] if direction[index] > 0.0 else x[members[index]]
                length = min(length, room / abs(direction[index]))
        x[-1] += length * direction[last]
        for index in range(last):
            value = members[index]
            if 0.0 < x[value] < 1.0:
                x[value] += length * direction[index]
        for index in range(last):
            value = members[index]
            if direction[index] != 0.0 and not DECIDED < x[value] < 1.0 - DECIDED:
                x[value] = np.rint(x[value])
                first = isolate(moves, first, end, span, index, STILL, shares, np.zeros(len(direction)))
