import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import cubenb
from cubenb import CubenbError, budget_probabilities, neyman_probabilities


def test_neyman_treats_more_where_the_treated_outcome_varies_more():
    assert neyman_probabilities(treated_sd=3, control_sd=1) == 0.75
    found = neyman_probabilities(treated_sd=[1, 2, 100, 0.01], control_sd=2, minimum=0.2)
    assert found.tolist() == [1 / 3, 0.5, 0.8, 0.2]


def test_a_column_keeps_its_index_and_feeds_a_design():
    table = pd.DataFrame({"id": range(40), "spread": [1.0, 3.0] * 20}, index=range(140, 100, -1))
    table["p"] = neyman_probabilities(treated_sd=table["spread"], control_sd=1)
    design = cubenb.Design(table, id="id", probability="p", method="complete")
    assert design.probabilities[:, 1].tolist() == [0.5, 0.75] * 20
    assert design.randomize(seed=1).counts["treatment"] == 25


def test_equal_costs_treat_as_many_as_the_budget_allows():
    found = budget_probabilities(budget=4_000, treated_cost=110, control_cost=10, unit_count=100)
    assert found == pytest.approx(0.3, abs=1e-14)


def test_an_ample_budget_gives_neyman_allocation():
    assert budget_probabilities(budget=1e9, treated_cost=[5, 50], treated_sd=[1, 3]).tolist() == [0.5, 0.75]


def test_the_least_budget_gives_the_bounds():
    found = budget_probabilities(budget=1 + 1 + 5, treated_cost=[10, 0, 5], control_cost=[0, 10, 5])
    assert found.tolist() == [0.1, 0.9, 0.5]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("tightness", [0.02, 0.5, 0.98])
def test_the_budget_allocation_is_the_optimum(seed, tightness):
    treated_sd, control_sd, treated_cost, control_cost = np.random.default_rng(seed).lognormal(size=(4, 12))

    def variance(shares):
        return np.sum(treated_sd**2 / shares + control_sd**2 / (1 - shares))

    def cost(shares):
        return np.sum(shares * treated_cost + (1 - shares) * control_cost)

    cheapest = np.where(treated_cost > control_cost, 0.15, 0.85)
    ample = cost(np.clip(treated_sd / (treated_sd + control_sd), 0.15, 0.85))
    budget = tightness * cost(cheapest) + (1 - tightness) * ample
    found = budget_probabilities(
        budget=budget,
        treated_cost=treated_cost,
        control_cost=control_cost,
        treated_sd=treated_sd,
        control_sd=control_sd,
        minimum=0.15,
    )
    assert ((found >= 0.15) & (found <= 0.85)).all()
    assert cost(found) == pytest.approx(budget, rel=1e-12)
    reference = optimize.minimize(
        lambda shares: variance(shares) / variance(cheapest),
        cheapest,
        method="SLSQP",
        bounds=[(0.15, 0.85)] * 12,
        constraints={"type": "ineq", "fun": lambda shares: 1 - cost(shares) / budget},
        options={"ftol": 1e-12, "maxiter": 500},
    )
    assert variance(found) == pytest.approx(variance(reference.x), rel=1e-7)


def test_currency_and_outcome_units_play_no_part():
    costs, spreads = np.array([1.0, 4, 9]), np.array([1.0, 2, 1])
    plain = budget_probabilities(budget=4, treated_cost=costs, treated_sd=spreads)
    scaled = budget_probabilities(budget=4e9, treated_cost=costs * 1e9, treated_sd=spreads * 1e-7, control_sd=1e-7)
    assert scaled == pytest.approx(plain, abs=1e-12)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"budget": 2}, "costs at least 3"),
        ({"budget": float("nan")}, "budget must be a number"),
        ({"budget": "20"}, "budget must be a number"),
        ({"treated_cost": 10}, "give unit_count"),
        ({"treated_cost": "cost"}, r"such as data\['treated_cost'\].*'cost'"),
        ({"treated_cost": [10, -1]}, "0 or more.* -1.0 in row 2"),
        ({"treated_cost": []}, "shape"),
        ({"treated_cost": pd.Series([1, None], dtype="Int64")}, "no missing values"),
        ({"treated_sd": [np.nan, 0]}, "above 0.* in rows 1, 2"),
        ({"treated_sd": [1, 2, 3]}, "treated_sd has 3, treated_cost has 2"),
        ({"unit_count": 5}, "unit_count has 5"),
        ({"treated_sd": pd.Series([1, 2]), "control_sd": pd.Series([1, 2], index=[1, 0])}, "different indexes"),
        ({"minimum": 0}, "minimum"),
        ({"minimum": 0.6}, "minimum"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(CubenbError, match=message):
        budget_probabilities(**{"budget": 20, "treated_cost": [10, 20], **changes})
