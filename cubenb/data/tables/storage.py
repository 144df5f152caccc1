"""The cells of a text file or a sheet, held by column until they are converted."""

import re
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from cubenb.arrays import Floats
from cubenb.data.meaning.cells import STORED_NUMBER, marked_text
from cubenb.data.tables.layout import Row

LARGEST_PLAIN = 1e14  # a longer number may be a code, and has its text examined

_STORED_CELL = re.compile(rf"|0|-?[1-9][0-9]{{0,13}}|{STORED_NUMBER}-?[0-9]{{1,14}}(?:\.[0-9]+)?(?:e-[0-9]+)?")


class Block(Protocol):
    """Consecutive rows of one width, none of them empty, that can be had by column without a step for each cell."""

    @property
    def first(self) -> int:
        """The number of its first row in the file."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def rows(self, start: int) -> Iterator[Row]:
        """The rows from this one on, counted from 0."""

    def column(self, place: int, stop: int) -> str | Floats:
        """The cells above row `stop`: as texts joined by NUL, or as a sheet's own numbers below LARGEST_PLAIN."""


class TextColumn:
    """A column's cells, joined by NUL, which no cell holds: a tenth of the memory of separate strings."""

    def __init__(self) -> None:
        self.parts: list[str | Floats] = []
        self.rows = 0

    def add(self, part: str | Floats, rows: int) -> None:
        self.parts.append(part)
        self.rows += rows

    def joined(self) -> str:
        return "\0".join(
            part if isinstance(part, str) else "\0".join(map(marked_text, part.tolist())) for part in self.parts
        )

    def stored_numbers(self) -> Floats | None:
        """The column, if a sheet held it as numbers and there is nothing to decide about them."""
        if all(isinstance(part, str) for part in self.parts):
            return None
        numbers = []
        for part in self.parts:
            if isinstance(part, str):
                texts = part.split("\0")
                if not all(map(_STORED_CELL.fullmatch, texts)):
                    return None
                part = np.array([float(text.lstrip(STORED_NUMBER) or "nan") for text in texts])
            numbers.append(part)
        return np.concatenate(numbers)
