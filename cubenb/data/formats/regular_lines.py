"""The fast path for delimited text: a run of lines that all have the same number of cells, split in one go."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from cubenb.arrays import Ints
from cubenb.data.formats.short_decimals import LONGEST, short_decimals
from cubenb.data.meaning.cells import trimmed
from cubenb.data.tables.layout import Row
from cubenb.data.tables.storage import Part

_Bytes = NDArray[np.uint8]
_NEWLINE, _SPACE, _QUOTE = b'\n "'
_WIDEST_WINDOW = 32  # bytes: longer cells are cut out one by one
_MARGIN = bytes(_WIDEST_WINDOW)  # so that a window at the first or last cell stays inside the content


@dataclass(frozen=True, eq=False)
class RegularLines:
    """A `Block` of the grid. `starts` and `ends` are the cells' places in `content`, by row and column."""

    first: int
    content: bytes
    starts: Ints
    ends: Ints

    @property
    def shape(self) -> tuple[int, int]:
        return self.starts.shape[0], self.starts.shape[1]

    def rows(self, start: int) -> Iterator[Row]:
        for row in range(start, len(self.starts)):
            yield self.first + row, self._cut(self.starts[row], self.ends[row]).split("\0")

    def has_cell(self, place: int, text: str) -> bool:
        return f"\0{text}\0" in f"\0{self._joined(place, len(self.starts))}\0"

    def columns(self, stop: int) -> Iterator[Part]:
        lengths = np.subtract(self.ends[:stop].T, self.starts[:stop].T, order="C")
        short = np.flatnonzero(lengths.max(axis=1) <= LONGEST)
        numbers = short_decimals(self.content, self.ends[:stop].T[short], lengths[short]) if len(short) else []
        found = dict(zip(short.tolist(), numbers, strict=True))
        for place in range(len(lengths)):
            yield found.get(place) or self._joined(place, stop)

    def _joined(self, place: int, stop: int) -> str:
        starts, ends = self.starts[:stop, place], self.ends[:stop, place]
        lengths = ends - starts
        width = int(lengths.max()) + 1
        if width > _WIDEST_WINDOW:
            return self._cut(starts, ends)
        # Each cell is copied with whatever follows it; a mask then ends it with NUL and marks the rest for deletion.
        windows = np.ndarray(len(self.content) - width + 1, f"V{width}", self.content, strides=(1,))
        keep, fill = _masks(width)
        cells = windows[starts].view(np.uint8).reshape(-1, width)
        cells &= keep.take(lengths, axis=0)
        cells |= fill.take(lengths, axis=0)
        return _text(cells.tobytes().translate(None, b"\xff")[:-1])  # a byte that UTF-8 never has

    def _cut(self, starts: Ints, ends: Ints) -> str:
        return _text(b"\0".join(map(self.content.__getitem__, map(slice, starts.tolist(), ends.tolist()))))


@cache
def _masks(width: int) -> tuple[_Bytes, _Bytes]:
    """For each length of a cell: the bytes of its window to keep, and those to delete."""
    beyond = np.arange(width) - np.arange(width)[:, None]
    return np.where(beyond < 0, 255, 0).astype(np.uint8), np.where(beyond > 0, 255, 0).astype(np.uint8)


def regular_lines(text: str, delimiter: str, first: int) -> RegularLines | None:
    """None if the lines need the csv module: for an empty or uneven row, stray quotes, or a cell of several lines."""
    if delimiter == " " or not delimiter.isascii() or text[-1] != "\n" or any(mark in text for mark in "\0\x1a\ufeff"):
        return None
    content = b"".join((_MARGIN, text.encode(errors="surrogatepass"), _MARGIN))
    characters = np.frombuffer(content, np.uint8)
    is_end = characters == _NEWLINE
    rows = np.count_nonzero(is_end)
    is_end |= characters == ord(delimiter)
    ends = np.flatnonzero(is_end)
    if '"' in text:
        quotes = np.flatnonzero(characters == _QUOTE)
        if not _well_quoted(characters, quotes, ord(delimiter)):
            return None
        ends = ends[np.searchsorted(quotes, ends) % 2 == 0]
    width = len(ends) // rows
    if width < 2 or len(ends) != rows * width or (characters[ends[width - 1 :: width]] != _NEWLINE).any():
        return None
    starts = np.empty_like(ends)
    starts[0] = len(_MARGIN)
    np.add(ends[:-1], 1, out=starts[1:])
    if (ends[width - 1 :: width] - starts[::width]).max() > csv.field_size_limit():
        return None
    if '"' in text:
        quoted = characters.take(starts) == _QUOTE
        spaced = np.flatnonzero(characters.take(starts) == _SPACE)
        starts, ends = starts + quoted, ends - quoted
    else:
        spaced = np.flatnonzero(characters.take(starts) == _SPACE) if " " in text else ends[:0]
    while len(spaced):
        starts[spaced] += 1
        spaced = spaced[characters[starts[spaced]] == _SPACE]
    block = RegularLines(first, content, starts.reshape(rows, width), ends.reshape(rows, width))
    return block if _all_filled(block, characters) else None


def _well_quoted(characters: _Bytes, quotes: Ints, delimiter: int) -> bool:
    """Whether every quotation mark opens or closes a whole cell, or is one of a pair inside it."""
    opening, closing = quotes[::2], quotes[1::2]
    neighbours = np.concatenate((characters[opening[opening > len(_MARGIN)] - 1], characters[closing + 1]))
    return len(opening) == len(closing) and bool(np.isin(neighbours, (delimiter, _NEWLINE, _QUOTE)).all())


def _all_filled(block: RegularLines, characters: _Bytes) -> bool:
    unsure = np.arange(len(block.starts))
    for starts, ends in zip(block.starts.T, block.ends.T, strict=True):
        first = characters[starts[unsure]]
        unsure = unsure[(starts[unsure] == ends[unsure]) | (first <= _SPACE) | (first > 127)]
        if not len(unsure):
            return True
    return all(trimmed("".join(next(block.rows(row))[1])) for row in unsure.tolist())


def _text(cells: bytes) -> str:
    text = cells.decode(errors="surrogatepass")
    return text.replace('""', '"') if '"' in text else text
