"""Eight flights at once, one in each lane, for batches of draws with few constraints.

With few constraints every step of a flight waits on the one before, and most of the processor is idle. This is
`flight.fly` with a ceiling of 1, operation for operation, so that a draw has the same bits whichever makes it. A flight
that needs a new inverse is left to `fly`. Every array here has a row of lanes where that one has a value.
"""

import numpy as np

from cubenb.arrays import Floats, Ints, Words
from cubenb.engine.compiled import inlined, lane_kernel
from cubenb.engine.cube.flight import NEGLIGIBLE, SLIP, checksum_weight
from cubenb.engine.cube.steps import NO_ROOM
from cubenb.engine.lanes import LANES, Lanes, larger, largest, load, put, splat, store, where_greater
from cubenb.engine.stream import uniform

# With more constraints one flight fills the lanes by itself, and with more units the steps do not fit in the cache.
MOST_HELD = 8
MOST_UNITS = 10_000

# What is known of each step beforehand, and what it decides. The newcomer's column follows.
_UNIT, _VALUE, _TOSS, _DECIDED, _BOUND, _COLUMN = (row * LANES for row in range(6))


@inlined
def _total(terms: Floats) -> Lanes:
    """Of eight rows, in the order of `lanes.total`."""
    even = (load(terms, 0) + load(terms, 4 * LANES)) + (load(terms, 2 * LANES) + load(terms, 6 * LANES))
    return even + ((load(terms, LANES) + load(terms, 5 * LANES)) + (load(terms, 3 * LANES) + load(terms, 7 * LANES)))


@lane_kernel
def fly_abreast(columns: Floats, held: int, sized: bool, orders: Ints, steps: int, xs: Floats, streams: Words) -> bool:
    """Fly the first `steps` of each row of `orders`. If that fails, return False and leave the arguments spoilt."""
    stride, end = _COLUMN + held * LANES, held * LANES
    log = np.zeros((steps + 1) * stride)
    for lane in range(LANES):
        stream = streams[lane]
        for step in range(steps):
            unit, at = orders[lane, step], step * stride + lane
            put(log, at + _UNIT, float(unit))
            put(log, at + _VALUE, xs[lane, unit])
            put(log, at + _TOSS, uniform(stream))
            for slot in range(held):
                put(log, at + _COLUMN + slot * LANES, columns[unit, slot])

    inverse, direction, occupant = np.zeros(held * end), np.zeros(LANES * LANES), np.zeros(end)
    below, above, rates, chosen = np.zeros(end), np.zeros(end), np.zeros(2 * end), np.zeros(end)
    mix, checksums, mixed, offsets = np.zeros(end), np.zeros(end), np.zeros(LANES * LANES), np.zeros(LANES * LANES)
    product = np.zeros(end)
    zero, one, nobody, negligible, no_room = splat(0.0), splat(1.0), splat(-1.0), splat(NEGLIGIBLE), splat(NO_ROOM)
    for slot in range(held):
        at = slot * LANES
        store(inverse, slot * end + at, one)
        store(occupant, at, nobody)
        store(product, at, load(log, _COLUMN + at))
        store(mix, at, splat(checksum_weight(slot)))
        store(checksums, at, load(mix, at))

    for line in range(0, steps * stride, stride):
        ups = downs = zero
        for at in range(0, end, LANES):
            part = load(product, at)
            part = where_greater(larger(part, zero - part), negligible, part, zero)
            store(direction, at, part)
            falling, rising = part / (load(below, at) + no_room), part / (load(above, at) + no_room)
            up, down = larger(falling, zero - rising), larger(rising, zero - falling)
            store(rates, at, up)
            store(rates, end + at, down)
            ups, downs = larger(ups, up), larger(downs, down)
            store(mixed, at, load(log, line + _COLUMN + at) * load(mix, at))
            store(offsets, at, part * load(checksums, at))
        own, checksum, value = _total(direction) if sized else one, _total(mixed), load(log, line + _VALUE)
        rate_up, rate_down = larger(ups, own / (one - value + no_room)), larger(downs, own / (value + no_room))
        slip = own * checksum - _total(offsets)
        if largest(where_greater(splat(SLIP * SLIP) * rate_up * rate_down, slip * slip, zero, one)) > 0.0:
            return False

        goes_up = where_greater(rate_up, load(log, line + _TOSS) * (rate_up + rate_down), one, zero)
        rate = where_greater(goes_up, zero, rate_up, rate_down)
        length = (goes_up + goes_up - one) / rate
        unit, entering = load(log, line + _UNIT), larger(value + length * own, zero)
        entering = where_greater(entering, one, one, entering)
        decided, bound, pivot, searching = unit, goes_up, one, one
        for at in range(end - LANES, -1, -LANES):  # the last of the slots that stopped the step leaves
            allowed = where_greater(goes_up, zero, load(rates, at), load(rates, end + at))
            leaves = where_greater(rate, allowed, zero, searching)
            searching = searching - leaves
            part = load(direction, at)
            low, high = larger(load(below, at) - length * part, zero), larger(load(above, at) + length * part, zero)
            decided = where_greater(leaves, zero, load(occupant, at), decided)
            bound = where_greater(leaves, zero, where_greater(high, low, zero, one), bound)
            pivot = where_greater(leaves, zero, part, pivot)
            store(occupant, at, where_greater(leaves, zero, unit, load(occupant, at)))
            store(checksums, at, where_greater(leaves, zero, checksum, load(checksums, at)))
            store(below, at, where_greater(leaves, zero, entering, low))
            store(above, at, where_greater(leaves, zero, one - entering, high))
            store(direction, at, part - leaves)
            store(chosen, at, leaves)
            store(product, at, zero)
        store(log, line + _DECIDED, decided)
        store(log, line + _BOUND, bound)

        reciprocal = one / pivot
        for row in range(held):
            share, weight = zero, load(log, line + stride + _COLUMN + row * LANES)  # 0 where no slot leaves
            for at in range(0, end, LANES):
                share = share + load(chosen, at) * load(inverse, row * end + at)
            share = share * reciprocal
            for at in range(0, end, LANES):
                updated = load(inverse, row * end + at) - share * load(direction, at)
                store(inverse, row * end + at, updated)
                store(product, at, load(product, at) + weight * updated)

    for lane in range(LANES):
        for at in range(lane, steps * stride, stride):
            if log[at + _DECIDED] >= 0.0:
                xs[lane, int(log[at + _DECIDED])] = log[at + _BOUND]
        for at in range(lane, end, LANES):
            if occupant[at] >= 0.0:
                xs[lane, int(occupant[at])] = min(below[at], 1.0)
    return True
