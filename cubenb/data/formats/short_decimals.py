"""The quickest path of all, for cells such as -12.75 of at most 15 characters, which need never become text."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cubenb.arrays import Ints
from cubenb.data.tables.storage import Decimals

LONGEST = 15  # characters

_ZERO, _POINT, _MINUS = (np.uint8(byte) for byte in b"0.-")


def short_decimals(content: bytes, ends: Ints, lengths: Ints) -> list[Decimals | None]:
    """For each column whose cells are all empty or such numbers. `ends` and `lengths` are by column and row.

    `content` must have LONGEST bytes before its first cell.
    """
    width, sizes = max(int(lengths.max()), 1), lengths.astype(np.uint8).ravel()
    windows = np.ndarray(len(content) - width + 1, f"V{width}", content, strides=(1,))
    # A row for each place in the cells, which are aligned on their last character.
    by_place = np.ascontiguousarray(windows[(ends - width).ravel()].view(np.uint8).reshape(-1, width).T)
    whole: NDArray[Any] = np.zeros(len(sizes), np.uint32 if width <= 9 else np.uint64)
    digits, points, decimals = (np.zeros(len(sizes), np.uint8) for _ in range(3))
    negative, zero_first = (np.zeros(len(sizes), bool) for _ in range(2))
    for after, characters in zip(range(width - 1, -1, -1), by_place, strict=True):
        inside, value = sizes > after, characters - _ZERO
        is_digit, is_point = inside & (value < 10), _ones(inside & (characters == _POINT))
        negative |= (sizes == after + 1) & (characters == _MINUS)
        zero_first |= is_digit & (digits == 0) & (value == 0)
        whole *= _ones(is_digit) * np.uint8(9) + np.uint8(1)
        whole += value * _ones(is_digit)
        digits += _ones(is_digit)
        points += is_point
        decimals += is_point * np.uint8(after)
    empty, before_point = sizes == 0, digits - decimals
    regular = (digits + points + _ones(negative) == sizes) & (points == _ones(decimals > 0)) & (before_point > 0)
    regular &= ~zero_first | (before_point == 1)  # so that the text can be written again from the number
    flags = _ones(negative) * np.uint8(4) + _ones(zero_first) * np.uint8(2) + _ones((by_place[-1] == _ZERO) & ~empty)
    shapes = (decimals * np.uint8(16) + sizes).astype(np.uint16) * np.uint16(8) + flags
    columns = zip(*(each.reshape(lengths.shape) for each in (regular | empty, whole, shapes)), strict=True)
    return [Decimals(numbers.copy(), shaped.copy()) if fits.all() else None for fits, numbers, shaped in columns]


def _ones(flags: NDArray[np.bool_]) -> NDArray[np.uint8]:
    return flags.view(np.uint8)
