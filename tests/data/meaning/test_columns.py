"""A data frame of any dtype is interpreted with the same care as a file."""

import datetime as dt
import json
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from cubenb import CubenbError
from cubenb.data.meaning.columns import KINDS, describe_columns, find_column, interpret
from cubenb.data.meaning.ids import id_texts
from cubenb.data.provenance import Provenance, provenance_of, with_provenance
from cubenb.data.reader import read_table


def meaning(cells, kind=None, **provenance):
    column = interpret(with_provenance(pd.DataFrame({"x": cells}), Provenance(**provenance)), "x", kind)
    return column.kind, [None if np.isnan(value) else value for value in column.values], column.levels


@pytest.mark.parametrize(
    "convert",
    [
        lambda table: table,
        lambda table: table.astype(object),
        lambda table: table.astype(str).where(table.notna()),
        lambda table: table.convert_dtypes(),
        lambda table: table.convert_dtypes(dtype_backend="pyarrow"),
        lambda table: table.astype({"district": pd.CategoricalDtype(["Peña", "unused", "North", "East"], True)}),
        lambda table: table.assign(owns=table["owns"].map({"yes": True, "no": False}).astype("boolean")),
        lambda table: table.assign(owns=[True, 0, "Y", 0.0, None, np.True_, "false"]),
        lambda table: table.assign(visit=table["visit"].astype("datetime64[s]")),
        lambda table: table.assign(visit=table["visit"].dt.date),
        lambda table: table.assign(visit=table["visit"].dt.date.astype("date32[pyarrow]")),
        lambda table: table.assign(visit=table["visit"].dt.tz_localize("UTC").dt.tz_convert("Asia/Kolkata")),
        lambda table: table.assign(income=[Decimal(repr(value)) for value in table["income"]]),
        lambda table: table.assign(income=["$1,234.50", *table["income"][1:]]),
        lambda table: table.assign(income=pd.arrays.SparseArray(table["income"])),
        lambda table: table.set_axis([3, 3, 1, 0, 9, 9, 9]),
        lambda table: table.set_axis(pd.MultiIndex.from_product([["a"], range(7)])),
        lambda table: read_table(table.set_index("hhid")),
    ],
)
def test_every_dtype_and_index(clean, convert):
    table = convert(pd.DataFrame(clean.typed, columns=clean.names))
    before = table.copy()
    clean.check(table)
    assert table.equals(before)
    assert not describe_columns(table.drop(columns="hhid"))["problem"].any()


@pytest.mark.parametrize(
    ("cells", "kind", "expected"),
    [
        ([0, 1, None], None, ("binary", [0, 1, None], ("0", "1"))),
        (["1.0", "0.0", "nan"], None, ("binary", [1, 0, None], ("0", "1"))),
        (["1.00", "1.0"], None, ("binary", [1, 1], ("0", "1"))),
        ([1, 2, 1], None, ("number", [1, 2, 1], ())),
        ([1, 2, 1], "binary", ("binary", [0, 1, 0], ("1", "2"))),
        ([10, 9.5, -1], "category", ("category", [2, 1, 0], ("-1", "9.5", "10"))),
        ([True, False], "number", ("number", [1, 0], ())),
        (["Yes", "yes ", "YES", "yes", "no"], None, ("binary", [1, 1, 1, 1, 0], ("no", "yes"))),
        (["yes", "yes"], None, ("binary", [1, 1], ("no", "yes"))),
        (["ja", "nein"], None, ("binary", [1, 0], ("nein", "ja"))),
        (["F", "N"], None, ("binary", [0, 1], ("F", "N"))),
        (["F", "F"], None, ("category", [0, 0], ("F",))),
        (["yes", "no", "refused"], None, ("category", [2, 0, 1], ("no", "refused", "yes"))),
        (["v10", "v9", "V1"], None, ("category", [2, 1, 0], ("V1", "v9", "v10"))),
        (["007", "7"], "category", ("category", [0, 1], ("007", "7"))),
        (pd.Categorical([3, 1, 2]), None, ("category", [2, 0, 1], ("1", "2", "3"))),
        (pd.Categorical([3, 1, 2]), "number", ("number", [3, 1, 2], ())),
        (pd.to_timedelta(["36h", None]), None, ("number", [1.5, None], ())),
        ([dt.datetime(1970, 1, 2, 6), None], None, ("date", [1.25, None], ())),
        (["1970-01-02 06:00", "N/A"], "number", ("number", [1.25, None], ())),
        ([None, None], None, ("number", [None, None], ())),
        ([None, None], "category", ("category", [None, None], ())),
        ([None, None], "binary", ("binary", [None, None], ("0", "1"))),
        ([None, None], "date", ("date", [None, None], ())),
    ],
)
def test_kinds(cells, kind, expected):
    assert meaning(cells, kind) == expected
    assert meaning(cells, expected[0]) == expected


