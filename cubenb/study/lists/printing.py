"""A list as an Excel sheet that prints as it stands."""

import io
from unicodedata import east_asian_width

import pandas as pd

from cubenb.arrays import Ints
from cubenb.data.meaning.cells import cell_text
from cubenb.study.spreadsheet import open_workbook, plain_cells, require_excel_size, write_cell

_WIDEST = 45  # characters; longer text wraps
_FRACTION = 8  # characters that Excel is given for a number with decimals, which it rounds to fit
_UPRIGHT = 90  # characters across a portrait page


def printable_bytes(table: pd.DataFrame, runs: Ints) -> bytes:
    """A darker line marks each change in `runs`."""
    require_excel_size(table)
    buffer = io.BytesIO()
    with open_workbook(buffer) as workbook:
        sheet = workbook.add_worksheet("assignment")
        plain = {"align": "left", "valign": "top", "text_wrap": True, "top": 1, "top_color": "#D0D0D0"}
        heading = workbook.add_format({"bold": True, "bg_color": "#E8E8E8", "text_wrap": True})
        lines = [False, *(runs[1:] != runs[:-1]).tolist()]
        across = 0.0
        for column, name in enumerate(table.columns):
            cells = plain_cells(table.iloc[:, column])
            dates = {"num_format": "yyyy-mm-dd"} if any(hasattr(cell, "year") for cell in cells) else {}
            styles = [workbook.add_format(plain | dates | line) for line in ({}, {"top_color": "#000000"})]
            width = min(max(map(_width, {str(name), *cells})) + 2, _WIDEST)
            across += width
            sheet.set_column(column, column, width)
            write_cell(sheet, 0, column, str(name), heading)
            for row, (cell, line) in enumerate(zip(cells, lines, strict=True), start=1):
                write_cell(sheet, row, column, cell, styles[line])
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.fit_to_pages(1, 0)
        sheet.set_margins(left=0.5, right=0.5)
        sheet.set_footer("&C&P / &N")
        if across > _UPRIGHT:
            sheet.set_landscape()
    return buffer.getvalue()


def _width(cell: object) -> float:
    if isinstance(cell, float) and not cell.is_integer():
        return min(len(repr(cell)), len(str(int(cell))) + _FRACTION) if abs(cell) < 1e15 else _FRACTION
    return sum(2 if east_asian_width(char) in "WF" else 1.4 if char.isupper() else 1.1 for char in cell_text(cell))
