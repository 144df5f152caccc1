"""Estimates for several outcomes, arms and subgroups."""

import numpy as np
import pandas as pd
import pytest

import cubenb
from cubenb.charts.render import to_svg
from cubenb.inference.multiplicity.holm import holm

ARMS = ["control", "cash", "voucher"]


def test_point_estimates_are_the_papers_formulas(simulated_trial):
    assignment, endline = simulated_trial(probability="chance")
    y, d, p = endline["y"], assignment.arm_codes, assignment.design.data["chance"]
    expected = {
        "ht": np.mean(y * d / p - y * (1 - d) / (1 - p)),
        "hajek": np.average(y, weights=d / p) - np.average(y, weights=(1 - d) / (1 - p)),
    }
    for estimator, value in expected.items():
        table = cubenb.estimate_effects(assignment, endline, outcomes=["y"], estimator=estimator).table
        assert list(table.columns[:7]) == ["outcome", "arm", "estimate", "std_error", "ci_low", "ci_high", "p_value"]
        assert table["estimate"][0] == pytest.approx(value)


@pytest.mark.parametrize("estimator", ["hajek", "ht"])
def test_a_missing_outcome_is_never_taken_for_zero(simulated_trial, estimator):
    assignment, endline = simulated_trial()
    endline.loc[np.flatnonzero(assignment.arm_codes)[:3], "y"] = np.nan
    means = endline["y"].groupby(assignment.arm_codes).mean()
    found = cubenb.estimate_effects(assignment, endline, outcomes=["y"], estimator=estimator).table
    assert found["estimate"][0] == pytest.approx(means[1] - means[0])


def test_each_arm_against_the_control_and_other_pairs_on_request(simulated_trial):
    assignment, endline = simulated_trial(arms=ARMS)
    effects = cubenb.estimate_effects(assignment, endline, outcomes=["y"], contrasts=[("cash", "voucher")])
    means = endline["y"].groupby(assignment.table["arm"]).mean()
    assert effects.table[["arm", "against"]].to_numpy().tolist() == [ARMS[1::-1], ARMS[::-2], ARMS[1:]]
    assert effects.table["estimate"].tolist() == pytest.approx(
        [means[row.arm] - means[row.against] for row in effects.table.itertuples()]
    )
    turned = cubenb.estimate_effects(assignment, endline, outcomes=["y"], contrasts=("voucher", "cash")).table.iloc[2]
    assert (-turned["ci_high"], -turned["ci_low"]) == pytest.approx(tuple(effects.table.iloc[2][["ci_low", "ci_high"]]))


def test_holm_by_hand():
    assert holm(np.array([0.04, 0.01, 0.03, 0.6])) == pytest.approx([0.09, 0.04, 0.09, 0.6])
    assert holm(np.array([0.04, 0.01, 0.7, 0.6]), "abba") == pytest.approx([0.08, 0.02, 0.7, 0.6])


def test_subgroups_are_estimated_on_their_rows_and_adjusted_apart(simulated_trial):
    assignment, endline = simulated_trial(method="complete")
    table = cubenb.estimate_effects(assignment, endline, outcomes=["y", "noise"], subgroups=["region"]).table
    assert table["subgroup"].tolist() == ["all", "region = North", "region = South", "region = West"] * 2
    south = endline["y"][assignment.design.data["region"] == "South"]
    by_arm = south.groupby(assignment.arm_codes[south.index])
    assert table["estimate"][2] == pytest.approx(by_arm.mean().diff()[1])
    assert table["std_error"][2] == pytest.approx(np.sqrt((by_arm.var() / by_arm.size()).sum()))
    for rows in (table["subgroup"] == "all", table["subgroup"] != "all"):
        assert table["p_holm"][rows].to_numpy() == pytest.approx(holm(table["p_value"][rows].to_numpy()))


def test_a_subgroup_column_from_the_endline_is_flagged_and_split_at_its_median(simulated_trial):
    assignment, endline = simulated_trial()
    endline["age"] = [np.nan] * 20 + list(range(1, 101))
    with pytest.warns(cubenb.CubenbWarning, match="comes from the endline"):
        table = cubenb.estimate_effects(assignment, endline, outcomes=["y"], subgroups="age").table
    assert dict(zip(table["subgroup"], table["observed"], strict=True)) == {
        "all": 120,
        "age ≤ 50": 50,
        "age > 50": 50,
        "age is missing": 20,
    }


