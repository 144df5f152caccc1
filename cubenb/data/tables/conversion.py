"""From columns of text to numbers and dates, wherever that loses nothing.

The reader does not know which column is the ID, so whatever may be a code stays text. So does a column that cannot be
read for certain: `interpret` says why, if that column is ever used.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cubenb.data.meaning.answers import is_in_doubt, mark_between_codes
from cubenb.data.meaning.cells import STORED_NUMBER, distinct_texts, gap_texts, marked_missing
from cubenb.data.meaning.dates import SHORT_YEARS, is_date, read_dates
from cubenb.data.meaning.digits import rounding_of_texts
from cubenb.data.meaning.levels import VARIANTS_JOINED, has_variants
from cubenb.data.meaning.numbers import (
    is_number,
    plain_numbers,
    points_suggest_thousands,
    read_numbers,
    unclear_decimal,
)
from cubenb.data.names import find_columns, may_be_id
from cubenb.data.reading import Reading
from cubenb.data.tables import plain
from cubenb.data.tables.storage import TextColumn
from cubenb.data.tables.workers import ahead
from cubenb.errors import first_few
from cubenb.notes import Kind

_SHORTEST = r"|(?=[^\0]{1,16}\0)(?!-0\0)-?(?:0|[1-9][0-9]*)(?:\.[0-9]*[1-9])?"
_CODE = re.compile(r"\0[-+]?(?:0[0-9]|[0-9]{16,}\0|[0-9]+[eE][0-9])")  # 007, too many digits for a float, or 1e5
_EXCEL_TEXT = re.compile(r'(?<![^\0])="([^"\0]*)"(?![^\0])')  # ="007" makes Excel keep the zeros
_LONG_STORED = re.compile(rf"{STORED_NUMBER}(-?[0-9]{{16}})(?![^\0])")
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_FIRST_FEW = 50


def converted(columns: Mapping[str, TextColumn], delimiter: str, reading: Reading) -> pd.DataFrame:
    """The table. `delimiter` is a clue to the decimal mark; a sheet has none."""
    converter = _Converter(list(columns), reading)
    arrays = {}
    long = next(iter(columns.values())).rows >= plain.FEWEST_ROWS
    summaries = ahead(converter.summed_up, columns.items()) if long else [None] * len(columns)
    for (name, column), shapes in zip(columns.items(), summaries, strict=True):
        arrays[name] = converter.convert(name, column, shapes)
        if not converter.is_doubtful(name):
            column.parts.clear()
    for name in (
        converter.settle_answers(delimiter) + converter.settle_decimal(delimiter) + converter.settle_date_order()
    ):
        arrays[name] = converter.convert(name, columns[name])
    for (before, after, kind), names in converter.told.items():
        if names:
            reading.decide(f"{before} {first_few(names)}{after}.", kind)
    return pd.DataFrame(arrays, copy=False)


class _Converter:
    """Converts column by column, and gathers what each one proves about the others."""

    def __init__(self, names: list[str], reading: Reading) -> None:
        self.reading, self.options = reading, reading.options
        self.first = names[0]
        self.keep = find_columns(names, self.options.get("text_columns", ()))
        self.multiple = find_columns(names, (name for name, kind in reading.kinds.items() if kind == "multiple"))
        self.given_decimal = self.options.get("decimal")
        self.doubtful_answers: dict[str, list[str]] = {}
        self.shown_to_be_numbers: set[str] = set()
        self.proven_decimals: set[str] = set()
        self.proven_orders: set[str] = set()
        self.doubtful_numbers: dict[str, tuple[str, ...]] = {}
        self.likely_ids: set[str] = set()
        self.likely_thousands: set[str] = set()
        self.doubtful_dates: list[str] = []
        self.told: defaultdict[tuple[str, str, Kind], dict[str, None]] = defaultdict(dict)

    def summed_up(self, column: tuple[str, TextColumn]) -> plain.Shapes | None:
        """The part of the fast path that decides nothing, and so can run beside the rest."""
        name, stored = column
        return plain.shapes_of(stored.parts) if self._is_quick(name) and not stored.is_from_sheet else None

    def _is_quick(self, name: str) -> bool:
        return not (name in self.keep or name in self.multiple or "missing" in self.options)

    def convert(self, name: str, stored: TextColumn, shapes: plain.Shapes | None = None) -> NDArray[Any]:
        """One column, by the quickest way that gives the same values and decisions."""
        as_typed = name in self.keep or name in self.multiple
        quick = self._is_quick(name)
        if shapes is not None and (numbers := self._by_shape(name, stored, shapes)) is not None:
            return numbers
        if quick and (numbers := stored.stored_numbers()) is not None:
            return numbers.astype(np.int64) if (numbers == np.floor(numbers)).all() else numbers
        joined = stored.joined()
        if STORED_NUMBER in joined and _LONG_STORED.search(joined):
            self.reading.rounded[name] = "Excel keeps only 15 digits of a number"
            joined = _LONG_STORED.sub(r"\1", joined)
        if '"' in joined:
            joined = _EXCEL_TEXT.sub(r"\1", joined)
        cells = joined.split("\0")
        if quick and (numbers := self._plain(name, cells, gapless=True)) is not None:
            return numbers
        column = distinct_texts(cells)
        gaps = gap_texts(column.texts, self.options.get("not_missing", ()))
        if name not in self.keep:
            gaps |= marked_missing(column.texts, self.options.get("missing", ()))
        self._tell_gaps(name, gaps)
        column = column.without(gaps)
        if "NA" in column.texts:
            self._tell("NA was kept as a real value in", name, '. If it means missing, say missing=["NA"]')
        if not column.texts:
            return np.full(len(cells), np.nan)
        values = None if as_typed else self._values(name, column.texts, len(cells), gapless=not gaps)
        if values is None:
            if name in self.multiple and STORED_NUMBER in joined:  # left as numbers, which `interpret` refuses
                return column.by_row(np.array([_as_stored(text) for text in column.texts], dtype=object))
            if has_variants(column.texts):
                self._tell(VARIANTS_JOINED, name)
            values = np.array([text.lstrip(STORED_NUMBER) for text in column.texts], dtype=object)
        return column.by_row(values)

    def is_doubtful(self, name: str) -> bool:
        """Whether the column may have to be converted again, once the others have been seen."""
        return name in self.doubtful_answers or name in self.doubtful_numbers or name in self.doubtful_dates

    def settle_answers(self, delimiter: str) -> list[str]:
        """Cells such as 1,3 are numbers if the file shows decimal commas. Returns the columns to convert again."""
        if self.given_decimal or "." in self.proven_decimals or not (self.proven_decimals or delimiter == ";"):
            return []
        settled = [
            name
            for name, texts in self.doubtful_answers.items()
            if self.reading.answer_marks[name] == "," and _can_be_turned_back(texts, ",")
        ]
        self.shown_to_be_numbers.update(settled)
        if settled:
            self.proven_decimals.add(",")
        return settled

    def settle_decimal(self, delimiter: str) -> list[str]:
        """Let the columns that prove a decimal mark settle those that fit both. Returns those to convert again."""
        if "decimal" in self.options or not self.doubtful_numbers:
            return []
        with_commas = [name for name, texts in self.doubtful_numbers.items() if "," in "".join(texts)]
        with_points = [name for name in self.doubtful_numbers if name not in (*with_commas, *self.likely_ids)]
        unnoticed = [name for name in with_points if delimiter == ";" or name in self.likely_thousands]
        hinted = not self.proven_decimals and "," in self.reading.answer_marks.values()  # by cells such as 2,5
        proven = {","} if hinted else self.proven_decimals
        if proven == {"."}:
            mark, settled = ".", with_commas + unnoticed
        elif proven == {","} and delimiter != ",":  # between commas, 1,2 may be two answers
            mark, settled = ",", list(self.doubtful_numbers)
        else:
            # 1,234 stays text and is refused if it is used; 1.234 would pass unnoticed.
            for name in with_points if proven == {","} else unnoticed:
                raise self.reading.refusal(f"has a column '{name}' that {unclear_decimal(self.doubtful_numbers[name])}")
            return []
        if settled:
            self.options["decimal"] = mark
            unsure = hinted or (mark == "." and (delimiter == ";" or unnoticed))
            (self.reading.guess if unsure else self.reading.decide)(
                f"Numbers such as '{self.doubtful_numbers[settled[0]][0]}' in {first_few(settled)} fit either decimal "
                f"mark. It was taken to be '{mark}', as in the other columns. The option decimal= overrules that."
            )
        return settled

    def settle_date_order(self) -> list[str]:
        """The same for the order of day and month."""
        if not self.doubtful_dates or "date_order" in self.options or len(self.proven_orders) != 1:
            return []
        (self.options["date_order"],) = self.proven_orders
        return list(self.doubtful_dates)

    def _tell(self, before: str, name: str, after: str = "", kind: Kind = "reading") -> None:
        self.told[before, after, kind][name] = None

    def _tell_gaps(self, name: str, gaps: set[str]) -> None:
        if markers := sorted(gap.lstrip(STORED_NUMBER) for gap in gaps if gap):
            self._tell(f"Cells holding {first_few(markers)} were read as missing in", name, kind="missing_codes")

    def _values(self, name: str, texts: list[str], rows: int, *, gapless: bool) -> NDArray[Any] | None:
        """The numbers or dates of a column's different texts; None if it stays text."""
        if (numbers := self._plain(name, texts, gapless=gapless, rows=rows)) is not None:
            return numbers
        if all(map(is_number, texts[:_FIRST_FEW])):
            return self._numbers(name, texts, rows)
        return self._dates(name, texts) if all(map(is_date, texts[:_FIRST_FEW])) else None

    def _by_shape(self, name: str, stored: TextColumn, shapes: plain.Shapes) -> NDArray[Any] | None:
        """`_plain` for a long column, with any markers of missing values."""

        def every_cell() -> list[str]:
            return ["" if cell in shapes.markers else cell for cell in stored.joined().split("\0")]

        if not shapes.markers.isdisjoint(self.options.get("not_missing", ())):
            return None
        if shapes.values.dtype.kind == "f" and not self._lose_nothing(name, shapes.examples, every_cell):
            return None
        self._tell_gaps(name, shapes.markers)
        return shapes.values

    def _plain(self, name: str, texts: list[str], *, gapless: bool, rows: int = 0) -> NDArray[Any] | None:
        """Numbers as software writes them, and empty cells. None for anything else."""
        if gapless and _all_cells(plain.WHOLE, _delimited(texts)):
            return np.fromiter(map(int, texts), dtype=np.int64, count=len(texts))
        values = plain_numbers(texts)
        return values if values is not None and self._lose_nothing(name, texts, lambda: texts, rows) else None

    def _lose_nothing(self, name: str, examples: list[str], every_cell: Callable[[], list[str]], rows: int = 0) -> bool:
        """Whether plain numbers may become floats. `examples` has a cell of every shape."""
        column = _delimited(examples)
        if _CODE.search(column):
            return False
        if STORED_NUMBER in column:
            return True
        if not _all_cells(_SHORTEST, column):
            leads = name == self.first and len(set(cells := every_cell()) - {""}) == (rows or len(cells))
            if leads or _may_be_codes(name, examples, every_cell):
                return False
            self.reading.respelled[name] = _fixed_decimals(examples)
            self._note_rounding(name, examples, column)
        if "." in column:
            self.proven_decimals.add(".")
        return True

    def _numbers(self, name: str, texts: list[str], rows: int) -> NDArray[Any] | None:
        numbers = read_numbers(texts, self.options.get("decimal"))
        if np.isnan(numbers.values).any():
            return None
        if numbers.doubtful:
            self.doubtful_numbers[name] = numbers.doubtful
            if points_suggest_thousands(texts, numbers.doubtful):
                self.likely_thousands.add(name)
        if may_be_id(name) and len(texts) == rows:
            self.likely_ids.add(name)
        column = _delimited(texts)
        mark = mark_between_codes(texts)
        if mark and name not in self.shown_to_be_numbers and is_in_doubt(texts, mark, self.given_decimal):
            self.doubtful_answers[name], self.reading.answer_marks[name] = texts, mark
            return None
        self.reading.answer_marks.pop(name, None)
        if numbers.problem or _CODE.search(column) or _may_be_codes(name, texts, lambda: texts):
            return None
        if mark and _can_be_turned_back(texts, mark):
            self.reading.answer_marks[name] = mark
        if mark and not all(mark in text for text in texts) and (mark, self.given_decimal) != (",", ","):
            self.reading.guess(
                f"Cells such as '{next(text for text in texts if mark in text)}' in '{name}' were read as numbers. If "
                f'they are several answers to one question, say kinds={{"{name}": "multiple"}}.'
            )
        self._note_rounding(name, texts, column)
        if numbers.decimal:
            self.proven_decimals.add(numbers.decimal)
        comma = (numbers.decimal or (numbers.doubtful and self.options.get("decimal"))) == ","
        if comma:
            self._tell("The decimal mark is a comma in", name)
        if re.search(rf"[0-9][{'.' if comma else ','}'’\s][0-9]", column):
            self._tell("Thousands separators were removed in", name)
        if re.search(r"[-)]\0", column):
            self._tell("Amounts in brackets, or with a closing minus, are negative in", name)
        if numbers.unit == "%":
            self._tell("Percentages became shares in", name, ": 25% is 0.25")
        elif numbers.unit:
            self._tell("Currency signs were removed in", name)
        self.reading.respelled[name] = None if comma else _fixed_decimals(texts)
        return numbers.values

    def _note_rounding(self, name: str, texts: list[str], column: str) -> None:
        if "+" in column and (cause := rounding_of_texts(texts)):
            self.reading.rounded[name] = cause

    def _dates(self, name: str, texts: list[str]) -> NDArray[Any] | None:
        dates = read_dates(texts, self.options.get("date_order"))
        if np.isnat(dates.moments).any():
            return None
        if dates.problem:
            self.doubtful_dates.append(name)
            return None
        if dates.order:
            self._tell(f"Dates are read {_ORDER_WORDS[dates.order]} in", name)
        if dates.short_years:
            self._tell(f"Two-digit years are {SHORT_YEARS} in", name)
        if dates.short_years or may_be_id(name):  # 01-02-03 may as well be district, village and household
            return None
        if dates.order:
            self.proven_orders.add(dates.order)
        if not _all_cells(r"\d{4}-\d\d-\d\d", _delimited(texts)):
            self.reading.respelled[name] = None
        return dates.moments


