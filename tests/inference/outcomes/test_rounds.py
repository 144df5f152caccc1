"""A long endline, against each round analysed alone and against the stacked regression."""

import numpy as np
import pandas as pd
import pytest

import cubenb

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")
FIGURES = ["estimate", "std_error", "observed"]


@pytest.fixture
def panel(simulated_trial):
    assignment, endline = simulated_trial(method="complete")
    rng = np.random.default_rng(0)
    rounds = [endline.assign(visit=f"month_{k}", y=endline["y"] + k + rng.normal(size=120)) for k in (6, 12, 18)]
    return assignment, pd.concat(rounds, ignore_index=True)


def effects(assignment, endline, **options):
    return cubenb.estimate_effects(assignment, endline, **{"outcomes": "y", "rounds": "visit", **options})


def stacked(assignment, long):
    """The coefficient on the arm with a fixed effect for each round, and its standard error clustered by ID."""
    x = np.column_stack([assignment.arm_codes[long["id"] - 101], pd.get_dummies(long["visit"])]).astype(float)
    solver = np.linalg.pinv(x)
    terms = (solver[0] * (long["y"] - x @ solver @ long["y"])).groupby(long["id"]).sum()
    return (solver @ long["y"])[0], np.sqrt((terms**2).sum())


def test_each_round_is_as_if_alone_and_they_pool_as_the_stacked_regression(panel):
    assignment, long = panel
    table = effects(assignment, long.sample(frac=1, random_state=0), variance="paper").table.set_index("round")
    assert table.index.tolist() == ["month_6", "month_12", "month_18", "pooled"]
    for name, rows in long.groupby("visit"):
        alone = effects(assignment, rows, rounds=None, variance="paper").table
        assert table.loc[name, FIGURES].tolist() == pytest.approx(alone.loc[0, FIGURES].tolist())
    assert table.loc["pooled", FIGURES].tolist() == pytest.approx([*stacked(assignment, long), 120])


def test_missed_rounds_do_not_pass_a_trend_off_as_an_effect(panel):
    assignment, long = panel
    treated, rng = assignment.arm_codes[long["id"] - 101] == 1, np.random.default_rng(1)
    long = long[rng.random(360) > np.where(treated & (long["visit"] == "month_6"), 0.7, 0.1)]
    pooled = effects(assignment, long, variance="paper").table.iloc[-1]
    estimate, error = stacked(assignment, long)
    assert pooled["estimate"] == pytest.approx(estimate)
    assert pooled["std_error"] == pytest.approx(error, rel=0.02)


def test_without_the_option_the_refusal_suggests_the_column(panel):
    with pytest.raises(cubenb.CubenbError, match='rounds="visit"'):
        effects(*panel, rounds=None)


def test_a_redcap_export(panel):
    assignment, long = panel
    expected = effects(assignment, long.assign(took=assignment.arm_codes[long["id"] - 101]), received="took").table
    arm = assignment.arm_codes[long["id"] - 101]
    long = long.assign(visit=long["visit"] + np.where(arm, "_arm_2", "_arm_1"))
    first = pd.DataFrame({"id": range(101, 221), "visit": "baseline_arm_1", "y": np.arange(120.0) % 5})
    forms = long.head(30).assign(y=np.nan, redcap_repeat_instrument="adverse_event")
    export = pd.concat([first.assign(took=assignment.arm_codes), long, forms])
    table = effects(assignment, export, received="took").table
    assert table["round"].tolist() == ["baseline_arm_1", *expected["round"]]
    assert table.loc[1:, FIGURES].to_numpy() == pytest.approx(expected[FIGURES].to_numpy())


def test_an_outcome_of_one_round_has_one_row_and_answers_are_coded_alike_in_all(panel):
    assignment, long = panel
    long["once"] = long["y"].where(long["visit"] == "month_12")
    long["works"] = np.where((long["visit"] == "month_6") | (long["noise"] > 0), "yes", "no")
    table = effects(assignment, long, outcomes=["once", "works"]).table
    assert table["round"].tolist() == ["month_12", "month_6", "month_12", "month_18", "pooled"]
    assert table.loc[1, "against_mean"] == 1


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda long: pd.concat([long, long.tail(1)]), {}, "In the round 'month_18'.*repeated IDs"),
        (lambda long: long.assign(visit=long["visit"].mask(long.index == 3)), {}, "'visit' is empty in data row 4"),
        (lambda long: long.replace("month_6", "pooled"), {}, "named 'pooled'"),
        (lambda long: long.assign(g=long["y"] > 20), {"subgroups": "g"}, "'g' changes between rounds"),
        (lambda long: long, {"rounds": "y"}, "different values"),
    ],
)
def test_refusals(panel, spoil, options, message):
    with pytest.raises(cubenb.CubenbError, match=message):
        effects(panel[0], spoil(panel[1]), **options)
