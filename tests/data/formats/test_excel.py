import datetime as dt
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from cubenb import CubenbError
from cubenb.data.meaning.columns import interpret
from cubenb.data.meaning.ids import id_texts
from cubenb.data.reader import sheet_names


@pytest.fixture
def workbook(tmp_path):
    def write(sheets, adjust=lambda book: None, name="baseline.xlsx"):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        adjust(book)
        book.save(tmp_path / name)
        return tmp_path / name

    return write


@pytest.mark.parametrize("cells", ["typed", "rows"])
@pytest.mark.parametrize("name", ["baseline.xlsx", "renamed.csv"])
def test_typed_cells_and_numbers_stored_as_text(clean, workbook, read, cells, name):
    rows = getattr(clean, cells)
    rows[6][2] = clean.rows[6][2]  # openpyxl writes only 16 digits of a number
    result = read(workbook({"Data": [clean.names, *rows]}, name=name))
    clean.check(result.table)
    assert result.told == ""


def test_a_decorated_sheet(clean, workbook, read):
    descriptions = ["Household", "District name", "Monthly income", "People", "Land", "Date of visit", "Food share"]
    rows = [[], ["Baseline"], [], clean.names, descriptions, *clean.rows, [], ["Total", None, 5], ["Source: census"]]
    result = read(workbook({"Data": [[None, *row] for row in rows]}, lambda book: book["Data"].merge_cells("B2:H2")))
    clean.check(result.table)
    assert "from row 4" in result.warned
    assert result.provenance.labels["visit"] == "Date of visit"


def test_choosing_a_sheet(workbook, read):
    def hide(book):
        book["Lookup"].sheet_state = "hidden"

    tables = {name: [["id", "x"], [1, value]] for name, value in (("Lookup", 1), ("Baseline", 2), ("2", 3))}
    path = workbook({"Cover": [["Our study"], ["2024"]], "Blank": [], **tables}, hide)
    assert sheet_names(path) == ["Cover", "Blank", "Lookup", "Baseline", "2"]
    default = read(path)
    assert default.table["x"][0] == 2
    assert "The sheet 'Baseline' was read" in default.warned
    assert default.provenance.read_options == {"sheet": "Baseline"}
    assert [read(path, sheet=sheet).table["x"][0] for sheet in ("lookup ", 4, "4", "2")] == [1, 2, 2, 3]
    assert read(path, sheet=4).warned == ""
    for sheet, message in [("Basline", "Did you mean 'Baseline'"), (9, "no sheet 9"), ("Blank", "is empty")]:
        with pytest.raises(CubenbError, match=message):
            read(path, sheet=sheet)


def test_error_cells_and_uncalculated_formulas_are_reported(workbook, read):
    result = read(workbook({"Data": [["id", "x"], [1, 2.5], [2, "#DIV/0!"], [3, "=B2*2"]]}))
    np.testing.assert_array_equal(result.table["x"], [2.5, np.nan, np.nan])
    assert "error such as #N/A or #DIV/0! were read as missing: 'B3'" in result.warned
    assert "never been calculated were read as missing: 'B4'" in result.warned


def test_cells_merged_down_share_their_value(workbook, read):
    rows = [["id", "village"], [1, "Upper"], [2], [3, "Lower"], [4]]
    result = read(workbook({"Data": rows}, lambda book: book["Data"].merge_cells("B2:B3")))
    np.testing.assert_array_equal(interpret(result.table, "village").values, [1, 1, 0, np.nan])
    assert "merged" in result.told


def test_a_header_merged_over_two_rows(workbook, read):
    def merge(book):
        book["Data"].merge_cells("A1:A2")
        book["Data"].merge_cells("B1:C1")

    rows = [["id", "Money"], [None, "income", "savings"], [1, 2, 3], [2, 4, 5]]
    assert read(workbook({"Data": rows}, merge)).table.to_dict("list") == {
        "id": [1, 2],
        "income": [2, 4],
        "savings": [3, 5],
    }


def test_ids_are_read_as_excel_shows_them(workbook, read):
    def pad(book):
        book["Data"]["A2"].number_format = "000"

    table = read(workbook({"Data": [["id", "x"], [7, 1], [7, 2], [123456789012345, 3], [1.5, 4]]}, pad)).table
    assert id_texts(table, "id").tolist() == ["007", "7", "123456789012345", "1.5"]
    with pytest.raises(CubenbError, match="too long"):
        id_texts(read(workbook({"Data": [["id", "x"], [900719925474099301, 1], [5, 2]]})).table, "id")


def test_true_numbers_beside_text_with_decimal_commas(workbook, read):
    rows = [["id", "true", "mixed", "typed", 2019.5], [1, 1.234, 1.234, "1,5", "a"], [2, 2.345, "2,5", "2,25", "b"]]
    table = read(workbook({"Data": rows})).table
    assert table.columns[4] == "2019.5"
    assert table.iloc[:, 1:4].to_numpy().T.tolist() == [[1.234, 2.345], [1.234, 2.5], [1.5, 2.25]]


def test_dates_in_the_1904_system_times_and_booleans(workbook, read):
    def as_on_old_macs(book):
        book.epoch = dt.datetime(1904, 1, 1)

    rows = [["day", "ok"], [dt.datetime(1970, 1, 2, 12), True], [dt.date(1970, 1, 5), False]]
    table = read(workbook({"Data": rows}, as_on_old_macs)).table
    assert interpret(table, "day").values.tolist() == [1.5, 4]
    assert interpret(table, "ok").values.tolist() == [1, 0]


def test_parts_are_found_through_the_relationships(read, tmp_path):
    table = pd.DataFrame({"place": ["North", "East"], "day": pd.to_datetime(["2024-01-15", "2024-02-03"])})
    table.to_excel(tmp_path / "a.xlsx", index=False, engine="xlsxwriter")
    with zipfile.ZipFile(tmp_path / "a.xlsx") as usual:
        parts = {name: usual.read(name).decode() for name in usual.namelist()}
    for old, new in (("xl/", "book/"), ("workbook.xml", "main.xml"), ("sharedStrings.xml", "words.xml")):
        with zipfile.ZipFile(tmp_path / "moved.xlsx", "w") as moved:
            for name, content in parts.items():
                moved.writestr(name.replace(old, new), content.replace(old, new))
        assert read(tmp_path / "moved.xlsx").table.to_dict() == table.to_dict()


def test_headings_that_are_half_blank_and_half_repeated(workbook, read):
    rows = [["id", None, "age", None, "age", None], [1, 2.5, 3.5, 4.5, 5.5, 6.5], [2, 2.5, 3.5, 4.5, 5.5, 6.5]]
    names = ["id", "column_2", "age (column 3)", "column_4", "age (column 5)", "column_6"]
    assert read(workbook({"Data": rows})).table.columns.tolist() == names
    with pytest.raises(CubenbError, match=r"row 1 holds '1', '2\.5'"):
        read(workbook({"Data": rows[1:]}))


def test_damaged_workbooks(workbook, read):
    path = workbook({"Data": [["a"], [1]]})
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(CubenbError, match="could not be read as an Excel workbook"):
        read(path)
