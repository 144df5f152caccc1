"""Stata, SPSS, SAS and Parquet."""

import hashlib
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from cubenb import CubenbError, read_table
from cubenb.data.meaning.columns import describe_columns, interpret
from cubenb.data.meaning.ids import id_texts

WRITERS = {
    "114.dta": lambda table, path: table.to_stata(path, write_index=False, convert_dates={"visit": "td"}),
    "118.dta": lambda table, path: table.to_stata(path, write_index=False, version=118, convert_dates={"visit": "tc"}),
    "plain.sav": pyreadstat.write_sav,
    "packed.zsav": lambda table, path: pyreadstat.write_sav(table, path, compress=True),
    "transport.xpt": pyreadstat.write_xport,
    "plain.parquet": lambda table, path: table.to_parquet(path),
    "indexed.parquet": lambda table, path: table.set_index("hhid").to_parquet(path),
}


@pytest.fixture
def written(clean, tmp_path):
    def write(name):
        table = pd.DataFrame(clean.typed, columns=clean.names).fillna({"district": "", "owns": ""})
        WRITERS[name](table, str(tmp_path / name))
        return tmp_path / name

    return write


@pytest.fixture
def labelled(read, tmp_path):
    def read_codes(codes, labels, **options):
        path = str(tmp_path / "labelled.dta")
        table = pd.DataFrame({"x": np.array(codes, dtype=float)})
        pyreadstat.write_dta(table, path, column_labels=["Question 1"], variable_value_labels={"x": labels})
        return read(path, **options)

    return read_codes


def meaning(table, kind=None):
    column = interpret(table, "x", kind)
    return column.kind, [None if np.isnan(value) else value for value in column.values], column.levels


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_reads_as_the_clean_file(clean, written, read, name):
    path = written(name)
    result = read(path)
    clean.check(result.table)
    assert (result.provenance.file_name, result.provenance.sha256) == (
        name,
        hashlib.sha256(path.read_bytes()).hexdigest(),
    )


@pytest.mark.parametrize("name", ["clean.sas7bdat", "clean.xls"])
def test_formats_that_python_cannot_write(clean, read, name):
    """The files hold conftest's table. files/make.R writes them."""
    clean.check(read(Path(__file__).parents[1] / "files" / name).table)


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_short_is_refused(written, read, name):
    path = written(name)
    content = path.read_bytes()
    path.write_bytes(content[: len(content) - 150])
    with pytest.raises(CubenbError, match="could not be read"):
        read(path)


def test_labelled_codes_are_categories_even_after_a_merge(labelled):
    result = labelled([1, 2, 3, 9, None], {1: "West", 2: "East", 3: "North", 9: "Refused"})
    assert meaning(result.table) == ("category", [3, 0, 1, 2, None], ("East", "North", "Refused", "West"))
    assert meaning(result.table, "number") == ("number", [1, 2, 3, None, None], ())
    assert interpret(result.table, "x").label == "Question 1"
    assert result.provenance.value_labels["x"]["2"] == "East"
    assert "read as categories in 'x'" in result.told
    assert meaning(result.table.merge(pd.DataFrame({"y": [0]}), how="cross"))[0] == "category"
    assert id_texts(result.table.dropna(), "x").tolist() == ["1", "2", "3", "9"]


@pytest.mark.parametrize(
    ("codes", "labels", "expected"),
    [
        ([30, 41, -99, 998], {-99: "Refused", 998: "Don't know"}, ("number", [30, 41, None, None], ())),
        ([30, 41, -66, 999], {-66: "Moved away", 999: "Other"}, ("number", [30, 41, None, None], ())),
        ([0, 30, 41, 52, 99], {0: "None", 99: "99 or more"}, ("number", [0, 30, 41, 52, 99], ())),
        ([1, 2, 3, 4, 5], {1: "Poor", 5: "Rich"}, ("number", [1, 2, 3, 4, 5], ())),
        ([1, 2, 3], {1: "1", 2: "2", 3: "3"}, ("number", [1, 2, 3], ())),
        ([0, 1], {0: "Unemployed", 1: "Employed"}, ("binary", [0, 1], ("Unemployed", "Employed"))),
        ([0, 1], {0: "Answered", 1: "Refused"}, ("binary", [0, 1], ("Answered", "Refused"))),
        ([1, 1], {0: "Male", 1: "Female"}, ("binary", [1, 1], ("Male", "Female"))),
        ([1, 2], {1: "Yes", 2: "No"}, ("binary", [1, 0], ("No", "Yes"))),
        ([1, 2, 3], {1: "Ngong", 2: "ngong", 3: "NA"}, ("category", [1, 2, 0], ("NA", "Ngong (1)", "ngong (2)"))),
    ],
)
def test_what_labels_make_of_a_column(labelled, codes, labels, expected):
    result = labelled(codes, labels)
    assert meaning(result.table) == expected
    assert meaning(result.table, expected[0]) == expected
    assert ("mark missing values" in result.warned) == (None in expected[1])