def test_a_true_number_is_never_reread_with_a_decimal_comma():
    assert meaning([1.234, "2.345"], read_options={"decimal": ","})[1] == [1.234, 2345]


def test_a_frame_takes_the_options_that_settle_it():
    table = pd.DataFrame({"x": ["1,234", "refused"], "y": [-99, 5], "day": ["01/02/1970", ""]})
    settled = read_table(table, decimal=",", missing=["Refused", -99], date_order="dmy")
    found = [interpret(settled, name).values for name in settled]
    np.testing.assert_array_equal(found, [[1.234, np.nan], [np.nan, 5], [31, np.nan]])
    assert table["y"].tolist() == [-99, 5]
    assert not table.attrs


@pytest.mark.parametrize(
    ("cells", "kind", "message"),
    [
        ([1, np.inf, -np.inf], None, "infinite value in data rows 2, 3"),
        ([1, np.inf], "category", "infinite"),
        ([1.5, "refused", 3], None, "'refused' in data row 2"),
        (["a", "b"], "number", "should hold numbers, but has 'a', 'b'"),
        ([1, 2], "date", "should hold dates"),
        (["a", "b", "c"], "binary", "cannot be binary"),
        ([1], "numeric", "Did you mean 'number'"),
    ],
)
def test_refusals(cells, kind, message):
    with pytest.raises(CubenbError, match=message):
        meaning(cells, kind)


def test_settled_columns_are_not_guessed_at_again():
    levels = ["z", "NA", "Z "]
    cells = pd.Categorical(["NA", None, "Z "], levels)
    assert meaning(cells, settled={"x": {"kind": "category", "levels": levels}})[1:] == ([1, None, 2], tuple(levels))
    ids = with_provenance(pd.DataFrame({"x": ["NA", " a"]}), Provenance(settled={"x": {"kind": "id"}}))
    assert id_texts(ids, "x").tolist() == ["NA", " a"]


def test_finding_columns():
    table = pd.DataFrame([[1, 2, 3, 4, 5, 6]], columns=["Head  age ", 2019, "x", "X", "twice", "twice"])
    assert [find_column(table, name) for name in ("head age", "2019", 2019, "X")] == ["Head  age ", 2019, 2019, "X"]
    assert interpret(table, "2019").name == "2019"
    for name, message in [("x ", "any of the columns"), ("twice", "2 columns"), ("headage", "Did you mean")]:
        with pytest.raises(CubenbError, match=message):
            find_column(table, name)
    with pytest.raises(CubenbError, match="reset_index"):
        find_column(table.set_index("x").drop(columns="X"), "x")
    with pytest.raises(CubenbError, match="read_table"):
        find_column("baseline.csv", "x")


def test_describing_never_raises():
    table = pd.DataFrame(
        {
            "fine": [1.5, None, 1.5, 2],
            "words": [1, 2, "refused", None],
            "infinite": [np.inf, 1, 2, 3],
            "lists": [[1], [2], [1], {}],
            "arrow lists": pd.array([[1], [2], None, [1]], dtype="object"),
            "complex": [1j, 2, 3, 4],
            "periods": pd.period_range("2024-01", periods=4, freq="M"),
            "bins": pd.cut([1, 2, 3, 4], 2),
            ("a", "b"): ["\ud800", "\uffff", "\uffffx", b"\xff"],
        }
    )
    pyarrow = pytest.importorskip("pyarrow")
    table["arrow lists"] = table["arrow lists"].astype(pd.ArrowDtype(pyarrow.list_(pyarrow.int64())))
    described = describe_columns(table).set_index("name")
    assert described.loc["fine"].tolist() == ["fine", "number", 0.25, 2, ""]
    assert described.index[described["problem"] != ""].tolist() == ["words", "infinite"]
    assert described["kind"].isin(KINDS).all()
    assert len(describe_columns(table.iloc[:0])) == 9


def test_provenance_survives_json_and_the_choice_of_rows_and_columns():
    provenance = Provenance("a.dta", "00", {"missing": ["-9"]}, ("One.",), {"x": "Income"}, {"x": {"1": "Yes"}})
    assert Provenance.from_json(json.loads(json.dumps(provenance.to_json()))) == provenance
    plain = pd.DataFrame({"x": [1, 2], "y": [3, 4]})
    assert provenance_of(with_provenance(plain, provenance).iloc[::-1][["x"]]) == provenance
    assert provenance_of(plain) == Provenance()


@pytest.mark.parametrize("record", [[], {"labels": 3}, {"value_labels": {"x": 3}}, {"decisions": [3]}])
def test_a_damaged_record_is_refused(record):
    with pytest.raises(CubenbError, match="damaged"):
        Provenance.from_json(record)
