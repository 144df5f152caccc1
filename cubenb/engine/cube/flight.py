"""The flight: decide all but q units while every constraint stays exactly met, in O(q²) a unit.

As in the simplex method, the undecided units sit in q slots and the inverse of their columns is kept. A new unit's
direction is one product with that inverse. Either the newcomer or one slot's unit reaches a bound, and in the second
case one rank-one update swaps them. A slot that is empty has no room to move, so the first unit that needs it takes
it: dummies and collinear columns need no special case.

A few tiny pivots in a row can ruin the inverse. So before each step a checksum tests the direction against the
constraints, in O(q), and if it fails the inverse is built again.
"""

import numpy as np

from cubenb.arrays import Floats, Ints, Words
from cubenb.engine.compiled import kernel
from cubenb.engine.cube.steps import DECIDED, NO_ROOM
from cubenb.engine.lanes import LANES, larger, largest, load, splat, store, total, where_greater
from cubenb.engine.stream import uniform

# On standardized columns a smaller part of a direction is rounding error, and must never be a pivot.
NEGLIGIBLE = 1e-8
# How far one step may be expected to move the checksum.
_SLIP = 1e-7


@kernel
def fly(
    columns: Floats, held: int, sized: bool, order: Ints, x: Floats, ceiling: Floats, stream: Words, trace: Floats
) -> None:
    """Move `x[order]` inside [0, ceiling] by martingale steps that keep the first `held` totals of `columns * x`.

    `columns` has a padded row for each unit. `sized` says that its first column is all ones; that total is then kept
    to the last bit. If `trace` has rows, each step writes what it moved to the next one. Where even a new inverse
    fails, more than `held` units stay undecided, for the slower and stable `finish_flight`.
    """
    queue, occupant = order.copy(), np.empty(held, np.int64)
    first = furthest = steps = 0
    while first < len(queue):
        flown = _fly_until_unsound(columns, sized, queue[first:], occupant, x, ceiling, stream, trace[steps:])
        first, steps = first + max(flown, 1), min(steps + flown, max(len(trace) - 1, 0))
        if furthest < first < len(queue):
            furthest = first
            for unit in occupant:
                if unit >= 0 and DECIDED < x[unit] < ceiling[unit] - DECIDED:
                    first -= 1
                    queue[first] = unit


@kernel
def _fly_until_unsound(
    columns: Floats, sized: bool, order: Ints, occupant: Ints, x: Floats, ceiling: Floats, stream: Words, trace: Floats
) -> int:
    """Start from empty slots, and return how many units were taken in."""
    held, width = len(occupant), columns.shape[1]
    inverse = np.zeros((held, width))
    direction = np.zeros(width)  # when the newcomer goes up by 1, each slot goes down by this
    mix, checksums = np.zeros(width), np.zeros(width)  # a unit's checksum is its row times `mix`
    for slot in range(held):
        occupant[slot], inverse[slot, slot] = -1, 1.0
        direction[slot] = columns[order[0], slot]
        mix[slot] = checksums[slot] = np.sqrt(1.0 + (slot * 7919 % 10007) / 3331.0)
    below, above = np.zeros(width), np.zeros(width)  # each slot's room
    rates = np.zeros(2 * width)  # 1 / the longest step that each slot allows: up, then down
    shares = np.zeros(held)
    zero, negligible, no_room = splat(0.0), splat(NEGLIGIBLE), splat(NO_ROOM)

    flown = 0
    for unit in order:
        ups = downs = sums = mixed = offset = zero
        for at in range(0, width, LANES):
            part = load(direction, at)
            part = where_greater(larger(part, zero - part), negligible, part, zero)
            store(direction, at, part)
            falling, rising = part / (load(below, at) + no_room), part / (load(above, at) + no_room)
            up, down = larger(falling, zero - rising), larger(rising, zero - falling)
            store(rates, at, up)
            store(rates, width + at, down)
            ups, downs, sums = larger(ups, up), larger(downs, down), sums + part
            mixed = mixed + load(columns, unit * width + at) * load(mix, at)
            offset = offset + part * load(checksums, at)
        own, checksum = total(sums) if sized else 1.0, total(mixed)
        value, top = x[unit], ceiling[unit]
        slots_up, slots_down = largest(ups), largest(downs)
        rate_up = max(slots_up, own / (top - value + NO_ROOM))
        rate_down = max(slots_down, own / (value + NO_ROOM))
        slip = own * checksum - total(offset)
        if not slip * slip < _SLIP * _SLIP * rate_up * rate_down:  # a step's variance is 1 / (rate_up × rate_down)
            break

        goes_up = uniform(stream) * (rate_up + rate_down) < rate_up
        rate = rate_up if goes_up else rate_down
        length = (1.0 if goes_up else -1.0) / rate
        for at in range(0, width, LANES):
            change = splat(length) * load(direction, at)
            store(below, at, larger(load(below, at) - change, zero))
            store(above, at, larger(load(above, at) + change, zero))
        leaving, decided = -1, unit
        if rate > (slots_up if goes_up else slots_down):
            x[unit] = top if goes_up else 0.0
        else:
            side = 0 if goes_up else width
            for slot in range(held):
                leaving = slot if rates[side + slot] == rate else leaving
            decided = occupant[leaving]
            if decided >= 0:
                x[decided] = 0.0 if below[leaving] < above[leaving] else ceiling[decided]
            occupant[leaving], checksums[leaving] = unit, checksum
            below[leaving] = min(max(value + length * own, 0.0), top)
            above[leaving] = top - below[leaving]
        if len(trace):
            line = min(flown, len(trace) - 1)
            if decided >= 0:
                trace[line, decided] = x[decided]
            for slot in range(held):
                if occupant[slot] >= 0:
                    trace[line, occupant[slot]] = below[slot]

        # One pass over the inverse both updates it and multiplies it by the next unit's column.
        flown += 1
        following = order[min(flown, len(order) - 1)]
        if leaving >= 0:
            reciprocal = 1.0 / direction[leaving]
            direction[leaving] -= 1.0
            for row in range(held):
                shares[row] = inverse[row, leaving] * reciprocal
        for at in range(0, width, LANES):
            part, product = load(direction, at), zero
            if leaving >= 0:
                for row in range(held):
                    updated = load(inverse, row * width + at) - splat(shares[row]) * part
                    store(inverse, row * width + at, updated)
                    product = product + splat(columns[following, row]) * updated
            else:
                for row in range(held):
                    product = product + splat(columns[following, row]) * load(inverse, row * width + at)
            store(direction, at, product)

    for slot in range(held):
        if occupant[slot] >= 0:
            x[occupant[slot]] = min(below[slot], ceiling[occupant[slot]])
    return flown
