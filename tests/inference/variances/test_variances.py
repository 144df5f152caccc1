"""Variances against closed forms, and what happens where the data run out."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import cubenb
from cubenb.designs.drawing import array_drawer
from cubenb.errors import collect_cautions
from cubenb.inference.analyst import Analyst
from cubenb.inference.describe import describe_inference
from cubenb.inference.variances.redraws import Redraws
from tests.inference.from_arrays import estimate_from_arrays

METHODS = ["cube", "coin", "complete", "stratified", "pairs", "rerandomize", "gram-schmidt"]
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_corrected_variance_is_the_documented_formula():
    rng = np.random.default_rng(1)
    n, x = 60, rng.normal(size=(60, 4))
    treated = rng.permutation(n) < 30
    y = x.sum(axis=1) + treated * 3 * x[:, 0] + rng.normal(size=n)
    z = np.column_stack([np.ones(n), x])
    residual_part = noise = imbalance = 0.0
    effects = np.zeros(n)
    for sign, rows in ((1, treated), (-1, ~treated)):
        solver = np.linalg.pinv(z[rows])
        errors = (y[rows] - z[rows] @ solver @ y[rows]) ** 2 / (1 - np.diag(z[rows] @ solver))
        sandwich, gap = solver @ np.diag(errors) @ solver.T, z[rows].mean(axis=0) - z.mean(axis=0)
        residual_part += errors.sum() / 30**2
        effects += sign * z @ solver @ y[rows]
        noise += np.trace(np.cov(z.T) @ sandwich)
        imbalance += sign * gap @ solver @ y[rows]
    assert effects.var(ddof=1) > noise
    expected = residual_part + (effects.var(ddof=1) - noise) / n + imbalance**2
    found = estimate_from_arrays(y, treated.astype(np.int8), 0.5, x)
    assert found.std_error**2 == pytest.approx(expected, rel=1e-9)
    assert 25 <= found.df <= 50


def test_pairs_of_pairs_is_bai_romano_and_shaikhs_formula():
    rng = np.random.default_rng(2)
    x = rng.normal(size=(40, 2))
    drawer = array_drawer(x, method="pairs")
    codes, pairs = drawer.assign(1), drawer.sampler.pairs
    y = x[:, 0] + codes * (1 + 2 * x[:, 1]) + rng.normal(size=40)
    differences = (y * (2 * codes - 1))[pairs].sum(axis=1)
    tau, lam, delta = np.mean(differences**2), 2 / 20 * differences[::2] @ differences[1::2], differences.mean()
    for estimator in ("hajek", "ht"):
        drawn = Analyst(drawer.units, "pairs", drawer.sampler).between(codes)
        found = drawn.estimate(y, estimator=estimator, variance="paper")
        assert found.estimate == pytest.approx(delta)
        assert found.std_error**2 == pytest.approx((tau - (lam + delta**2) / 2) / 20)


def test_strata_of_two_give_the_paired_t_test():
    from scipy.stats import ttest_rel

    rng = np.random.default_rng(3)
    stratum, codes = np.repeat(np.arange(15), 2), np.tile(np.array([0, 1], np.int8), 15)
    y = 10 * rng.normal(size=15)[stratum] + codes + rng.normal(size=30)
    found, expected = estimate_from_arrays(y, codes, stratum=stratum), ttest_rel(y[1::2], y[::2])
    assert (found.p_value, found.df) == pytest.approx((expected.pvalue, 14))


def test_thousands_of_strata_take_no_dense_dummies():
    rng = np.random.default_rng(4)
    n, stratum = 20_000, np.unique(rng.integers(5000, size=20_000), return_inverse=True)[1]
    x = rng.normal(size=(n, 3))
    codes = array_drawer(x, stratum=stratum, method="complete").assign(1)
    y = rng.normal(size=5000)[stratum] + rng.normal(size=n)
    tracemalloc.start()
    found = estimate_from_arrays(y, codes, 0.5, x, stratum=stratum)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6  # the dummies alone would take 800 MB
    assert np.sqrt(4 / n) * 0.98 < found.std_error < np.sqrt(8 / n) * 0.9  # the strata get their credit


@pytest.mark.parametrize("variance", ["corrected", "paper"])
def test_a_category_with_forty_levels_in_fifty_units_is_conservative_and_explained(variance):
    rng = np.random.default_rng(5)
    data = pd.DataFrame({"id": range(50), "site": [f"s{k % 40}" for k in range(50)], "y": rng.normal(size=50)})
    with pytest.warns(cubenb.CubenbWarning):
        assignment = cubenb.Design(data, id="id", covariates=["site"]).randomize(seed=1)
    with pytest.warns(cubenb.CubenbWarning, match=r"too few units.*conservative"):
        effects = cubenb.estimate_effects(assignment, data, outcomes=["y"], variance=variance)
    row, plain = effects.table.iloc[0], 2 * data["y"].std() / np.sqrt(50)
    assert 0.7 * plain < row["std_error"] < 2 * plain
    assert row["variance"] == "corrected"
    assert "conservative" in str(effects)


@pytest.mark.parametrize("method", METHODS)
def test_a_constant_outcome_has_no_width_and_says_so(simulated_trial, method):
    assignment, endline = simulated_trial(method=method)
    with pytest.warns(cubenb.CubenbWarning, match="one value for everyone"):
        row = cubenb.estimate_effects(assignment, endline.assign(y=0.1), outcomes=["y"]).table.iloc[0]
    assert (row["estimate"], row["std_error"], row["p_value"]) == (0, 0, 1)


@pytest.mark.parametrize("method", METHODS)
def test_an_outcome_that_is_the_arm_itself_keeps_a_width(simulated_trial, method):
    assignment, endline = simulated_trial(method=method)
    with pytest.warns(cubenb.CubenbWarning, match="does not vary within either arm"):
        row = cubenb.estimate_effects(assignment, endline.assign(y=assignment.arm_codes), outcomes=["y"]).table.iloc[0]
    assert row["estimate"] == pytest.approx(1)
    assert row["std_error"] == pytest.approx(np.sqrt(1 / 120), rel=0.05)


def test_a_regression_that_extrapolates_wildly_gives_way_to_whites_error():
    rng = np.random.default_rng(7)
    codes, x, y = np.tile(np.array([0, 1], np.int8), 20), rng.normal(size=(40, 1)), rng.normal(size=40)
    x[0] = 500  # a control, far from every treated unit
    found = estimate_from_arrays(y, codes, 0.5, x)
    assert found.std_error**2 == pytest.approx((y[::2].var(ddof=1) + y[1::2].var(ddof=1)) / 20)
    assert "White's" in found.notes[0]


def test_strata_that_lack_an_arm_are_joined_and_reported(simulated_trial):
    assignment, endline = simulated_trial(strata=["village"], probability=0.1)
    lacking = (pd.Series(assignment.arm_codes).groupby(assignment.design.data["village"]).nunique() == 1).sum()
    assert lacking > 0
    assert f"An arm has no unit in {lacking} strat" in str(cubenb.estimate_effects(assignment, endline, outcomes="y"))


def slipped_trial(**options):
    """Three incomes were typed 50 standard deviations too large; nobody's outcome depends on the arm."""
    rng = np.random.default_rng(8)
    x = rng.normal(size=200)
    data = pd.DataFrame({"id": range(200), "x": x, "y": x + 0.8 * rng.normal(size=200), "site": np.arange(200) % 4})
    data.loc[:2, "x"] = 50
    with collect_cautions():
        return cubenb.Design(data, id="id", covariates=["x"], **options), data


