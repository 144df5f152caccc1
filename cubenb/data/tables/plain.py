"""The fast path for a long column of numbers as software writes them.

Every check on such numbers asks only how they are shaped: their sign, their length, where the point is, and whether
they begin or end with a zero. So the checks are run on one cell of each shape, and pandas reads the values.
"""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cubenb.data.meaning.cells import gap_texts
from cubenb.data.meaning.numbers import plain_numbers
from cubenb.data.tables.storage import SHAPE_COUNT, Decimals, Part

WHOLE = r"0|-?[1-9][0-9]{0,17}"
FEWEST_ROWS = 2_000  # below this, calling pandas takes longer than reading every cell

_BYTES_AT_ONCE = 2**18  # so that the working arrays stay in the processor's cache
_LONGEST = 31  # characters in a cell whose shape is summed up; a longer one stands for itself
_NOT_NUMBER = re.compile(r"[^-+.0-9eE]|^[^0-9]+$")
# Before 3.1, pandas by default misses the nearest float by a bit or two.
_EXACT = {} if tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1) else {"float_precision": "round_trip"}


@dataclass(frozen=True)
class Shapes:
    """A column of plain numbers, summed up."""

    examples: list[str]  # at least one cell of each shape, and none of the markers
    markers: set[str]  # for missing values, such as NA
    values: NDArray[Any]  # integers, if every cell is WHOLE


def shapes_of(parts: Sequence[Part]) -> Shapes | None:
    """None unless each cell is a plain number or marks a missing value."""
    texts, decimals = [p for p in parts if isinstance(p, str)], [p for p in parts if isinstance(p, Decimals)]
    joined = "\0".join(texts)
    if not joined.isascii() or "\n" in joined or not _may_be_numbers(joined[:1000].split("\0")[:-1]):
        return None
    cells = f"{joined}\0".encode().translate(bytes.maketrans(b"\0", b"\n"))
    examples = dict.fromkeys(_examples_among(decimals))
    for start, end in _stretches(cells):
        found = _examples(joined, np.frombuffer(cells, np.uint8, end - start, start), start)
        if not _may_be_numbers([text for text in found if text not in examples]):
            return None
        examples |= found
    markers = set(filter(_NOT_NUMBER.search, examples))
    numbers = [text for text in examples if text not in markers]
    if not any(numbers) or plain_numbers(numbers) is None:
        return None
    dtype = np.int64 if all(re.fullmatch(WHOLE, text) for text in examples) else np.float64
    options = {"header": None, "keep_default_na": False, "skip_blank_lines": False, **_EXACT}
    try:
        parsed = pd.read_csv(io.BytesIO(cells), names=["cells"], dtype=dtype, na_values=["", *markers], **options)
    except ValueError:  # older versions give up on a number past the largest float
        return None
    of_texts = iter(np.split(parsed["cells"].to_numpy(), np.cumsum([text.count("\0") + 1 for text in texts])))
    values = [part.values if isinstance(part, Decimals) else next(of_texts) for part in parts]
    return Shapes(numbers, markers, np.concatenate(values, dtype=dtype, casting="unsafe"))


def _examples_among(parts: Sequence[Decimals]) -> Iterator[str]:
    seen = np.zeros(SHAPE_COUNT, dtype=bool)
    for part in parts:
        if len(new := np.flatnonzero(~seen.take(part.shapes))):
            shapes, first = np.unique(part.shapes[new], return_index=True)
            seen[shapes] = True
            yield from part.texts(new[first])


def _may_be_numbers(texts: list[str]) -> bool:
    words = set(filter(_NOT_NUMBER.search, texts))
    return gap_texts(list(words)) == words


def _stretches(cells: bytes) -> Iterator[tuple[int, int]]:
    start = 0
    while start < len(cells):
        end = cells.index(b"\n", min(start + _BYTES_AT_ONCE, len(cells) - 1)) + 1
        yield start, end
        start = end


def _examples(joined: str, characters: NDArray[np.uint8], offset: int) -> dict[str, None]:
    places = np.flatnonzero(characters - np.uint8(ord("0")) > 9)  # of all but the digits
    signs = characters.take(places)
    last = np.flatnonzero(signs == ord("\n"))
    ends = places.take(last)
    starts = np.concatenate(([0], ends[:-1] + 1))
    negative = characters.take(starts) == ord("-")
    pointed = signs.take(last - 1) == ord(".")
    lengths = ends - starts
    odd = (np.diff(last, prepend=-1) - negative - pointed != 1) | (lengths > _LONGEST)
    shapes = (ends - places.take(last - 1)) * pointed * (_LONGEST + 1) + lengths
    flags = negative.view(np.uint8) << 2 | (characters.take(starts + negative) == ord("0")).view(np.uint8) << 1
    shapes = shapes << 3 | (flags | (characters.take(ends - 1) == ord("0")))
    shapes[odd] = 0
    one_of = np.full((_LONGEST + 1) ** 2 << 3, -1)
    one_of[shapes] = np.arange(len(shapes))
    one_of[0] = -1
    chosen = np.concatenate((one_of[one_of >= 0], np.flatnonzero(odd), np.flatnonzero(lengths == 0)[:1]))
    bounds = zip((starts[chosen] + offset).tolist(), (ends[chosen] + offset).tolist(), strict=True)
    return dict.fromkeys(joined[start:end] for start, end in bounds)
