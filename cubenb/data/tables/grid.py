"""From the rows of a text file or a sheet to named columns of text."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from cubenb.data.meaning.cells import tidied, trimmed
from cubenb.data.reading import Reading
from cubenb.data.tables.layout import Row as Row
from cubenb.data.tables.layout import caution_on_subtotals, column_names, find_heading, footer_length
from cubenb.errors import first_few

_SAMPLE_ROWS = 200
_CELLS_AT_ONCE = 100_000


class TextColumn:
    """A column's cells, joined by NUL, which no cell holds: a tenth of the memory of separate strings."""

    def __init__(self) -> None:
        self._parts: list[str] = []

    def extend(self, cells: Iterable[str]) -> None:
        self._parts.append("\0".join(cells))

    def joined(self) -> str:
        return "\0".join(self._parts)


def text_columns(rows: Iterable[Row], reading: Reading) -> dict[str, TextColumn]:
    """The data under each name. Descriptions of the columns go into `reading.labels`."""
    left_out: Counter[str] = Counter()
    kept = _filled_rows(rows, left_out, reading)
    pending = list(islice(kept, _SAMPLE_ROWS))
    if not pending:
        raise reading.refusal("is empty." if "header_row" not in reading.options else "has nothing at header_row.")
    heading = find_heading(pending, reading)
    del pending[: heading.length]
    width = _data_width(heading.names, pending)
    columns = [TextColumn() for _ in range(width)]
    count, finished = 0, False
    while not finished:
        more = list(islice(kept, _CELLS_AT_ONCE // width + 1))
        pending += more
        finished = not more
        # The last rows wait, as they may turn out to be notes.
        ready = len(pending) - (footer_length(pending, reading) if finished else _SAMPLE_ROWS)
        batch = [
            cells if len(cells) == width else _fitted((number, cells), width, reading)
            for number, cells in pending[: max(ready, 0)]
            if cells != heading.names or width == 1
        ]
        left_out["a repeat of the column names"] += max(ready, 0) - len(batch)
        del pending[: max(ready, 0)]
        count += len(batch)
        reading.check_size(count, width)
        for column, cells in zip(columns, zip(*batch, strict=True), strict=False):
            column.extend(cells)
    if not count:
        raise reading.refusal("has column names but no rows of data.")
    caution_on_subtotals(columns[0].joined(), reading)
    for reason, number in (+left_out).items():
        reading.decide(f"{number:,} {'row was' if number == 1 else 'rows were'} left out as {reason}.")
    return _named(columns, heading.names, heading.descriptions, reading)


def _filled_rows(rows: Iterable[Row], left_out: Counter[str], reading: Reading) -> Iterator[Row]:
    first, last = reading.options.get("header_row", 0), reading.options.get("last_row")
    empty = 0
    for row in rows:
        number, cells = row
        if last and number > last:
            return
        if number < first:
            continue
        if cells and (trimmed(cells[0]) or trimmed("".join(cells))):
            if len(cells) > 1000:
                reading.check_size(1, len(cells))
            if empty:
                left_out["empty"] += empty
                empty = 0
            yield row
        else:
            empty += 1


def _data_width(names: list[str], sample: list[Row]) -> int:
    """The header and the data may differ by a closing delimiter, provided that all the data agree."""
    named = max((place for place, name in enumerate(names, 1) if trimmed(name)), default=len(names))
    usual = Counter(len(cells) for _, cells in sample).most_common(1)[0][0] if sample else len(names)
    spills = any(trimmed(cell) for _, cells in sample if len(cells) == usual for cell in cells[len(names) :])
    return usual if usual >= named and not spills else len(names)


def _fitted(row: Row, width: int, reading: Reading) -> list[str]:
    number, cells = row
    if reading.options.get("pad_rows") and not trimmed("".join(cells[width:])):
        return (cells + [""] * width)[:width]
    found = f"has {len(cells)} {'cell' if len(cells) == 1 else 'cells'} in row {number:,}, but {width} columns."
    if trimmed("".join(cells[width:])):
        raise reading.refusal(
            f"{found} A cell that holds the delimiter must be in quotation marks, and every column needs a name. "
            "Correct the file, or check the options delimiter= and header_row=."
        )
    raise reading.refusal(
        f"{found} Its values may be in the wrong columns, or the file cut short. If the row only differs in empty "
        f"cells at its end, say pad_rows=True; if the data ends above it, say last_row={number - 1}."
    )


def _named(
    columns: list[TextColumn], typed: list[str], descriptions: list[str], reading: Reading
) -> dict[str, TextColumn]:
    typed, descriptions = ((texts + [""] * len(columns))[: len(columns)] for texts in (typed, descriptions))
    named, unnamed = {}, []
    for name, text, description, column in zip(column_names(typed, reading), typed, descriptions, columns, strict=True):
        if not trimmed(text):
            if not trimmed(column.joined().replace("\0", "")):
                continue
            unnamed.append(name)
        named[name] = column
        if any(map(str.isalnum, description)):
            reading.labels[name] = tidied(description)
    if len(named) < len(columns):
        reading.decide(f"Columns with neither a name nor data were left out ({len(columns) - len(named)}).")
    if unnamed:
        reading.decide(f"Columns without a name were named {first_few(unnamed)}.")
    return named
