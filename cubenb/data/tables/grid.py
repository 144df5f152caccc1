"""From the rows of a text file or a sheet to named columns of text."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain

from cubenb.data.meaning.cells import tidied, trimmed
from cubenb.data.reading import Reading
from cubenb.data.tables.layout import Row as Row
from cubenb.data.tables.layout import caution_on_subtotals, column_names, find_heading, footer_length
from cubenb.data.tables.storage import Block, Part, TextColumn
from cubenb.data.tables.workers import ahead
from cubenb.errors import first_few

_SAMPLE_ROWS = 200
_CELLS_AT_ONCE = 100_000

_Batch = tuple[Iterable[Part], int]  # a part of each column, not yet worked out, and its number of rows


def text_columns(rows: Iterable[Row | Block], reading: Reading, *, keep: bool = True) -> dict[str, TextColumn]:
    """The data under each name. Descriptions of the columns go into `reading.labels`.

    Without `keep`, the rows are only counted against the limits.
    """
    left_out: Counter[str] = Counter()
    kept = _filled_rows(rows, left_out, reading)
    top: list[Row] = []
    for item in kept:
        top += [item] if isinstance(item, tuple) else item.rows(0)
        if len(top) >= _SAMPLE_ROWS:
            break
    if not top:
        raise reading.refusal("is empty." if "header_row" not in reading.options else "has nothing at header_row.")
    heading = find_heading(top[:_SAMPLE_ROWS], reading)
    body = _Body(heading.names, _data_width(heading.names, top[heading.length : _SAMPLE_ROWS]), reading)
    columns = [TextColumn() for _ in range(body.width)]
    batches = body.batches(chain(top[heading.length :], kept))
    for parts, count in ahead(_worked_out, batches) if keep else (([], count) for _, count in batches):
        for column, part in zip(columns, parts, strict=False):
            column.add(part, count)
    left_out["a repeat of the column names"] = body.repeats
    if not body.count:
        raise reading.refusal("has column names but no rows of data.")
    caution_on_subtotals("\0".join(part for part in columns[0].parts if isinstance(part, str)), reading)
    for reason, number in (+left_out).items():
        reading.decide(f"{number:,} {'row was' if number == 1 else 'rows were'} left out as {reason}.")
    return _named(columns, heading.names, heading.descriptions, reading)


def _worked_out(batch: _Batch) -> _Batch:
    return list(batch[0]), batch[1]


class _Body:
    """Turns rows into columns. The last rows always wait, as they may turn out to be notes."""

    def __init__(self, names: list[str], width: int, reading: Reading) -> None:
        self.names, self.width, self.reading = names, width, reading
        self.count = self.repeats = 0
        self._rows: list[Row] = []
        self._block: Block | None = None  # waits instead of the rows

    def batches(self, items: Iterable[Row | Block]) -> Iterator[_Batch]:
        for item in items:
            if isinstance(item, tuple):
                yield from self._add_row(item)
            elif item.shape[0] > _SAMPLE_ROWS and item.shape[1] == self.width and not self._may_repeat_names(item):
                yield from [self._take_rows(len(self._rows))] if self._rows else ()
                yield from self._take_block(leaving=0)
                self._block = item
            else:
                for row in item.rows(0):
                    yield from self._add_row(row)
        yield from self._take_block(leaving=_SAMPLE_ROWS)
        yield self._take_rows(max(len(self._rows) - _SAMPLE_ROWS, 0))
        yield self._take_rows(len(self._rows) - footer_length(self._rows, self.reading))

    def _add_row(self, row: Row) -> list[_Batch]:
        ready = self._take_block(leaving=_SAMPLE_ROWS)
        self._rows.append(row)
        if len(self._rows) > _SAMPLE_ROWS + _CELLS_AT_ONCE // self.width:
            ready.append(self._take_rows(len(self._rows) - _SAMPLE_ROWS))
        return ready

    def _may_repeat_names(self, block: Block) -> bool:
        return all(block.has_cell(place, name) for place, name in enumerate(self.names[: self.width]))

    def _take_block(self, leaving: int) -> list[_Batch]:
        if (block := self._block) is None:
            return []
        count = block.shape[0] - leaving
        self._block, self._rows = None, list(block.rows(count))
        return [self._counted(block.columns(count), count)]

    def _take_rows(self, count: int) -> _Batch:
        batch = [
            cells if len(cells) == self.width else _fitted((number, cells), self.width, self.reading)
            for number, cells in self._rows[:count]
            if cells != self.names or self.width == 1
        ]
        self.repeats += count - len(batch)
        del self._rows[:count]
        return self._counted(map("\0".join, zip(*batch, strict=True)), len(batch))

    def _counted(self, parts: Iterable[Part], count: int) -> _Batch:
        self.count += count
        self.reading.check_size(self.count, self.width)
        return parts, count


def _filled_rows(rows: Iterable[Row | Block], left_out: Counter[str], reading: Reading) -> Iterator[Row | Block]:
    first, last = reading.options.get("header_row", 0), reading.options.get("last_row")
    empty = 0
    for item in _cut_at(rows, first, last):
        if isinstance(item, tuple):
            number, cells = item
            if last and number > last:
                return
            if number < first:
                continue
            if not (cells and (trimmed(cells[0]) or trimmed("".join(cells)))):
                empty += 1
                continue
            if len(cells) > 1000:
                reading.check_size(1, len(cells))
        if empty:
            left_out["empty"] += empty
            empty = 0
        yield item


def _cut_at(rows: Iterable[Row | Block], first: int, last: int | None) -> Iterator[Row | Block]:
    """Blocks that lie partly outside the rows that are wanted become rows."""
    for item in rows:
        if isinstance(item, tuple) or (first <= item.first and not (last and item.first + item.shape[0] > last)):
            yield item
        else:
            yield from item.rows(0)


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
            f"{found} A cell that holds the delimiter must be in quotation marks, and every column needs a name, "
            "even the row names of R's write.table (col.names=NA gives them one). "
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
