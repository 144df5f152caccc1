import numpy as np
import pandas as pd
import pytest

from cubenb import CubenbError
from cubenb.data.meaning.ids import id_texts

AS_TYPED = [
    ["007", "7", "0"],
    ["900719925474099301", "900719925474099302"],
    ["12345678901234567890123", "12345678901234567890124"],
    ["9007199254740993", "9007199254740992", "1.5"],
    ["1.1", "1.10", "1.2"],
    ["101.10", "101.20", "102.01"],
    ["1.001", "1.002", "1.010"],
    ["7.0", "8.0"],
    ["1e5", "100000", "2E3"],
    ["-1", "1", "0"],
    ["01-02-03", "01-02-04"],
    ["2024-01-01", "2024-01-02"],
    ["ab", "AB", "a  b"],
    ["TRUE", "true", "None", "inf"],
]
SPELLED = [
    ["1.10", "2.5"],
    ["+1", "+2"],
    ["1 000", "2 000"],
    ["$1", "$2"],
    ["1,5", "2,5"],
    ["13/01/2024", "14/01/2024"],
]


def file_with(ids, name, first):
    rows = [(name, "x"), *((text, "3") for text in ids)]
    return "".join("\t".join(row if first else row[::-1]) + "\n" for row in rows)


@pytest.mark.parametrize("ids", AS_TYPED + SPELLED)
@pytest.mark.parametrize("name", ["hhid", "Respondent ID", "person"])
@pytest.mark.parametrize("first", [True, False])
def test_ids_come_back_as_typed_or_the_option_is_named(read_text, ids, name, first):
    content = file_with(ids, name, first)
    table = read_text(content).table
    if ids in SPELLED and name == "person" and table[name].dtype.kind in "fM":
        with pytest.raises(CubenbError, match=r'text_columns=\["person"\]'):
            id_texts(table, name)
        table = read_text(content, text_columns=[name]).table
    assert id_texts(table, name).tolist() == ids


def test_long_ids_keep_their_digits_beside_a_gap(read_text):
    for gap in ("", "NA"):
        table = read_text(file_with(["900719925474099301", gap, "900719925474099302"], "person", False)).table
        assert id_texts(table.dropna(), "person").tolist() == ["900719925474099301", "900719925474099302"]


def test_ids_with_points_stay_as_typed_among_decimal_commas(read_text):
    table = read_text("x;id\n1,5;1.001\n2,5;1.010\n").table
    assert id_texts(table, "id").tolist() == ["1.001", "1.010"]


@pytest.mark.parametrize(
    "dtype", ["int8", "uint64", "float32", "float64", "Int64", "Float64", "category", "object", "str", "string"]
)
def test_any_dtype_gives_the_same_ids(dtype):
    table = pd.DataFrame({"id": [7, 10, 0]}, index=[5, 5, 1]).astype(dtype)
    ids = id_texts(table, "ID ")
    assert ids.tolist() == ["7", "10", "0"]
    assert ids.dtype == object


def test_fractions_and_mixed_objects():
    assert id_texts(pd.DataFrame({"id": np.array([1.1, 2], dtype="float32")}), "id").tolist() == ["1.1", "2"]
    assert id_texts(pd.DataFrame({0: [7.0, " 007 ", 10**20, b"x"]}), "0").tolist() == ["7", "007", str(10**20), "x"]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([1, 2, 1, 3, 3], r"repeated IDs: '1', '3' \('1' is in data rows 1, 3\)"),
        (["a", "a "], "repeated IDs: 'a'"),
        ([7, "7"], "repeated IDs: '7'"),
        ([1.0, np.nan, 2.0], "empty in data row 2"),
        (["a", " ", "NA", "b"], "empty in data rows 2, 3"),
        (pd.array([1, None], dtype="Int64"), "empty in data row 2"),
        (pd.Categorical(["a", None]), "empty in data row 2"),
        ([9.007199254740993e17, 1.0], "too long"),
        ([9.007199254740993e17, "a"], "too long"),
        ([np.inf, 1.0], "too long"),
        (np.array([20_000_001, 5], dtype="float32"), "too long"),
        (["9.0072E+17", "9.0073E+17"], "too long"),
    ],
)
def test_refusals(cells, message):
    with pytest.raises(CubenbError, match=message):
        id_texts(pd.DataFrame({"id": cells}), "id")
