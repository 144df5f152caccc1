"""What goes wrong with controls and weights in other packages."""

import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import cubenb
from cubenb import CubenbError, Plan

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")
FIGURES = ["estimate", "std_error", "df", "observed"]
REGRESSIONS = ["adjusted", "ancova", "lin"]


def effects(assignment, endline, estimator="ancova", **options):
    return cubenb.estimate_effects(assignment, endline, **{"outcomes": "y", "estimator": estimator, **options})


def figures(*arguments, **options):
    return effects(*arguments, **options).table[FIGURES].to_numpy(dtype=float)


def elsewhere(data, **design):
    return cubenb.existing_assignment(data, treatment="arm", method="complete", **design), data


@pytest.fixture
def trial(simulated_trial):
    assignment, endline = simulated_trial(method="complete")
    return assignment, endline.assign(w=1 + np.arange(120) % 4)


def test_lin_centres_on_the_weighted_mean():
    data = pd.DataFrame({"arm": [0] * 4 + [1] * 4, "x": [0, 0, 1, 1] * 2, "w": [1, 1, 3, 3] * 2})
    data["y"] = data["arm"] * data["x"]
    assert figures(*elsewhere(data), estimator="lin", controls="x", weights="w")[0, 0] == pytest.approx(0.75)


def test_lin_keeps_levels_with_a_lone_unit():
    """Two large levels have effects of 1 and 3, and the pairs, which are half of the sample, 10."""
    level = np.concatenate([np.repeat([0, 1], 20), 2 + np.arange(40) // 2])
    data = pd.DataFrame({"arm": np.arange(80) % 2, "level": [f"l{each}" for each in level]})
    data["y"] = level + data["arm"] * np.select([level == 0, level == 1], [1, 3], 10)
    assert figures(*elsewhere(data), estimator="lin", controls="level")[0, 0] == pytest.approx(6)


@pytest.mark.parametrize(
    ("estimator", "variance"), [("hajek", "corrected"), ("hajek", "hc1"), ("adjusted", "corrected"), ("lin", "hc2")]
)
def test_weights_of_0_are_deleted_rows(trial, estimator, variance):
    assignment, endline = trial
    design, data = (
        {"id": "id", "covariates": ["x1"], "probability": 0.5},
        assignment.design.data.assign(arm=assignment.arm_codes),
    )
    data = data.assign(y=endline["y"], w=endline["w"] - 1)
    options = {"estimator": estimator, "variance": variance, "weights": "w"}
    kept, deleted = (figures(*elsewhere(each, **design), **options) for each in (data, data[data["w"] > 0]))
    assert kept[0, 3] == 90
    # The corrected variance knows that the design assigned those rows too.
    assert kept == pytest.approx(deleted, rel=0.01 if variance == "corrected" and estimator == "hajek" else 1e-9)


@pytest.mark.parametrize(("value", "fault"), [(-1, "negative"), (np.nan, "missing")])
def test_bad_weights_are_refused_by_row(trial, value, fault):
    assignment, endline = trial
    with pytest.raises(CubenbError, match=f"'w' is {fault} for the IDs '103', '105'"):
        effects(assignment, endline.assign(w=endline["w"].mask(endline["id"].isin([103, 105]), value)), weights="w")


def test_a_row_without_an_outcome_needs_no_weight(trial):
    assignment, endline = trial
    gaps = endline.astype(float)
    gaps.loc[:4, ["y", "w"]] = np.nan
    assert figures(assignment, gaps, weights="w") == pytest.approx(figures(assignment, endline[5:], weights="w"))


def test_weights_multiply_the_designs_own(simulated_trial):
    assignment, endline = simulated_trial(probability="chance")
    rows = endline.assign(w=1 + 2 * (endline["noise"] > 0), arm=assignment.arm_codes)
    both = rows["w"] / assignment.table["probability"]
    means = (rows["y"] * both).groupby(rows["arm"]).sum() / both.groupby(rows["arm"]).sum()
    assert figures(assignment, rows, estimator="hajek", weights="w")[0, 0] == pytest.approx(means[1] - means[0])


def test_each_outcome_may_have_its_own_controls_and_weights(trial):
    both = figures(*trial, outcomes=["y", "noise"], controls={"Y": ["x2"]}, weights={"noise": "w"})
    assert both == pytest.approx(
        np.vstack([figures(*trial, controls="x2"), figures(*trial, outcomes="noise", weights="w")])
    )
    with pytest.raises(CubenbError, match="given for 'yy', which is not an outcome"):
        effects(*trial, controls={"yy": ["x2"]})


@pytest.mark.parametrize("estimator", ["ancova", "lin"])
def test_a_control_with_gaps_is_filled_and_gets_an_indicator(trial, estimator):
    assignment, endline = trial
    gaps = endline["noise"].mask(endline.index % 5 == 0)
    endline = endline.assign(gaps=gaps, filled=gaps.fillna(-7), missing=gaps.isna())
    found = figures(assignment, endline, estimator, controls="gaps")
    assert found[0, 3] == 120
    assert found == pytest.approx(figures(assignment, endline, estimator, controls=["filled", "missing"]))


@pytest.mark.parametrize("estimator", REGRESSIONS)
def test_a_repeated_control_is_set_aside_and_reported(trial, estimator):
    assignment, endline = trial
    endline = endline.assign(twice=2 * assignment.design.data["x1"], area=assignment.design.data["region"])
    found = effects(assignment, endline, estimator, controls=["x1", "region", "twice", "area"])
    assert any(note.startswith("Set aside") and note.columns == ("twice", "area") for note in found.notes)
    assert found.table[FIGURES].to_numpy() == pytest.approx(figures(*trial, estimator, controls=["x1", "region"]))


@pytest.mark.parametrize("estimator", REGRESSIONS)
def test_more_controls_than_rows_are_refused(estimator):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 16)), columns=["y", *"abcdefghijklmno"])
    with pytest.raises(CubenbError, match="too many controls for the 12 observations"):
        effects(*elsewhere(data.assign(arm=np.arange(12) % 2)), estimator, controls=list(data)[1:])


