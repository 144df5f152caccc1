"""A results table as a workbook: the journal's layout with live numbers, and the tidy rows on a second sheet."""

import io
import math
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import pandas as pd

from cubenb.report.document import sound
from cubenb.report.layout import spans
from cubenb.report.results.sheet import Cell, Figure, ResultsSheet
from cubenb.study.spreadsheet import open_workbook, write_cell, write_sheet

_COLUMN_WIDTH = 17  # characters
_LINE_HEIGHT = 14  # points
_TALLEST_ROW = 400


def workbook_bytes(sheet: ResultsSheet, title: str, notes: Sequence[str], tidy: pd.DataFrame) -> bytes:
    width = len(sheet.columns)
    # A spreadsheet reads a lone "(1)" as minus one, but these cells are written as text.
    headings: list[Figure | str] = [column.heading for column in sheet.columns]
    body, footer = _lines(sheet.rows), _lines(sheet.footer)
    first_width = min(max(len(str(line[0])) for line in (*body, *footer)) + 2, 60)
    buffer = io.BytesIO()
    with open_workbook(buffer) as workbook:
        page = workbook.add_worksheet("Results")
        page.hide_gridlines(2)
        page.fit_to_pages(1, 0)
        page.set_column(0, 0, first_width)
        page.set_column(1, width - 1, _COLUMN_WIDTH)
        write_cell(page, 0, 0, sound(title), workbook.add_format({"bold": True}))
        groups, start = spans(sheet.table("", "", "")), 0
        for group, count in groups:
            look = {"top": 1, "bottom": 4 * bool(group), "align": "center"}
            _write_across(page, 1, start, count, group, workbook.add_format(look))
            start += count
        head = 1 + bool(groups)
        page.freeze_panes(head + 1, 1)
        lines = [headings, *body, *footer]
        for k, line in enumerate(lines):
            for place, item in enumerate([*line, *[""] * (width - len(line))]):
                look = {"top": int(k == 0 and not groups), "bottom": int(k in (0, len(body), len(lines) - 1))}
                look |= {"align": "center" if place else "left", "text_wrap": k == 0, "italic": len(line) == 1}
                _write(workbook, page, head + k, place, item, look)
        wrapped = workbook.add_format({"text_wrap": True, "valign": "top", "font_size": 9})
        for k, note in enumerate(notes, start=head + len(lines)):
            _write_across(page, k, 0, width, note, wrapped)
            count = math.ceil(len(note) / (first_width + _COLUMN_WIDTH * (width - 1)))
            page.set_row(k, min(_LINE_HEIGHT * count, _TALLEST_ROW))  # a merged row does not grow by itself
        write_sheet(workbook, "Estimates", tidy)
    return buffer.getvalue()


def _lines(rows: Sequence[Sequence[Cell]]) -> list[Sequence[Figure | str]]:
    """A spreadsheet's row for each line of the table's cells."""
    return [line for row in rows for line in zip_longest(*row, fillvalue="")]


def _write_across(page: Any, row: int, start: int, count: int, text: str, style: Any) -> None:
    if count > 1:
        page.merge_range(row, start, row, start + count - 1, "", style)
    write_cell(page, row, start, sound(text) or None, style)


def _write(workbook: Any, page: Any, row: int, place: int, item: Figure | str, look: dict[str, Any]) -> None:
    value: object = sound(str(item)) or None
    if isinstance(item, Figure) and math.isfinite(item.value):
        digits = "#,##0" + ("." + "0" * item.decimals).rstrip(".")
        shown = f'"{item.before}"{digits}"{item.after}"'.replace('""', "")
        tiny = f'[<0.001]"{item.before}<0.001{item.after}";' * item.is_p_value
        look, value = look | {"num_format": tiny + shown}, float(item.value)
    write_cell(page, row, place, value, workbook.add_format(look))
