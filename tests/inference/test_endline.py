"""Joining the endline, reading its outcomes and counting what is missing."""

import numpy as np
import pandas as pd
import pytest

import cubenb
from cubenb.inference.endline import join_endline


def joined(baseline_ids, endline_ids):
    """For each assigned ID, its place in the endline."""
    design = cubenb.Design(pd.DataFrame({"id": baseline_ids}), id="id", method="coin")
    return join_endline(design, pd.DataFrame({"id": endline_ids})).position.tolist()


@pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")
class TestIds:
    @pytest.mark.parametrize(
        ("baseline", "endline", "positions"),
        [
            ([1, 2, 3], ["3", "1"], [1, -1, 0]),
            (["1", "2", "3"], [3.0, 1.0], [1, -1, 0]),
            (["007", "010", "A"], [10, 7], [1, 0, -1]),
            ([7, 10, 100], ["0100", "007", "10.0"], [1, 2, 0]),
            (["007", "7", "8"], ["7", "007"], [1, 0, -1]),
            (["007", "7", "8"], [8], [-1, -1, 0]),
            (["900719925474099301", "900719925474099302"], [900719925474099302], [-1, 0]),
            (["1.10", "1.2"], [1.2, 1.1], [1, 0]),
        ],
    )
    def test_numbers_and_text_join_where_only_one_reading_fits(self, baseline, endline, positions):
        assert joined(baseline, endline) == positions

    @pytest.mark.parametrize(
        ("baseline", "endline", "message"),
        [
            (["007", "7"], [7], "more than one participant.*'007', '7'"),
            (["1.10", "1.1"], [1.1], "more than one participant"),
            ([1, 2], [1, 98, 99], "2 IDs that the trial did not assign: '98', '99'"),
            (["007", "008"], ["07", "008"], "did not assign: '07'"),
            (["a1", "a2"], ["A1"], "did not assign: 'A1'"),
            ([1, 2], [2, 1, 2], "In the endline.*repeated IDs: '2'"),
            ([7, 8], ["007", "7"], "repeated IDs.*'007', '7'"),
            ([1, 2], [1, None], "In the endline.*empty"),
            (["900719925474099301", "900719925474099302"], [9.00719925474099302e17], "too long"),
        ],
    )
    def test_doubtful_ids_are_refused_by_name(self, baseline, endline, message):
        with pytest.raises(cubenb.CubenbError, match=message):
            joined(baseline, endline)


def test_row_order_index_heading_and_file_play_no_part(simulated_trial, tmp_path):
    assignment, endline = simulated_trial()
    expected = cubenb.estimate_effects(assignment, endline, outcomes=["y"]).table
    shuffled = endline.sample(frac=1, random_state=1).rename(columns={"id": "key"}).set_axis([0] * len(endline))
    pd.testing.assert_frame_equal(cubenb.estimate_effects(assignment, shuffled, outcomes="y", id="key").table, expected)
    endline.to_csv(tmp_path / "endline.csv", index=False)
    pd.testing.assert_frame_equal(
        cubenb.estimate_effects(assignment, tmp_path / "endline.csv", outcomes="Y").table, expected
    )
    with pytest.raises(cubenb.CubenbError, match=r"needs the participants' IDs.*id="):
        cubenb.estimate_effects(assignment, shuffled, outcomes=["y"])


def test_a_design_without_ids_joins_by_position_only_when_that_is_safe(simulated_trial):
    assignment, endline = simulated_trial(id=None)
    whole = assignment.design.data.assign(y=endline["y"])
    expected = cubenb.estimate_effects(assignment, whole, outcomes=["y"]).table
    numbered = whole.assign(row=np.arange(1, len(whole) + 1)).iloc[::-1]
    pd.testing.assert_frame_equal(cubenb.estimate_effects(assignment, numbered, outcomes=["y"]).table, expected)
    with pytest.raises(cubenb.CubenbError, match="another order"):
        cubenb.estimate_effects(assignment, whole.iloc[::-1], outcomes=["y"])
    with pytest.raises(cubenb.CubenbError, match="119 rows where the baseline has 120"):
        cubenb.estimate_effects(assignment, whole.iloc[1:], outcomes=["y"])
    with pytest.warns(cubenb.CubenbWarning, match="Nothing in the endline confirms"):
        cubenb.estimate_effects(assignment, whole[["y"]], outcomes=["y"])


def test_two_valued_outcomes_keep_their_units_and_words_are_explained(simulated_trial):
    assignment, endline = simulated_trial()
    high = endline["y"] > 11
    endline = endline.assign(flag=high, points=100 * high, word=np.where(high, "working", "idle"))
    effects = cubenb.estimate_effects(assignment, endline, outcomes=["flag", "points", "word"])
    flag, points, word = effects.table["estimate"]
    assert flag > 0 and (points, word) == pytest.approx((100 * flag, flag))
    assert "counts 'working' as 1 and 'idle' as 0" in str(effects)


