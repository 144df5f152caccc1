"""Lee bounds, against sorting and trimming by hand, and reweighting, against cells."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import cubenb
from cubenb.inference.attrition.lee import imbens_manski_multiple

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")


def trial(treated, control, **columns):
    data = pd.DataFrame({"t": [1] * len(treated) + [0] * len(control), "y": [*treated, *control], **columns})
    data["id"] = range(len(data))
    return cubenb.existing_assignment(data, treatment="t", id="id", method="complete"), data


def bounds(assignment, data, **options):
    return cubenb.attrition_bounds(assignment, data, outcomes=["y"], **options).table


def test_ties_get_fractional_weights():
    row = bounds(*trial([1] * 40 + [0] * 40 + [np.nan] * 20, [1] * 30 + [0] * 30 + [np.nan] * 40)).iloc[0]
    assert (row["lower"], row["upper"], row["trimmed_share"]) == pytest.approx((-1 / 6, 1 / 6, 0.25))
    assert row["ci_low"] < -1 / 6 < 1 / 6 < row["ci_high"]


@pytest.mark.parametrize("sign", [1, -1])
def test_bounds_are_trimmed_means_whichever_arm_is_longer(sign):
    rng = np.random.default_rng(0)
    long, short = np.sort(rng.normal(size=90)), rng.normal(size=72)
    arms = [[*long, *[np.nan] * 10], [*short, *[np.nan] * 28]][::sign]
    row = bounds(*trial(*arms)).iloc[0]
    expected = sorted(sign * (kept.mean() - short.mean()) for kept in (long[:72], long[-72:]))
    assert [row["lower"], row["upper"]] == pytest.approx(expected)
    assert row["trimmed_arm"] == ("1" if sign == 1 else "0")


def test_standard_error_is_lees_formula():
    rng, n = np.random.default_rng(1), 4000
    long, short = np.sort(rng.normal(size=3600)), rng.normal(size=2800)
    row = bounds(*trial([*long, *[np.nan] * 400], [*short, *[np.nan] * 1200])).iloc[0]
    kept, trimmed = long[-2800:], 800 / 3600
    gap = (kept[0] - kept.mean()) ** 2
    variance = (kept.var() + gap * trimmed + short.var()) / 2800 + gap * (0.1 / 0.9 + 0.3 / 0.7) / n
    assert row["upper_se"] == pytest.approx(np.sqrt(variance), rel=2e-3)


def test_without_attrition_the_bounds_are_the_estimate_and_its_interval(simulated_trial):
    assignment, endline = simulated_trial(cluster="village", probability=0.4)
    row, effect = bounds(assignment, endline).iloc[0], cubenb.estimate_effects(assignment, endline, outcomes="y").table
    assert row[["lower", "upper", "ci_low", "ci_high"]].tolist() == pytest.approx(
        effect.loc[0, ["estimate", "estimate", "ci_low", "ci_high"]].tolist()
    )


def test_a_weight_of_two_is_a_repeated_row():
    rng = np.random.default_rng(2)
    y, w = np.where(rng.random(80) < [0.1] * 40 + [0.4] * 40, np.nan, rng.normal(size=80)), rng.integers(0, 3, 80)
    weighted = bounds(*trial(y[:40], y[40:], w=w), weights="w")
    repeated = bounds(*trial(np.repeat(y[:40], w[:40]), np.repeat(y[40:], w[40:])))
    assert weighted[["lower", "upper"]].to_numpy() == pytest.approx(repeated[["lower", "upper"]].to_numpy())
    with pytest.raises(cubenb.CubenbError, match="Lee bounds need the weights"):
        bounds(*trial(y[:40], y[40:], w=np.where(np.isnan(y), np.nan, w)), weights="w")


def test_interval_goes_from_two_sided_to_one_sided():
    assert imbens_manski_multiple(0, 1, np.inf, 0.05) == pytest.approx(norm.ppf(0.975))
    assert imbens_manski_multiple(50, 1, np.inf, 0.05) == pytest.approx(norm.ppf(0.95))


def test_reweighting_by_a_category_is_poststratification():
    rng = np.random.default_rng(3)
    cell = rng.choice(["a", "b", "c"], 300)
    y = np.where(rng.random(300) < np.where(cell == "a", 0.5, 0.1), np.nan, rng.normal(size=300) + 3 * (cell == "a"))
    assignment, data = trial(y[:150], y[150:], cell=cell)
    means = data.groupby(["t", "cell"])["y"].transform("mean").groupby(data["t"]).mean()
    found = cubenb.estimate_effects(assignment, data, outcomes="y", reweight=["cell"]).table
    assert found.loc[0, ["estimate", "against_mean"]].tolist() == pytest.approx(
        [means[1] - means[0], means[0]], abs=1e-4
    )
    with pytest.raises(cubenb.CubenbError, match="Name the baseline columns"):
        cubenb.estimate_effects(assignment, data, outcomes="y", reweight=True)


def test_a_group_that_never_responds_is_cautioned():
    cell = np.tile(["a"] * 10 + ["b"] * 40, 2)
    y = np.where(cell == "a", np.nan, np.arange(100.0) % 7)
    effects = cubenb.estimate_effects(*trial(y[:50], y[50:], cell=cell), outcomes="y", reweight=["cell"])
    assert any("chance of response below 5%" in note for note in effects.notes)
