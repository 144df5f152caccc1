"""The random stream: SFC64, keyed by SHA-256, so that no library's version can change what a seed gives.

A key belongs to a seed and a purpose. Each draw opens its own stream from the key and its index, which makes a batch
independent of how it is split among threads.
"""

import hashlib

import numpy as np

from cubenb.arrays import Ints, Words
from cubenb.engine.compiled import inlined, lane_kernel

_WARM_UP = 18
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def stream_key(seed: int, purpose: str) -> Words:
    """Three words from which every draw of one seed and purpose starts."""
    digest = hashlib.sha256(f"cubenb {purpose} {seed}".encode("ascii")).digest()
    return np.frombuffer(digest, dtype="<u8", count=3).astype(np.uint64)


@inlined
def next_bits(stream: Words) -> np.uint64:
    """64 random bits."""
    a, b, c = stream[0], stream[1], stream[2]
    bits: np.uint64 = a + b + stream[3]
    stream[0] = b ^ (b >> np.uint64(11))
    stream[1] = c + (c << np.uint64(3))
    stream[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + bits
    stream[3] += np.uint64(1)
    return bits


@lane_kernel
def open_stream(key: Words, index: int) -> Words:
    """The state of draw number `index`."""
    stream = np.empty(4, np.uint64)
    stream[0] = key[0]
    stream[1] = key[1]
    stream[2] = key[2] + np.uint64(index) * _GOLDEN
    stream[3] = np.uint64(1)
    for _ in range(_WARM_UP):
        next_bits(stream)
    return stream


@inlined
def uniform(stream: Words) -> float:
    """A multiple of 2⁻⁵³ in [0, 1)."""
    return float(np.int64(next_bits(stream) >> np.uint64(11))) * (1.0 / 9007199254740992.0)


@inlined
def below(stream: Words, bound: int) -> int:
    """A whole number in [0, bound), uniform to within bound / 2⁵³."""
    return int(uniform(stream) * bound)


@lane_kernel
def shuffle(stream: Words, values: Ints) -> None:
    """Put `values` in a uniformly random order."""
    for last in range(len(values) - 1, 0, -1):
        other = below(stream, last + 1)
        values[last], values[other] = values[other], values[last]
