"""The cells of a text file or a sheet, held by column until they are converted."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from cubenb.arrays import Floats, Ints
from cubenb.data.meaning.cells import STORED_NUMBER, marked_text
from cubenb.data.tables.layout import Row

LARGEST_PLAIN = 1e14  # a longer number may be a code, and has its text examined

SHAPE_COUNT = 16 * 128

_DIVISORS = np.array(
    [np.nan, *(10 ** (shape // 128) * (-1.0 if shape & 4 else 1.0) for shape in range(1, SHAPE_COUNT))]
)
_STORED_CELL = re.compile(rf"|0|-?[1-9][0-9]{{0,13}}|{STORED_NUMBER}-?[0-9]{{1,14}}(?:\.[0-9]+)?(?:e-[0-9]+)?")


@dataclass(frozen=True, eq=False)
class Decimals:
    """Cells such as -12.75, as their digits and their shape, from which both the number and the text follow.

    A shape is 128 × decimals + 8 × length + 4 if negative + 2 if its first digit is 0 + 1 if its last is; 0 if empty.
    """

    digits: NDArray[np.unsignedinteger]
    shapes: NDArray[np.uint16]

    @property
    def values(self) -> Floats:
        """A float holds the digits and the power of ten exactly, so one division gives what `float` would."""
        values: Floats = self.digits / _DIVISORS.take(self.shapes)
        return values

    def texts(self, rows: Ints | slice = slice(None)) -> list[str]:
        """Exactly as they were typed."""
        shapes = self.shapes[rows]
        cells = zip(Decimals(self.digits[rows], shapes).values.tolist(), shapes.tolist(), strict=True)
        return [f"{value:.{shape // 128}f}" if shape else "" for value, shape in cells]


Part = str | Floats | Decimals  # of a column: texts joined by NUL, a sheet's own numbers below LARGEST_PLAIN, or these


class Block(Protocol):
    """Consecutive rows of one width, none of them empty, that can be had by column without a step for each cell."""

    @property
    def first(self) -> int:
        """The number of its first row in the file."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def rows(self, start: int) -> Iterator[Row]:
        """The rows from this one on, counted from 0."""

    def has_cell(self, place: int, text: str) -> bool:
        """Whether this column may hold the text."""

    def columns(self, stop: int) -> Iterator[Part]:
        """The cells above row `stop`."""


class TextColumn:
    """A column's cells, joined by NUL, which no cell holds: a tenth of the memory of separate strings."""

    def __init__(self) -> None:
        self.parts: list[Part] = []
        self.rows = 0

    def add(self, part: Part, rows: int) -> None:
        self.parts.append(part)
        self.rows += rows

    def joined(self) -> str:
        return "\0".join(map(_as_text, self.parts))

    @property
    def is_from_sheet(self) -> bool:
        return any(isinstance(part, np.ndarray) for part in self.parts)

    def stored_numbers(self) -> Floats | None:
        """The column, if a sheet held it as numbers and there is nothing to decide about them."""
        if not self.is_from_sheet:
            return None
        numbers = []
        for part in self.parts:
            if not isinstance(part, np.ndarray):
                texts = _as_text(part).split("\0")
                if not all(map(_STORED_CELL.fullmatch, texts)):
                    return None
                part = np.array([float(text.lstrip(STORED_NUMBER) or "nan") for text in texts])
            numbers.append(part)
        return np.concatenate(numbers)


def _as_text(part: Part) -> str:
    if isinstance(part, str):
        return part
    return "\0".join(part.texts() if isinstance(part, Decimals) else map(marked_text, part.tolist()))
