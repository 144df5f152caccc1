import numpy as np
import pytest

from cubenb.designs.drawing import array_drawer
from cubenb.engine.cube import two_arms
from cubenb.engine.stream import stream_key


def nearly_collinear(seed):
    """Two columns that differ in few rows by much, and in the rest by about the flight's rounding threshold."""
    rng = np.random.default_rng(seed)
    values = rng.random((300, 6))
    values[:, 1] = np.where(rng.random(300) < 0.1, values[:, 1], values[:, 0] + 1e-8 * rng.normal(size=300))
    return values


def one_by_one(drawer, count):
    return np.concatenate([drawer.draw(1, seed=1, first=first) for first in range(count)])


@pytest.mark.parametrize("width", [1, 3, 7])
@pytest.mark.parametrize("probability", [0.5, 0.3])
def test_a_batch_has_the_draws_that_are_made_one_by_one_even_with_ties(width, probability):
    drawer = array_drawer(np.random.default_rng(width).integers(3, size=(151, width)), probability)
    assert drawer.sampler.engine.cube.abreast
    assert np.array_equal(drawer.draw(83, seed=1, threads=1), one_by_one(drawer, 83))


def test_flights_that_need_a_new_inverse_are_made_again_alone():
    drawer = array_drawer(nearly_collinear(0))
    room = np.empty((8, 301)), np.empty((8, 300), np.int64), np.empty((8, 4), np.uint64)
    cube, key = drawer.sampler.engine.cube, stream_key(1, "draws")
    assert cube.abreast
    assert not all(two_arms._fly_eight(cube, key, first, *room) for first in range(0, 160, 8))
    assert np.array_equal(drawer.draw(160, seed=1, threads=1), one_by_one(drawer, 160))
