"""Excel workbooks."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from cubenb.data.formats.xlsx import SheetSurvey, check_package, survey_sheet
from cubenb.data.meaning.cells import STORED_NUMBER, folded, marked_text
from cubenb.data.reading import Reading
from cubenb.data.tables.conversion import converted
from cubenb.data.tables.grid import Row, text_columns
from cubenb.errors import CubenbError, first_few, suggest


def workbook_sheets(path: Path, reading: Reading) -> list[str]:
    """The names of the sheets that hold cells, in order."""
    with _opened(path, reading) as workbook:
        return _worksheets(workbook)


def read_workbook(path: Path, reading: Reading) -> pd.DataFrame:
    """The table on one sheet: the one asked for, or the first visible one that holds a table."""
    with _opened(path, reading) as workbook:
        names = _worksheets(workbook)
        hidden = {sheet.name for sheet in workbook.sheets_metadata if sheet.visible != SheetVisibleEnum.Visible}
        asked = reading.options.get("sheet")
        candidates = [name for name in names if name not in hidden] if asked is None else [_find(asked, names, reading)]
        if not candidates:
            raise reading.refusal("has no visible sheet of cells. Choose a hidden one with the option sheet.")
        name, sheet, survey = _first_table(workbook, path, candidates, reading)
        for note in survey.guesses:
            reading.guess(note, note.kind)
        if others := [other for other in names if other != name]:
            (reading.guess if asked is None else reading.decide)(
                f"The sheet '{name}' was read. The option sheet= chooses another: {first_few(others)}."
            )
            reading.options["sheet"] = name
        columns = text_columns(_rows(sheet, survey, reading), reading)
    return converted(columns, "", reading)


@contextmanager
def _opened(path: Path, reading: Reading) -> Iterator[CalamineWorkbook]:
    try:
        check_package(path, reading)
        with path.open("rb") as file:  # by content, as the suffix may be wrong
            workbook = CalamineWorkbook.from_filelike(file)
        yield workbook
    except (CubenbError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in Rust is not an Exception
        if "password" in str(error).lower():
            raise reading.refusal("is protected by a password. Save a copy without one.") from None
        raise reading.unreadable("an Excel workbook", error) from error


def _first_table(
    workbook: CalamineWorkbook, path: Path, names: list[str], reading: Reading
) -> tuple[str, CalamineSheet, SheetSurvey]:
    """A cover sheet of one row or one column is passed over, if a later sheet has more."""
    narrow = None
    for name in names:
        survey = survey_sheet(path, name, reading)
        sheet = workbook.get_sheet_by_name(name)
        if sheet.start is not None:
            reading.check_size(sheet.height - 1, sheet.width)
            if min(sheet.height, sheet.width) > 1:
                return name, sheet, survey
            narrow = narrow or (name, sheet, survey)
    if narrow is None:
        raise reading.refusal(f"is empty: there is nothing on {first_few(names)}.")
    return narrow


def _worksheets(workbook: CalamineWorkbook) -> list[str]:
    return [sheet.name for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]


def _find(asked: str | int, names: list[str], reading: Reading) -> str:
    if isinstance(asked, str):
        matches = [name for name in names if name == asked] or [name for name in names if folded(name) == folded(asked)]
        if matches:
            return matches[0]
    if str(asked).isdecimal() and 1 <= int(asked) <= len(names):
        return names[int(asked) - 1]
    raise reading.refusal(f"has no sheet {asked!r}. {suggest(asked, names)}")


def _rows(sheet: CalamineSheet, survey: SheetSurvey, reading: Reading) -> Iterator[Row]:
    top, left = sheet.start or (0, 0)
    rows = sheet.to_python(skip_empty_area=True)
    width = len(rows[0])
    for (row, column), digits in survey.padded.items():
        if 0 <= row - top < len(rows) and 0 <= column - left < width:
            value = rows[row - top][column - left]
            if isinstance(value, int | float) and value >= 0 and value == int(value):
                rows[row - top][column - left] = f"{int(value):0{digits}d}"
    filled = False
    for (first, column), (last, _) in survey.merged or getattr(sheet, "merged_cell_ranges", None) or ():
        # Cells merged down a column share their value. Merged across, they are a title or a heading.
        if 0 <= first - top < len(rows) and 0 <= column - left < width:
            for cells in rows[first - top + 1 : last - top + 1]:
                cells[column - left] = rows[first - top][column - left]
                filled = True
    if filled:
        reading.decide("Where cells are merged down a column, every row was given their value.")
    for number, cells in enumerate(rows, top + 1):
        yield number, [_text(cell) for cell in cells]


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.replace("\0", "").replace(STORED_NUMBER, "")
    return marked_text(cell)
