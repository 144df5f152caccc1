"""Whose effects a regression averages, and whether the results and the plan say so."""

import numpy as np
import pandas as pd
import pytest

import cubenb
from cubenb.inference.describe import describe_test
from cubenb.inference.variances.rules import SAFEGUARDS

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")

UNEVEN = next(rule.reason for rule in SAFEGUARDS if rule.name == "uneven levels")


def villages(sizes, per_stratum):
    village = np.repeat(np.arange(len(sizes)), sizes)
    noise = np.random.default_rng(0).normal(size=(2, len(village)))
    table = pd.DataFrame({"id": np.arange(len(village)), "village": village, "x": noise[0], "y": noise[1]})
    return table.assign(stratum=village // per_stratum, people=np.asarray(sizes)[village])


def drawn(table, **options):
    return cubenb.Design(table, id="id", method="complete", strata=["stratum"], **options).randomize(seed=1)


@pytest.mark.parametrize("estimator", ["ancova", "lin"])
def test_pairs_of_a_small_and_a_large_cluster_miss_the_average_effect_and_say_so(estimator):
    table = villages([2, 18] * 30, 2)
    assignment = drawn(table, cluster="village")
    endline = table[["id"]].assign(end=0.01 * table["y"] + (table["people"] == 18) * assignment.arm_codes)
    effects = cubenb.estimate_effects(assignment, endline, outcomes="end", estimator=estimator)
    assert effects.table["ci_high"][0] < 0.9  # the share of people in large clusters
    assert UNEVEN in effects.notes
    advised = cubenb.estimate_effects(assignment, endline, outcomes="end", estimator="adjusted")
    assert advised.table["estimate"][0] == pytest.approx(0.9, abs=0.01)
    assert UNEVEN not in advised.notes


@pytest.mark.parametrize(
    ("per_stratum", "design", "weights", "uneven"),
    [
        (2, {}, None, False),
        (2, {}, "w", True),
        (100, {}, "w", False),
        (4, {"probability": "p"}, None, True),
        (100, {"probability": "p"}, None, False),
    ],
)
def test_a_stratum_is_uneven_if_it_is_both_small_and_unequally_weighted(per_stratum, design, weights, uneven):
    table = villages([1] * 400, per_stratum)
    table = table.assign(w=np.exp(table["x"]), p=np.where(table["stratum"] % 2, 0.5, 0.125))
    assignment = drawn(table, **design)
    options = {"outcomes": "y", "weights": weights}
    assert (UNEVEN in cubenb.estimate_effects(assignment, table, estimator="ancova", **options).notes) == uneven
    # Only a fixed effect for every stratum takes out all that the strata add.
    before, after = (
        cubenb.estimate_effects(assignment, each, estimator="adjusted", **options).table["std_error"][0]
        for each in (table, table.assign(y=table["y"] + table["stratum"]))
    )
    assert (after != pytest.approx(before)) == uneven


def test_power_takes_no_credit_for_strata_that_share_an_intercept():
    found = {}
    for sizes in ([10, 10], [2, 18]):
        design = drawn(villages(sizes * 30, 2), cluster="village").design
        found[sizes[0]] = [
            cubenb.minimum_detectable_effect(design, estimator="adjusted", icc=0.3, r_squared=share).effect
            for share in (0, 0.25)
        ]
    assert found[10][1] < 0.95 * found[10][0]
    assert found[2][1] == pytest.approx(found[2][0])


def test_it_does_not_matter_which_level_of_a_category_comes_first():
    table = villages([8] * 40, 20)
    table["crop"] = np.random.default_rng(1).choice(["beans", "maize", "rice"], len(table))
    table["arm"] = table["village"] % 2
    found = []
    for first in ("beans", "rice"):
        ids = np.argsort(np.argsort(table["crop"] != first, kind="stable").to_numpy())
        data = table.assign(id=ids)
        trial = cubenb.existing_assignment(data, treatment="arm", id="id", cluster="village", method="complete")
        effects = cubenb.estimate_effects(trial, data, outcomes="y", estimator="adjusted", controls=["crop"])
        found.append(list(effects.table.loc[0, ["estimate", "std_error"]]))
    assert found[0] == pytest.approx(found[1], rel=1e-9)


@pytest.mark.parametrize("option", [{}, {"reweight": True}, {"indices": {"both": ["x", "y"]}}, {"rounds": "visit"}])
def test_a_test_that_takes_something_from_the_real_arms_is_not_called_simply_exact(option):
    design = drawn(villages([1] * 20, 10)).design
    assert ("approximate" in " ".join(describe_test(design, cubenb.Plan(**option)))) == bool(option)