@pytest.mark.parametrize("estimator", REGRESSIONS)
def test_fixed_effects_for_the_clusters_are_refused(simulated_trial, estimator):
    with pytest.raises(CubenbError, match=r"nothing to compare|categories with fewer levels"):
        effects(*simulated_trial(cluster="village"), estimator, controls="village")


def test_a_subgroup_too_small_for_the_controls_loses_only_its_own_row(trial):
    assignment, endline = trial
    few = np.concatenate([np.flatnonzero(assignment.arm_codes == code)[:2] for code in (0, 1)])
    found = effects(assignment, endline.assign(few=endline.index.isin(few)), subgroups="few")
    assert len(found.table) == 2
    assert any("too many controls for the 4 observations" in note for note in found.notes)


def test_a_control_from_the_endline_must_predate_treatment_and_not_be_the_outcome(trial):
    assert any(
        "'noise' comes from the endline's file. It must predate" in each
        for each in effects(*trial, controls="noise").notes
    )
    with pytest.raises(CubenbError, match="'y' is the outcome itself"):
        effects(*trial, controls="y")


@pytest.mark.parametrize("estimator", REGRESSIONS)
def test_no_controls_give_the_difference_in_means(trial, estimator):
    assert figures(*trial, estimator, controls=[])[0, :2] == pytest.approx(figures(*trial, "hajek")[0, :2])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"controls": "x1"}, "'hajek' takes no controls"),
        ({"estimator": "ht", "variance": "hc1"}, "'hc1' is not defined for the estimator 'ht'"),
        ({"estimator": "adjusted", "variance": "paper"}, "'paper' is not defined for the estimator 'adjusted'"),
        ({"estimator": "lin", "controls": "x9"}, "has the control 'x9'"),
        ({"weights": "region"}, "'region' must hold numbers"),
    ],
)
@pytest.mark.parametrize("function", [cubenb.estimate_effects, cubenb.randomization_test, cubenb.analyze])
def test_what_cannot_be_combined_is_refused(trial, function, options, message):
    with pytest.raises(CubenbError, match=message):
        function(*trial, outcomes="y", **options)


@pytest.mark.parametrize("estimator", REGRESSIONS)
def test_two_thousand_levels_are_absorbed(estimator):
    rng, rows = np.random.default_rng(0), np.arange(8000)
    data = pd.DataFrame({"arm": rows % 2, "site": pd.Categorical([f"s{each}" for each in rows // 4])})
    data["y"] = rng.normal(size=2000)[rows // 4] * 100 + rng.normal(size=8000)
    trial = elsewhere(data)
    tracemalloc.start()
    estimate, error, *_ = figures(*trial, estimator, controls="site")[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8000 * 2000  # an eighth of the dense columns
    assert estimate == pytest.approx(data["y"] @ (2 * data["arm"] - 1) / 4000)
    assert error == pytest.approx(np.sqrt(4 / 8000), rel=0.05)


def test_a_filed_plan_keeps_its_controls_and_weights(simulated_trial, tmp_path):
    plan = Plan(
        outcomes="y", estimator="adjusted", controls={"y": ["region", "noise"]}, weights="chance", test_draws=19
    )
    assert Plan.from_json(json.loads(json.dumps(plan.to_json()))) == plan and hash(plan)
    assignment, endline = simulated_trial(plan=plan)
    cubenb.save_study(assignment, tmp_path / "study")
    study = cubenb.load_study(tmp_path / "study")
    filed = cubenb.analyze(study, endline)
    direct = figures(assignment, endline, "adjusted", controls=["region", "noise"], weights="chance")
    assert filed.departures == () and filed.effects.table[FIGURES].to_numpy() == pytest.approx(direct)
    changed = cubenb.analyze(study, endline, estimator="hajek")
    assert not changed.effects.table["prespecified"].any() and not changed.tests.table["prespecified"].any()
