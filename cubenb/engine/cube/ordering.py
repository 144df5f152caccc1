"""The order of a flight: central units last, because all imbalance comes from the units that are left at the end."""

import numpy as np

from cubenb.arrays import Floats, Ints, Words
from cubenb.engine.compiled import lane_kernel
from cubenb.engine.standardize import total
from cubenb.engine.stream import uniform

# A strict order would give each unit the same neighbours in every draw, and correlate their assignments. Each rank is
# therefore raised by _POOL and multiplied by a number between 1 and 1 + _NOISE.
_POOL = 60.0
_NOISE = 4.0


@lane_kernel
def squared_norms(columns: Floats, first: int) -> Floats:
    """Each row's squared length, leaving out the columns before `first`."""
    norms = np.zeros(len(columns))
    for row in range(len(columns)):
        for column in range(first, columns.shape[1]):
            norms[row] += columns[row, column] * columns[row, column]
    return norms


def remoteness(norms: Floats) -> Floats:
    """Each unit's rank from the centre, shared among ties, and raised further for units far out in a long tail."""
    _, group, sizes = np.unique(norms, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(sizes) - (sizes + 1) / 2)[group]
    excess = np.maximum(norms / (2.0 * total(norms) / len(norms) + 4.0), 1.0)  # no uniform covariate gets this far
    return (ranks + _POOL) * excess * excess


@lane_kernel
def central_last(remote: Floats, stream: Words) -> Ints:
    """Units by decreasing noisy remoteness. A counting sort, with about one unit a bucket, keeps this linear."""
    count = len(remote)
    scale = (1.0 + _NOISE) * (count + _POOL)
    buckets = 2 * (count + int(_POOL))
    bucket, starts = np.empty(count, np.int64), np.zeros(buckets + 2, np.int64)
    for unit in range(count):
        key = remote[unit] * (1.0 + _NOISE * uniform(stream))
        bucket[unit] = int(buckets * (scale / (scale + key)))
        starts[bucket[unit] + 1] += 1
    before = 0
    for index in range(buckets + 1):
        before += starts[index]
        starts[index] = before
    order = np.empty(count, np.int64)
    for unit in range(count):
        order[starts[bucket[unit]]] = unit
        starts[bucket[unit]] += 1
    return order