def _as_stored(text: str) -> str | float:
    return float(text[1:]) if text.startswith(STORED_NUMBER) else text


def _can_be_turned_back(texts: list[str], mark: str) -> bool:
    """Answers 1 and 20 would come back from the number 1.2 as 1 and 2."""
    return mark == " " or not any(mark in text and text.endswith("0") for text in texts)


def _may_be_codes(name: str, examples: list[str], every_cell: Callable[[], list[str]]) -> bool:
    if may_be_id(name):
        return True
    # Members 1 and 10 of household 4, as 4.1 and 4.10, would become one number.
    column = _delimited(examples)
    if not _all_cells(r"|[0-9]+\.[0-9]{1,3}", column) or _fixed_decimals(examples):
        return False
    if not re.search(r"\.[0-9]+0\0|[^\0]{17}", column):
        return False
    texts = set(every_cell()) - {""}
    return len(texts) > len(set(map(float, texts)))


def _delimited(texts: list[str]) -> str:
    """With NUL before and after every cell, one search of a pattern covers the column."""
    return "\0" + "\0".join(texts) + "\0"


def _all_cells(pattern: str, column: str) -> bool:
    return re.search(rf"\0(?!(?:{pattern})\0|\Z)", column) is None


def _fixed_decimals(texts: list[str]) -> int | None:
    """The number of decimals, if every cell is written with as many and fits a float."""
    decimals = len(next(filter(None, texts)).partition(".")[2])
    if not 0 < decimals < 15:
        return None
    cell = rf"|-?(?:0|[1-9][0-9]{{0,{14 - decimals}}})\.[0-9]{{{decimals}}}"
    return decimals if _all_cells(cell, _delimited(texts)) else None
