"""Eight doubles at a time, for the engine's inner loops.

The rows of a flight are so short that the compiler's own vectorizer spends longer choosing a loop than running it.
Each operation here works lane by lane, and `total` adds in a fixed order, so the result does not depend on the
processor. These definitions run uncompiled; `compiler.vectors` has their machine code.
"""

import numpy as np

from cubenb.arrays import Floats

LANES = 8
Lanes = Floats


def padded(matrix: Floats) -> Floats:
    """A copy whose rows are filled up with zeros to whole lanes."""
    result = zero_rows(*matrix.shape)
    result[:, : matrix.shape[1]] = matrix
    return result


def zero_rows(count: int, columns: int) -> Floats:
    """Rows of whole lanes, placed so that no load straddles two lines of the processor's cache."""
    width = -(-columns // LANES) * LANES
    room = np.zeros(count * width + LANES)
    skipped = -(room.ctypes.data // room.itemsize) % LANES
    return room[skipped : skipped + count * width].reshape(count, width)


def load(array: Floats, offset: int) -> Lanes:
    """Eight values of a C-contiguous array, counted flat from `offset`."""
    return array.ravel()[offset : offset + LANES].copy()


def store(array: Floats, offset: int, values: Lanes) -> None:
    array.ravel()[offset : offset + LANES] = values


def get(array: Floats, offset: int) -> float:
    """One value, counted flat. Compiled indexing would first test whether each index counts from the end."""
    return float(array.flat[offset])


def put(array: Floats, offset: int, value: float) -> None:
    array.flat[offset] = value


def splat(value: float) -> Lanes:
    return np.array((value,) * LANES)


def where_greater(left: Lanes, right: Lanes, chosen: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(left > right, chosen, otherwise)


def larger(left: Lanes, right: Lanes) -> Lanes:
    return where_greater(left, right, left, right)


def total(values: Lanes) -> float:
    a, b, c, d, e, f, g, h = values.tolist()
    return float(((a + e) + (c + g)) + ((b + f) + (d + h)))


def largest(values: Lanes) -> float:
    return float(max(values.tolist()))


def prefetch(array: Floats, offset: int) -> None:
    """Have the processor start to fetch a value that will soon be needed."""
