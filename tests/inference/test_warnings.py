"""Analyses that would mislead in silence."""

import numpy as np
import pandas as pd
import pytest

import cubenb
from cubenb.errors import collect_cautions


def test_a_call_that_takes_only_the_outcomes_from_the_plan_says_so(simulated_trial):
    assignment, endline = simulated_trial(plan=cubenb.Plan(outcomes=["y"], estimator="adjusted"))
    for function, options in ((cubenb.estimate_effects, {}), (cubenb.randomization_test, {"draws": 50})):
        with collect_cautions() as cautions:
            assert "but not its estimator" in str(function(assignment, endline, **options))
        assert [note.kind for note in cautions] == ["plan"]
        assert "not the planned" not in str(function(assignment, endline, estimator="adjusted", **options))


@pytest.mark.parametrize(
    ("names", "doubted"),
    [(["Round 0", "Round 1"], True), ([1, 2], True), (["followup 1", "followup 2"], False), (["m6", "m12"], False)],
)
def test_a_first_round_that_may_be_the_baseline_is_pointed_out(simulated_trial, names, doubted):
    assignment, endline = simulated_trial()
    long = pd.concat([endline.assign(visit=name) for name in names])
    with collect_cautions() as cautions:
        cubenb.estimate_effects(assignment, long, outcomes=["y"], rounds="visit")
    assert any(f"The round '{names[0]}' is pooled too" in note for note in cautions) == doubted


def test_a_select_multiple_subgroup_has_a_group_for_each_answer(simulated_trial):
    assignment, endline = simulated_trial()
    endline["crops"] = np.resize(["maize", "beans maize", "beans", "beans rice"], len(endline))
    with collect_cautions():
        found = cubenb.estimate_effects(
            assignment, endline, outcomes="y", subgroups="crops", kinds={"crops": "multiple"}
        )
    table = found.table.set_index("subgroup")
    assert table["observed"].to_dict() == {
        "all": 120,
        "crops includes beans": 90,
        "crops includes maize": 60,
        "crops includes rice": 30,
    }
    means = endline["y"][endline["crops"].str.contains("maize")].groupby(assignment.table["arm_code"]).mean()
    assert table["estimate"]["crops includes maize"] == pytest.approx(means[1] - means[0])