def test_a_code_that_looks_missing_can_be_kept(labelled):
    assert meaning(labelled([3, 4, 99], {99: "Top code"}, not_missing=[99]).table)[1] == [3, 4, 99]


def test_a_yes_or_no_with_missing_codes_as_a_number(labelled):
    table = labelled([0, 1, -88, -99], {0: "No", 1: "Yes", -88: "Moved", -99: "Refused"}).table
    assert meaning(table, "number")[1] == meaning(table, "binary")[1] == [0, 1, None, None]


def test_extended_and_user_missing_values(read, tmp_path):
    stata, spss = str(tmp_path / "a.dta"), str(tmp_path / "a.sav")
    pyreadstat.write_dta(pd.DataFrame({"x": [0.1, "a", "z", 7.0]}), stata, missing_user_values={"x": ["a", "z"]})
    pyreadstat.write_sav(pd.DataFrame({"x": [0.1, -1, 95, 7]}), spss, missing_ranges={"x": [-1, {"lo": 90, "hi": 99}]})
    for path, told in ((stata, ".a to .z"), (spss, "user-missing")):
        result = read(path)
        assert meaning(result.table) == ("number", [0.1, None, None, 7], ())
        assert told in result.told


def test_any_stata_date_format_is_a_date(read, tmp_path):
    path = str(tmp_path / "a.dta")
    pyreadstat.write_dta(pd.DataFrame({"x": [3653.0, 3655.0]}), path, variable_format={"x": "%tdnn/dd/CCYY"})
    assert meaning(read(path).table) == ("date", [0, 2], ())


def test_long_parquet_integers_beside_a_gap_keep_their_digits(read, tmp_path):
    pyarrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    parquet.write_table(pyarrow.table({"id": [900719925474099301, None], "x": [5, None]}), tmp_path / "a.parquet")
    table = read(tmp_path / "a.parquet").table
    assert id_texts(table.dropna(), "id").tolist() == ["900719925474099301"]
    assert table["x"].dtype == "float64"


def test_parquet_without_pyarrow_gives_the_command(written, read, monkeypatch):
    path = written("plain.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(CubenbError, match="pip install pyarrow"):
        read(path)


@pytest.mark.parametrize(
    ("name", "shape"), [("illinois_claims.dta", (4834, 58)), ("balsakhi.dta", (10198, 77)), ("qutub.dta", (1200, 54))]
)
def test_real_stata_files_agree_with_pandas_own_reader(real_file, read, name, shape):
    table = read(real_file(name)).table
    reference = pd.read_stata(real_file(name), convert_categoricals=False)
    assert table.shape == reference.shape == shape
    for column in reference:
        if reference[column].dtype.kind in "iuf":
            np.testing.assert_array_equal(table[column].astype(float), reference[column].astype(float), column)
        else:
            assert table[column].fillna("").str.strip().tolist() == reference[column].str.strip().tolist(), column
    assert not describe_columns(table)["problem"].any()


def test_the_real_extended_missing_values(real_file, read):
    assert np.isnan(interpret(read(real_file("qutub.dta")).table, "p_1").values).sum() == 967 + 225


def test_the_real_spss_file(real_file, read):
    table = read(real_file("star_kindergarten_subset.sav")).table
    assert table.shape == (6325, 31)
    assert len(id_texts(table, "stdntid")) == 6325
    assert len(interpret(table, "gkschid", "category").levels) == 79
    reference = pd.read_spss(real_file("star_kindergarten_subset.sav"))
    for name in ("gkclasstype", "gender", "race", "gkfreelunch"):
        column = interpret(table, name)
        shown = [None if np.isnan(value) else column.levels[int(value)] for value in column.values]
        assert shown == [None if pd.isna(label) else label for label in reference[name]]


def test_the_real_workbook_agrees_with_openpyxl(real_file, read):
    result = read(real_file("spokesperson.xlsx"))
    reference = pd.read_excel(real_file("spokesperson.xlsx"), skiprows=[1], engine="openpyxl")
    assert result.table.shape == reference.shape == (379, 144)
    numbers = reference.select_dtypes("number")
    pd.testing.assert_frame_equal(result.table[numbers.columns], numbers)
    assert len(result.provenance.labels) == 144
    assert len(id_texts(result.table, "RespondentID")) == 379
    assert interpret(result.table, "Gender").levels == ("female", "male", "other")


def test_an_spss_header_that_would_crash_the_process_is_refused(tmp_path):
    path = tmp_path / "damaged.sav"
    pyreadstat.write_sav(pd.DataFrame({"id": [1.0, 2.0], "name": ["a", "b"]}), str(path))
    content = bytearray(path.read_bytes())
    content[180] = 255  # the first column now claims to be text of the greatest width
    path.write_bytes(content)
    with pytest.raises(CubenbError, match="SPSS"):
        read_table(path)
