"""Exports, read back by other libraries than those that wrote them."""

import csv
import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

import cubenb
from cubenb.study.spreadsheet import csv_bytes, excel_bytes, safe_text

FORMULAS = ["=1+1", "+A1", "-2+3", "@SUM(1)", " =1", "\t=1", '=HYPERLINK("x")']
LITERALS = ['_ $ % & # { } \\ < > "', "a,b", "line\nbreak", "one\rtwo", "-12", "+1.5e3", "{=1}", "<r>x</r>", "007", "é"]


def csv_rows(content):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def read_back(path):
    if path.suffix == ".dta":
        return pyreadstat.read_dta(path)[0]
    return pd.read_csv(path) if path.suffix == ".csv" else pd.read_excel(path, engine="openpyxl")


def test_csv_defuses_formulas_and_nothing_else():
    rows = csv_rows(csv_bytes(pd.DataFrame({"=name": FORMULAS + LITERALS, "x": -0.1 - 0.2})))
    assert [row[0] for row in rows] == ["'=name", *(f"'{text}" for text in FORMULAS), *LITERALS]
    assert float(rows[1][1]) == -0.1 - 0.2
    assert safe_text("-") == "'-"


def test_csv_has_a_byte_order_mark_only_where_excel_needs_one():
    assert csv_bytes(pd.DataFrame({"a": ["e", None], "b": [1.0, np.nan]})) == b"a,b\r\ne,1\r\n,\r\n"
    assert csv_bytes(pd.DataFrame({"a": ["é"]})).startswith(b"\xef\xbb\xbf")


def test_csv_does_not_start_as_a_sylk_file_does():
    assert csv_bytes(pd.DataFrame({"ID_1": ["ID"], "b": [2]})) == b'"ID_1",b\r\nID,2\r\n'


def test_excel_keeps_text_as_text_and_values_as_values():
    texts = [text for text in FORMULAS + LITERALS if "\r" not in text] + ["https://example.org"]
    values = [2**60, np.inf, 1.5, True, None, pd.Timestamp("2024-02-29"), datetime.date(1850, 1, 1)]
    content = excel_bytes({"texts": pd.DataFrame({"=a": texts}), "values": pd.DataFrame({"a": values}, dtype=object)})
    workbook = openpyxl.load_workbook(io.BytesIO(content))
    cells = [(cell.value, cell.data_type, cell.hyperlink) for cell in workbook["texts"]["A"]]
    assert cells == [(text, "s", None) for text in ["=a", *texts]]
    expected = ["a", str(2**60), "inf", 1.5, True, None, datetime.datetime(2024, 2, 29), "1850-01-01"]
    assert [cell.value for cell in workbook["values"]["A"]] == expected


@pytest.mark.parametrize("table", [pd.DataFrame({"a": np.zeros(1_048_576)}), pd.DataFrame({"a": ["x" * 40_000]})])
def test_what_excel_would_cut_off_is_refused(table):
    with pytest.raises(cubenb.CubenbError, match=r"as \.csv"):
        excel_bytes({"sheet": table})


def test_ids_are_written_as_typed_and_the_study_keeps_formulas_exactly(tmp_path):
    ids = ["007", "7", "900719925474099301", "900719925474099302", "=1+1", "1e5"]
    drawn = cubenb.Design(pd.DataFrame({"id": ids}), id="id", arms=["=A1", "b"], method="complete").randomize(1)
    cubenb.save_study(drawn, tmp_path)
    loaded = cubenb.load_study(tmp_path)
    assert (loaded.design.ids.tolist(), loaded.design.arms) == (ids, ("=A1", "b"))
    paths = [cubenb.export_assignment(loaded, tmp_path / f"out.{suffix}") for suffix in ("csv", "xlsx", "dta")]
    assert [row[0] for row in csv_rows(paths[0].read_bytes())[1:]] == [*ids[:4], "'=1+1", "1e5"]
    assert [cell.value for cell in openpyxl.load_workbook(paths[1]).active["A"][1:]] == ids
    assert read_back(paths[2])["id"].tolist() == ids


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".dta"])
def test_long_numeric_ids_keep_every_digit(tmp_path, suffix):
    ids = np.arange(4) + 900719925474099301
    drawn = cubenb.Design(pd.DataFrame({"id": ids}), id="id", method="complete").randomize(1)
    written = read_back(cubenb.export_assignment(drawn, tmp_path / f"out{suffix}"))
    assert list(map(int, written["id"])) == ids.tolist()


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".dta"])
def test_a_merge_goes_by_id_and_overwrites_nothing(baseline, tmp_path, suffix):
    drawn = cubenb.Design(baseline[:38], id="pid", covariates=["income"], probability=0.25).randomize(1)
    theirs = baseline.assign(Arm="left", probability=0.9, assigned_arm_code=5)[::-1].set_axis([0] * 40)
    original = theirs.copy()
    with pytest.warns(cubenb.CubenbWarning) as cautions:
        merged = read_back(cubenb.export_assignment(drawn, tmp_path / f"out{suffix}", baseline=theirs))
    assert "'P39', 'P38'" in str(cautions[0].message) and "'assigned2_arm'" in str(cautions[1].message)
    pd.testing.assert_frame_equal(theirs, original)
    pd.testing.assert_frame_equal(merged[theirs.columns], theirs.reset_index(drop=True), check_dtype=False)
    added = merged[["pid", "assigned2_arm", "assigned2_arm_code", "assigned2_probability"]]
    assert added[2:][::-1].to_numpy().tolist() == drawn.table.to_numpy().tolist()
    assert added["assigned2_arm_code"][:2].isna().all()


