"""The flight: decide all but q units while every constraint stays exactly met, in O(q²) a unit.

As in the simplex method, the undecided units sit in q slots and the inverse of their columns is kept. A new unit's
direction is one product with that inverse. Either the newcomer or one slot's unit reaches a bound, and in the second
case one rank-one update swaps them. A slot that is empty has no room to move, so the first unit that needs it takes
it: dummies and collinear columns need no special case.

A few tiny pivots in a row can ruin the inverse. So before each step a checksum tests the direction against the
constraints, in O(q), and if it fails the inverse is built again.
"""

import math

import numpy as np

from cubenb.arrays import Floats, Ints, Words
from cubenb.engine.compiled import glue, inlined, lane_kernel
from cubenb.engine.cube.steps import DECIDED, NO_ROOM
from cubenb.engine.lanes import LANES, get, larger, largest, load, prefetch, put, splat, store, total, where_greater
from cubenb.engine.stream import uniform
from cubenb.engine.sweeps import combine, subtract_and_combine

# On standardized columns a smaller part of a direction is rounding error, and must never be a pivot.
NEGLIGIBLE = 1e-8
# How far one step may be expected to move the checksum.
SLIP = 1e-7
# A unit's data is fetched from memory this many steps before its turn.
_AHEAD = 4


@inlined
def checksum_weight(slot: int) -> float:
    return math.sqrt(1.0 + (slot * 7919 % 10007) / 3331.0)


@glue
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


@lane_kernel
def _fly_until_unsound(
    columns: Floats, sized: bool, order: Ints, occupant: Ints, x: Floats, ceiling: Floats, stream: Words, trace: Floats
) -> int:
    """Start from empty slots, and return how many units were taken in."""
    held, width = len(occupant), columns.shape[1]
    inverse = np.zeros((held, width))
    direction = np.zeros(width)  # when the newcomer goes up by 1, each slot goes down by this
    product = np.zeros(width)  # the same, before its rounding errors are set to zero
    mix, checksums = np.zeros(width), np.zeros(width)  # a unit's checksum is its row times `mix`
    for slot in range(held):
        occupant[slot], inverse[slot, slot] = -1, 1.0
        product[slot] = columns[order[0], slot]
        mix[slot] = checksums[slot] = checksum_weight(slot)
    below, above = np.zeros(width), np.zeros(width)  # each slot's room
    rates = np.zeros(2 * width)  # 1 / the longest step that each slot allows: up, then down
    shares, following, slots, ways = np.zeros(held), np.zeros(width), np.zeros(width), np.zeros(6)
    for slot in range(width):
        slots[slot] = slot
    zero, one, negligible, no_room, no_slot = splat(0.0), splat(1.0), splat(NEGLIGIBLE), splat(NO_ROOM), splat(-1.0)

    flown = 0
    for unit in order:
        after, later = order[min(flown + 1, len(order) - 1)], order[min(flown + _AHEAD, len(order) - 1)]
        prefetch(x, later)
        prefetch(ceiling, later)
        ups = downs = sums = mixed = offset = zero
        for at in range(0, width, LANES):
            prefetch(columns, later * width + at)
            store(following, at, load(columns, after * width + at))
            part = load(product, at)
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
        if not slip * slip < SLIP * SLIP * rate_up * rate_down:  # a step's variance is 1 / (rate_up × rate_down)
            break

        # Which way it goes is a coin toss, so a branch on it would be mispredicted every other time.
        goes_up = int(uniform(stream) * (rate_up + rate_down) < rate_up)
        ways[0], ways[1], ways[2], ways[3] = rate_down, rate_up, -1.0 / rate_down, 1.0 / rate_up
        ways[4], ways[5] = slots_down, slots_up
        rate, length = get(ways, goes_up), get(ways, 2 + goes_up)
        side, limiting = (1 - goes_up) * width, no_slot
        for at in range(0, width, LANES):
            change = splat(length) * load(direction, at)
            store(below, at, larger(load(below, at) - change, zero))
            store(above, at, larger(load(above, at) + change, zero))
            limiting = where_greater(splat(rate), load(rates, side + at), limiting, load(slots, at))
        leaving, decided = -1, unit
        if rate > get(ways, 4 + goes_up):
            x[unit] = top * goes_up
        else:
            leaving = int(largest(limiting))  # the last of the slots that stopped the step
            decided = occupant[leaving]
            if decided >= 0:
                x[decided] = ceiling[decided] * (not below[leaving] < above[leaving])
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
        if leaving >= 0:
            reciprocal, at = 1.0 / get(direction, leaving), leaving // LANES * LANES
            apart = load(slots, at) - splat(float(leaving))  # loading lanes soon after storing one value stalls
            store(direction, at, load(direction, at) - where_greater(apart * apart, zero, zero, one))
            for row in range(held):
                put(shares, row, get(inverse, row * width + leaving) * reciprocal)
            subtract_and_combine(inverse, 0, held, width, shares, direction, following, product)
        else:
            combine(inverse, 0, held, width, following, product)

    for slot in range(held):
        if occupant[slot] >= 0:
            x[occupant[slot]] = min(below[slot], ceiling[occupant[slot]])
    return flown
