"""The balance check against SciPy, closed forms and enumeration."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cubenb
from cubenb import CubenbError, Design, check_balance

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning", "error::RuntimeWarning")


def baseline(n=120, seed=0):
    generator = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "id": np.arange(n),
            "income": generator.lognormal(5, 1, n),
            "age": generator.normal(40, 9, n),
            "female": generator.integers(0, 2, n),
            "region": generator.choice(["north", "south", "west"], n),
            "village": np.sort(generator.integers(0, max(n // 5, 2), n)),
            "chance": generator.uniform(0.2, 0.8, n),
        }
    )


def drawn(data, covariates=("income", "age", "female", "region"), **options):
    return Design(data, id="id", covariates=covariates, **{"method": "complete", **options}).randomize(seed=7)


def row(balance, term, **where):
    table = balance.table[balance.table["term"] == term]
    for column, value in where.items():
        table = table[table[column] == value]
    assert len(table) == 1
    return table.iloc[0]


def test_two_arms_give_welchs_test_and_the_customary_means():
    data = baseline()
    assignment = drawn(data, probability=1 / 3)
    balance, treated = check_balance(assignment), assignment.arm_codes == 1
    for term, values in {"income": data["income"], "region: west": (data["region"] == "west") * 1.0}.items():
        found, welch = row(balance, term), stats.ttest_ind(values[treated], values[~treated], equal_var=False)
        difference = values[treated].mean() - values[~treated].mean()
        assert (found.mean_arm, found.mean_versus) == pytest.approx((values[treated].mean(), values[~treated].mean()))
        assert (found.difference, found.delta) == pytest.approx((difference, difference))
        assert found.std_difference == pytest.approx(difference / values.std())
        assert (found.t, found.p_value) == pytest.approx((welch.statistic, welch.pvalue))


def test_unequal_probabilities_weight_the_means_and_delta_is_the_papers():
    data = baseline()
    assignment = drawn(data, probability="chance", method="coin")
    d, p, x = assignment.arm_codes, data["chance"], data["income"]
    found = row(check_balance(assignment), "income")
    assert found.mean_arm == pytest.approx(np.average(x, weights=d / p))
    assert found.mean_versus == pytest.approx(np.average(x, weights=(1 - d) / (1 - p)))
    assert found.delta == pytest.approx((x * d / p - x * (1 - d) / (1 - p)).mean())


def test_every_arm_is_set_against_every_other():
    data = baseline()
    assignment = drawn(data, arms={"1": 3, "2": 1, "3": 1, "4": 1})
    balance, means = check_balance(assignment), data["age"].groupby(assignment.table["arm"].astype(str)).mean()
    for versus, arm in combinations("1234", 2):
        assert row(balance, "age", arm=arm, versus=versus).difference == pytest.approx(means[arm] - means[versus])
    assert balance.means.loc["age"].to_dict() == pytest.approx(means.to_dict())
    assert len(balance.joint_table) == 1 + 6


def test_a_unit_with_a_gap_counts_in_every_test():
    data = baseline()
    data.loc[:9, "income"] = np.nan
    assignment = drawn(data)
    balance, treated = check_balance(assignment), assignment.arm_codes == 1
    filled = data["income"].fillna(data["income"].mean())
    found = row(balance, "income")
    assert found.mean_arm == pytest.approx(data["income"][treated].mean())
    assert found.t == pytest.approx(stats.ttest_ind(filled[treated], filled[~treated], equal_var=False).statistic)
    assert row(balance, "income: missing").mean_arm == pytest.approx(treated[:10].sum() / 60)
    assert row(balance, "age").t == pytest.approx(row(check_balance(drawn(baseline())), "age").t)
    assert (found.n_observed, balance.joint.units) == (110, 120)


def test_columns_that_lack_the_same_rows_share_one_row():
    data = baseline()
    data.loc[:9, ["income", "age"]] = np.nan
    table = check_balance(drawn(data)).table
    assert table.loc[table["role"] == "missing", "term"].tolist() == ["income and age: missing"]
    assert "income: missing (the same rows lack age)" in str(check_balance(drawn(data)))


def test_clusters_give_row_means_and_a_cluster_robust_t():
    data = baseline(200)
    assignment = drawn(data, cluster="village")
    balance, data = check_balance(assignment), data.assign(arm=assignment.arm_codes)
    means, variance = data.groupby("arm")["age"].mean(), 0
    for arm, part in data.groupby("arm"):
        scores = (part["age"] - means[arm]).groupby(part["village"]).sum() / len(part)
        variance += (scores**2).sum() * len(scores) / (len(scores) - 1)
    assert row(balance, "age").t == pytest.approx((means[1] - means[0]) / variance**0.5)
    sizes = data.groupby(["arm", "village"]).size().groupby("arm").mean()
    assert row(balance, "Rows in the cluster").difference == pytest.approx(sizes[1] - sizes[0])
    assert balance.joint.units == data["village"].nunique()


def test_the_joint_statistic_is_pillais_trace():
    data = baseline()
    assignment = drawn(data, arms={"a": 2, "b": 1, "c": 1})
    matrix = pd.get_dummies(data[["income", "age", "female", "region"]], drop_first=True).astype(float)
    centred = matrix - matrix.mean()
    fitted = centred.groupby(assignment.arm_codes).transform("mean")
    trace = np.trace(np.linalg.solve(centred.T @ centred, fitted.T @ fitted))
    joint = check_balance(assignment).joint
    assert (joint.statistic, joint.degrees_of_freedom) == pytest.approx((119 * trace, 2 * 5))


def test_the_joint_p_value_matches_all_252_assignments():
    data = baseline(10)
    assignment = drawn(data, ["income", "age"])
    centred = (data[["income", "age"]] - data[["income", "age"]].mean()).to_numpy()
    inverse = np.linalg.inv(centred.T @ centred)
    totals = np.array([centred[list(chosen)].sum(axis=0) for chosen in combinations(range(10), 5)])
    own = centred[assignment.arm_codes == 1].sum(axis=0)
    exact = ((totals @ inverse * totals).sum(axis=1) >= own @ inverse @ own - 1e-12).mean()
    assert check_balance(assignment, draws=10_000).joint.p_value == pytest.approx(exact, abs=4 * 0.5 / 100)


def test_the_joint_test_holds_its_level_with_unequal_clusters_and_probabilities():
    data = baseline(150)
    data["chance"] = np.where(data["village"] % 2, 0.3, 0.6)
    assignment = drawn(data, cluster="village", probability="chance")
    p_values = [
        check_balance(replace(assignment, arm_codes=codes), draws=49, seed=seed).joint.p_value
        for seed, codes in enumerate(assignment.design.draw(150, seed=1000))
    ]
    assert np.mean(np.array(p_values) <= 0.2) == pytest.approx(0.2, abs=4 * (0.2 * 0.8 / 150) ** 0.5)


def test_the_range_is_that_of_complete_randomization():
    found = row(check_balance(drawn(baseline(400), method="cube"), draws=4000), "age")
    reach = 1.96 * (4 / 400) ** 0.5
    # A 2.5% quantile of 4,000 normal draws has a standard error of 2.2% of itself.
    assert (found.reference_low, found.reference_high) == pytest.approx((-reach, reach), rel=4 * 0.022)


def test_the_verdict_tells_a_balanced_draw_from_a_rigged_one():
    data = baseline(400)
    assignment = drawn(data, method="cube")
    assert check_balance(assignment).verdict.startswith("The arms are much better balanced")
    rigged = check_balance(replace(assignment, arm_codes=(data["age"] > data["age"].median()).to_numpy(np.int8)))
    assert rigged.verdict.startswith("The arms differ more than chance")
    assert "(age)" in rigged.verdict
    assert rigged.joint.p_value == 1 / 1001


def test_the_result_depends_neither_on_the_run_nor_on_row_order():
    data = baseline()
    first, shuffled = check_balance(drawn(data)), check_balance(drawn(data.sample(frac=1, random_state=1)))
    pd.testing.assert_frame_equal(first.table, check_balance(drawn(data)).table, check_exact=True)
    pd.testing.assert_frame_equal(first.table, shuffled.table)
    assert first.joint.p_value == shuffled.joint.p_value


def test_extra_columns_are_marked_and_joined_by_id():
    data = baseline()
    whole = drawn(data, ["income"], method="cube", moments=2)
    saved = Design(whole.design.baseline, **whole.design.options).randomize(seed=7)
    other = data.sample(frac=1, random_state=2).astype({"id": str})
    joined = check_balance(saved, extra=["age", "income"], data=other)
    pd.testing.assert_frame_equal(joined.table, check_balance(whole, extra="age").table)
    assert dict(zip(joined.table["term"], joined.table["balanced_on"], strict=True)) == {
        "income": True,
        "income²": True,
        "age": False,
    }
    assert joined.joint == check_balance(saved).joint
    assert "extra columns" in joined.verdict
    with pytest.raises(CubenbError, match="pass that table as data="):
        check_balance(saved, extra=["age"])
    with pytest.raises(CubenbError, match="no row for the IDs '0'"):
        check_balance(saved, extra=["age"], data=data[1:])


def test_a_method_that_ignores_covariates_is_not_said_to_balance_them():
    table = check_balance(drawn(baseline(), strata=["region"])).table
    assert set(table.loc[table["balanced_on"], "covariate"]) == {"region"}


def test_constant_empty_and_collinear_columns_do_no_harm():
    data = baseline().assign(one=1.0, empty=np.nan, total=lambda table: table["income"] + table["age"])
    balance = check_balance(drawn(data, ["income", "age", "one", "empty", "total"]))
    assert balance.covariates == ("income", "age", "total")
    assert balance.joint.degrees_of_freedom == 2
    assert any("'one', 'empty'" in note for note in balance.notes)


def test_no_covariates_is_said_plainly():
    balance = check_balance(drawn(baseline(), []))
    assert (balance.joint, len(balance.table), len(balance.summary)) == (None, 0, 0)
    assert "no covariate" in str(balance)
    with pytest.raises(CubenbError, match="no covariate"):
        balance.chart()


@pytest.mark.parametrize("scale", [1e-170, 1e170])
def test_the_units_of_a_covariate_do_not_matter(scale):
    data = baseline()
    plain, scaled = check_balance(drawn(data)), check_balance(drawn(data.assign(age=data["age"] * scale)))
    assert row(scaled, "age").t == pytest.approx(row(plain, "age").t)
    assert "nan" not in str(scaled)


def test_an_arm_of_one_or_none_is_left_blank_and_explained():
    assignment = drawn(baseline(6), ["age"], method="coin")
    for treated in (0, 1):
        balance = check_balance(replace(assignment, arm_codes=(np.arange(6) < treated).astype(np.int8)))
        assert np.isnan(row(balance, "age").p_value)
        assert any("blank" in note for note in balance.notes)
        assert "means are equal" not in balance.verdict
        assert "nan" not in str(balance)


def test_dates_read_as_dates_and_labels_stay_text():
    data = baseline().assign(born=pd.date_range("2001-01-01", periods=120)).rename(columns={"age": "<b>$x$"})
    balance = check_balance(drawn(data, ["born", "<b>$x$"]))
    assert balance.summary.iloc[0, 1].startswith("2001-0")
    assert "<b>" not in balance._repr_html_()


@pytest.mark.parametrize("options", [{"draws": 1}, {"draws": 2.5}, {"seed": -1}, {"data": "file.csv"}])
def test_bad_options_are_refused(options):
    with pytest.raises(CubenbError, match=next(iter(options))):
        check_balance(drawn(baseline()), **options)


def test_a_design_is_pointed_to_its_own_function():
    with pytest.raises(CubenbError, match="expected_balance"):
        check_balance(drawn(baseline()).design)


def test_illinois_is_checked_on_all_its_rows(illinois):
    data, covariates = illinois
    balance = check_balance(cubenb.Design(data, covariates=covariates).randomize(seed=1))
    assert balance.joint.units == 4834
    assert balance.table["std_difference"].abs().max() < balance.largest_complete / 2
