"""The adjusted estimator against its equation, for every design, and in the randomization test."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cubenb
from cubenb.designs.methods.table import METHODS
from cubenb.errors import collect_cautions
from tests.benchmarks import coverage_cases
from tests.benchmarks.interval_coverage import measure_coverage

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")
FIGURES = ["estimate", "std_error", "df"]


def adjusted(assignment, endline, **options):
    return cubenb.estimate_effects(assignment, endline, outcomes="y", estimator="adjusted", **options)


def by_the_equation(units, numbers, arm):
    """With dense matrices, from a table by unit that has y, arm, probability, count and stratum."""
    x = units[numbers].to_numpy()
    constant = np.column_stack([np.ones(len(x)), x])
    weights = units["count"] * (1 - np.diag(constant @ np.linalg.pinv(constant))) / units["probability"]
    weights = (weights / weights.mean()).to_numpy()
    arms = pd.get_dummies(units["arm"], dtype=float).iloc[:, 1:]
    z = np.hstack([arms, pd.get_dummies(units["stratum"], dtype=float), x, stats.zscore(stats.rankdata(x, axis=0))])
    penalty = np.diag(np.repeat([0.0, 40.0], [z.shape[1] - len(numbers), len(numbers)]))
    coefficients = np.linalg.solve(z.T * weights @ z + penalty, z.T * weights)
    a, to_residuals = coefficients[arm - 1], np.eye(len(z)) - z @ coefficients
    residuals = to_residuals @ units["y"].to_numpy()
    multipliers = a / np.sqrt(weights * (to_residuals**2 @ (1 / weights)))
    sums = np.outer(multipliers, multipliers) * (to_residuals @ to_residuals.T)
    variance = ((multipliers * residuals) ** 2).sum() + (a @ residuals) ** 2
    return [a @ units["y"].to_numpy(), np.sqrt(variance), np.trace(sums) ** 2 / (sums**2).sum()]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"probability": "chance", "strata": ["region"]},
        {"arms": {"control": 2, "cash": 1, "voucher": 1}, "strata": ["region"]},
        {"cluster": "village", "n": 240},
    ],
    ids=str,
)
def test_it_is_the_equation_that_the_plan_states(simulated_trial, options):
    assignment, endline = simulated_trial(method="complete", **options)
    endline.loc[::11, "y"] = np.nan
    rows = assignment.design.data.assign(y=endline["y"], arm=assignment.arm_codes, count=1.0)
    rows["probability"] = assignment.table["probability"]
    rows["stratum"] = pd.factorize(rows["region"])[0] if "strata" in options else 0
    rows["size"] = np.log(rows.groupby("village")["id"].transform("size"))
    groups = rows.dropna().drop(columns="region").groupby(options.get("cluster", "id"))
    units = groups.mean().assign(count=groups.size(), size=groups["size"].first())
    expected = by_the_equation(units, ["x1", "x2"] + ["size"] * ("cluster" in options), assignment.arm_codes.max())
    assert adjusted(assignment, endline).table[FIGURES].iloc[-1].tolist() == pytest.approx(expected, rel=1e-8)


def test_many_strata_give_the_equations_degrees_of_freedom():
    rng = np.random.default_rng(0)
    units = pd.DataFrame({"stratum": np.arange(200) // 4, "arm": np.arange(200) % 2, "x": rng.lognormal(size=200)})
    units = units.assign(y=units["x"] + rng.normal(size=200), count=1.0, probability=0.5)
    trial = cubenb.existing_assignment(units, treatment="arm", covariates=["x"], strata=["stratum"], method="complete")
    assert adjusted(trial, units).table[FIGURES].iloc[0].tolist() == pytest.approx(by_the_equation(units, ["x"], 1))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_recovers_an_effect_that_the_covariates_would_hide(simulated_trial, method):
    assignment, endline = simulated_trial(method=method)
    data = assignment.design.data
    endline["y"] = 50 * data["x1"] + 2 * assignment.arm_codes + endline["noise"] / 100
    table = adjusted(assignment, endline.iloc[7:], subgroups="region").table
    assert len(table) == 4
    assert table["estimate"].to_numpy() == pytest.approx(2, abs=0.03)
    assert (table["std_error"] < 0.01).all()


def test_the_rows_order_and_the_controls_units_change_nothing(simulated_trial):
    assignment, endline = simulated_trial(240, cluster="village", method="complete")
    data = assignment.design.data.assign(arm=assignment.arm_codes, y=endline["y"], level=lambda d: d["village"] % 5 / 7)
    moved = data.sample(frac=1, random_state=1).assign(x1=lambda d: 1e9 - 1e7 * d["x1"])
    design = {"treatment": "arm", "id": "id", "cluster": "village", "method": "complete", "covariates": ["x1", "level"]}
    first, second = (adjusted(cubenb.existing_assignment(each, **design), each).table for each in (data, moved))
    assert first[FIGURES].to_numpy() == pytest.approx(second[FIGURES].to_numpy(), rel=1e-9)


def test_few_units_take_the_first_controls_and_say_so():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(20, 31)), columns=["y", *(f"x{k}" for k in range(30))])
    every, first = (
        cubenb.existing_assignment(
            data.assign(arm=np.arange(20) % 2), treatment="arm", covariates=list(data)[1:end], method="complete"
        )
        for end in (31, 10)
    )
    found = adjusted(every, data)
    assert "With so few units, the estimate is adjusted for only the first 9 terms of the controls." in found.notes
    assert found.table[FIGURES].to_numpy() == pytest.approx(adjusted(first, data).table[FIGURES].to_numpy())


def test_the_randomization_interval_is_centred_on_the_estimate(simulated_trial):
    assignment, endline = simulated_trial(60, effect=3.0)
    options = {"outcomes": "y", "estimator": "adjusted", "seed": 1}
    test = cubenb.randomization_test(assignment, endline, draws=400, **options).table.iloc[0]
    row = adjusted(assignment, endline).table.iloc[0]
    assert test["estimate"] == row["estimate"]
    assert [test["ci_low"], test["ci_high"]] == pytest.approx([row["ci_low"], row["ci_high"]], abs=row["std_error"] / 2)
    without = endline.assign(y=endline["y"] - row["estimate"] * assignment.arm_codes)
    assert cubenb.randomization_test(assignment, without, draws=99, **options).table["p_value"][0] == 1


@pytest.mark.parametrize("estimator", ["adjusted", "ancova", "lin"])
def test_a_redraws_statistic_is_the_one_that_it_would_have_as_the_real_draw(simulated_trial, estimator):
    """That is what makes the test exact."""
    assignment, endline = simulated_trial(probability="chance", strata=["region"])
    endline = endline.assign(w=1 + endline["noise"].abs()).iloc[9:]
    options = {"outcomes": "y", "estimator": estimator, "weights": "w", "draws": 3, "seed": 5, "interval": False}
    (statistics,) = cubenb.randomization_test(assignment, endline, **options).statistics.values()
    other = cubenb.Assignment(assignment.design, assignment.design.draw(3, seed=5)[2], seed=1)
    assert cubenb.randomization_test(other, endline, **options).table["statistic"][0] == pytest.approx(
        statistics[3], rel=1e-5
    )


def test_a_baseline_covariate_shows_no_effect(simulated_trial):
    assignment, endline = simulated_trial()
    placebo = endline.assign(y=assignment.design.data["x1"] / 3)
    analysis = cubenb.analyze(assignment, placebo, outcomes="y", estimator="adjusted", draws=99)
    assert (analysis.effects.table["p_value"][0], analysis.tests.table["p_value"][0]) == (1, 1)


def test_a_rare_outcome_gets_miettinen_and_nurminens_interval():
    data = pd.DataFrame({"arm": np.arange(200) < 40, "y": np.isin(np.arange(200), [50, 60, 70, 80]).astype(int)})
    row = adjusted(cubenb.existing_assignment(data, treatment="arm", method="complete", probability=0.2), data).table
    row = row.iloc[0]
    for end in (row["ci_low"], row["ci_high"]):
        treated = np.linspace(max(end, 0), 0.2, 200_001)
        likeliest = treated[(stats.binom.logpmf(0, 40, treated) + stats.binom.logpmf(4, 160, treated - end)).argmax()]
        binomial = likeliest * (1 - likeliest) / 40 + (likeliest - end) * (1 - likeliest + end) / 160
        score = abs(end + 0.025) / np.sqrt(binomial * 160 / 159)
        assert score == pytest.approx(stats.t.ppf(0.975, row["df"]), rel=1e-4)
    assert row["ci_low"] < 0 < row["ci_high"] and row["p_value"] > 0.05  # White's interval would leave 0 out


def test_the_caution_is_for_outliers_that_the_outcome_shares(simulated_trial):
    assignment, endline = simulated_trial(method="complete")
    spending = np.exp(2 * assignment.design.data["x1"])
    for outcome, cautioned in ((spending + endline["noise"], True), (endline["noise"], False)):
        with collect_cautions() as cautions:
            adjusted(assignment, endline.assign(y=outcome, before=spending), controls="before")
        assert any("carry the estimate" in each for each in cautions) == cautioned


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_an_outcome_that_varies_within_no_arm_is_estimated():
    data = pd.DataFrame({"id": range(40), "x": np.random.default_rng(1).normal(size=40)})
    assignment = cubenb.Design(data, id="id", covariates=["x"], arms=["a", "b", "c"]).randomize(seed=1)
    found = adjusted(assignment, data.assign(y=1.0 * (assignment.arm_codes == 2))).table["estimate"]
    assert found.tolist() == pytest.approx([0, 1])


def test_strata_that_each_lost_an_arm_are_refused_with_a_remedy_that_works():
    data = pd.DataFrame({"id": range(80), "site": np.repeat([0, 1], 40), "y": np.arange(80.0)})
    assignment = cubenb.Design(data, id="id", strata=["site"], method="complete").randomize(seed=1)
    endline = data[data["site"] == assignment.arm_codes]
    with pytest.raises(cubenb.CubenbError, match=r"for the strata leave nothing to compare.*estimator 'hajek'"):
        adjusted(assignment, endline)
    found = cubenb.estimate_effects(assignment, endline, outcomes="y", estimator="hajek").table["estimate"][0]
    assert found == pytest.approx(endline.groupby("site")["y"].mean().diff()[1])
    assert adjusted(assignment, endline, controls=[]).table["estimate"][0] == pytest.approx(found)


@pytest.mark.parametrize("name", ["Rare outcome (2%), one in five treated, n = 200", "Lognormal", "40 clusters"])
def test_intervals_cover(name):
    case, runs = next(case for case in coverage_cases.CASES if case.name.startswith(name)), 200
    assert measure_coverage(case, runs, ["adjusted"])["adjusted"].share >= 0.95 - 3 * np.sqrt(0.05 * 0.95 / runs)


def test_only_a_bare_call_with_covariates_is_told_of_it(simulated_trial):
    def advised(function, trial, **options):
        return 'estimator="adjusted"' in str(function(*trial, outcomes="y", **options))

    trial = simulated_trial()
    assert advised(cubenb.estimate_effects, trial) and advised(cubenb.analyze, trial, draws=0)
    assert not advised(cubenb.estimate_effects, trial, estimator="hajek")
    assert not advised(cubenb.estimate_effects, simulated_trial(covariates=[]))
    assert not advised(cubenb.analyze, simulated_trial(plan=cubenb.Plan(outcomes="y")), draws=0)
