"""Eligibility and IDs of several columns, from the design to the endline."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cubenb
from cubenb.data.provenance import Provenance, with_provenance
from cubenb.errors import collect_cautions

OPTIONS = {"id": "pid", "covariates": ["age"], "method": "complete"}


@pytest.fixture
def people():
    """Thirty people; every third is out of the trial, and has a blank or repeated ID and an unreadable age."""
    rows = np.arange(30)
    out = rows % 3 == 0
    table = pd.DataFrame(
        {
            "pid": np.where(out, np.resize(["", "p1", "GONE", "GONE"], 30), [f"p{row}" for row in rows]),
            "consent": np.where(out, "No", np.resize(["Yes", "y"], 30)),
            "grade": np.resize([3, 4, 5, 3, 4], 30),
            "age": np.where(out, "SECRET", (rows * 7 % 23 + 20).astype(str)),
            "village": pd.Categorical(rows // 5 + 1),
            "house": rows % 5 + 1,
            "y": rows * 0.5 + rows % 4,
        }
    )
    return with_provenance(table, Provenance(value_labels={"village": {str(n): f"Vill {7 - n}" for n in range(1, 7)}}))


@pytest.fixture
def trial(people):
    return cubenb.Design(people, eligible="consent", **OPTIONS).randomize(5)


def effect(assignment, endline, **options):
    return cubenb.estimate_effects(assignment, endline, outcomes=["y"], **options)


@pytest.mark.parametrize("rule", ["consent", ["Consent"], {"consent": "YES"}, {"consent": True}, {"consent": [1]}])
def test_the_draw_is_that_of_the_filtered_file(people, rule):
    options = {**OPTIONS, "method": "pairs"}
    design = cubenb.Design(people, eligible=rule, **options)
    filtered = cubenb.Design(people[people.consent != "No"], **options)
    pd.testing.assert_frame_equal(design.randomize(5).table, filtered.randomize(5).table)
    assert (design.eligibility.assessed, design.eligibility.excluded) == (30, 10)


def test_conditions_count_in_order_and_go_by_label_or_code(people):
    rule = {"consent": "yes", "grade": ["3.00", 4.0], "village": ["vill 6", 2]}
    design = cubenb.Design(people, eligible=rule, **OPTIONS)
    assert design.ids.tolist() == ["p1", "p4", "p5", "p8"]
    assert design.eligibility.excluded_by == {"consent": 10, "grade": 4, "village": 12}
    assert cubenb.Design(design.baseline, **design.options).eligibility == design.eligibility
    assert design.with_options(eligible="consent").n == 20


def test_a_column_that_is_not_empty(people):
    assert cubenb.Design(people, eligible={"pid": cubenb.ANY}, id=["village", "house"]).n == 27


def test_an_edited_copy_is_screened_again(trial):
    edited = trial.design.data.copy()
    edited.loc[0, "consent"] = "No"
    assert cubenb.Design(edited, **trial.design.options).n == 19


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"grade": [3, 9]}, "no row has 9 in 'grade'. The column 'grade' holds '3', '4', '5'"),
        ({"grade": []}, "gives no value"),
        ({"grade": 5, "house": 1}, "Nobody is eligible.*'grade' holds '3', '4', '5'"),
        ("grade", "not a yes or no"),
        ("__import__('os').getcwd()", "no column.*make a yes/no column first"),
        (pd.Series([True] * 30), "make it a column"),
        ({"grade": 3, "GRADE": 4}, "twice"),
    ],
)
def test_bad_rules_are_refused(people, rule, message):
    with pytest.raises(cubenb.CubenbError, match=message):
        cubenb.Design(people, eligible=rule, **OPTIONS)


@pytest.mark.parametrize(("column", "cell"), [("pid", ""), ("age", "old")])
def test_refusals_number_rows_as_the_file_does(people, column, cell):
    people.loc[28, column] = cell
    with pytest.raises(cubenb.CubenbError, match=r"data row 29\."):
        cubenb.Design(people, eligible="consent", **OPTIONS)


def test_no_answer_is_not_eligible_and_is_mentioned(people):
    people.loc[1, "consent"] = ""
    with pytest.warns(cubenb.CubenbWarning, match="lack of a value in 'consent': 1 row"):
        assert cubenb.Design(people, eligible="consent", **OPTIONS).n == 19


def test_the_study_keeps_the_counts_and_nothing_of_the_excluded(people, trial, tmp_path):
    cubenb.save_study(trial, tmp_path)
    everything = b"".join(path.read_bytes() for path in tmp_path.iterdir())
    assert b"GONE" not in everything and b"SECRET" not in everything
    revised = cubenb.update_plan(tmp_path, cubenb.Plan(subgroups=["consent", "grade"]), baseline=people)
    for design in (revised.design, cubenb.load_study(tmp_path).design.with_options(method="coin")):
        assert design.eligibility == trial.design.eligibility
    assert "leaves out 10 of its rows" in str(cubenb.verify_study(tmp_path, baseline=people))
    assert cubenb.verify_study(tmp_path, baseline=people[people.consent != "No"]).ok
    assert "9 ineligible rows" in cubenb.verify_study(tmp_path, baseline=people[1:]).differences[0]
    assert not cubenb.verify_study(tmp_path, baseline=people.assign(consent=people.consent.replace("y", "No"))).ok
    record = json.loads((tmp_path / "study.json").read_bytes())
    record["data"]["eligibility"]["assessed"] = 31
    (tmp_path / "study.json").write_text(json.dumps(record))
    assert "eligibility" in cubenb.verify_study(tmp_path).differences[0]


def test_the_label_of_an_excluded_cluster_is_not_kept(people, tmp_path):
    with collect_cautions():
        design = cubenb.Design(people, eligible={"village": [1, 2, 3]}, cluster="village", method="complete")
    assert (design.eligibility.clusters, design.units.count) == ({"village": 6}, 3)
    cubenb.save_study(design.randomize(1), tmp_path / "some")
    assert set(re.findall(r"Vill \d", (tmp_path / "some" / "study.json").read_text())) == {"Vill 4", "Vill 5", "Vill 6"}
    with collect_cautions():
        cubenb.save_study(design.with_options(eligible={"grade": cubenb.ANY}).randomize(1), tmp_path / "all")
    assert cubenb.load_study(tmp_path / "all").design.eligibility.excluded == 0


def test_a_merge_gives_the_ineligible_no_arm(people, trial, tmp_path):
    merged = pd.read_csv(cubenb.export_assignment(trial, tmp_path / "all.csv", baseline=people))
    assert merged.arm.isna().tolist() == (people.consent == "No").tolist()
    assert merged.arm.dropna().tolist() == trial.table.arm.tolist()
    assert "y" in str(cubenb.check_balance(trial, extra=["y"], data=people, draws=50))


def test_an_endline_that_still_holds_the_ineligible(people, trial):
    expected = effect(trial, people[people.consent != "No"]).table
    people["y"] = people.y.astype(str).where(people.consent != "No", "not asked")
    no_twins = people[(people.pid != "p1") | (people.consent != "No")]
    for endline, count in ((people, 10), (no_twins[["pid", "y"]], 8)):
        result = effect(trial, endline[::-1])
        pd.testing.assert_frame_equal(result.table, expected)
        assert f"not eligible: {count} rows" in str(result)
    with pytest.raises(cubenb.CubenbError, match="repeated IDs: 'p1'"):
        effect(trial, people[["pid", "y"]])


def test_a_mistyped_id_does_not_pass_in_silence_for_an_ineligible_one(people, trial):
    endline = people[people.consent != "No"].replace({"pid": {"p2": "q2"}})
    with pytest.raises(cubenb.CubenbError, match="did not assign: 'q2'"):
        effect(trial, endline)
    with pytest.warns(cubenb.CubenbWarning, match="mistyped ID would be among them: 'q2'"):
        effect(trial, endline[["pid", "y"]])
    with pytest.raises(cubenb.CubenbError, match="cannot all be among the 10"):
        effect(trial, endline[["y"]].assign(pid=range(20)))


def test_the_endline_cannot_make_a_participant_ineligible(people, trial):
    endline = people[people.consent != "No"]
    with pytest.warns(cubenb.CubenbWarning, match="settled at baseline"):
        result = effect(trial, endline.assign(consent=endline.consent.replace("y", "No")))
    pd.testing.assert_frame_equal(result.table, effect(trial, endline).table)


def test_without_an_id_rows_keep_their_numbers_in_the_file(people, tmp_path):
    with collect_cautions():
        cubenb.save_study(cubenb.Design(people, eligible="consent", method="complete").randomize(5), tmp_path)
        loaded = cubenb.load_study(tmp_path)
        assert loaded.table.row.tolist() == [row + 1 for row in range(30) if row % 3]
        assert cubenb.verify_study(tmp_path, baseline=people).ok
        expected = effect(loaded, people[people.consent != "No"]).table
        for endline in (people, people.assign(row=range(1, 31))[::-1]):
            pd.testing.assert_frame_equal(effect(loaded, endline).table, expected)


@pytest.mark.parametrize("pairs", [[("1", "11"), ("11", "1")], [("a/b", "c"), ("a", "b/c"), ("a\\", "b/c")]])
def test_ids_that_run_together_alike_stay_apart(pairs):
    design = cubenb.Design(pd.DataFrame(pairs, columns=["a", "b"]), id=["a", "b"], method="coin")
    assert len(set(design.ids)) == len(pairs)
    assert design.randomize(1).table[["a", "b"]].to_numpy().tolist() == list(map(list, pairs))


def test_gaps_and_repeats_in_several_columns_are_refused(people):
    with pytest.raises(cubenb.CubenbError, match=r"together have repeated IDs: '1/3'.*data rows 1, 4"):
        cubenb.Design(people, id=["village", "grade"])
    with pytest.raises(cubenb.CubenbError, match="'pid' is empty in data rows 1, 13"):
        cubenb.Design(people, id=["village", "pid"])


def test_several_id_columns_from_saving_to_the_endline(people, tmp_path):
    options = {"id": ["village", "house"], "cluster": "village", "eligible": "consent", "method": "complete"}
    with collect_cautions():
        drawn = cubenb.Design(people, **options).randomize(5)
        shuffled = cubenb.Design(people[::-1], **options).randomize(5)
        assert shuffled.arm_codes[::-1].tolist() == drawn.arm_codes.tolist()
        cubenb.save_study(replace(drawn, plan=cubenb.Plan(subgroups=["house"])), tmp_path / "study")
        loaded = cubenb.load_study(tmp_path / "study")
        assert loaded.design.column("village").levels == drawn.design.column("village").levels
        assert cubenb.verify_study(tmp_path / "study", baseline=people[::-1]).ok
        merged = pd.read_stata(cubenb.export_assignment(loaded, tmp_path / "all.dta", baseline=people[::-1]))
        assert merged.arm_code.dropna().tolist()[::-1] == drawn.table.arm.tolist()
        expected = effect(drawn, people).table
        padded = pd.DataFrame({"v": people.village.astype(int), "h": people.house.map("{:02}".format), "y": people.y})
        pd.testing.assert_frame_equal(effect(loaded, padded[::-1], id=["v", "h"]).table, expected)
        with pytest.raises(cubenb.CubenbError, match="as many columns"):
            effect(loaded, padded, id="v")
        with pytest.raises(cubenb.CubenbError, match="did not assign: '1/1'"):
            effect(loaded, people.assign(consent="Yes"))
