"""Power against the noncentral t, textbook figures and simulated trials."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cubenb import CubenbError, Design, minimum_detectable_effect, power, power_curve, required_sample_size
from tests.power_analysis.simulated import CASES, rejection_rate

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning", "error::RuntimeWarning")


def design_of(n=200, width=3, seed=0, extra=(), **options):
    generator = np.random.default_rng(seed)
    names = [f"x{k}" for k in range(width)]
    data = pd.DataFrame(generator.normal(size=(n, width)), columns=names)
    data = data.assign(id=range(n), village=np.arange(n) // 10, noise=generator.normal(size=n))
    data = data.assign(y=10 * (data["x0"] + data["noise"]), total=data[names].sum(axis=1), kind=list("abcd") * (n // 4))
    return Design(data, id="id", covariates=[*extra, *names], **options)


def textbook_power(effect, variance, freedom, alpha=0.05):
    critical, shift = stats.t.isf(alpha / 2, freedom), effect / variance**0.5
    return stats.nct.sf(critical, freedom, shift) + stats.nct.sf(critical, freedom, -shift)


def test_complete_randomization_gives_the_two_sample_t_test():
    design = design_of(40, method="complete")
    assert float(power(design, 1.0)) == pytest.approx(textbook_power(1.0, 4 / 40, 38))
    assert float(power(design, 0.0, alpha=0.1)) == pytest.approx(0.1)
    assert float(power(design, -1.0)) == float(power(design, 1.0))
    assert float(power(design, 1e6)) == 1
    # Cohen's 64 to an arm for half a standard deviation.
    assert required_sample_size(design, 0.5).sample_size == 128


def test_clusters_cost_the_design_effect_and_their_degrees_of_freedom():
    design = design_of(400, method="complete", cluster="village")
    assert float(power(design, 0.4, icc=0.2)) == pytest.approx(textbook_power(0.4, 4 / 400 * (1 + 9 * 0.2), 38))
    needed = required_sample_size(design, 0.3, icc=0.2)
    clusters = next(g for g in range(4, 999, 2) if textbook_power(0.3, 0.4 / g * 2.8, g - 2) >= 0.8)
    assert (needed.clusters, needed.sample_size) == (clusters, 10 * clusters)


def test_the_intracluster_correlation_is_the_analysis_of_variance_estimate():
    data = design_of(400).data
    data = data.assign(y=data["noise"] + 0.5 * np.random.default_rng(1).normal(size=40)[data["village"]])
    ratio = stats.f_oneway(*(part for _, part in data.groupby("village")["y"])).statistic
    found = minimum_detectable_effect(Design(data, id="id", cluster="village"), outcome="y")
    assert found.icc == pytest.approx((ratio - 1) / (ratio + 9))


def test_the_three_questions_agree_with_each_other_and_the_curve():
    design, assumed = design_of(), {"outcome": "y", "attrition": 0.1, "take_up": 0.7, "alpha": 0.01}
    found = minimum_detectable_effect(design, power=0.9, **assumed)
    assert found.effect == pytest.approx(found.standardized_effect * design.data["y"].std())
    assert float(power(design, found.effect, **assumed)) == pytest.approx(0.9)
    assert required_sample_size(design, found.effect * 1.0001, power=0.9, **assumed).sample_size == 200
    at_zero, at_found = power_curve(design, [found.effect, 0], **assumed).table["power"]
    assert at_found == pytest.approx(0.9)
    assert at_zero <= 0.01  # the cube's standard error leans high, so its test is a little under its level


def test_a_required_size_holds_for_a_design_of_that_size():
    needed = required_sample_size(design_of(1000, 10), 0.4, r_squared=0.6)
    real = design_of(needed.sample_size // 4 * 4 + 4, 10)
    assert float(power(real, 0.4, r_squared=0.6)) == pytest.approx(0.8, abs=0.03)


def test_the_effective_sample_size_is_that_of_the_residual_variance():
    found = minimum_detectable_effect(design_of(4000), r_squared=0.5)
    assert found.effective_sample_size == pytest.approx(8000, rel=0.01)
    ignored = minimum_detectable_effect(design_of(method="complete"), r_squared=0.5)
    assert (ignored.effective_sample_size, ignored.r_squared) == pytest.approx((200, 0))
    assert any("gains nothing" in note for note in ignored.notes)


def test_useless_covariates_cost_degrees_of_freedom_and_promise_nothing():
    few, many = (minimum_detectable_effect(design_of(60, width), r_squared=0) for width in (1, 15))
    assert (few.degrees_of_freedom, many.degrees_of_freedom) == pytest.approx((56, 28))
    assert many.effect > few.effect
    # An unadjusted R² would average 30/99; the adjusted one has a spread of 0.09 about 0, and is floored.
    gains = [minimum_detectable_effect(design_of(100, 30, seed), outcome="noise").r_squared for seed in range(10)]
    assert np.mean(gains) < 0.036 + 4 * 0.055 / 10**0.5


def test_the_r_squared_of_a_baseline_outcome_is_the_adjusted_one():
    design = design_of(2000)
    matrix, outcome = np.column_stack([np.ones(2000), design.data[["x0", "x1", "x2"]]]), design.data["y"]
    adjusted = 1 - np.linalg.lstsq(matrix, outcome, rcond=None)[1][0] / 1996 / outcome.var()
    assert minimum_detectable_effect(design, outcome="y").r_squared == pytest.approx(adjusted, abs=0.003)


@pytest.mark.parametrize(("outcome", "extra"), [("y", ["y"]), ("total", [])])
def test_an_outcome_that_the_covariates_hold_is_not_perfectly_predictable(outcome, extra):
    design = design_of(2000, extra=extra)
    found = minimum_detectable_effect(design, outcome=outcome)
    assert found.r_squared == pytest.approx(0.25, abs=0.003)
    assert found.autocorrelation == 0.5
    assert "assumed to correlate 0.5" in str(found)
    stated = minimum_detectable_effect(design, outcome=outcome, autocorrelation=0.8)
    assert stated.r_squared == pytest.approx(0.64, abs=0.005)


def test_rows_without_the_baseline_outcome_earn_no_credit():
    data = design_of(2000).data
    design = Design(data.assign(y=data["y"].where(data["id"] % 2 == 0)), id="id", covariates=["y"])
    assert minimum_detectable_effect(design, outcome="y", autocorrelation=0.8).r_squared == pytest.approx(
        0.32, abs=0.01
    )


def test_with_several_arms_the_weakest_comparison_leads():
    found = minimum_detectable_effect(design_of(240, method="complete", arms={"control": 3, "big": 2, "small": 1}))
    assert found.table["std_error"].tolist() == pytest.approx([(1 / 120 + 1 / 80) ** 0.5, (1 / 120 + 1 / 40) ** 0.5])
    assert found.arm == "small"
    assert "'small'" in found.verdict


@pytest.mark.parametrize(
    "name",
    [
        "Cube, 100 units, 24 covariates",
        "Cube, outcome among the covariates",
        "Cube, 20 strata",
        "Cube, three arms 2:1:1",
        "Cube, probabilities 0.2 to 0.8",
        "Cube, 100 clusters, baseline outcome",
        "Stratified, 8 covariates",
        "Matched pairs, 25% attrition",
        "Gram-Schmidt walk",
    ],
)
def test_simulated_trials_detect_the_minimum_detectable_effect(name):
    runs = 600
    assert rejection_rate(CASES[name], runs)[0] == pytest.approx(0.8, abs=4 * (0.8 * 0.2 / runs) ** 0.5)


def test_too_many_covariates_give_a_cautious_figure_and_say_so():
    rate, found = rejection_rate(CASES["Cube, 50 units, 30 covariates"], 400)
    assert rate > 0.8 - 4 * (0.8 * 0.2 / 400) ** 0.5
    assert any("too small" in note for note in found.notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"r_squared": 1}, "r_squared must be a number at least 0 and below 1"),
        ({"attrition": 20}, "attrition must"),
        ({"take_up": 0}, "take_up must"),
        ({"alpha": "5%"}, "alpha must"),
        ({"power": float("nan")}, "power must"),
        ({"power": 0.04}, "above alpha"),
        ({"icc": 0.1}, "only when whole clusters"),
        ({"autocorrelation": 0.5}, "Give it with outcome"),
        ({"outcome": "kind"}, "holds categories"),
        ({"outcome": "yy"}, "yy"),
    ],
)
def test_bad_assumptions_are_refused(options, message):
    with pytest.raises(CubenbError, match=message):
        minimum_detectable_effect(design_of(), **options)


def test_questions_without_an_answer_are_refused():
    with pytest.raises(CubenbError, match="intracluster correlation"):
        minimum_detectable_effect(design_of(cluster="village"))
    with pytest.raises(CubenbError, match="No sample"):
        required_sample_size(design_of(), 0)
    with pytest.raises(CubenbError, match="must be a number"):
        power(design_of(), "large")
    with pytest.raises(CubenbError, match=r"assignment\.design"):
        power(design_of().randomize(seed=1), 0.2)


def test_covariates_that_cost_more_power_than_they_bring_are_not_called_a_gain():
    design = design_of(200, width=4, cluster="village")
    found = minimum_detectable_effect(design, r_squared=0.05, icc=0.3)
    plain = design.with_options(method="complete", covariates=[])
    assert found.power_complete == pytest.approx(float(power(plain, found.effect, icc=0.3)))
    assert found.power_complete > found.power
    assert "more power" in found.worth