def test_a_subgroup_that_one_arm_lacks_is_named_not_filled_with_nan(simulated_trial):
    assignment, endline = simulated_trial()
    endline["kind"] = np.where((assignment.arm_codes == 1) & (endline.index < 20), "rare", "usual")
    with pytest.warns(cubenb.CubenbWarning) as heard:
        table = cubenb.estimate_effects(assignment, endline, outcomes=["y"], subgroups=["kind"]).table
    assert any("'y (kind = rare)': an arm has no observed outcome" in str(one.message) for one in heard)
    assert table["subgroup"].tolist() == ["all", "kind = usual"] and not table.isna().any().any()


def test_blocks_that_compare_nothing_are_reported(simulated_trial):
    assignment, endline = simulated_trial(
        method="stratified", covariates=["x1", "village"], kinds={"village": "category"}, n=60
    )
    with pytest.warns(cubenb.CubenbWarning, match="Blocks in which only one of the arms"):
        cubenb.estimate_effects(assignment, endline, outcomes=["y"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outcomes": None}, "Name the endline columns.*plan names none"),
        ({"outcomes": ["noize"]}, "lacks an outcome.*Did you mean 'noise'"),
        ({"estimator": "hayek"}, "^estimator cannot be 'hayek'. Did you mean 'hajek'"),
        ({"variance": "robust"}, "^variance cannot be"),
        ({"alpha": 5}, "^alpha must be.*Write 5% as 0.05"),
        ({"contrasts": [("treatmant", "control")]}, "no arm 'treatmant'.*Did you mean 'treatment'"),
        ({"contrasts": [("control", "control")]}, "two different arms"),
        ({"subgroups": ["regoin"]}, "Neither the baseline nor the endline.*Did you mean 'region'"),
    ],
)
def test_bad_options_are_refused_in_the_researchers_terms(simulated_trial, options, message):
    with pytest.raises(cubenb.CubenbError, match=message):
        cubenb.estimate_effects(*simulated_trial(), **{"outcomes": ["y"], **options})


def test_a_design_is_not_an_assignment_and_one_arm_is_not_a_trial(simulated_trial):
    assignment, endline = simulated_trial()
    with pytest.raises(cubenb.CubenbError, match="needs the Assignment, not a Design"):
        cubenb.estimate_effects(assignment.design, endline, outcomes=["y"])
    with pytest.raises(cubenb.CubenbError, match="observed only in 'treatment'"):
        cubenb.estimate_effects(assignment, endline[assignment.arm_codes == 1], outcomes=["y"])


def test_users_text_stays_text_in_the_page_and_the_forest_plot(simulated_trial):
    assignment, endline = simulated_trial(arms=["1", "<b>2</b>", "$3$"])
    effects = cubenb.estimate_effects(assignment, endline.rename(columns={"y": "a.b[0]"}), outcomes=["a.b[0]"])
    svg = to_svg(effects.chart())
    assert "<b>" not in effects._repr_html_() + svg
    assert "&lt;b&gt;2&lt;/b&gt;" in svg and "a.b[0]" in svg
    assert f"{effects.table['estimate'][1]:.3g}" in svg


def test_the_balsakhi_trial_agrees_with_a_cluster_robust_regression(real_file):
    data = cubenb.read_table(real_file("balsakhi.dta"))
    assignment = cubenb.existing_assignment(data, treatment="bal", id="studentid", cluster="divid", method="complete")
    row = cubenb.estimate_effects(assignment, data, outcomes=["post_totnorm"], variance="paper").table.iloc[0]
    seen = data.dropna(subset="post_totnorm")
    x, y = np.column_stack([np.ones(len(seen)), seen["bal"]]).astype(float), seen["post_totnorm"].to_numpy(float)
    solver = np.linalg.pinv(x)
    scores = pd.Series(solver[1] * (y - x @ (solver @ y))).groupby(seen["divid"].to_numpy()).sum()
    assert (row["estimate"], row["std_error"]) == pytest.approx((solver[1] @ y, np.sqrt(scores @ scores)))
    assert row["missing"] == 1772
