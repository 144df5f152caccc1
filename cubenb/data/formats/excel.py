"""Excel workbooks."""

from array import array
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from cubenb.arrays import Floats
from cubenb.data.formats.xlsx import SheetSurvey, survey_sheet
from cubenb.data.formats.xlsx_parts import in_usual_places
from cubenb.data.meaning.cells import STORED_NUMBER, folded, marked_text, trimmed
from cubenb.data.meaning.digits import LARGEST_IN_EXCEL
from cubenb.data.meaning.numbers import is_number
from cubenb.data.reading import Reading
from cubenb.data.tables.conversion import converted
from cubenb.data.tables.grid import Row, text_columns
from cubenb.data.tables.storage import LARGEST_PLAIN, Block
from cubenb.errors import CubenbError, first_few, suggest

BLOCK_CELLS = 50_000
_HEADING_ROWS = 250


def workbook_sheets(path: Path, reading: Reading) -> list[str]:
    """The names of the sheets that hold cells, in order."""
    with _opened(path, reading) as (workbook, _):
        return _worksheets(workbook)


def read_workbook(path: Path, reading: Reading) -> pd.DataFrame:
    """The table on one sheet: the one asked for, or the first visible one that holds a table."""
    with _opened(path, reading) as (workbook, path):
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
def _opened(path: Path, reading: Reading) -> Iterator[tuple[CalamineWorkbook, Path]]:
    try:
        with in_usual_places(path, reading) as usual:
            with usual.open("rb") as file:  # by content, as the suffix may be wrong
                workbook = CalamineWorkbook.from_filelike(file)
            yield workbook, usual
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


def _rows(sheet: CalamineSheet, survey: SheetSurvey, reading: Reading) -> Iterator[Row | Block]:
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
    size = max(BLOCK_CELLS // width, 2 * _HEADING_ROWS)
    for start, stop in pairwise([0, *range(_HEADING_ROWS, len(rows), size), len(rows)]):
        block = _SheetRows(top + start + 1, rows[start:stop])
        rows[start:stop] = [[]] * (stop - start)  # frees them as the table grows
        yield from [block] if start and block.is_filled() else block.rows(0)


@dataclass(frozen=True, eq=False)
class _SheetRows:
    """A `Block` of the grid, whose numbers need not be turned into text and back."""

    first: int
    cells: list[list[Any]]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.cells), len(self.cells[0])

    @cached_property
    def _by_column(self) -> list[tuple[Any, ...]]:
        return list(zip(*self.cells, strict=True))

    def is_filled(self) -> bool:
        return all(any(trimmed(_text(cell)) for cell in row) for row in self.cells if type(row[0]) is not float)

    def rows(self, start: int) -> Iterator[Row]:
        for number, row in enumerate(self.cells[start:], self.first + start):
            yield number, [_text(cell) for cell in row]

    def has_cell(self, place: int, text: str) -> bool:
        cells = self._part(self._by_column[place])
        return text in cells.split("\0") if isinstance(cells, str) else not text or is_number(text)

    def columns(self, stop: int) -> Iterator[str | Floats]:
        return (self._part(cells[:stop]) for cells in self._by_column)

    @staticmethod
    def _part(cells: tuple[Any, ...]) -> str | Floats:
        if set(map(type, cells)) <= {float, int, str}:
            with suppress(TypeError):  # at a text
                numbers = np.frombuffer(array("d", [np.nan if cell == "" else cell for cell in cells]))
                if not (np.abs(numbers) >= LARGEST_PLAIN).any():
                    return numbers + 0.0
        return "\0".join(map(_text, cells))


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.replace("\0", "").replace(STORED_NUMBER, "")
    if isinstance(cell, float) and abs(cell) > LARGEST_IN_EXCEL:  # marked, as its last digits may be Excel's zeros
        return STORED_NUMBER + marked_text(cell).lstrip(STORED_NUMBER)
    return marked_text(cell)