@pytest.mark.parametrize("options", [{}, {"strata": ["site"]}, {"arms": ["a", "b", "c"]}], ids=str)
def test_leaning_against_outliers_is_not_taken_for_an_effect(options):
    design, data = slipped_trial(**options)
    estimator, y = Analyst(design.units, "cube", design.sampler), data["y"].to_numpy()[design.order]
    rejected = [estimator.between(codes).estimate(y).p_value < 0.05 for codes in design.draw_units(100, seed=1)]
    assert np.mean(rejected) <= 0.05 + 3 * np.sqrt(0.05 * 0.95 / 100)


def test_outliers_are_explained_under_either_variance():
    design, data = slipped_trial()
    assignment, found = design.randomize(seed=1), {}
    for variance, message in (("corrected", "standard deviation over fresh draws"), ("paper", "may be far too small")):
        with pytest.warns(cubenb.CubenbWarning, match=message):
            found[variance] = cubenb.estimate_effects(assignment, data, outcomes="y", variance=variance).table.iloc[0]
    assert found["corrected"]["variance"] == "redraws" and found["paper"]["variance"] == "paper"
    assert found["corrected"]["std_error"] > 1.5 * found["paper"]["std_error"]


@pytest.mark.parametrize(("excess", "method"), [(0.5, "corrected"), (1.25, "corrected"), (1.35, "redraws")])
def test_fresh_draws_replace_the_formula_only_when_clearly_larger_and_never_silently(monkeypatch, excess, method):
    design, data = slipped_trial()
    codes, y = design.draw_units(1, seed=1)[0], data["y"].to_numpy()[design.order]
    formula = Analyst(design.units, "cube").between(codes).estimate(y).std_error ** 2
    monkeypatch.setattr(Redraws, "variance", lambda *_: excess * formula)
    found = Analyst(design.units, "cube", design.sampler).between(codes).estimate(y)
    assert found.method == method and bool(found.notes) == (method == "redraws")
    assert found.std_error**2 == pytest.approx(formula * (excess if method == "redraws" else 1))


def test_rare_and_very_skewed_outcomes_point_to_the_randomization_test(simulated_trial):
    assignment, endline = simulated_trial()
    endline = endline.assign(rare=endline.index < 6, skewed=np.exp(3 * endline["noise"]), usual=endline["noise"] > 0)
    with collect_cautions() as heard:
        cubenb.estimate_effects(assignment, endline, outcomes=["y", "rare", "skewed", "usual"])
    advice = [message for message in heard if "Rely on the randomization test" in message]
    assert [message.split(":")[0] for message in advice] == ["For 'rare'", "For 'skewed'"]


