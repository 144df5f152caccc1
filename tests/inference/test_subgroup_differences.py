"""The test that subgroups' effects differ, against the regression with an interaction."""

import numpy as np
import pytest

import cubenb

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")


@pytest.mark.parametrize("cluster", [None, "village"])
def test_the_difference_is_the_interactions_coefficient(simulated_trial, cluster):
    assignment, endline = simulated_trial(n=240, method="complete", cluster=cluster)
    data = assignment.design.data
    endline = endline.assign(y=endline["y"] + 5 * np.sin(data["village"]), g=(data["x2"] > 0.5).astype(int))
    effects = cubenb.estimate_effects(assignment, endline, outcomes="y", subgroups="g", variance="paper")
    x = np.column_stack([assignment.arm_codes * endline["g"], assignment.arm_codes, endline["g"], np.ones(240)])
    solver = np.linalg.pinv(x)
    terms = (solver[0] * (endline["y"] - x @ solver @ endline["y"])).groupby(data[cluster or "id"]).sum()
    found = effects.differences.iloc[0]
    assert [found["estimate"], found["std_error"]] == pytest.approx([solver[0] @ endline["y"], np.sqrt(terms @ terms)])
    assert found["p_difference"] == found["p_value"]


def test_columns_that_the_study_did_not_keep_come_from_the_baselines_file(simulated_trial, tmp_path):
    assignment, endline = simulated_trial()
    options = {"outcomes": "y", "subgroups": "region", "estimator": "ancova", "controls": ["chance"]}
    expected = cubenb.estimate_effects(assignment, endline, **options).table
    cubenb.save_study(assignment, tmp_path / "study")
    assignment.design.data[::-1].to_csv(tmp_path / "baseline.csv", index=False)
    study = cubenb.load_study(tmp_path / "study")
    with pytest.raises(cubenb.CubenbError, match="baseline="):
        cubenb.estimate_effects(study, endline, **options)
    found = cubenb.estimate_effects(study, endline, baseline=tmp_path / "baseline.csv", **options).table
    assert found[["estimate", "std_error"]].to_numpy() == pytest.approx(expected[["estimate", "std_error"]].to_numpy())
    with pytest.raises(cubenb.CubenbError, match="The baseline lacks 1 ID"):
        cubenb.estimate_effects(study, endline, baseline=assignment.design.data[1:], **options)
