"""A draw, step by step, for any constraints: the engine's real path, for a notebook to picture."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cubenb.arrays import Floats
from cubenb.engine.cube.steps import DECIDED
from cubenb.engine.cube.two_arms import LANDINGS, STAGES, TwoArmCube
from cubenb.engine.seeds import checked_seed
from cubenb.engine.standardize import standardize
from cubenb.engine.stream import open_stream, stream_key
from cubenb.errors import CubenbError, require_choice

_MOST_UNITS = 5_000  # a path has about as many steps as units, and every step lists them all


@dataclass(frozen=True, eq=False)
class CubePath:
    """Row k of `points` is the units' probabilities after k steps; `phases[k]` is "start", "flight" or "landing"."""

    points: Floats
    phases: tuple[str, ...]


def cube_path(
    probabilities: ArrayLike, constraints: ArrayLike, *, landing: str = "auto", seed: int | None = None
) -> CubePath:
    """One draw of the cube method, step by step, from the units' probabilities to an arm for each.

    The first phase, the flight, keeps `points[k] @ constraints` as it starts. The landing then assigns the few
    units that are left, with as little imbalance as it can.

    `constraints` has a row for each unit (the paper's A, transposed), most important column first. A constant column
    fixes the number treated, and is never given up.
    """
    start, matrix = _checked(probabilities, constraints)
    sized = bool(((matrix == matrix[0]).all(axis=0) & (matrix[0] != 0)).any())
    # Without a fixed size the columns must not be centred; a matrix stacked on its negative has mean zero already.
    covariates = standardize(matrix if sized else np.vstack([matrix, -matrix]))[0][: len(start)]
    cube = TwoArmCube(start, covariates, require_choice("landing", landing, LANDINGS), sized=sized)
    trace = np.full((len(STAGES), len(start) + 1, len(start) + 1), np.nan)
    with np.errstate(over="ignore"):
        codes = cube.draw(open_stream(stream_key(checked_seed(seed), "path"), 0), trace)

    points, phases = [start], ["start"]
    for phase, steps in zip([*STAGES, "landing"], [*trace[:, :, :-1], [codes]], strict=True):
        for step in steps:
            point = np.where(np.isnan(step), points[-1], step)
            point = np.where(np.abs(point - np.rint(point)) <= DECIDED, np.rint(point), point)
            if (np.abs(point - points[-1]) > DECIDED).any():
                points.append(point)
                phases.append(phase)
    return CubePath(np.array(points), tuple(phases))


def _checked(probabilities: ArrayLike, constraints: ArrayLike) -> tuple[Floats, Floats]:
    try:
        start, matrix = np.array(probabilities, dtype=np.float64), np.array(constraints, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise CubenbError(f"The probabilities and the constraints must be arrays of numbers: {error}") from error
    if start.ndim != 1 or not 1 <= len(start) <= _MOST_UNITS or not ((start > 0) & (start < 1)).all():
        raise CubenbError(f"A path needs a list of 1 to {_MOST_UNITS:,} probabilities, each strictly between 0 and 1.")
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if matrix.ndim != 2 or len(matrix) != len(start) or not np.isfinite(matrix).all():
        raise CubenbError(
            f"The constraints must be finite numbers, in one row for each of the {len(start):,} units and one column "
            f"a constraint. Their shape is {matrix.shape}."
        )
    return start, matrix
