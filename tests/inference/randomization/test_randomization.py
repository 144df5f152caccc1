"""The randomization test against brute force."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import cubenb
from cubenb.charts.render import to_svg
from cubenb.inference.analyst import Analyst
from cubenb.inference.contrast import Totals
from cubenb.inference.randomization import fisher as randomization
from cubenb.inference.randomization.inversion import accepted_interval, share_as_extreme
from tests.inference.from_arrays import randomization_p_value

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def run(assignment, endline, **options):
    return cubenb.randomization_test(assignment, endline, **{"outcomes": ["y"], "draws": 199, "seed": 5, **options})


def difference(outcome, in_arm):
    return outcome[in_arm].mean() - outcome[~in_arm].mean()


def test_the_studentized_statistic_comes_from_the_designs_own_draws(simulated_trial):
    assignment, endline = simulated_trial(effect=0.3, strata=["region"])
    data, y = assignment.design.data, endline["y"].to_numpy()
    z = np.column_stack([data[["x1", "x2"]], pd.get_dummies(data["region"])]).astype(float)
    residuals = y - z @ np.linalg.lstsq(z, y, rcond=None)[0]
    draws = np.vstack([assignment.arm_codes, assignment.design.draw(199, seed=5)]) == 1
    expected = np.array(
        [difference(y, d) / np.sqrt(residuals[d].var() / d.sum() + residuals[~d].var() / (~d).sum()) for d in draws]
    )
    test = run(assignment, endline)
    assert test.statistics["y", "treatment", "control"] == pytest.approx(expected, rel=1e-6)
    assert test.table["p_value"][0] == np.mean(np.abs(expected) >= abs(expected[0]))
    assert list(test.table.columns[:6]) == ["outcome", "arm", "estimate", "p_value", "ci_low", "ci_high"]
    assert "It is exact" in str(test)


@pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")
def test_a_small_trial_with_ties_matches_full_enumeration():
    data = pd.DataFrame({"id": range(8), "y": [0.1, 0.2, 0.3, 0.3, 0.4, 0.6, 0.7, 0.7], "d": [0, 0, 1, 0, 1, 0, 1, 1]})
    assignment = cubenb.existing_assignment(data, treatment="d", id="id", method="complete")
    tenths = np.rint(10 * data["y"]).astype(int)
    gaps = [abs(2 * sum(some) - tenths.sum()) for some in combinations(tenths, 4)]
    exact = np.mean(np.array(gaps) >= abs(2 * tenths[data["d"] == 1].sum() - tenths.sum()))
    for statistic in ("studentized", "difference"):
        found = run(assignment, data, draws=20_000, statistic=statistic).table["p_value"][0]
        assert found == pytest.approx(exact, abs=4 * np.sqrt(exact * (1 - exact) / 20_000))


@pytest.mark.parametrize(
    "options", [{"probability": "chance"}, {"cluster": "village"}, {"strata": ["region"]}], ids=str
)
def test_with_two_arms_each_draw_taken_as_the_real_one_gets_its_own_rank(simulated_trial, options):
    """This is what makes the test exact: of 40 draws, just two can have p ≤ 0.05."""
    assignment, endline = simulated_trial(effect=0, **options)
    design = assignment.design
    totals = Totals.of_rows(endline["y"].mask(endline.index % 9 == 0).to_numpy(), design.unit_of_row)
    estimator, draws = Analyst(design.units), design.draw_units(40, seed=1)
    found = [randomization_p_value(estimator, totals, draws[k], np.delete(draws, k, axis=0)) for k in range(40)]
    assert (np.sort(found) >= np.arange(1, 41) / 40 - 1e-12).all() and len(set(found)) > 30


def test_ties_are_within_a_tolerance_and_the_real_draw_counts(simulated_trial):
    assert share_as_extreme(np.array([0.1 + 0.2, 0.3, -0.3, 0.29])) == 0.75
    assert share_as_extreme(np.array([1e-17, 0.0, 1.0, 1.0, np.nan])) == 1
    assert run(*simulated_trial(effect=50)).table["p_value"][0] == 1 / 200


@pytest.mark.parametrize(
    "options",
    [{}, {"probability": "chance"}, {"cluster": "village"}, {"arms": ["a", "b", "c"]}, {"method": "pairs"}],
    ids=str,
)
@pytest.mark.parametrize("statistic", ["studentized", "difference"])
def test_the_interval_ends_where_the_test_starts_to_reject(simulated_trial, options, statistic):
    assignment, endline = simulated_trial(**options)
    endline.loc[::17, "y"] = np.nan
    row = run(assignment, endline, statistic=statistic).table.iloc[0]
    step = 1e-4 * (row["ci_high"] - row["ci_low"])

    def p_value(effect):
        moved = endline.assign(y=endline["y"] - effect * (assignment.arm_codes == 1))
        return run(assignment, moved, statistic=statistic, interval=False).table["p_value"][0]

    assert row["ci_low"] < row["estimate"] < row["ci_high"]
    assert p_value(row["ci_low"] - step) <= 0.05 < p_value(row["ci_low"] + step)
    assert p_value(row["ci_high"] + step) <= 0.05 < p_value(row["ci_high"] - step)


def test_the_interval_reaches_past_a_gap_in_the_accepted_effects():
    found = accepted_interval(lambda at: float(abs(at) < 1 or 3 < at < 6), 0.0, 1.0, 0.05, thorough=True)
    assert found == pytest.approx((-1, 6))


def test_an_own_statistic_gets_the_same_draws_as_the_built_in_one(simulated_trial):
    assignment, endline = simulated_trial(360, effect=0.3, cluster="village", arms=["a", "b", "c"])
    endline.loc[::11, "y"] = np.nan
    own, built_in = (run(assignment, endline, statistic=one).table for one in (difference, "difference"))
    assert own["p_value"].tolist() == built_in["p_value"].tolist()
    width = built_in["ci_high"] - built_in["ci_low"]
    assert (abs(own[["ci_low", "ci_high"]] - built_in[["ci_low", "ci_high"]]).max(axis=1) < 0.005 * width).all()
    with pytest.raises(cubenb.CubenbError, match="returned None instead of a number"):
        run(assignment, endline, statistic=lambda outcome, in_arm: None)


def test_other_arms_outcomes_do_not_touch_a_test(simulated_trial):
    assignment, endline = simulated_trial(arms=["a", "b", "c", "d"], effect=0)
    test = run(assignment, endline)
    moved = run(assignment, endline.assign(y=endline["y"] + 100 * (assignment.arm_codes > 1))).table
    columns = ["estimate", "p_value", "ci_low", "ci_high"]
    assert moved.loc[0, columns].tolist() == test.table.loc[0, columns].tolist()
    assert moved["p_value"][1:].tolist() == [1 / 200] * 2
    assert "approximate" in str(test)


def test_with_several_arms_leftover_imbalance_is_not_taken_for_an_effect(simulated_trial):
    assignment, endline = simulated_trial(arms=["a", "b", "c"], effect=0)
    tilted = endline.assign(y=endline["y"] + 50 * assignment.design.data["x1"])
    assert run(assignment, tilted).table["statistic"].tolist() == pytest.approx(
        run(assignment, endline).table["statistic"].tolist(), rel=1e-3
    )


def test_chunks_and_progress_do_not_change_the_result(simulated_trial, monkeypatch):
    trial, reports = simulated_trial(effect=0.2), []
    whole = run(*trial).table
    monkeypatch.setattr(randomization, "_CHUNK_DRAWS", 64)
    pd.testing.assert_frame_equal(run(*trial, progress=lambda *report: reports.append(report)).table, whole)
    assert reports == [(64, 199), (128, 199), (192, 199), (199, 199)]


def test_a_fresh_seed_is_recorded(simulated_trial):
    trial = simulated_trial(effect=0.2)
    first = run(*trial, seed=None)
    pd.testing.assert_frame_equal(run(*trial, seed=first.seed).table, first.table)


def test_too_few_assignments_give_an_unbounded_interval_and_say_so(simulated_trial):
    with pytest.warns(cubenb.CubenbWarning, match="unbounded"):
        row = run(*simulated_trial(n=6, method="complete")).table.iloc[0]
    assert (row["ci_low"], row["ci_high"]) == (-np.inf, np.inf)


def test_a_constant_outcome_is_no_evidence(simulated_trial):
    assignment, endline = simulated_trial(probability="chance")
    with pytest.warns(cubenb.CubenbWarning, match="one value for everyone"):
        test = run(assignment, endline.assign(y=0.1))
    assert test.table["p_value"][0] == 1
    assert "p = 1.000" in to_svg(test.chart())


@pytest.mark.parametrize(
    ("options", "message"),
    [({"draws": 0}, "^draws must be"), ({"statistic": "t"}, "statistic cannot be"), ({"seed": -1}, "seed must be")],
)
def test_bad_options_are_refused(simulated_trial, options, message):
    with pytest.raises(cubenb.CubenbError, match=message):
        run(*simulated_trial(), **options)


def test_the_chart_holds_counts_that_agree_with_the_p_value(simulated_trial):
    test = run(*simulated_trial(effect=0.2), outcomes=["y", "noise"])
    bars = next(rows for rows in test.chart(outcome="noise").to_dict()["datasets"].values() if "all" in rows[0])
    assert sum(bar["all"] for bar in bars) == 199
    assert (1 + sum(bar["beyond"] for bar in bars)) / 200 == pytest.approx(test.table["p_value"][1])
    with pytest.raises(cubenb.CubenbError, match="no arm 'cash'"):
        test.chart(arm="cash")
