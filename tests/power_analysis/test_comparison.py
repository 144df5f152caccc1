"""Expected balance and the comparison of methods, against closed forms and the draws themselves."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cubenb import CubenbError, Design, compare_designs, expected_balance

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning", "error::RuntimeWarning")
NAMES = ["a", "b", "c", "d"]


def design_of(n=200, covariates=NAMES, **options):
    generator = np.random.default_rng(0)
    data = pd.DataFrame(generator.normal(size=(n, 4)), columns=NAMES)
    data = data.assign(id=range(n), y=data.sum(axis=1) + generator.normal(size=n), school=np.arange(n) % 5)
    return Design(data, id="id", covariates=covariates, **options)


def test_complete_randomization_has_its_closed_form_imbalance():
    expected = expected_balance(design_of(method="complete", probability=0.25), draws=2000)
    # A mean of 4 × 2,000 squared normals.
    assert expected.imbalance_complete == pytest.approx(1 / 50 + 1 / 150, rel=4 * (2 / 8000) ** 0.5)
    assert "about the same" in expected.verdict


def test_expected_balance_is_that_of_the_designs_own_draws():
    design = design_of(arms=["x", "y", "z"])
    scores = stats.zscore(design.data[NAMES].to_numpy(), ddof=1)
    means = np.array([[scores[codes == arm].mean(axis=0) for arm in range(3)] for codes in design.draw(30, seed=5)])
    differences = means[:, [1, 2, 2]] - means[:, [0, 0, 1]]
    expected = expected_balance(design, draws=30, seed=5)
    assert expected.table["typical_difference"].tolist() == pytest.approx(np.sqrt((differences**2).mean(axis=(0, 1))))
    assert expected.largest == pytest.approx(np.median(np.abs(differences).max(axis=(1, 2))))
    assert expected.ratio < 0.2


def test_without_covariates_there_is_nothing_to_expect_or_compare():
    assert "no covariate" in str(expected_balance(design_of(covariates=[])))
    with pytest.raises(CubenbError, match="one that varies"):
        compare_designs(design_of(covariates=[]))


@pytest.mark.parametrize("work", [expected_balance, compare_designs])
def test_progress_runs_forward_to_its_total(work):
    seen = []
    work(design_of(40, arms=["x", "y", "z"]), draws=20, progress=lambda done, total: seen.append(done / total))
    assert seen == sorted(seen)
    assert seen[-1] == 1


def test_the_chance_of_a_small_p_value_is_that_of_independent_tests():
    table = compare_designs(design_of(), methods=["complete", "cube"], draws=2000).table.set_index("method")
    for column, level in {"chance_p_below_15": 0.15, "chance_p_below_10": 0.10, "chance_p_below_05": 0.05}.items():
        assert table.loc["complete", column] == pytest.approx(1 - (1 - level) ** 4, abs=4 * 0.5 / 2000**0.5)
        assert table.loc["cube", column] == 0


def test_precision_is_the_spread_of_the_estimate_over_each_methods_draws():
    design = design_of()
    methods = ["cube", "coin", "complete", "pairs", "rerandomize", "gram-schmidt"]
    comparison, outcome = compare_designs(design, methods=methods, outcome="y", draws=20), design.data["y"].to_numpy()
    for found in comparison.table.itertuples():
        treated = design.with_options(method=found.method).draw(1000, seed=1)
        estimates = treated @ outcome / treated.sum(axis=1) - (1 - treated) @ outcome / (1 - treated).sum(axis=1)
        assert found.std_error == pytest.approx(estimates.std(), rel=4 / 2000**0.5), found.method
    assert "'Cube'" in comparison.verdict


def test_an_outcome_that_is_balanced_on_does_not_promise_a_perfect_estimate():
    comparison = compare_designs(design_of(covariates=["y"]), methods=["cube"], outcome="y", draws=20)
    assert comparison.table["relative_variance"][0] == pytest.approx(1 - 0.5**2, abs=0.01)
    assert any("itself a covariate" in note for note in comparison.notes)


def test_methods_that_do_not_suit_are_named_with_the_reason():
    comparison = compare_designs(design_of(60, arms=["x", "y", "z"], strata=["school"]), outcome="y", draws=20)
    assert set(comparison.skipped) == {"pairs", "gram-schmidt"}
    assert "two arms only" in comparison.skipped["pairs"]
    assert "without the strata: 'Coin toss' and 'Complete'" in str(comparison)
    with pytest.raises(CubenbError, match="two arms only"):
        compare_designs(comparison.design, methods=["pairs"])


def test_an_exact_count_becomes_a_probability_for_methods_that_cannot_hold_it():
    assert compare_designs(design_of(60, treated=20), methods=["coin", "gram-schmidt"], draws=20).skipped == {}


def test_variants_of_one_method_can_be_compared():
    variants = {f"φ = {phi}": {"method": "gram-schmidt", "method_options": {"phi": phi}} for phi in (0.1, 0.9)}
    imbalance = compare_designs(design_of(), methods=variants, draws=100).table["imbalance"]
    assert imbalance[0] < imbalance[1] / 3


@pytest.mark.parametrize(
    ("methods", "message"), [(["pair"], "Did you mean 'pairs'"), ([], "empty"), ({"x": {"cluster": "a"}}, "changes")]
)
def test_bad_methods_are_refused(methods, message):
    with pytest.raises(CubenbError, match=message):
        compare_designs(design_of(), methods=methods)


def test_participants_saved_are_the_textbook_share_and_a_regression_is_among_the_methods():
    comparison = compare_designs(design_of(), r_squared=0.6, estimator="adjusted", draws=20)
    table = comparison.table.set_index("method")
    needed = table["participants_needed"]
    assert needed["complete"] == pytest.approx(200) and table["estimator"]["complete"] == "hajek"
    # Cox's factor for a regression after complete randomization, (n − 3) / (n − 3 − p).
    assert needed["complete + regression"] == pytest.approx(200 * 0.4 * 197 / 193, rel=0.002)
    assert 200 * 0.4 < needed["cube"] < needed["complete + regression"] == comparison.needed_with_regression
    assert f"it saves {200 - round(needed['cube'])} " in comparison.verdict
    assert [(each.name, each.given) for each in comparison.assumptions] == [("r_squared", True)]


def test_the_monte_carlo_error_is_the_spread_over_seeds_and_noise_earns_no_rank():
    design = design_of(60, covariates=["a"])
    # Against a coin, strata that are unrelated to the covariate change nothing.
    variants = {"coin": {"method": "coin"}, "strata": {"method": "complete", "strata": ["school"]}, "cube": {}}
    tables = [compare_designs(design, methods=variants, draws=10, seed=seed).table for seed in range(25)]
    coin, strata, cube = (pd.DataFrame([table.iloc[row] for table in tables]) for row in range(3))
    assert 5 <= (strata["imbalance"].to_numpy() > coin["imbalance"].to_numpy()).sum() <= 20
    assert (strata["imbalance_rank"].to_numpy() == coin["imbalance_rank"].to_numpy()).all()
    assert (cube["imbalance_rank"].to_numpy() < coin["imbalance_rank"].to_numpy()).mean() > 0.5
    assert (coin["imbalance_error"] ** 2).mean() ** 0.5 == pytest.approx(coin["imbalance"].std(), rel=3 / 48**0.5)
