"""How a text file separates its cells, as its first lines show."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

from cubenb.data.meaning.cells import trimmed
from cubenb.data.meaning.numbers import is_number

if TYPE_CHECKING:
    from _csv import Reader

# In order of preference: a file with as many semicolons as commas has decimal commas.
DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "vertical bars", ",": "commas"}
_QUOTED_AND_SPACED = re.compile(r'"[^"]*"(?: "[^"]*")+\s*')


def split_lines(lines: Iterable[str], delimiter: str, strict: bool = False) -> "Reader":
    """The cells of each row."""
    if delimiter == " ":
        lines = (line.strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def likeliest_delimiter(sample: list[str]) -> str:
    """The delimiter that gives the most lines one number of cells."""
    if sample and _QUOTED_AND_SPACED.fullmatch(sample[0]):
        return " "
    widths = {delimiter: _widths(sample, delimiter) for delimiter in DELIMITERS}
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
        return Counter(map(len, split_lines(sample, delimiter)))
    except csv.Error:
        return Counter()


def has_row_names(sample: list[str], delimiter: str) -> bool:
    """R's write.table puts row names, which all differ, before the cells, and no name above them."""
    try:
        names, *data = list(split_lines(sample, delimiter)) or [[]]
    except csv.Error:
        return False
    if {len(cells) for cells in data} != {len(names) + 1} or not all(map(trimmed, names)):
        return False
    row_names = {trimmed(cells[0]) for cells in data} - {""}
    if len(row_names) < len(data) or not any(trimmed(cells[-1]) for cells in data):
        return False
    if any(map(is_number, names)) or not any(map(is_number, data[0])):  # no names at all, or a title above them
        return False
    # Decimal commas between commas look the same, but for R's quotation marks.
    quoted = all(line.startswith('"') for line in sample)
    return quoted or (delimiter != "," and all(map(str.isdecimal, row_names)))