def test_labels_reach_stata_and_words_reach_a_spreadsheet(baseline, tmp_path):
    table = baseline.assign(pid=np.arange(40), school=np.resize([3, 1, 2], 40), day=datetime.date(2024, 2, 29))
    school = {1: "None", 2: "Primary", 3: "École"}
    source = tmp_path / "baseline.dta"
    pyreadstat.write_dta(table, source, column_labels={"age": "Âge"}, variable_value_labels={"school": school})
    drawn = cubenb.Design(cubenb.read_table(source), id="pid", arms=["none", "cash"]).randomize(1)
    merged, about = pyreadstat.read_dta(cubenb.export_assignment(drawn, tmp_path / "out.dta", baseline=source))
    pd.testing.assert_frame_equal(merged[table.columns], table, check_dtype=False)
    assert about.variable_value_labels == {"school": school, "arm_code": {0: "none", 1: "cash"}}
    assert about.column_names_to_labels["age"] == "Âge"
    assert merged["arm_code"].tolist() == drawn.arm_codes.tolist()
    in_words = csv_rows(cubenb.export_assignment(drawn, tmp_path / "out.csv", baseline=source).read_bytes())
    assert [row[6] for row in in_words[:4]] == ["school", "École", "None", "Primary"]


def test_names_and_types_that_stata_forbids(design, baseline, tmp_path):
    odd = {"CC.PRE": 1.0, "CC_PRE": 2, "2nd": True, "if": None, "x" * 40: np.inf, "x" * 41: "é" * 3000, "größe": 2**40}
    theirs = baseline[["pid"]].assign(**odd, mixed=[1, "a"] * 20, when=pd.Timestamp("2024-01-01 12:30", tz="UTC"))
    with pytest.warns(cubenb.CubenbWarning, match=r"CC\.PRE → CC_PRE_2"):
        path = cubenb.export_assignment(design.randomize(1), tmp_path / "out.dta", baseline=theirs)
    merged, about = pyreadstat.read_dta(path)
    assert list(merged.columns[1:8]) == ["CC_PRE_2", "CC_PRE", "_2nd", "_if", "x" * 32, "x" * 30 + "_2", "größe"]
    assert about.column_names_to_labels["CC_PRE_2"] == "CC.PRE"
    row = merged.iloc[0]
    assert (row["CC_PRE"], row["größe"], row["mixed"], row["x" * 30 + "_2"]) == (2, 2**40, "1", "é" * 3000)
    assert row["when"] == datetime.datetime(2024, 1, 1, 12, 30)


@pytest.mark.filterwarnings("error")
def test_names_that_only_mata_reserves_are_kept(design, baseline, tmp_path):
    theirs = baseline.assign(**{"class": 1, "case": "a", "end": 2.5})
    path = cubenb.export_assignment(design.randomize(1), tmp_path / "out.dta", baseline=theirs)
    assert list(read_back(path).columns) == [*theirs.columns, "arm", "arm_code", "probability"]


@pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")
def test_refusals_write_nothing(design, baseline, tmp_path, snapshot):
    drawn, numbered = design.randomize(1), design.with_options(id=None).randomize(1)
    (tmp_path / "mine.csv").write_bytes(b"mine")
    for assignment, name, merged_into, message in [
        (drawn, "mine.csv", None, "already exists"),
        (drawn, "out.sav", None, r"\.csv \.xlsx \.dta"),
        (design, "out.csv", None, "Randomize first"),
        (drawn, "out.csv", baseline[1:], "lacks 1 ID of the study: 'P00'"),
        (numbered, "out.csv", baseline[::-1], "the same order"),
    ]:
        with pytest.raises(cubenb.CubenbError, match=message):
            cubenb.export_assignment(assignment, tmp_path / name, baseline=merged_into)
    assert snapshot(tmp_path) == {"mine.csv": b"mine"}


def test_a_merge_says_which_codes_became_gaps(design, baseline, tmp_path):
    drawn = design.randomize(1)
    baseline.assign(age=baseline["age"].mask(baseline.index < 2, -99)).to_stata(
        tmp_path / "base.dta", write_index=False, value_labels={"age": {-99: "Refused"}}
    )
    baseline.assign(age=["N/A", *baseline["age"][1:]]).to_csv(tmp_path / "base.csv", index=False)
    for name, code in (("base.dta", "-99 = Refused"), ("base.csv", "N/A")):
        with pytest.warns(cubenb.CubenbWarning, match=f"keep the original file.*{code}"):
            cubenb.export_assignment(drawn, tmp_path / f"merged-{name}", baseline=tmp_path / name)


def test_many_labels_long_multibyte_text_old_dates_and_periods_reach_stata(design, baseline, tmp_path):
    labels = {code: f"Деревня номер {code}" for code in range(3000)}
    counts = {"born": -131_487.0, "month": 770, "quarter": 256, "week": 3330, "year": 2024}  # born on 1 January 1600
    formats = {"born": "%td", "month": "%tmMon_CCYY", "quarter": "%tq", "week": "%tw", "year": "%ty"}
    theirs = baseline.assign(village=range(len(baseline)), short="村" * 20, **counts)
    source = tmp_path / "base.dta"
    pyreadstat.write_dta(theirs, str(source), variable_value_labels={"village": labels}, variable_format=formats)
    theirs = cubenb.read_table(source).assign(note="é" * 1500)
    path = cubenb.export_assignment(design.randomize(1), tmp_path / "out.dta", baseline=theirs)
    merged, about = pyreadstat.read_dta(str(path), disable_datetime_conversion=True)
    assert merged.iloc[0][[*counts, "note", "short"]].tolist() == [*counts.values(), "é" * 1500, "村" * 20]
    assert {name: about.original_variable_types[name] for name in formats} == formats
    assert about.variable_value_labels["village"] == labels
