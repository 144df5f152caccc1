"""Indices, against the same columns made with pandas."""

import numpy as np
import pytest

import cubenb

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")
FIGURES = ["estimate", "std_error"]


def z_scores(assignment, items):
    control = items[assignment.arm_codes == 0]
    return (items - control.mean()) / control.std()


def test_mean_of_signed_z_scores_with_gaps(simulated_trial):
    assignment, endline = simulated_trial()
    endline.loc[:9, "y"], endline.loc[7:15, "noise"] = np.nan, np.nan
    endline["by_hand"] = (z_scores(assignment, endline[["y", "noise"]]) * [1, -1]).mean(axis=1)
    table = cubenb.estimate_effects(assignment, endline, outcomes="by_hand", indices={"i": {"y": 1, "noise": -1}}).table
    assert table["outcome"].tolist() == ["by_hand", "i"]
    assert table.loc[1, [*FIGURES, "observed"]].tolist() == pytest.approx([*table.loc[0, FIGURES], 117])


def test_andersons_weights_are_the_inverse_covariances_row_sums(simulated_trial):
    assignment, endline = simulated_trial()
    endline["both"] = endline["y"] + 2 * endline["noise"] + np.random.default_rng(0).normal(size=120) * 2
    scores = z_scores(assignment, endline[["y", "noise", "both"]])
    weights = np.linalg.inv(scores.cov()).sum(axis=1)
    endline["by_hand"] = scores @ weights / weights.sum()
    options = {"indices": {"i": list(scores)}, "index_method": "anderson"}
    effects = cubenb.estimate_effects(assignment, endline, outcomes="by_hand", **options)
    assert effects.index_weights["weight"].tolist() == pytest.approx(weights / weights.sum())
    assert effects.table.loc[1, FIGURES].tolist() == pytest.approx(effects.table.loc[0, FIGURES].tolist())


@pytest.mark.parametrize("blur", [0, 0.001, 0.05])
def test_near_copies_share_a_weight_which_is_shown(simulated_trial, blur):
    assignment, endline = simulated_trial(n=1000, effect=0)
    endline["copy"] = endline["y"] + blur * np.random.default_rng(0).normal(size=1000)
    options = {"indices": {"i": ["y", "copy", "noise"]}, "index_method": "anderson"}
    effects = cubenb.estimate_effects(assignment, endline, **options)
    weights = effects.index_weights["weight"]
    assert weights.tolist() == pytest.approx([0.25, 0.25, 0.5], abs=3 / np.sqrt(1000))
    assert f"'noise' {weights[2]:.3f}" in str(effects)


@pytest.mark.parametrize(
    ("indices", "message"),
    [
        ({"i": {"y": 2, "noise": 1}}, "1 or -1"),
        ({"y": ["noise", "x"]}, "already has a column 'y'"),
        ({"i": ["y", "flat"]}, "'flat' of the index 'i' does not vary"),
        ({"i": ["y", "nois"]}, "Did you mean 'noise'"),
        ({"i": []}, "needs at least one"),
        ({"i": ["y", "j"], "j": ["y", "noise"]}, "another index"),
        (["y", "noise"], "must be like"),
    ],
)
def test_refusals(simulated_trial, indices, message):
    assignment, endline = simulated_trial()
    with pytest.raises(cubenb.CubenbError, match=message):
        cubenb.estimate_effects(assignment, endline.assign(flat=1, x=endline["y"]), indices=indices)