def test_labelled_codes_are_averaged_with_a_caution(simulated_trial, tmp_path):
    assignment, endline = simulated_trial()
    plain = endline.assign(y=np.digitize(endline["y"], [10, 12]) + 1)
    labelled = tmp_path / "endline.dta"
    plain.to_stata(labelled, write_index=False, value_labels={"y": {1: "Low", 2: "Middle", 3: "High"}})
    with pytest.warns(cubenb.CubenbWarning, match="averaged as numbers"):
        found = cubenb.estimate_effects(assignment, labelled, outcomes=["y"]).table
    pd.testing.assert_frame_equal(found, cubenb.estimate_effects(assignment, plain, outcomes=["y"]).table)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["red", "green", "blue"] * 40, "holds categories"),
        ([np.nan] * 120, "empty for everyone"),
        ([np.inf, *range(119)], "infinite"),
        (["refused", *map(str, range(119))], "'refused'"),
        (pd.date_range("2020-01-01", periods=120), "holds dates"),
    ],
)
def test_outcomes_without_a_mean_are_refused(simulated_trial, values, message):
    assignment, endline = simulated_trial()
    with pytest.raises(cubenb.CubenbError, match=message):
        cubenb.estimate_effects(assignment, endline.assign(y=values), outcomes=["y"])


def test_a_code_for_no_answer_is_not_averaged_in_silence(simulated_trial):
    assignment, endline = simulated_trial()
    endline.loc[:3, "y"] = -99
    with pytest.warns(cubenb.CubenbWarning, match=r"-99 in 4 rows.*averaged as real values"):
        cubenb.estimate_effects(assignment, endline, outcomes=["y"])


def test_absent_rows_and_empty_cells_are_counted_by_arm(simulated_trial):
    assignment, endline = simulated_trial()
    control, treated = (np.flatnonzero(assignment.arm_codes == code) for code in (0, 1))
    endline.loc[[*control[:3], *treated[:2]], "y"] = np.nan
    effects = cubenb.estimate_effects(assignment, endline.drop(treated[2:4]), outcomes=["y", "noise"])
    assert effects.attrition.table["missing"].tolist() == [3, 4, 0, 2]
    assert effects.table[["observed", "missing"]].to_numpy().tolist() == [[113, 7], [118, 2]]
    assert "3 (5.0%) in control and 4 (6.7%) in treatment" in str(effects)
    assert "missing completely at random" in str(effects)


def test_differential_attrition_is_tested_and_raises_a_caution(simulated_trial):
    from scipy.stats import ttest_ind

    assignment, endline = simulated_trial(method="complete")
    treated = assignment.arm_codes == 1
    endline.loc[[*np.flatnonzero(treated)[:18], *np.flatnonzero(~treated)[:3]], "y"] = np.nan
    with pytest.warns(cubenb.CubenbWarning, match="differ by more than chance"):
        row = cubenb.estimate_effects(assignment, endline, outcomes=["y"]).attrition.table.iloc[1]
    gaps = endline["y"].isna().astype(float)
    assert row["difference"] == pytest.approx(15 / 60)
    assert row["p_value"] == pytest.approx(ttest_ind(gaps[treated], gaps[~treated], equal_var=False).pvalue)


@pytest.mark.parametrize(
    ("labels", "scores", "said"),
    [
        ({1: "Yes", 2: "No"}, [1, 0], "'Yes' as 1"),
        ({0: "Working", 1: "Idle"}, [0, 1], "'Idle' as 1"),
        ({1: "Low", 2: "Middle", 3: "High"}, [1, 2, 3], r"\('High', 'Low', 'Middle'\)"),
    ],
)
def test_a_label_for_no_answer_changes_nothing_for_the_other_answers(simulated_trial, tmp_path, labels, scores, said):
    assignment, endline = simulated_trial()
    answer = np.random.default_rng(1).integers(len(labels) + 1, size=len(endline))
    endline["y"] = np.array([*labels, -88])[answer]
    endline.to_stata(tmp_path / "end.dta", write_index=False, value_labels={"y": labels | {-88: "Don't know"}})
    with pytest.warns(cubenb.CubenbWarning, match=f"{said}.*counts 'Don't know' as missing"):
        effects = cubenb.estimate_effects(assignment, tmp_path / "end.dta", outcomes=["y"])
    means = pd.Series(np.array([*scores, np.nan])[answer]).groupby(assignment.arm_codes).mean()
    assert effects.table["estimate"][0] == pytest.approx(means[1] - means[0])


def test_a_sign_that_the_alphabet_decides_is_cautioned(simulated_trial):
    assignment, endline = simulated_trial()
    endline["y"] = np.where(endline["y"] > endline["y"].median(), "Better", "Worse")
    with pytest.warns(cubenb.CubenbWarning, match="'Worse' as 1"):
        cubenb.estimate_effects(assignment, endline, outcomes=["y"])