def test_the_papers_error_warns_of_small_blocks(simulated_trial):
    assignment, endline = simulated_trial(method="stratified", method_options={"quantiles": 6})
    with pytest.warns(cubenb.CubenbWarning, match="blocks are small"):
        cubenb.estimate_effects(assignment, endline, outcomes="y", variance="paper")


def test_one_respondent_in_an_arm_borrows_the_pooled_spread():
    y, codes = np.array([1.0, 2.0, 4.0, 9.0, np.nan, np.nan]), np.array([0, 0, 0, 1, 1, 1], np.int8)
    found = estimate_from_arrays(y, codes)
    assert found.std_error**2 == pytest.approx(np.var([1, 2, 4, 9], ddof=1) * (1 + 1 / 3))
    assert "only one assigned unit" in found.notes[0]


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_units_and_origin_of_the_outcome_do_not_matter(simulated_trial, scale):
    assignment, endline = simulated_trial(probability="chance", strata=["region"])
    plain = cubenb.estimate_effects(assignment, endline, outcomes=["y"]).table
    moved = cubenb.estimate_effects(assignment, endline.assign(y=(endline["y"] + 1e5) * scale), outcomes=["y"]).table
    assert moved["std_error"][0] / scale == pytest.approx(plain["std_error"][0], rel=1e-8)
    assert moved["p_value"][0] == pytest.approx(plain["p_value"][0], rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_tiny_awkward_trials_never_give_nan_or_a_silent_zero(method):
    rng, checked = np.random.default_rng(6), 0
    for run in range(60):
        n, flexible = int(rng.integers(4, 24)), method in ("cube", "complete", "stratified")
        x = rng.integers(3, size=(n, int(rng.integers(1, 12)))).astype(float)
        x[:2] = [[0], [1]]
        probabilities = rng.dirichlet([4] * int(rng.integers(2, 4)), n) if flexible and run % 2 else 0.5
        stratum = rng.integers(1 + run % 9, size=n) if flexible else None
        options = {"acceptance": 0.9} if method == "rerandomize" else {}
        drawer = array_drawer(x, probabilities, method=method, stratum=stratum, **options)
        codes = drawer.assign(run)
        y = [rng.normal(size=n), x[:, 0].copy(), (rng.random(n) < 0.2).astype(float)][run % 3]
        y[rng.random(n) < 0.1 * (run % 4)] = np.nan
        if not all((codes[~np.isnan(y)] == arm).any() for arm in (0, 1)):
            continue
        drawn = Analyst(drawer.units, method, drawer.sampler).between(codes)
        for estimator, variance in [(e, v) for e in ("hajek", "ht") for v in ("corrected", "paper")]:
            found = drawn.estimate(y, estimator=estimator, variance=variance)
            assert np.isfinite([found.estimate, found.ci_low, found.ci_high, found.p_value]).all()
            assert found.std_error > 1e-7 or found.method == "constant"
            checked += 1
    assert checked > 150


@pytest.mark.parametrize(
    ("options", "present", "absent"),
    [
        ({}, "the balanced covariates", "cluster"),
        ({"strata": ["region"], "probability": "chance"}, "the strata and the probabilities", "cluster"),
        ({"cluster": "village"}, "totals of the clusters", "strata"),
        ({"method": "complete"}, "White's", "covariates"),
        ({"method": "stratified"}, "Bugni, Canay and Shaikh", "Davezies"),
        ({"method": "pairs"}, "Bai, Romano and Shaikh", "White"),
    ],
)
def test_the_description_follows_the_design(simulated_trial, options, present, absent):
    with collect_cautions():
        text = " ".join(describe_inference(simulated_trial(**options)[0].design))
    assert present in text and absent not in text
    assert "population" in text and "conservative for the average effect in the sample" in text


@pytest.mark.parametrize("method", ["complete", "rerandomize"])
def test_whites_error_for_horvitz_thompson_ignores_the_mean_unless_the_arms_are_uneven(method):
    def estimate(n):
        rng = np.random.default_rng(1)
        data = pd.DataFrame({"id": range(n), "x": rng.normal(size=n), "y": 1000 + rng.normal(size=n)})
        assignment = cubenb.Design(data, id="id", covariates=["x"], method=method).randomize(1)
        effects = cubenb.estimate_effects(assignment, data, outcomes=["y"], estimator="ht", variance="paper")
        return effects.table.iloc[0], data["y"].groupby(assignment.arm_codes)

    row, arms = estimate(100)
    assert row["std_error"] == pytest.approx(np.sqrt((arms.var(ddof=0) / arms.size()).sum()))
    # The odd unit moves the estimate by its whole outcome, over n / 2.
    row, _ = estimate(101)
    assert row["std_error"] == pytest.approx(2000 / 101, rel=0.01)
    assert row["ci_low"] < 0 < row["ci_high"]
