from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import cubenb
from cubenb.designs.drawing import array_drawer
from cubenb.engine.cube.linear_program import _allocations, _best_lottery


def test_the_lottery_is_the_optimum_of_the_whole_program():
    rng = np.random.default_rng(0)
    values = rng.uniform(0.2, 0.7, 13)
    values *= 6 / values.sum()
    every = np.array([bits for bits in product((0, 1), repeat=13) if sum(bits) == 6], np.int8)
    keeping_size = np.eye(13)[1:] - np.eye(13)[0]
    assert sorted(map(tuple, _allocations(keeping_size, values))) == sorted(map(tuple, every))

    costs = (((every - values) @ rng.normal(size=(13, 12))) ** 2).sum(axis=1)
    costs /= costs.max()
    chosen, chances = _best_lottery(every, costs, values)
    whole = linprog(costs, A_eq=np.vstack([every.T, np.ones(len(every))]), b_eq=[*values, 1])
    np.testing.assert_allclose(chances @ every[chosen], values, atol=1e-8)
    np.testing.assert_allclose(chances @ costs[chosen], whole.fun, atol=1e-7)


def test_the_inverse_covariance_metric_lowers_the_mahalanobis_imbalance():
    rng = np.random.default_rng(1)
    covariates = rng.normal(size=(40, 1)) + 0.1 * rng.normal(size=(40, 6))
    precision = np.linalg.inv(np.cov(covariates.T))

    def distances(metric):
        errors = (array_drawer(covariates, landing="lp", metric=metric).draw(250, seed=1) - 0.5) @ covariates
        return ((errors @ precision) * errors).sum(axis=1)

    gains = distances("identity") - distances("inverse-covariance")
    assert gains.mean() > 3 * gains.std() / np.sqrt(len(gains))


def test_a_program_that_is_too_large_says_that_it_drops_covariates():
    data = pd.DataFrame(np.random.default_rng(2).normal(size=(400, 25))).add_prefix("x").assign(id=range(400))
    with pytest.warns(cubenb.CubenbWarning, match="drops covariates"):
        design = cubenb.Design(data, id="id", covariates=data.columns[:25], landing="lp")
    assert design.randomize(seed=1).counts == {"control": 200, "treatment": 200}
