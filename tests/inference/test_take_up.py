"""The effect on compliers, against two-stage least squares and against inverting the test by hand."""

import numpy as np
import pandas as pd
import pytest

import cubenb

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")


def with_take_up(assignment, endline, push=0.6):
    chance = 0.2 + push * (assignment.arm_codes > 0)
    return endline.assign(took=(np.random.default_rng(5).random(len(endline)) < chance).astype(int))


def row_of(assignment, endline, outcome="y", **options):
    return cubenb.estimate_effects(assignment, endline, outcomes=outcome, **options).table.iloc[0]


def test_it_is_two_stage_least_squares_with_controls_and_weights(simulated_trial):
    assignment, endline = simulated_trial(method="complete")
    endline = with_take_up(assignment, endline).assign(w=np.arange(120) % 3 + 1.0)
    row = row_of(assignment, endline, received="took", estimator="ancova", controls=["x1"], variance="hc1", weights="w")
    others = [np.ones(120), assignment.design.data["x1"]]
    x, z = np.column_stack([endline["took"], *others]), np.column_stack([assignment.arm_codes, *others])
    solver = np.linalg.solve(z.T * endline["w"].to_numpy() @ x, z.T * endline["w"].to_numpy())
    terms = solver[0] * (endline["y"] - x @ solver @ endline["y"])
    assert row["estimate"] == pytest.approx((solver @ endline["y"])[0])
    assert row["std_error"] == pytest.approx(np.sqrt((terms**2).sum()))  # as Stata's ivregress


@pytest.mark.parametrize("design", [{"method": "complete", "cluster": "village"}, {"method": "complete"}])
def test_the_interval_ends_where_the_test_begins_to_reject_and_f_is_t_squared(simulated_trial, design):
    assignment, endline = simulated_trial(n=240, **design)
    endline, options = with_take_up(assignment, endline), {"estimator": "ancova", "variance": "hc2"}
    row, first = row_of(assignment, endline, received="took", **options), row_of(assignment, endline, "took", **options)
    assert row["first_stage"] == pytest.approx(first["estimate"])
    assert row["first_stage_f"] == pytest.approx((first["estimate"] / first["std_error"]) ** 2)
    for end in row[["ci_low", "ci_high"]]:
        rest = endline.assign(y=endline["y"] - end * endline["took"])
        assert row_of(assignment, rest, **options)["p_value"] == pytest.approx(0.05)


def test_a_weak_first_stage_gives_an_unbounded_interval_a_caution_and_a_report(simulated_trial, tmp_path):
    assignment, endline = simulated_trial()
    with pytest.warns(cubenb.CubenbWarning, match="Take-up differs little"):
        analysis = cubenb.analyze(
            assignment, with_take_up(assignment, endline, 0), outcomes=["y", "noise"], received="took", draws=0
        )
    assert analysis.effects.table.loc[0, ["ci_low", "ci_high"]].tolist() == [-np.inf, np.inf]
    assert "∞" in cubenb.export_analysis(analysis, tmp_path / "a.html").read_text("utf-8")
    assert "Infinity" not in analysis.effects.chart().to_json()


@pytest.mark.parametrize("estimator", ["hajek", "adjusted", "ancova"])
def test_full_take_up_gives_the_effect_of_assignment(simulated_trial, estimator):
    assignment, endline = simulated_trial()
    endline["took"] = np.where(assignment.arm_codes, "yes", None)  # nobody asked the control
    figures = ["estimate", "std_error", "ci_low", "ci_high", "p_value"]
    row = row_of(assignment, endline, received="took", estimator=estimator)
    assert row[figures].tolist() == pytest.approx(row_of(assignment, endline, estimator=estimator)[figures].tolist())


@pytest.mark.parametrize("estimator", ["hajek", "adjusted", "ancova", "lin"])
def test_strata_of_one(estimator):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"id": range(40), "s": [*"abc", *"d" * 37], "y": rng.normal(size=40)})
    assignment = cubenb.Design(data, id="id", strata="s", method="complete").randomize(seed=1)
    row = row_of(assignment, with_take_up(assignment, data), received="took", estimator=estimator)
    assert np.isfinite(row["estimate"]) and 0 < row["std_error"] < np.inf


def test_refusals(simulated_trial):
    assignment, endline = simulated_trial(arms=["control", "a", "b"])
    endline = with_take_up(assignment, endline)
    with pytest.raises(cubenb.CubenbError, match=r"received.*contrasts"):
        row_of(assignment, endline, received="took", contrasts=[("a", "b")])
    with pytest.raises(cubenb.CubenbError, match="same for everyone"):
        row_of(assignment, endline.assign(took=1), received="took")


def test_with_few_cases_it_inverts_the_score_test_of_assignment(simulated_trial):
    assignment, endline = simulated_trial(n=300, method="complete", probability=0.2)
    treated = assignment.arm_codes == 1
    rare = ~treated & (np.cumsum(~treated) <= 6)
    endline = endline.assign(y=rare.astype(int), took=0.5 * treated)
    itt = row_of(assignment, endline, estimator="adjusted")
    row = row_of(assignment, endline, estimator="adjusted", received="took")
    # Half a dose for all of the arm doubles the effect and its interval.
    assert list(row[["ci_low", "ci_high"]]) == pytest.approx(list(2 * itt[["ci_low", "ci_high"]]))

    options = {"estimator": "adjusted", "received": "took"}
    endline = endline.assign(took=(treated & (np.arange(300) % 3 > 0)).astype(int))
    at_p = row_of(assignment, endline, alpha=row_of(assignment, endline, **options)["p_value"], **options)
    assert at_p["ci_high"] == pytest.approx(0, abs=1e-8)
