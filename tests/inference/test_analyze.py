"""`analyze` follows the plan, and marks everything else."""

from dataclasses import replace

import pandas as pd
import pytest

import cubenb
from cubenb.study.save import update_plan

ARMS = ["control", "cash", "voucher"]
PLAN = cubenb.Plan(
    outcomes=["Y"], subgroups=["region"], contrasts=[("cash", "voucher")], estimator="ht", alpha=0.1, test_draws=99
)


@pytest.fixture
def trial(simulated_trial):
    return simulated_trial(180, arms=ARMS, plan=PLAN, effect=0.3)


def test_the_plan_is_the_default(trial):
    analysis = cubenb.analyze(*trial)
    options = {"contrasts": PLAN.contrasts, "alpha": 0.1}
    effects = cubenb.estimate_effects(*trial, subgroups=["region"], estimator="ht", **options).table
    tests = cubenb.randomization_test(*trial, draws=99, seed=0, **options).table
    pd.testing.assert_frame_equal(analysis.effects.table, effects.assign(prespecified=True))
    pd.testing.assert_frame_equal(analysis.tests.table, tests.assign(prespecified=True))
    assert analysis.departures == () and "follows the study's plan" in str(analysis)


def test_naming_what_the_plan_names_is_no_departure(trial):
    analysis = cubenb.analyze(*trial, outcomes=["y"], contrasts=[("voucher", "cash")], estimator="ht", draws=99)
    assert analysis.departures == () and analysis.effects.table["prespecified"].all()


def test_additions_are_marked_and_leave_the_planned_rows_alone(trial):
    planned = cubenb.analyze(*trial)
    wider = cubenb.analyze(*trial, outcomes=["y", "noise"], subgroups=["region", "x2"])
    assert wider.departures == (
        "Not pre-specified: the outcome 'noise'.",
        "Not pre-specified: the subgroup column 'x2'.",
    )
    for before, after in ((planned.effects.table, wider.effects.table), (planned.tests.table, wider.tests.table)):
        pd.testing.assert_frame_equal(after[after["prespecified"]].reset_index(drop=True), before)


def test_what_is_left_out_is_disclosed(trial):
    analysis = cubenb.analyze(*trial, outcomes=["noise"], subgroups=[], contrasts=[], draws=0)
    left_out = " ".join(line for line in analysis.departures if line.startswith("Planned but left out"))
    assert all(name in left_out for name in ("'y'", "'region'", "'cash' and 'voucher'", "randomization test"))
    assert analysis.tests is None


@pytest.mark.parametrize(
    ("change", "effects_stand", "tests_stand"),
    [
        ({"estimator": "hajek"}, False, True),
        ({"variance": "paper"}, False, True),
        ({"alpha": 0.05}, False, False),
        ({"draws": 50}, True, False),
        ({"seed": 8}, True, False),
    ],
)
def test_a_changed_setting_marks_the_results_that_it_changes(trial, change, effects_stand, tests_stand):
    analysis = cubenb.analyze(*trial, **change)
    assert set(analysis.effects.table["prespecified"]) == {effects_stand}
    assert set(analysis.tests.table["prespecified"]) == {tests_stand}
    assert len(analysis.departures) == 1 and repr(*change.values()) in analysis.departures[0]


def test_without_a_plan_nothing_is_prespecified(simulated_trial):
    analysis = cubenb.analyze(*simulated_trial(), outcomes=["y"], draws=99)
    assert not analysis.effects.table["prespecified"].any() and not analysis.tests.table["prespecified"].any()
    assert "nothing in this analysis is pre-specified" in analysis.departures[0]


def test_a_saved_study_gives_the_same_analysis(trial, tmp_path):
    assignment, endline = trial
    cubenb.save_study(assignment, tmp_path / "study")
    endline.to_csv(tmp_path / "endline.csv", index=False)
    analysis = cubenb.analyze(cubenb.load_study(tmp_path / "study"), tmp_path / "endline.csv")
    assert str(analysis) == str(cubenb.analyze(*trial))
    assert analysis.endline.file_name == "endline.csv"


def test_a_plan_changed_after_the_draw_is_a_departure(trial, tmp_path):
    assignment, endline = trial
    cubenb.save_study(assignment, tmp_path / "study")
    update_plan(tmp_path / "study", cubenb.Plan(outcomes=["noise"], test_draws=99))
    changed = cubenb.load_study(tmp_path / "study")
    assert changed.plan_changes and cubenb.analyze(changed, endline).departures == (changed.plan_changes,)


def test_only_a_change_that_bears_on_the_analysis_is_a_departure(trial, tmp_path):
    assignment, endline = trial
    cubenb.save_study(assignment, tmp_path)
    plan = replace(assignment.plan, title="Cash", investigators="A. Author", sd=4.2)
    update_plan(tmp_path, plan)
    titled = cubenb.load_study(tmp_path)
    assert cubenb.analyze(titled, endline).departures == ()
    assert "title, investigators and sd" in titled.plan_changes and titled.earlier_plans[0].plan == assignment.plan
    for alpha in (plan.alpha / 2, plan.alpha):  # changing it back does not undo having changed it
        update_plan(tmp_path, replace(plan, alpha=alpha))
    changed = cubenb.load_study(tmp_path)
    assert "3 times" in changed.plan_changes
    assert "2 times" in changed.plan_departure and "(in its alpha)" in changed.plan_departure
