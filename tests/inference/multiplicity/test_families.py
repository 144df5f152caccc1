"""Sharpened q-values and step-down p-values, against the procedures as they are defined."""

import numpy as np
import pytest

import cubenb
from cubenb.inference.multiplicity.sharpened import sharpened_q_values
from cubenb.inference.multiplicity.stepdown import stepdown

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")


def rejected_in_two_stages(p_values, q):
    def step_up(level):
        passing = np.sort(p_values)[np.sort(p_values) <= level * np.arange(1, len(p_values) + 1) / len(p_values)]
        return p_values <= passing.max(initial=-1)

    first = step_up(q / (1 + q))
    return first if first.all() else step_up(q / (1 + q) * len(p_values) / (~first).sum())


@pytest.mark.parametrize("seed", range(12))
def test_a_q_value_is_the_level_at_which_rejection_begins(seed):
    rng = np.random.default_rng(seed)
    p_values = np.round(rng.random(1 + seed) ** 3, 2) + 1e-4  # with ties
    for place, q in enumerate(sharpened_q_values(p_values)):
        assert not rejected_in_two_stages(p_values, q * (1 - 1e-9))[place]
        assert q == 1 or rejected_in_two_stages(p_values, q * (1 + 1e-9))[place]


def test_step_down_by_hand():
    statistics = [np.array([3.0, 1, 0, 4, 0]), np.array([2.0, 2.5, 1, 0, 0]), np.array([-0.5, 0, 3.5, 0, 1])]
    assert stepdown(statistics, "aaa", studentized=True) == pytest.approx([3 / 5, 3 / 5, 3 / 5])
    assert stepdown(statistics[:2], "aa", studentized=True) == pytest.approx([2 / 5, 2 / 5])
    assert stepdown(statistics[:2], "ab", studentized=True) == pytest.approx([2 / 5, 2 / 5])
    assert stepdown([statistics[0]] * 2, "ab", studentized=True) == pytest.approx([4 / 5, 4 / 5])


@pytest.mark.parametrize("statistic", ["studentized", "difference"])
def test_one_outcome_under_two_names_needs_no_adjustment(simulated_trial, statistic):
    assignment, endline = simulated_trial(effect=0.3)
    endline["copy"] = 1000 * endline["y"]
    options = {"families": {"f": ["y", "copy"]}, "draws": 200, "seed": 1, "statistic": statistic}
    table = cubenb.randomization_test(assignment, endline, outcomes=["noise"], **options).table.set_index("outcome")
    assert table.loc[["y", "copy"], "p_stepdown"].tolist() == pytest.approx([table.loc["y", "p_value"]] * 2)
    assert np.isnan(table.loc["noise", "p_stepdown"])


def test_a_family_spans_the_arms_and_keeps_subgroups_apart(simulated_trial):
    assignment, endline = simulated_trial(effect=0.3, arms=["control", "a", "b"])
    analysis = cubenb.analyze(assignment, endline, families={"f": ["y", "noise"]}, subgroups="region", draws=200)
    for _, rows in analysis.effects.table.groupby("subgroup_column"):
        assert rows["q_value"].tolist() == pytest.approx(sharpened_q_values(rows["p_value"].to_numpy()))
    assert (analysis.tests.table["p_stepdown"] >= analysis.tests.table["p_value"]).all()
