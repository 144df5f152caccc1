"""CSV and Excel files in which users' text stays text, and is never run as a formula."""

import csv
import datetime
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from cubenb.errors import CubenbError

# A signed number is not a formula, and an ID such as -12 is written as typed.
_FORMULA = re.compile(r"[\t\r]|\s*[=@＝＠]|\s*[-+－＋](?!(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\Z)")
_UNUSUAL_START = re.compile(r"\0[^0-9A-Za-z]")
_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_CHARACTERS = 1_048_576, 16_384, 32_767
_EXCEL_EXACT_BELOW = 10**15
_EXCEL_FIRST_DAY = datetime.datetime(1900, 3, 1)


def safe_text(text: str) -> str:
    """`text` for a CSV cell: behind an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def csv_bytes(table: pd.DataFrame) -> bytes:
    """A table as CSV, without its index. Numbers keep every digit, and a gap is an empty cell."""
    columns = [_csv_column(table.iloc[:, position]) for position in range(table.shape[1])]
    heading = list(map(_csv_cell, table.columns))
    text = "\r\n".join([",".join(heading), *map(",".join, zip(*columns, strict=True)), ""])
    lines, commas = len(table) + 1, len(heading) - 1
    if commas > 0 and list(map(text.count, '",\r\n')) == [0, lines * commas, lines, lines]:  # no cell needs quotes
        return _encoded(text)
    return _csv_file(chain([heading], zip(*columns, strict=True)))


def csv_rows_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    """The same for rows of cells."""
    return _csv_file(map(_csv_cell, row) for row in rows)


def _csv_file(rows: Iterable[Iterable[object]]) -> bytes:
    buffer = io.StringIO()
    # With this line ending the csv module quotes a cell that holds either of its two characters.
    csv.writer(buffer, lineterminator="\r\n").writerows(rows)
    return _encoded(buffer.getvalue())


def _encoded(text: str) -> bytes:
    """UTF-8, with the byte-order mark that Excel needs if any text is not ASCII."""
    if text.startswith("ID"):
        text = re.sub(r"\AID[^,\r]*", r'"\g<0>"', text)  # Excel takes a file that starts ID for SYLK
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def excel_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """Tables as an .xlsx workbook, one a sheet, without their indexes."""
    buffer = io.BytesIO()
    with open_workbook(buffer) as workbook:
        for name, table in sheets.items():
            write_sheet(workbook, name, table)
    return buffer.getvalue()


def open_workbook(buffer: io.BytesIO) -> Any:
    """An XlsxWriter workbook that leaves no temporary files, for a layout of one's own through `write_cell`."""
    import xlsxwriter

    return xlsxwriter.Workbook(buffer, {"in_memory": True, "default_date_format": "yyyy-mm-dd"})


def write_cell(sheet: Any, row: int, column: int, value: object, style: Any = None) -> None:
    """Write a value with its own type where Excel can hold it, and as text otherwise."""
    value = value.item() if isinstance(value, np.number | np.bool_) else value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        sheet.write_blank(row, column, None, style)
    elif isinstance(value, bool):
        sheet.write_boolean(row, column, value, style)
    elif isinstance(value, int | float) and abs(value) < (_EXCEL_EXACT_BELOW if isinstance(value, int) else math.inf):
        sheet.write_number(row, column, value, style)
    elif isinstance(value, datetime.date) and _is_excel_day(value):
        sheet.write_datetime(row, column, value, style)
    else:
        _write_text(sheet, row, column, _as_text(value), style)


def require_excel_size(table: pd.DataFrame) -> None:
    if len(table) >= _EXCEL_ROWS or table.shape[1] > _EXCEL_COLUMNS:
        raise CubenbError(
            f"An Excel sheet holds {_EXCEL_ROWS - 1:,} rows and {_EXCEL_COLUMNS:,} columns, but this table has "
            f"{len(table):,} and {table.shape[1]:,}. Export it as .csv or .dta."
        )


def write_sheet(workbook: Any, name: str, table: pd.DataFrame) -> None:
    require_excel_size(table)
    sheet = workbook.add_worksheet(name)
    bold = workbook.add_format({"bold": True})
    sheet.freeze_panes(1, 0)
    for column, heading in enumerate(table.columns):
        cells = plain_cells(table.iloc[:, column])
        width = max(len(_as_text(cell)) for cell in [heading, *cells[:200]])
        sheet.set_column(column, column, min(width + 2, 40))
        write_cell(sheet, 0, column, str(heading), bold)
        for row, cell in enumerate(cells, start=1):
            write_cell(sheet, row, column, cell)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if len(text) > _EXCEL_CHARACTERS:
        raise CubenbError(
            f"An Excel cell holds {_EXCEL_CHARACTERS:,} characters, but the text that starts '{text[:30]}' has "
            f"{len(text):,}. Export the table as .csv."
        )
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would pass this on as its own markup
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], *([style] if style else []))
    else:
        sheet.write_string(row, column, text, style)


def _is_excel_day(value: datetime.date) -> bool:
    if not isinstance(value, datetime.datetime):
        return value >= _EXCEL_FIRST_DAY.date()
    return value.tzinfo is None and value >= _EXCEL_FIRST_DAY and value.time() == datetime.time()


def plain_cells(column: pd.Series) -> list[object]:
    """Plain Python values, with None for a gap."""
    values = column.astype(object).tolist()
    return [None if gap else value for value, gap in zip(values, column.isna().tolist(), strict=True)]


def _csv_column(column: pd.Series) -> list[str]:
    if column.dtype == object and pd.api.types.infer_dtype(column) != "string":  # True would be taken for 1
        return list(map(_csv_cell, plain_cells(column)))
    if column.dtype == object and pd.api.types.infer_dtype(column, skipna=False) == "string":
        texts: list[str] = column.tolist()
        if not _UNUSUAL_START.search("\0".join(["", *texts])):  # spares looking at a million IDs one by one
            return texts
    places, distinct = pd.factorize(column)  # a gap is place -1
    return list(np.array([*map(_csv_cell, distinct.tolist()), ""], dtype=object)[places].tolist())


def _csv_cell(cell: object) -> str:
    if isinstance(cell, str):
        return safe_text(cell)
    if isinstance(cell, float):
        return "" if math.isnan(cell) else repr(float(cell)).removesuffix(".0")
    return str(cell) if isinstance(cell, int) else safe_text(_as_text(cell))


def _as_text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value)
