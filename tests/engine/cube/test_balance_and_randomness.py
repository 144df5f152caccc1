"""The default landing must balance far better than the paper's, and stay random."""

import numpy as np
import pytest

from cubenb.designs.drawing import array_drawer


def imbalances(covariates, draws, probability=0.5, arm=1):
    """The paper's ‖B‖² of each draw, for one arm against the whole sample."""
    differences = ((draws == arm) / probability - 1) @ (covariates - covariates.mean(axis=0))
    return ((2 * differences / len(covariates)) ** 2).sum(axis=1)


@pytest.mark.parametrize("width", [1, 3, 10])
@pytest.mark.parametrize("seed", range(3))
def test_no_two_units_are_tied_together(width, seed):
    draws = array_drawer(np.random.default_rng(seed).random((200, width))).draw(5000, seed=seed)
    assert np.abs(np.corrcoef(draws.T) - np.eye(200)).max() <= 0.25


# E‖B‖² of BalancedSampling 2.1.1, which tests/benchmarks/engine.py measures, and the share of it that we allow.
@pytest.mark.parametrize(("width", "peer", "share"), [(3, 1.44e-5, 0.5), (10, 9.05e-5, 0.6), (30, 5.95e-4, 0.6)])
def test_the_default_beats_the_peer_and_dropping_matches_it(width, peer, share):
    samples = np.random.default_rng(width).random((40, 500, width))

    def means(landing):
        return [imbalances(x, array_drawer(x, landing=landing).draw(10, seed=k)).mean() for k, x in enumerate(samples)]

    assert np.mean(means("auto")) < share * peer
    dropping = means("drop")
    # The peer's own figure has a Monte Carlo error as large as ours.
    assert abs(np.mean(dropping) - peer) < 5 * np.std(dropping, ddof=1) * np.sqrt(2 / len(dropping))


def test_outliers_are_offset_on_real_spending(illinois):
    data, names = illinois
    covariates = data[names].astype(float).dropna().to_numpy()
    covariates = covariates / covariates.std(axis=0)
    assert imbalances(covariates, array_drawer(covariates).draw(200, seed=1)).mean() < 0.05 * 3.74e-3


def test_dropping_gives_up_the_last_covariate_first():
    covariates = np.random.default_rng(0).normal(size=(100, 12))
    draws = array_drawer(covariates, landing="drop").draw(2000, seed=1)
    errors = (((draws - 0.5) @ covariates) ** 2).mean(axis=0)
    assert errors[0] < errors[5] < errors[11]


@pytest.mark.parametrize("strata", [1, 6, 100])
def test_every_arm_is_balanced_whatever_the_strata(strata):
    covariates, shares = np.random.default_rng(1).normal(size=(600, 5)), np.array([0.5, 0.3, 0.2])
    draws = array_drawer(covariates, shares[None], stratum=np.arange(600) % strata).draw(40, seed=1)
    for arm, share in enumerate(shares):
        under_complete_randomization = 4 * (1 - share) / share * 5 / 600
        assert imbalances(covariates, draws, share, arm).mean() < under_complete_randomization / 25


@pytest.mark.parametrize("arms", [2, 3])
def test_unequal_probabilities_balance_weighted_means_between_arms(arms):
    rng = np.random.default_rng(2)
    covariates = rng.normal(size=(800, 3))
    odds = np.exp(0.6 * np.tanh(covariates[:, :arms]))
    probabilities = odds / odds.sum(axis=1, keepdims=True)
    draws = array_drawer(covariates, probabilities).draw(60, seed=1)
    totals = np.column_stack([np.ones(800), covariates])
    for arm in range(1, arms):
        errors = ((draws == arm) / probabilities[:, arm] - (draws == 0) / probabilities[:, 0]) @ totals
        under_coin_tosses = (1 / probabilities[:, arm] + 1 / probabilities[:, 0]) @ totals**2
        assert ((errors**2).mean(axis=0) < under_coin_tosses / 25).all()
