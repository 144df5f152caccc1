"""Trial draws for judging balance: how many, from what, and in batches that bound memory."""

from collections.abc import Callable, Iterator

import numpy as np

from cubenb.arrays import Codes
from cubenb.checks import is_whole
from cubenb.designs.design import Design
from cubenb.designs.drawing import array_drawer
from cubenb.errors import CubenbError
from cubenb.limits import MAX_DRAWS

# Takes (count, seed=, first=) and gives (count, units) arm codes.
Draw = Callable[..., Codes]

_BATCH_CELLS = 8_000_000
_BATCH_DRAWS = 250


def require_design(design: object, function: str) -> None:
    if not isinstance(design, Design):
        advice = "Pass assignment.design." if hasattr(design, "design") else "Make one with cubenb.Design(data, ...)."
        raise CubenbError(f"{function} needs a Design, not {type(design).__name__}. {advice}")


def complete_randomization(design: Design) -> Draw:
    """The yardstick: the same units, probabilities and arm sizes, with no regard to covariates or strata."""
    units = design.units
    return array_drawer(np.empty((units.count, 0)), units.probabilities, method="complete").draw


def draw_work(design: Design) -> float:
    """Roughly the arithmetic that one draw takes. Unlike a clock, it picks the same number of draws everywhere."""
    options = {**design.method_options, "landing": design.landing}
    at_once = (len(design.arms) - 1) * design.procedure.work(design.units, design.constraint_count, options)
    return float(at_once + (design.wave_sampler.work if design.schedule else 0.0))


def chosen_draws(draws: object, *, affordable: float, fewest: int, most: int) -> int:
    """The caller's number of draws, checked; or what is affordable, to two digits."""
    if draws is None:
        count = int(min(max(affordable, fewest), most))
        return round(count, 2 - len(str(count)))
    if not is_whole(draws) or not 2 <= int(draws) <= MAX_DRAWS:
        raise CubenbError(f"draws must be a whole number from 2 to {MAX_DRAWS:,}, not {draws!r}.")
    return int(draws)


def batches(draw: Draw, count: int, *, seed: int, cells: int, work: float = 0.0) -> Iterator[Codes]:
    """`count` draws, a few at a time. One draw takes `cells` of memory to summarize, and `work` to make."""
    size = max(1, min(_BATCH_DRAWS, _BATCH_CELLS // cells, max(2, int(5e8 / max(work, 1.0)))))
    for first in range(0, count, size):
        yield draw(min(size, count - first), seed=seed, first=first)
