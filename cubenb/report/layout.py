"""How a table fits a page: its column widths, its spanning headings, its parts if it is too wide, and its breaks."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from cubenb.report.document import Column, Table, Text, plain

_LINE = 100  # characters of a table's type across the page
_GUTTER = 3
_LONGEST_WORD = 22  # a longer one is broken
_MOST_COLUMNS = 7  # beside the first
_PAGE_LINES = 48  # of a table's type, with room to spare in every format
FEWEST_ROWS = 3  # on either side of a page break


def spans(table: Table) -> list[tuple[str, int]]:
    """Each group heading and how many columns it covers; nothing if the table has no groups."""
    groups = [(group, len(list(members))) for group, members in groupby(table.columns, lambda column: column.group)]
    return groups if any(group for group, _ in groups) else []


def shares(table: Table) -> list[float]:
    """Each column's share of the page's width: what its longest word needs, then more where text would wrap."""
    rows = [row for row in (*table.rows, *table.footer) if len(row) > 1]
    least, most = zip(
        *(_widths(column, [row[k] for row in rows]) for k, column in enumerate(table.columns)), strict=True
    )
    wanted = sum(most) - sum(least)
    granted = min(max(_LINE - sum(least), 0) / wanted, 1) if wanted else 0
    widths = [low + granted * (high - low) for low, high in zip(least, most, strict=True)]
    return [width / sum(widths) for width in widths]


def _widths(column: Column, cells: Sequence[Text]) -> tuple[int, int]:
    texts = [plain(cell) for cell in cells]
    word = max((len(word) for text in (column.heading, *texts) for word in text.split()), default=1)
    line = max((len(line) for text in texts for line in text.splitlines()), default=1)
    least = min(word, _LONGEST_WORD)
    heading = max(map(len, column.heading.split("\n")))
    return least + _GUTTER, max(least, min(line, 70), min(heading, 14)) + _GUTTER


def parts(table: Table) -> list[Table]:
    """The table, or several narrower ones that each repeat its first column. Only the last has the note."""
    count = len(table.columns) - 1
    rows = [row for row in table.rows if len(row) > 1]
    needs = [_widths(column, [row[k] for row in rows])[0] for k, column in enumerate(table.columns)]
    # Long figures, such as amounts in millions, leave room for fewer columns.
    most = _MOST_COLUMNS if sum(sorted(needs[1:])[-_MOST_COLUMNS:]) + needs[0] <= _LINE else _MOST_COLUMNS - 2
    if count <= most:
        return [table]
    chunks: list[list[int]] = []
    for _, members in groupby(range(1, count + 1), lambda k: table.columns[k].group):
        group = list(members)
        size = math.ceil(len(group) / math.ceil(len(group) / most))
        for chunk in (group[start : start + size] for start in range(0, len(group), size)):
            if chunks and len(chunks[-1]) + len(chunk) <= most:
                chunks[-1] += chunk
            else:
                chunks.append(chunk)
    return [_narrowed(table, [0, *chunk], last=chunk is chunks[-1]) for chunk in chunks]


def _narrowed(table: Table, kept: list[int], *, last: bool) -> Table:
    def cut(rows: Sequence[Sequence[Text]]) -> list[Sequence[Text]]:
        return [row if len(row) == 1 else [row[k] for k in kept] for row in rows]

    return replace(
        table,
        columns=[table.columns[k] for k in kept],
        rows=cut(table.rows),
        footer=[row for row in cut(table.footer) if any(row[1:])],
        note=table.note if last else "",
    )


def held_to_next(table: Table) -> list[bool]:
    """For each row, whether a page must not end after it. A table that fits on one page is never broken."""
    widths = [max(share * _LINE - _GUTTER, 1) for share in shares(table)]

    def height(row: Sequence[Text]) -> int:
        cells = zip(row, widths if len(row) > 1 else [_LINE], strict=True)
        return max(sum(math.ceil(len(line) / width) for line in plain(cell).split("\n")) for cell, width in cells)

    headings = [column.heading for column in table.columns]
    whole = sum(map(height, (headings, *table.rows, *table.footer, [table.caption], [table.note]))) <= _PAGE_LINES
    free = range(FEWEST_ROWS - 1, len(table.rows) - FEWEST_ROWS)
    return [whole or k not in free or len(row) == 1 for k, row in enumerate(table.rows)]


def captioned_parts(table: Table, number: int) -> list[tuple[str, str, Table]]:
    """Each part with the label and the caption that stand above it."""
    return [
        (f"Table {number}, continued.", "", part) if k else (f"Table {number}.", table.caption, part)
        for k, part in enumerate(parts(table))
    ]
