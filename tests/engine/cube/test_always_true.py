"""What must hold of every draw, for every landing, on awkward input."""

import numpy as np
import pytest

from cubenb import CubenbError, cube_path
from cubenb.designs.drawing import array_drawer
from cubenb.engine.cube import network
from cubenb.engine.standardize import standardize

LANDINGS = ("auto", "drop", "lp")


def assert_counts(draws, probabilities, stratum):
    for members in [np.ones(len(stratum), bool), *(stratum == code for code in np.unique(stratum))]:
        for arm, target in enumerate(probabilities[members].sum(axis=0).round(9)):
            assert set((draws[:, members] == arm).sum(axis=1)) <= {np.floor(target), np.ceil(target)}


@pytest.mark.parametrize("landing", ["auto", "drop"])
@pytest.mark.parametrize("seed", range(40))
def test_two_arms_keep_probabilities_and_size(awkward, assert_frequencies, landing, seed):
    covariates, probabilities, stratum = awkward(seed)
    draws = array_drawer(covariates, probabilities, landing=landing).draw(4000, seed=seed, threads=1)
    assert_frequencies(draws, probabilities)
    assert_counts(draws, probabilities, stratum)


@pytest.mark.parametrize("landing", ["auto", "drop"])
@pytest.mark.parametrize(("arms", "strata"), [(2, True), (3, False), (3, True), (5, True)])
@pytest.mark.parametrize("seed", range(4))
def test_strata_and_arms_keep_probabilities_and_sizes(awkward, assert_frequencies, landing, arms, strata, seed):
    covariates, probabilities, stratum = awkward(seed, sizes=(9, 20, 60), widths=(1, 3), arms=arms, strata=strata)
    drawer = array_drawer(covariates, probabilities, landing=landing, stratum=stratum)
    draws = drawer.draw(500, seed=seed, threads=1)
    assert_frequencies(draws, probabilities)
    assert_counts(draws, probabilities, stratum)


@pytest.mark.parametrize(("arms", "strata", "seed"), [(2, False, 0), (2, False, 3), (2, True, 2), (3, True, 1)])
def test_the_linear_program_keeps_probabilities_and_sizes(awkward, assert_frequencies, arms, strata, seed):
    covariates, probabilities, stratum = awkward(seed, sizes=(7, 11), widths=(2, 3), arms=arms, strata=strata)
    draws = array_drawer(covariates, probabilities, landing="lp", stratum=stratum).draw(400, seed=seed, threads=1)
    assert_frequencies(draws, probabilities)
    assert_counts(draws, probabilities, stratum)


@pytest.mark.parametrize("landing", LANDINGS)
def test_every_awkward_draw_ends_with_its_sizes(awkward, landing):
    for seed in range(100, 160):
        covariates, probabilities, stratum = awkward(
            seed, sizes=(2, 3, 30, 200), widths=(2, 12, 40), arms=2 + seed % 3, strata=seed % 5 < 2
        )
        drawer = array_drawer(covariates, probabilities, landing=landing, stratum=stratum)
        assert_counts(drawer.draw(1, seed=seed), probabilities, stratum)


@pytest.mark.parametrize("landing", LANDINGS)
def test_the_flight_keeps_its_constraints_and_leaves_at_most_q_units(awkward, landing):
    for seed in range(60):
        covariates, probabilities, _ = awkward(seed)
        constraints = np.column_stack([np.ones(len(covariates)), standardize(covariates)[0]])
        path = cube_path(probabilities[:, 1], constraints, landing=landing, seed=seed)
        flight = path.points[np.array(path.phases) != "landing"]
        assert np.abs((flight - flight[0]) @ constraints).max() < 1e-5
        assert ((flight[-1] > 0) & (flight[-1] < 1)).sum() <= constraints.shape[1]
        assert set(path.points[-1]) <= {0, 1}


def test_a_draw_that_fails_its_checks_is_never_returned():
    drawer = array_drawer(np.random.default_rng(0).random((30, 2)))
    engine = drawer.sampler.engine
    engine.cube = engine.cube._replace(fewest=16, most=16)
    with pytest.raises(CubenbError, match="floor or the ceiling"):
        drawer.draw(1, seed=1)
    engine.cube = engine.cube._replace(tolerance=-1.0)
    with pytest.raises(CubenbError, match="did not keep its constraints"):
        drawer.draw(1, seed=1)


def test_very_many_arms_give_up_covariates_but_never_sizes(monkeypatch, assert_frequencies):
    monkeypatch.setattr(network, "_MOST_LANDING_EDGES", 20)
    probabilities, stratum = np.full((24, 6), 1 / 6), np.arange(24) % 3
    covariates = np.random.default_rng(0).normal(size=(24, 8))
    draws = array_drawer(covariates, probabilities, stratum=stratum).draw(300, seed=1, threads=1)
    assert_frequencies(draws, probabilities)
    assert_counts(draws, probabilities, stratum)
