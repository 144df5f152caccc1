"""The options work together, and a plan with all of them is saved, described and followed."""

import numpy as np
import pandas as pd
import pytest

import cubenb
from cubenb.report.export import render_analysis, render_plan
from cubenb.report.results.table import render_results_table

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")
OPTIONS = {
    "weights": "w",
    "received": "took",
    "reweight": ("chance",),
    "bounds": True,
    "indices": {"index": {"y": 1, "noise": -1}},
    "families": {"main": ("y", "noise")},
    "rounds": "visit",
    "subgroups": ("region",),
}
DESIGNS = [{}, {"cluster": "village"}, {"arms": ["a", "b", "c"], "strata": "region"}, {"method": "pairs"}]
DESIGNS += [{"probability": "chance"}, {"method": "stratified"}]
ESTIMATORS = [("hajek", "corrected"), ("adjusted", "corrected"), ("ancova", "hc1"), ("lin", "hc2"), ("ht", "paper")]
# All the options under each design, and then halves of them, with the estimators taking turns.
NAMES = tuple(OPTIONS)
HALVES = [NAMES[:4], NAMES[4:], NAMES[::2], NAMES[1::2], NAMES[2:6]]
GRID = [(names, turn) for turn, names in enumerate([NAMES] * len(DESIGNS) + HALVES)]


def survey(assignment, endline, long):
    rng, n = np.random.default_rng(1), len(endline)
    took = (rng.random(n) < 0.1 + 0.7 * (assignment.arm_codes > 0)).astype(int)
    endline = endline.assign(took=took, w=rng.integers(0, 8, n))
    rounds = [endline.assign(visit=k, y=(endline["y"] + rng.normal(size=n)).mask(rng.random(n) < 0.15)) for k in (1, 2)]
    return pd.concat(rounds) if long else rounds[0]


@pytest.mark.parametrize(("names", "turn"), GRID, ids=lambda value: "+".join(value) if isinstance(value, tuple) else "")
def test_options_combine(simulated_trial, names, turn):
    assignment, endline = simulated_trial(n=180, **DESIGNS[turn % len(DESIGNS)])
    options = {name: OPTIONS[name] for name in names}
    options["estimator"], options["variance"] = ESTIMATORS[turn % len(ESTIMATORS)]
    if options["estimator"] == "ht" and "rounds" in names:
        with pytest.raises(cubenb.CubenbError, match="'ht' cannot pool rounds"):
            cubenb.analyze(assignment, endline, outcomes="y", **options)
        return
    analysis = cubenb.analyze(
        assignment, survey(assignment, endline, "rounds" in names), outcomes="y", draws=20, **options
    )
    table, pairs = analysis.effects.table, len(assignment.design.arms) - 1
    rows = (1 + ("indices" in names) + ("families" in names)) * (3 if "rounds" in names else 1) * pairs
    assert (len(analysis.tests.table), len(table)) == (rows, rows * (4 if "subgroups" in names else 1))
    assert ((table["ci_low"] < table["estimate"]) & (table["estimate"] < table["ci_high"])).all()
    assert table["p_value"].between(0, 1).all() and (table["std_error"] > 0).all()
    assert (analysis.bounds is not None) == ("bounds" in names)
    assert len(pd.read_csv(pd.io.common.BytesIO(render_results_table(analysis, ".csv", restricted=True)))) == len(table)


@pytest.fixture
def planned(simulated_trial, tmp_path):
    plan = cubenb.Plan(outcomes=["y"], estimator="adjusted", index_method="anderson", test_draws=20, **OPTIONS)
    assignment, endline = simulated_trial(n=180, plan=plan)
    cubenb.save_study(assignment, tmp_path / "study")
    return cubenb.load_study(tmp_path / "study"), survey(assignment, endline, True), plan


def test_a_plan_with_everything_is_saved_described_and_followed(planned):
    study, endline, plan = planned
    assert study.plan == plan
    analysis = cubenb.analyze(study, endline)
    assert analysis.departures == ()
    assert all(result.table["prespecified"].all() for result in (analysis.effects, analysis.tests, analysis.bounds))
    appendix, report = render_plan(study, ".md").decode(), render_analysis(analysis, ".md").decode()
    for words in ("`took`", "`visit`", "`chance`", "`noise` (reversed)", "“main”", "Lee, D. S.", "Romano, J. P."):
        assert words in appendix and words in report, words
    for words in ("First", "Lee bounds", "Step-down", "q-value", "Differences between subgroups", "Pooled"):
        assert words in report, words


@pytest.mark.parametrize(
    ("change", "said", "still_planned"),
    [
        ({"received": ""}, "treatment received", set()),
        ({"reweight": False}, "reweighting", set()),
        ({"index_method": "mean"}, "index 'index'", {"y", "noise"}),
        ({"indices": {"index": ["y", "noise"]}}, "index 'index'", {"y", "noise"}),
        ({"families": {"main": ["y", "index"]}}, "family 'main'", {"noise"}),
        ({"bounds": False}, "Planned but left out: Lee bounds", {"y", "noise", "index"}),
    ],
)
def test_anything_else_is_marked(planned, change, said, still_planned):
    study, endline, _ = planned
    analysis = cubenb.analyze(study, endline, **{"outcomes": ["y", "noise", "index"], "draws": 0, **change})
    table = analysis.effects.table
    assert set(table.loc[table["prespecified"], "outcome"]) == still_planned
    assert any(said in sentence for sentence in analysis.departures), analysis.departures


def test_a_trial_randomized_elsewhere_gives_the_same_estimates(planned):
    study, endline, plan = planned
    data = study.design.data.assign(arm=study.arm_codes)
    elsewhere = cubenb.existing_assignment(data, treatment="arm", id="id", covariates=["x1", "x2"]).with_plan(plan)
    ours, theirs = (cubenb.analyze(trial, endline, draws=0).effects.table for trial in (study, elsewhere))
    assert theirs["estimate"].tolist() == pytest.approx(ours["estimate"].tolist())
