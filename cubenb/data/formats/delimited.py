"""CSV, TSV and other delimited text."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterable, Iterator
from copy import deepcopy
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pandas as pd

from cubenb import limits
from cubenb.data.formats.dialect import DELIMITERS, has_row_names, likeliest_delimiter, split_lines
from cubenb.data.formats.encoding import blocks_of, choose_encoding
from cubenb.data.formats.regular_lines import regular_lines
from cubenb.data.meaning.cells import trimmed
from cubenb.data.reading import Reading
from cubenb.data.tables.conversion import converted
from cubenb.data.tables.grid import Row, text_columns
from cubenb.data.tables.storage import Block, TextColumn
from cubenb.errors import first_few

PIECE_SIZE = 2**20  # characters that are split at once

_DECLARED = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_SAMPLE_LINES = 200
_LONGEST_LINE = 2**24
_NEAR_ENOUGH = 100  # lines that may turn out to be titles, headers or notes


def read_delimited(path: Path, reading: Reading) -> pd.DataFrame:
    """The table in a text file."""
    encoding = choose_encoding(path, reading)
    lines = chain.from_iterable(_lines(piece, before, reading) for before, piece in _numbered(_pieces(path, encoding)))
    sample = list(islice(filter(str.strip, lines), _SAMPLE_LINES))
    declared = _DECLARED.fullmatch(sample[0]) if sample else None
    delimiter = reading.options.get("delimiter") or (declared[1] if declared else likeliest_delimiter(sample))
    if delimiter != ",":
        names = {**DELIMITERS, " ": "spaces"}
        reading.decide(f"Columns are separated by {names.get(delimiter, repr(delimiter))}.")
    row_names = reading.options.get("header_row", 1) == 1 and not declared and has_row_names(sample, delimiter)
    if row_names:
        reading.guess(
            "The rows have one more cell than there are column names, as R's write.table leaves them, so the first "
            "cell was taken to be the row's name. If a column's name is missing instead, add it to the file."
        )

    def rows(strict: bool, into: Reading) -> Iterator[Row | Block]:
        found = islice(_rows(_pieces(path, encoding), delimiter, strict, into), bool(declared), None)
        if row_names:
            number, names = next(row for row in found if isinstance(row, tuple) and trimmed("".join(row[1])))
            yield number, ["", *names]
        yield from found

    def gathered(into: Reading, keep: bool) -> dict[str, TextColumn]:
        decided = len(into.decisions), len(into.guesses)
        try:
            return text_columns(rows(True, into), into, keep=keep)
        except csv.Error:
            del into.decisions[decided[0] :], into.guesses[decided[1] :]
            return text_columns(rows(False, into), into, keep=keep)

    if _is_near_a_limit(path, encoding, delimiter, reading):
        gathered(deepcopy(reading), keep=False)
    return converted(gathered(reading, keep=True), delimiter, reading)


def _pieces(path: Path, encoding: str) -> Iterator[str]:
    """Whole lines, many at a time. The first lines come singly, and show how long a piece should be."""
    with path.open(encoding=encoding) as file:  # every line ending becomes \n, inside cells too
        lines = islice(iter(partial(file.readline, _LONGEST_LINE), ""), _SAMPLE_LINES + _NEAR_ENOUGH)
        size = 0
        for line in lines:
            size += len(line)
            yield line
        size = min(max(PIECE_SIZE, 2 * size), _LONGEST_LINE // 2)
        while piece := file.read(size):
            yield piece + file.readline(_LONGEST_LINE)


def _numbered(pieces: Iterable[str]) -> Iterator[tuple[int, str]]:
    before = 0
    for piece in pieces:
        yield before, piece
        before += piece.count("\n")


def _lines(piece: str, before: int, reading: Reading) -> Iterator[str]:
    for number, line in enumerate(io.StringIO(piece), before + 1):
        if "\0" in line or len(line) >= _LONGEST_LINE:
            raise reading.refusal(
                f"has {'a NUL byte in' if len(line) < _LONGEST_LINE else 'no end to'} line {number:,}, so it is "
                "damaged or is not a table in plain text. Save it again as 'CSV UTF-8'."
            )
        yield line.lstrip("\ufeff\x1a")  # marks left by joining files, and by DOS


def _rows(pieces: Iterator[str], delimiter: str, strict: bool, reading: Reading) -> Iterator[Row | Block]:
    """Rows numbered as a spreadsheet would show them. Sloppy quoting passes only if it swallows no line."""
    number = lines_read = 0
    spanning: list[int] = []
    waiting: deque[str] = deque()

    def take(piece: str) -> None:
        nonlocal lines_read
        waiting.extend(_lines(piece, lines_read, reading))
        lines_read += len(waiting)

    def lines() -> Iterator[str]:
        while waiting or (piece := next(pieces, "")):  # a quoted cell may run on into the next piece
            if not waiting:
                take(piece)
            yield waiting.popleft()

    reader = split_lines(lines(), delimiter, strict)
    try:
        for piece in pieces:
            if lines_read >= _SAMPLE_LINES + _NEAR_ENOUGH and (block := regular_lines(piece, delimiter, number + 1)):
                number, lines_read = number + block.shape[0], lines_read + block.shape[0]
                yield block
                continue
            take(piece)
            while waiting:
                line, cells = reader.line_num, next(reader)
                if reader.line_num > line + 1:
                    if not strict:
                        raise csv.Error
                    if len(cells) > 2 and any(
                        "\n" in cell and cell.count(delimiter) >= len(cells) - 1 for cell in cells
                    ):
                        spanning.append(number + 1)
                number += 1
                yield number, cells
    except csv.Error:
        if strict:
            raise
        raise reading.refusal(
            f"has a quotation mark that is never closed, or a cell too long to read, in or after row {number + 1:,}. "
            'Inside a quoted cell, a quotation mark is written twice: "a ""big"" farm".'
        ) from None
    if spanning:
        reading.guess(
            f"A quoted cell in row {first_few(spanning)} runs over several lines, and was read as one cell. "
            "If those lines are rows of their own, remove the stray quotation marks."
        )


def _is_near_a_limit(path: Path, encoding: str, delimiter: str, reading: Reading) -> bool:
    """Count lines, without keeping anything. A file that is plainly past a limit is refused."""
    if path.stat().st_size <= min(limits.MAX_ROWS, limits.MAX_CELLS) or "last_row" in reading.options:
        return False
    if not _may_be_past_a_limit(path, delimiter.encode()[0]):
        return False
    lines = marks = 0
    quoted = False
    with path.open(encoding=encoding) as file:
        while block := file.read(2**20):
            parts = block.split('"')
            outside = "".join(parts[quoted::2])
            quoted ^= len(parts) % 2 == 0
            lines += outside.count("\n") - outside.count("\n\n")
            marks += outside.count(delimiter) if delimiter != " " else 0
            rows = max(lines - _NEAR_ENOUGH, 0)
            reading.check_size(rows, marks // (lines + 1) + 1)
    return lines > limits.MAX_ROWS or lines + marks > limits.MAX_CELLS


def _may_be_past_a_limit(path: Path, delimiter: int) -> bool:
    """A quicker count, which can only be too high."""
    counted = b"\n\r" + (bytes([delimiter]) if path.stat().st_size > limits.MAX_CELLS else b"")
    counts = np.zeros(len(counted), np.int64)
    for block in blocks_of(path):
        counts += [np.count_nonzero(np.frombuffer(block, np.uint8) == byte) for byte in counted]
    return bool(counts[:2].max() > limits.MAX_ROWS or counts.sum() > limits.MAX_CELLS)
