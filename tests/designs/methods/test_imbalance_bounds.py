"""The closed forms and bounds of the paper's appendix A, for independent uniform covariates at probability 1/2.

With n units and p covariates, the expected squared imbalance E‖B‖² is:

    coin toss; Gram-Schmidt walk with φ = 1    4p/(3n)
    complete randomization                     p/(3n)
    k quantiles, far fewer blocks than units   between p/(6k²n) and p/(3n)
    k quantiles, far more blocks than units    tends to 4p/(3n)
    matched pairs, Euclidean                   between (p/n)(1/3 − √(2 ln(n − 1)/p)) and p/(3n)
    cube                                       at most 4(p + 1)²/n²
"""

import numpy as np
import pytest
from scipy import stats

from cubenb.designs.drawing import array_drawer


def squared_imbalance(values, draws):
    """‖B‖² of each draw."""
    return (((2.0 * draws - 1) @ values * 2 / len(values)) ** 2).sum(axis=1)


def imbalances(n, p, samples=150, draws=20, **options):
    """The mean ‖B‖² in each of some independent samples."""
    random = np.random.default_rng([n, p])
    found = []
    for seed in range(samples):
        values = random.random((n, p))
        found.append(
            squared_imbalance(values, array_drawer(values, **options).draw(draws, seed=seed, threads=1)).mean()
        )
    return np.array(found)


def assert_between(values, low, high):
    """The mean is inside the bounds by more than five standard errors."""
    margin = 5 * stats.sem(values)
    assert low < values.mean() - margin < values.mean() + margin < high


@pytest.mark.parametrize("p", [1, 10])
@pytest.mark.parametrize("options", [{"method": "coin"}, {"method": "gram-schmidt", "phi": 1}])
def test_a_coin_toss_gives_4p_over_3n(options, p, assert_mean):
    assert_mean(imbalances(100, p, **options), 4 * p / 300)


@pytest.mark.parametrize("p", [1, 10])
def test_complete_randomization_gives_p_over_3n(p, assert_mean):
    assert_mean(imbalances(100, p, method="complete"), p / 300)


@pytest.mark.parametrize(("p", "quantiles"), [(1, 2), (2, 2), (1, 4), (2, 4)])
def test_large_blocks_beat_complete_randomization(p, quantiles):
    n = 1_000
    found = imbalances(n, p, samples=60, method="stratified", quantiles=quantiles)
    assert_between(found, p / (6 * quantiles**2 * n), p / (3 * n))


def test_blocks_of_one_are_a_coin_toss(assert_mean):
    assert_mean(imbalances(100, 15, samples=100, method="stratified", quantiles=4), 4 * 15 / 300)


@pytest.mark.parametrize("p", [1, 5, 300])
def test_matched_pairs_lie_between_their_bounds(p):
    n = 50
    lower = p / n * (1 / 3 - np.sqrt(2 * np.log(n - 1) / p))  # above zero only for the largest p
    assert_between(imbalances(n, p, samples=60, method="pairs", distance="euclidean"), max(lower, 0), p / (3 * n))


def test_matched_pairs_give_their_total_squared_distance(assert_mean):
    values = np.random.default_rng(1).random((100, 5))
    drawer = array_drawer(values, method="pairs", distance="euclidean")
    first, second = values[drawer.sampler.pairs.T]
    assert_mean(squared_imbalance(values, drawer.draw(5_000, seed=1)), 4 / 100**2 * ((first - second) ** 2).sum())


@pytest.mark.parametrize(("landing", "p"), [("lp", 1), ("lp", 5), ("drop", 5), ("drop", 30), ("auto", 5), ("auto", 30)])
def test_the_cube_is_within_4_q_squared_over_n_squared(landing, p):
    n = 500  # large enough for the bound to be below what complete randomization gives
    bound = 4 * (p + 1) ** 2 / n**2
    assert bound < p / (3 * n)
    assert_between(imbalances(n, p, samples=20, draws=5, method="cube", landing=landing), 0, bound)


def test_the_gram_schmidt_walk_gains_balance_as_phi_falls():
    loose, middle, tight = (imbalances(100, 5, samples=40, method="gram-schmidt", phi=phi) for phi in (0.9, 0.5, 0.05))
    assert_between(loose - middle, 0, np.inf)
    assert_between(middle - tight, 0, np.inf)
