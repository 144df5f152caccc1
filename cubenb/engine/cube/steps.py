"""The martingale step that every part of a draw is made of."""

import numpy as np

from cubenb.arrays import Floats, Ints, Words
from cubenb.engine.compiled import inlined, lane_kernel
from cubenb.engine.lanes import LANES, larger, largest, load, splat
from cubenb.engine.stream import uniform

# A value this close to a bound has reached it; the rest is rounding error.
DECIDED = 1e-9
# Added to the room that a value has, before dividing by it.
NO_ROOM = 1e-200


@inlined
def step_length(direction: Floats, x: Floats, ceiling: Floats, count: int, stream: Words) -> float:
    """As far forwards or backwards as the bounds allow, with the odds that leave each expected value where it is."""
    zero, no_room, whole = splat(0.0), splat(NO_ROOM), count // LANES * LANES
    ups = downs = zero  # 1 / the longest step
    for at in range(0, whole, LANES):
        part, value = load(direction, at), load(x, at)
        rising, falling = part / (load(ceiling, at) - value + no_room), part / (value + no_room)
        ups, downs = larger(ups, larger(rising, zero - falling)), larger(downs, larger(falling, zero - rising))
    up, down = largest(ups), largest(downs)
    for index in range(whole, count):
        rise, fall = direction[index] / (ceiling[index] - x[index] + NO_ROOM), direction[index] / (x[index] + NO_ROOM)
        up, down = max(up, max(rise, -fall)), max(down, max(fall, -rise))
    return 1.0 / up if uniform(stream) * (up + down) < up else -1.0 / down


@lane_kernel
def undecided_among(candidates: Ints, x: Floats) -> Ints:
    """The candidates whose value is strictly between 0 and 1, in the same order."""
    found, count = np.empty(len(candidates), np.int64), 0
    for candidate in candidates:
        found[count] = candidate
        count += (x[candidate] > DECIDED) & (x[candidate] < 1.0 - DECIDED)
    return found[:count]
