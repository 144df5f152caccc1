"""Where the table is among a file's rows: under any title, header and descriptions, and above any notes."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from cubenb.data.meaning.cells import folded, gap_texts, tidied, trimmed
from cubenb.data.meaning.codes import means_missing
from cubenb.data.meaning.dates import is_date
from cubenb.data.meaning.numbers import is_number
from cubenb.data.reading import Reading
from cubenb.errors import first_few

Row = tuple[int, list[str]]  # its number in the file, from 1, and its cells

_LONGEST_TITLE = 50
_DIGITS = re.compile(r"\d+")
_YEAR = re.compile(r"(?:19|20)\d\d")
_TOTAL = re.compile(r"(?:grand |sub-?)?(?:totals?|sum|summe|gesamt|totale|total g[eé]n[eé]ral|mean|average):?")
_SUBTOTAL = re.compile(r"\x00 *((?:[^\x00]{1,40} )?(?:sub-?)?total(?:[ :][^\x00]{0,40})?)(?=\x00)", re.IGNORECASE)
_NOTE = re.compile(r"(?:sources?|notes?|fuente|quelle) ?:|[#*]+ |\(\d+ rows?|end of ")


@dataclass(frozen=True)
class Heading:
    """The rows above the data."""

    names: list[str]
    descriptions: list[str]
    length: int  # how many of the rows given come before the data


def find_heading(rows: Sequence[Row], reading: Reading) -> Heading:
    """Read the first rows that are not empty, from `header_row` on if that is given."""
    if reading.options.get("header_row") == 0:
        return Heading([""] * len(rows[0][1]), [], 0)
    place = 0 if "header_row" in reading.options else _header_place(rows, reading)
    names, below = rows[place][1], rows[place + 1 :]
    described = reading.options.get("description_row")
    if described is None and len(below) > 1 and _describes(below[0][1], [cells for _, cells in below[1:]]):
        described = True
        reading.guess(
            f"Row {below[0][0]} was read as descriptions of the columns. If it is data, say description_row=False."
        )
    descriptions = below[0][1] if described and below else []
    length = place + 1 + bool(descriptions)
    if length < len(rows) and rows[length][1][0].startswith('{"ImportId"'):
        reading.decide(f"Row {rows[length][0]}, which holds Qualtrics' import codes, was left out.")
        length += 1
    return Heading(names, descriptions, length)


def footer_length(rows: Sequence[Row], reading: Reading) -> int:
    """How many of the last rows of data are totals or notes."""
    if "last_row" in reading.options or not any(_has_several(cells) for _, cells in rows):
        return 0
    end = len(rows)
    while end > 1 and _is_footer(rows[end - 1], rows[: end - 1]):
        end -= 1
    if end < len(rows):
        reading.guess(
            f"The rows from {rows[end][0]:,} on, which begin '{_filled(rows[end][1])[0][:40]}', were left out as "
            f"totals or notes. If they are data, say last_row={rows[-1][0]}."
        )
    return len(rows) - end


def caution_on_subtotals(first_column: str, reading: Reading) -> None:
    """Totals among the data may be real answers, so they stay, but the user must know. Cells end at a null."""
    if found := _SUBTOTAL.findall(f"\0{first_column}\0") if "total" in first_column.lower() else []:
        reading.guess(
            f"{len(found):,} of the rows among the data begin like a total ({first_few(dict.fromkeys(found), 3)}) "
            "and were kept. If they are not participants, delete them from the file."
        )


def column_names(typed: Sequence[str], reading: Reading) -> list[str]:
    """A different, tidy name for every column."""
    names = [tidied(name) or f"column_{place}" for place, name in enumerate(typed, 1)]
    uses = Counter(names)
    if repeated := [name for name, count in uses.items() if count > 1]:
        # None keeps the bare name, so that nobody gets one of them by chance.
        names = [f"{name} (column {place})" if uses[name] > 1 else name for place, name in enumerate(names, 1)]
        reading.guess(f"More than one column is named {first_few(repeated)}. Each now has its position in its name.")
        return column_names(names, reading)
    return names


def _header_place(rows: Sequence[Row], reading: Reading) -> int:
    top = [cells for _, cells in rows[: 2 * _LONGEST_TITLE]]
    counts = [len(_filled(cells)) for cells in top]
    width = max(counts)
    place = next(place for place, count in enumerate(counts) if 2 * count > width)
    if width == 2 and counts[0] == 1 and not trimmed(top[0][0]) and any(map(_is_value, _filled(top[place]))):
        place = 0  # one named column, beside the row names that R and pandas write
    while place + 1 < len(top) and _yields_to(rows[place], rows[place + 1], top[place + 2 :]):
        place += 1
    number, cells = rows[place]
    measured = [trimmed(cells[column]) for column in _measured_columns(top[place + 1 :], len(cells))]
    values = [text for text in measured if _is_value(text)]
    is_data = values and len(values) >= len(_filled(measured)) and not all(map(_YEAR.fullmatch, values))
    if is_data and place and len(top[place - 1]) == len(cells) and sum(map(_is_word, top[place - 1])) > 1:
        place, number = place - 1, rows[place - 1][0]  # names, though half of them or more are blank
    elif is_data:
        raise reading.refusal(
            f"seems to have no row of column names: row {number} holds {first_few(_filled(cells), 4)}. Say which row "
            f"has the names with header_row={rows[0][0]} or another number, or that none has with header_row=0."
        )
    if place:
        reading.guess(
            f"The column names were taken from row {number}, and what is above it was left out. "
            "If that is wrong, name the right row with header_row=."
        )
    return place


def _yields_to(upper_row: Row, lower_row: Row, data: list[list[str]]) -> bool:
    """Whether the upper row is a title with commas in it, or headings for groups of columns, over the true names."""
    upper, lower = upper_row[1], lower_row[1]
    names = _filled(lower)
    if any(map(_is_value, names)) or len(set(names)) < len(names) or len(names) < len(_filled(upper)):
        return False
    heads_numbers = any(_is_word(lower[column]) for column in _measured_columns(data, len(lower)))
    if len(_filled(lower[1:])) > len(_filled(upper[1:])):
        return heads_numbers or len(upper) < len(lower) - 1
    # As wide as each other, they are usually names and then descriptions.
    set_apart = lower_row[0] > upper_row[0] + 1 and any(" " in text for text in _filled(upper))
    return (
        heads_numbers and not any(" " in name for name in names) and (set_apart or any(map(_is_value, _filled(upper))))
    )


def _describes(cells: list[str], data: list[list[str]]) -> bool:
    data = [row for row in data if len(row) == len(cells) and not row[0].startswith('{"ImportId"')]
    texts = [trimmed(cell) for cell in cells]
    measured = _measured_columns(data, len(cells))
    words = [texts[column] for column in measured if _is_word(texts[column])]
    if not data or any(_is_value(texts[column]) for column in measured):
        return False
    below = [[folded(row[column]) for row in data] for column in range(len(cells))]
    filled = [column for column, text in enumerate(texts) if _is_word(text)]
    if 10 * sum(folded(texts[column]) in below[column] for column in filled) > len(filled):
        return False
    if not any(map(str.isalnum, "".join(texts))):  # a rule of dashes, or units that are all dashes
        return bool(words) and (not texts[0] or min(map(len, words)) > 2)
    # IDs such as h17 show whether the row is one of the units.
    coded = [column for column in filled if column not in measured and all(map(_DIGITS.search, below[column]))]
    if any(_shape(texts[column]) in set(map(_shape, below[column])) for column in coded):
        return False
    lacks_id = any(not _DIGITS.search(texts[column]) for column in coded) or (not texts[0] and all(below[0]))
    if len(set(words)) > 1 or (words and lacks_id):
        return True
    # With one number column or none, a word in it may be an answer: most of the row must read as phrases.
    phrases = [column for column in filled if len(texts[column].split()) > max(len(t.split()) for t in below[column])]
    return len(phrases) > 1 and 2 * len(phrases) > len(filled) and len(data) > 2


def _is_footer(row: Row, above: Sequence[Row]) -> bool:
    cells = row[1]
    column = next(column for column, cell in enumerate(cells) if trimmed(cell))
    first = folded(cells[column])
    earlier = [folded(other[column]) for _, other in above if column < len(other) and _has_several(other)]
    if first in earlier or not earlier or _NOTE.match(earlier[0]):
        return False
    if _TOTAL.fullmatch(first):
        return all(map(_is_value, _filled(cells)[1:]))
    if len(_filled(cells)) > 1 and not _NOTE.match(first):
        return False
    return bool(_NOTE.match(first)) or len(first.split()) > 1 + max(len(text.split()) for text in earlier[:-1] or [""])


def _measured_columns(data: list[list[str]], width: int) -> list[int]:
    """The columns that hold numbers or dates, give or take a few words."""
    measured = []
    for column in range(width):
        texts = [trimmed(row[column]) for row in data[:20] if column < len(row)]
        gaps = gap_texts(texts)
        values = [_is_value(text) for text in texts if text not in gaps]
        if 3 * sum(values) > 2 * len(values):
            measured.append(column)
    return measured


def _shape(text: str) -> str:
    return _DIGITS.sub("0", folded(text))


def _filled(cells: Sequence[str]) -> list[str]:
    return [text for text in map(trimmed, cells) if text]


def _has_several(cells: Sequence[str]) -> bool:
    return len(list(islice(filter(trimmed, cells), 2))) > 1


def _is_value(text: str) -> bool:
    return is_number(text) or is_date(text)


def _is_word(cell: str) -> bool:
    text = trimmed(cell)
    return not (gap_texts([text]) or _is_value(text) or (len(text) < 25 and means_missing(text)))
