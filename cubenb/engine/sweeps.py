"""Passes over a block of a matrix: rows `first:end` and the first `span` columns, a multiple of the lanes.

Every sum starts at zero and takes the rows in order. These definitions run uncompiled; `compiler.vectors` has their
machine code.
"""

import numpy as np

from cubenb.arrays import Floats


def combine(matrix: Floats, first: int, end: int, span: int, shares: Floats, out: Floats) -> None:
    """`out = shares @ block`."""
    out[:span] = _sum_rows(shares[first:end, None] * matrix[first:end, :span])


def sum_squares(matrix: Floats, first: int, end: int, span: int, out: Floats) -> None:
    """Each column's sum of squares."""
    block = matrix[first:end, :span]
    out[:span] = _sum_rows(block * block)


def subtract(matrix: Floats, first: int, end: int, span: int, shares: Floats, image: Floats) -> None:
    """Take each row's share of `image` from it."""
    block, column = matrix[first:end, :span], shares[first:end, None]
    np.subtract(block, column * image[:span], out=block, where=column != 0.0)


def subtract_and_combine(
    matrix: Floats, first: int, end: int, span: int, shares: Floats, image: Floats, weights: Floats, out: Floats
) -> None:
    """`subtract`, and then `combine` by `weights`, in one pass. `out` may be `image`."""
    matrix[first:end, :span] -= shares[first:end, None] * image[:span]
    combine(matrix, first, end, span, weights, out)


def _sum_rows(terms: Floats) -> Floats | float:
    return np.add.accumulate(terms)[-1] + 0.0 if len(terms) else 0.0  # adding zero turns −0 into 0
