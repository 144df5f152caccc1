"""CSV, TSV and other delimited text."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from cubenb import limits
from cubenb.data.formats.encoding import choose_encoding
from cubenb.data.meaning.numbers import is_number
from cubenb.data.reading import Reading
from cubenb.data.tables.conversion import converted
from cubenb.data.tables.grid import Row, text_columns
from cubenb.errors import first_few

if TYPE_CHECKING:
    from _csv import Reader

# In order of preference: a file with as many semicolons as commas has decimal commas.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "vertical bars", ",": "commas"}
_DECLARED = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_SAMPLE_LINES = 200
_LONGEST_LINE = 2**24
_NEAR_ENOUGH = 100  # lines that may turn out to be titles, headers or notes


def read_delimited(path: Path, reading: Reading) -> pd.DataFrame:
    """The table in a text file."""
    encoding = choose_encoding(path, reading)
    sample = list(islice((line for line in _lines(path, encoding, reading) if line.strip()), _SAMPLE_LINES))
    declared = _DECLARED.fullmatch(sample[0]) if sample else None
    delimiter = reading.options.get("delimiter") or (declared[1] if declared else _likeliest(sample))
    if delimiter != ",":
        names = {**_DELIMITERS, " ": "spaces"}
        reading.decide(f"Columns are separated by {names.get(delimiter, repr(delimiter))}.")
    _check_size(path, encoding, delimiter, reading)

    def rows(strict: bool) -> Iterator[Row]:
        return islice(_rows(_lines(path, encoding, reading), delimiter, strict, reading), bool(declared), None)

    decided = len(reading.decisions), len(reading.guesses)
    try:
        columns = text_columns(rows(strict=True), reading)
    except csv.Error:
        del reading.decisions[decided[0] :], reading.guesses[decided[1] :]
        columns = text_columns(rows(strict=False), reading)
    return converted(columns, delimiter, reading)


def _lines(path: Path, encoding: str, reading: Reading) -> Iterator[str]:
    with path.open(encoding=encoding) as file:  # every line ending becomes \n, inside cells too
        for number, line in enumerate(iter(partial(file.readline, _LONGEST_LINE), ""), 1):
            if "\0" in line or len(line) == _LONGEST_LINE:
                raise reading.refusal(
                    f"has {'a NUL byte in' if len(line) < _LONGEST_LINE else 'no end to'} line {number:,}, so it is "
                    "damaged or is not a table in plain text. Save it again as 'CSV UTF-8'."
                )
            yield line.lstrip("\ufeff\x1a")  # marks left by joining files, and by DOS


def _split(lines: Iterable[str], delimiter: str, strict: bool = False) -> "Reader":
    if delimiter == " ":
        lines = (line.strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _rows(lines: Iterable[str], delimiter: str, strict: bool, reading: Reading) -> Iterator[Row]:
    """Rows numbered as a spreadsheet would show them. Sloppy quoting passes only if it swallows no line."""
    number, spanning = 0, []
    reader = _split(lines, delimiter, strict)
    try:
        line = 0
        for cells in reader:
            if reader.line_num > line + 1:
                if not strict:
                    raise csv.Error
                if len(cells) > 2 and any("\n" in cell and cell.count(delimiter) >= len(cells) - 1 for cell in cells):
                    spanning.append(number + 1)
            number, line = number + 1, reader.line_num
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


def _likeliest(sample: list[str]) -> str:
    """The delimiter that gives the most lines one number of cells."""
    widths = {delimiter: _widths(sample, delimiter) for delimiter in _DELIMITERS}
    agreeing = {
        delimiter: max((count for width, count in found.items() if width > 1), default=0)
        for delimiter, found in widths.items()
    }
    best = max(agreeing, key=lambda delimiter: agreeing[delimiter])
    if agreeing[best]:
        return best
    spaced = _widths(sample[1:], " ")
    if len(spaced) != 1 or 1 in spaced or len(sample[0].split()) == 1:
        return ","
    # One column of people's names has spaces too, but no numbers and no quoted parts.
    return " " if '" "' in sample[0] or any(map(is_number, sample[-1].split())) else ","


def _widths(sample: list[str], delimiter: str) -> Counter[int]:
    try:
        return Counter(map(len, _split(sample, delimiter)))
    except csv.Error:
        return Counter()


def _check_size(path: Path, encoding: str, delimiter: str, reading: Reading) -> None:
    """Count, without keeping anything, when the file is large enough to be past a limit."""
    if path.stat().st_size <= min(limits.MAX_ROWS, limits.MAX_CELLS) or "last_row" in reading.options:
        return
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
