"""Identifiers that lost digits, words and their negations, names, and impossible dates."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from cubenb import CubenbError, Design
from cubenb.data.meaning.columns import describe_columns, find_column, interpret, interpret_outcome

VILLAGES = 110203001 + 2 * np.arange(20)
IDS = 123456789 + 100 * np.arange(20)


def stored_as(way, codes, folder, read):
    single = pd.DataFrame({"code": codes.astype("float32"), "id": range(20)})
    if way == "stata float":
        single.to_stata(folder / "a.dta", write_index=False)
        return read(folder / "a.dta").table
    if way in ("excel", "excel's csv", "stata's csv"):
        long = single.assign(code=(codes * 10**7 + 10.0))
        if way == "excel":
            long.to_excel(folder / "a", index=False, engine="xlsxwriter")
        else:
            table, style = (long, "%.5E") if way == "excel's csv" else (single, "%.3e")
            table.to_csv(folder / "a", index=False, float_format=style)
        return read(folder / "a").table
    if way == "double":
        return single.assign(code=codes * 1e10)
    return single.astype({"code": way})


@pytest.mark.parametrize(
    "way", ["stata float", "float32", "Float32", "category", "double", "excel", "excel's csv", "stata's csv"]
)
def test_whatever_identifies_and_may_have_lost_digits_is_refused(way, tmp_path, read):
    villages, people = (stored_as(way, codes, tmp_path, read) for codes in (VILLAGES, IDS))
    for table, role in ((people, {"id": "code"}), (villages, {"cluster": "code"}), (villages, {"strata": ["code"]})):
        with pytest.raises(CubenbError, match="too long to have kept all their digits"):
            Design(table, **{"id": "id", **role})
    assert len(describe_columns(villages)) == 2


def test_a_float_that_was_widened_is_known_by_its_trace():
    with pytest.raises(CubenbError, match="16,777,216"):
        Design(pd.DataFrame({"code": IDS.astype("float32").astype("int64")}), id="code")


def test_long_codes_that_are_whole_are_kept_and_a_float_is_still_an_amount(tmp_path, read):
    table = pd.DataFrame({"id": IDS * 1.0, "village": VILLAGES, "round": IDS * 1000 // 10**5 * 1000 % 10**9})
    table.assign(income=VILLAGES.astype("float32")).to_stata(tmp_path / "a.dta", write_index=False)
    design = Design(read(tmp_path / "a.dta").table, id="id", cluster="village", covariates=["income"])
    assert (design.ids.tolist(), design.units.count) == (list(map(str, IDS)), 20)
    assert len(interpret(table, "round", "category").levels) == 20


@pytest.mark.parametrize(
    ("word", "negation"),
    [
        *[("Checked", "Unchecked"), ("Employed", "Unemployed"), ("Complete", "Incomplete"), ("agree", "DISAGREE")],
        *[("Literate", "Illiterate"), ("Enrolled", "Not enrolled"), ("Attended", "Did not attend")],
        *[
            ("Has a job", "Has no job"),
            ("In school", "Out of school"),
            ("Farmer", "Non-farmer"),
            ("Con luz", "Sin luz"),
        ],
        *[("Smoker", "Nonsmoker"), ("Married", "Never married"), ("With", "Without"), ("Insured", "Uninsured")],
    ],
)
def test_of_a_word_and_its_negation_the_word_is_one_unless_the_user_says_otherwise(word, negation):
    table = pd.DataFrame({"y": [word, negation, word]})
    assert interpret_outcome(table, "y").values.tolist() == [1, 0, 1]
    assert interpret_outcome(table, "y", f"binary:{word}").values.tolist() == [1, 0, 1]
    assert list(interpret(table, "y").levels) == sorted([word, negation], key=str.casefold)
    said = interpret_outcome(table, "y", f"binary:{negation.lower()}")
    assert (said.values.tolist(), said.levels) == ([0, 1, 0], (word, negation))


def test_labelled_codes_follow_their_words_and_the_user_can_name_either(tmp_path, read):
    labels = {"y": {1: "Complete", 2: "Incomplete"}}
    pyreadstat.write_dta(pd.DataFrame({"y": [1, 2, 1]}), str(tmp_path / "a.dta"), variable_value_labels=labels)
    assert interpret_outcome(read(tmp_path / "a.dta").table, "y").values.tolist() == [1, 0, 1]
    for one in ("2", "Incomplete"):
        assert interpret_outcome(read(tmp_path / "a.dta", kinds={"Y": f"binary:{one}"}).table, "y").values.tolist() == [
            0,
            1,
            0,
        ]
    with pytest.raises(CubenbError, match="no value 'Done' to count as 1"):
        interpret_outcome(read(tmp_path / "a.dta").table, "y", "binary:Done")


def test_a_name_is_found_whatever_joins_its_words_if_only_one_column_fits():
    for actual in ("Visit Date", "Visit.Date", "visit-date", "VisitDate"):
        assert find_column(pd.DataFrame(columns=[actual, "q11"]), "visit_date") == actual
    with pytest.raises(CubenbError, match="any of the columns"):
        find_column(pd.DataFrame(columns=["Visit Date", "visit.date"]), "visit_date")
    with pytest.raises(CubenbError, match="no column"):
        find_column(pd.DataFrame(columns=["q11"]), "q1_1")


def test_one_impossible_date_is_missing_and_the_rest_stay_dates(tmp_path, read):
    seconds = [141_428 * 86_400, 9e12, 141_430 * 86_400]  # SPSS counts from 141,428 days before 1970
    pyreadstat.write_sav(pd.DataFrame({"day": seconds}), str(tmp_path / "a.sav"), variable_format={"day": "DATE11"})
    found = read(tmp_path / "a.sav")
    column = interpret(found.table, "day")
    assert column.kind == "date"
    np.testing.assert_array_equal(column.values, [0, np.nan, 2])
    assert "impossible date in data row 2" in found.warned
    assert found.provenance.decided("missing_codes") == [found.warned]
