"""The balance table alone, for a paper: as LaTeX, Excel or CSV."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cubenb import display
from cubenb.balance.check import Balance, check_balance
from cubenb.balance.distribution import date_text
from cubenb.designs.design import Assignment
from cubenb.errors import CubenbError, caution
from cubenb.notes import public_note
from cubenb.report.balance.sheet import EXTRA_HEADING, JOINT_LABEL, BalanceSheet, Line
from cubenb.report.document import sound
from cubenb.report.export import checked_flag, checked_suffix
from cubenb.report.formats.latex import render_table
from cubenb.report.subject import Subject
from cubenb.study.atomic import PathLike, as_path, write_atomically
from cubenb.study.spreadsheet import csv_rows_bytes, open_workbook, write_cell


def export_balance_table(source: Assignment | Balance, path: PathLike, *, restricted: bool = False) -> Path:
    """Write the balance table as economics journals print it, in the format that the suffix names.

    Args:
        source: an assignment, or what `check_balance` returned, which may hold extra columns.
        path: ends in .tex (a booktabs table to input into a paper), .xlsx or .csv.
        restricted: also show the lines that describe very few people, which are otherwise withheld.
    """
    return write_atomically(path, render_balance_table(source, as_path(path).suffix, restricted=restricted))


def render_balance_table(source: Assignment | Balance, suffix: str, *, restricted: bool = False) -> bytes:
    """What `export_balance_table` would write to a file with this suffix."""
    writer = _WRITERS[checked_suffix(suffix, list(_WRITERS), "A balance table")]
    if not isinstance(source, Assignment | Balance):
        raise CubenbError(f"A balance table needs an assignment, not a {type(source).__name__}. Randomize first.")
    balance = check_balance(source) if isinstance(source, Assignment) else source
    if balance.table.empty:
        raise CubenbError("No covariate varies, so there is no table. Pass check_balance(assignment, extra=[...]).")
    assignment = balance.assignment
    subject = Subject(assignment.design, assignment, assignment.plan, checked_flag("restricted", restricted))
    sheet = BalanceSheet(subject, balance)
    if sheet.withheld:
        caution(
            public_note(
                "export",
                f"The balance table withholds {display.counted(sheet.withheld, 'line')} on very few people, and says "
                "so in its note. For every line, ask for the restricted version (restricted=True).",
            )
        )
    return writer(sheet)


@dataclass(frozen=True)
class _Figure:
    """A number, and how a spreadsheet shows it."""

    value: float
    decimals: int
    brackets: str = ""


_Row = Sequence[str | _Figure]


def _body(sheet: BalanceSheet, brackets: str) -> list[_Row]:
    rows: list[_Row] = []
    for line in sheet.lines:
        rows += [[EXTRA_HEADING]] * sheet.starts_extra(line) + _two_rows(line, brackets)
    return rows


def _two_rows(line: Line, brackets: str) -> list[_Row]:
    means = [date_text(mean) if line.date else _Figure(mean, line.decimals) for mean in line.means]
    differences = [_Figure(difference, line.decimals) for difference in line.pairs["difference"]]
    spreads = [_Figure(spread, line.decimals, brackets) for spread in line.spreads]
    p_values = [_Figure(p_value, 3, "[]") for p_value in line.pairs["p_value"]]
    return [
        [sound(line.label), _Figure(line.observed, 0), *means, *differences, _Figure(line.standardized, 3)],
        ["", "", *spreads, *p_values, ""],
    ]


def _head(sheet: BalanceSheet) -> list[_Row]:
    columns = sheet.columns[1:]
    # A spreadsheet reads a lone "(1)" as minus one, so the arm's name stays in the same cell.
    headings = [sound(column.heading).replace("\n", " ") for column in columns]
    return [["", "", *(column.group for column in columns)], ["", "N", *headings]]


def _foot(sheet: BalanceSheet) -> list[_Row]:
    rows: list[_Row] = [[label, "", *(_Figure(count, 0) for count in counts)] for label, counts in sheet.counts]
    return [*rows, [JOINT_LABEL, "", *[""] * len(sheet.arms), *(_Figure(p, 3) for p in sheet.joint_p_values)]]


def _csv(sheet: BalanceSheet) -> bytes:
    def text(cell: str | _Figure) -> str:
        if isinstance(cell, str):
            return cell
        figure = f"{cell.value:z.{cell.decimals}f}"
        return f"{cell.brackets[:1]}{figure}{cell.brackets[1:]}" if np.isfinite(cell.value) else ""

    # Square brackets throughout: Excel reads (1.5) in a CSV file as minus 1.5.
    notes: list[_Row] = [[note] for note in sheet.notes("square brackets")]
    rows = [*_head(sheet), *_body(sheet, "[]"), *_foot(sheet), *notes]
    return csv_rows_bytes([*map(text, row), *[""] * (len(rows[0]) - len(row))] for row in rows)


def _excel(sheet: BalanceSheet) -> bytes:
    head, body, foot = _head(sheet), _body(sheet, "()"), _foot(sheet)
    rows, width = [*head, *body, *foot], len(head[0])
    ruled_below = {len(head) - 1, len(head) + len(body) - 1, len(rows) - 1}
    buffer = io.BytesIO()
    with open_workbook(buffer) as workbook:
        page = workbook.add_worksheet("Balance")
        page.hide_gridlines(2)
        page.freeze_panes(len(head), 1)
        page.fit_to_pages(1, 0)
        page.set_column(0, 0, min(max(len(str(row[0])) for row in rows) + 2, 60))
        page.set_column(1, width - 1, 15)
        for k, row in enumerate(rows):
            for place, cell in enumerate([*row, *[""] * (width - len(row))]):
                look: dict[str, object] = {"top": int(k == 0), "bottom": int(k in ruled_below)}
                look |= {"align": "center" if place else "left", "text_wrap": k < len(head), "italic": len(row) == 1}
                value: object = cell or None
                if isinstance(cell, _Figure):
                    digits = "#,##0" + ("." + "0" * cell.decimals).rstrip(".")
                    look["num_format"] = (
                        f'"{cell.brackets[0]}"{digits}"{cell.brackets[1]}"' if cell.brackets else digits
                    )
                    value = float(cell.value)
                write_cell(page, k, place, value, workbook.add_format(look))
        for k, note in enumerate(sheet.notes(), start=len(rows)):
            write_cell(page, k, 0, sound(note))
    return buffer.getvalue()


_WRITERS: dict[str, Callable[[BalanceSheet], bytes]] = {
    ".tex": lambda sheet: render_table(sheet.table()),
    ".xlsx": _excel,
    ".csv": _csv,
}
