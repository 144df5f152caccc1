"""Single cells: their text, and which of them are gaps."""

import datetime as dt
import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cubenb.arrays import Ints
from cubenb.errors import first_few

Texts = NDArray[np.object_]

LARGEST_EXACT = 2**53  # past this, a float no longer holds every whole number
# Put before the text of a cell that held a true number, whose point is a decimal point whatever the file's habit.
STORED_NUMBER = "\uffff"

_SPREADSHEET_ERRORS = {"#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"}
_GAPS = frozenset({"", ".", "na", "n/a", "n.a.", "nan", "nat", "null", "<na>", "\\n"} | _SPREADSHEET_ERRORS)
_STATA_GAPS = frozenset(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz")
_NAMES = frozenset({"Na", "Nan", "Nat", "Null"})  # people and places, unless the rest of the column is numbers
_INVISIBLE = "\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"
_EDGES = "".join(chr(code) for code in range(0x3001) if chr(code).isspace()) + _INVISIBLE
_WITHOUT_INVISIBLE = dict.fromkeys(map(ord, _INVISIBLE + STORED_NUMBER + "\xad"))
_LETTER = re.compile(r"[^\W\d_]")
_ZERO_DECIMALS = re.compile(r"(?<=\d)[.,]00?$")


@dataclass(frozen=True)
class Distinct:
    """A column as its different texts, so that each is examined once."""

    texts: list[str]
    places: Ints  # of each row's text; -1 for a gap

    def without(self, gaps: Collection[str]) -> "Distinct":
        """The same column, with these texts as gaps."""
        kept = np.array([text not in gaps for text in self.texts], dtype=bool)
        renumbered = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)
        return Distinct([text for text in self.texts if text not in gaps], renumbered[self.places])

    def counts(self) -> Ints:
        """How many rows hold each text."""
        return np.bincount(self.places + 1, minlength=len(self.texts) + 1)[1:]

    def by_row(self, values: NDArray[Any]) -> NDArray[Any]:
        """From a value for each text to a value for each row, with NaN or NaT for a gap."""
        if (self.places < 0).any():
            values = np.append(values, np.array("NaT", values.dtype) if values.dtype.kind == "M" else np.nan)
        return values[self.places]


def trimmed(text: str) -> str:
    """Without the spaces and invisible marks at either end."""
    return text.strip(_EDGES)


def tidied(text: str) -> str:
    """With single spaces, and accents in one Unicode form."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_WITHOUT_INVISIBLE))
    return " ".join(text.split())


def folded(text: str) -> str:
    """The form shared by spellings that differ only in spaces and case."""
    return tidied(text).casefold()


def number_text(value: float) -> str:
    """The shortest text of a number: 7.0 is '7'."""
    return str(int(value)) if value.is_integer() and abs(value) <= LARGEST_EXACT else repr(value)


def cell_text(value: object) -> str:
    """Any cell as trimmed text; a gap is ''."""
    if isinstance(value, str):
        return trimmed(value)
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else number_text(float(value))
    if isinstance(value, Decimal):
        return "" if value.is_nan() else format(value, "f")
    if isinstance(value, np.datetime64):
        return cell_text(pd.Timestamp(value))
    if isinstance(value, dt.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    if isinstance(value, bytes):
        return trimmed(value.decode("utf-8", errors="backslashreplace"))
    return trimmed(str(value))


def marked_text(value: object) -> str:
    """`cell_text`, with STORED_NUMBER before a true number that is not whole."""
    text = cell_text(value)
    if isinstance(value, float | np.floating | Decimal) and text and not text.lstrip("-").isdecimal():
        return STORED_NUMBER + text
    return text


def distinct_texts(cells: pd.Series | list[str]) -> Distinct:
    """The column's different texts, as `marked_text` gives them. An empty cell is the text ''."""
    if isinstance(cells, list):
        first = _numbered(cells)
        values, places = first.texts, first.places
    elif cells.dtype == object or getattr(cells.dtype, "type", None) in (list, dict):
        # Hashing the cells themselves would make one value of True, 1 and 1.0, and fails on lists.
        return _numbered(list(map(marked_text, cells.tolist())))
    else:
        places, different = pd.factorize(cells)
        values = different.tolist() + [""] * bool((places < 0).any())  # the last is place -1
    merged = _numbered(list(map(marked_text, values)))
    return Distinct(merged.texts, merged.places[places])


def _numbered(texts: list[str]) -> Distinct:
    place_of = {text: place for place, text in enumerate(dict.fromkeys(texts))}
    return Distinct(list(place_of), np.fromiter(map(place_of.__getitem__, texts), dtype=np.int64, count=len(texts)))


def gap_texts(texts: Sequence[str], not_missing: Collection[str] = ()) -> set[str]:
    """Those of a column's different texts that stand for a missing value."""
    gaps = {text for text in texts if len(text) <= 7 and (text.lower() in _GAPS or text in _STATA_GAPS)}
    gaps -= set(not_missing) - {""}
    if gaps & _NAMES and any(_LETTER.match(text) for text in texts if text not in gaps):
        gaps -= _NAMES
    if "NA" in gaps:
        # Among codes such as ZA and BW, or EU and SA, NA is Namibia or North America.
        others = {text for text in texts if text not in gaps}
        if len(others) > 1 and all(len(text) == 2 and text.isalpha() and text.isupper() for text in others):
            gaps -= set() if others == {"SI", "NO"} else {"NA"}
    return gaps


def marked_missing(texts: Sequence[str], missing: Collection[str]) -> set[str]:
    """The texts that the option `missing` names, in any case; -99 also stands for -99.0 and -99,00."""
    words = {folded(word) for word in missing}
    return {
        text for text in texts if words and not words.isdisjoint((key := folded(text), _ZERO_DECIMALS.sub("", key)))
    }


def data_rows(positions: Ints) -> str:
    """Rows for a message, counted from 1 at the first row of data."""
    return f"data row{'s' if len(positions) > 1 else ''} {first_few((positions + 1).tolist())}"
