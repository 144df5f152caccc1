import numpy as np
import pytest

from cubenb import CubenbError, cube_path

THIRDS = np.full(3, 2 / 3)


@pytest.mark.parametrize("landing", ["auto", "lp", "drop"])
@pytest.mark.parametrize("constraints", [np.ones(3), [[1, 1], [1, 2], [1, 7]], [[1], [2], [7]], np.empty((3, 0))])
def test_a_path_is_a_martingale_from_the_probabilities_to_a_vertex(assert_frequencies, landing, constraints):
    paths = [cube_path(THIRDS, constraints, landing=landing, seed=seed) for seed in range(200)]
    for path in paths:
        assert path.phases[0] == "start"
        assert list(path.phases[1:]) == sorted(path.phases[1:])  # "flight" before "landing"
        flight = path.points[np.array(path.phases) != "landing"]
        np.testing.assert_allclose((flight - THIRDS) @ constraints, 0, atol=1e-9)
    assert_frequencies(np.array([path.points[-1] for path in paths]), np.column_stack([1 - THIRDS, THIRDS]))


def test_a_constant_column_anywhere_fixes_the_size():
    assert {cube_path(THIRDS, [[1, 4], [2, 4], [7, 4]], seed=seed).points[-1].sum() for seed in range(50)} == {2}


@pytest.mark.parametrize(
    ("probabilities", "constraints"), [([0.5, 1], [1, 1]), ([0.5, 0.5], [1, 1, 1]), ([0.5], [np.inf]), ([0.5], ["a"])]
)
def test_bad_input_is_refused(probabilities, constraints):
    with pytest.raises(CubenbError):
        cube_path(probabilities, constraints)
