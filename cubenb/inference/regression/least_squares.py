"""Weighted least squares on an intercept for each cell, which is absorbed, and on dense columns."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from cubenb.arrays import Floats, Ints

_COLLINEAR = 1e-10  # a column that keeps less of its sum of squares than this repeats earlier ones
_FEW_ROWS = 2_000  # below this, building a sparse matrix costs more than it saves


class LeastSquares:
    """Nothing here depends on the outcome. A column that repeats the cells or earlier columns is left out."""

    def __init__(self, columns: Floats, cell: Ints, weights: Floats, penalties: Floats | None = None) -> None:
        """`penalties` multiply the squares of the last columns' coefficients, as in a ridge regression."""
        self.cell, self.weights = cell, weights
        self.cell_weights = np.bincount(cell, weights=weights).astype(np.float64)
        self._origin = columns[0]  # a constant column becomes exactly 0
        moved = columns - self._origin
        sizes = np.sqrt(weights @ moved**2)
        self._means = group_sums(weights[:, None] * moved, cell, len(self.cell_weights)) / self.cell_weights[:, None]
        moved -= self._means[cell]
        sizes[sizes == 0] = 1.0
        ridge = np.zeros(len(sizes)) if penalties is None else np.pad(penalties, (len(sizes) - len(penalties), 0))
        scaled = moved * np.sqrt(weights)[:, None] / sizes
        self.kept, factor = _independent(scaled.T @ scaled + np.diag(ridge / sizes**2))
        ridge = ridge[self.kept]
        self.is_penalized = bool(ridge.any())
        self.rank = len(self.cell_weights) + int((ridge == 0).sum())  # the coefficients that are fitted freely
        self._rotation = _inverse(factor).T / sizes[self.kept, None]
        self.basis: Floats = moved[:, self.kept] @ self._rotation  # without penalties, orthonormal under the weights
        if np.diag(factor).min(initial=1.0) < 1e-3:  # once more restores the digits that near repeats cost
            products = (self.basis.T * weights) @ self.basis + (self._rotation.T * ridge) @ self._rotation
            again = _inverse(np.linalg.cholesky(products)).T
            self.basis, self._rotation = self.basis @ again, self._rotation @ again

    @cached_property
    def leverage(self) -> Floats:
        squares: Floats = np.einsum("ij,ij->i", self.basis, self.basis)
        return self.weights * (1 / self.cell_weights[self.cell] + squares)

    @property
    def shrinkage(self) -> Floats:
        """The share of its error's variance that each residual keeps: 1 − leverage, and less under penalties."""
        if not self.is_penalized:
            return 1 - self.leverage
        unfitted = np.eye(self.basis.shape[1]) - (self.basis.T * self.weights) @ self.basis
        kept: Floats = 1 - self.leverage - self.weights * np.einsum("ij,ij->i", self.basis @ unfitted, self.basis)
        return kept

    def residuals(self, values: Floats) -> Floats:
        centred = values - (np.bincount(self.cell, weights=self.weights * values) / self.cell_weights)[self.cell]
        residuals: Floats = centred - self.basis @ ((self.weights * centred) @ self.basis)
        return residuals

    def influence(self, on_cells: Floats, on_columns: Floats) -> Floats:
        """The weights on the outcomes that give this combination of the cells' and the columns' coefficients."""
        within = (on_columns - on_cells @ (self._means + self._origin))[self.kept]
        along: Floats = (on_cells / self.cell_weights)[self.cell] + self.basis @ (within @ self._rotation)
        return self.weights * along


def group_sums(matrix: Floats, group: Ints, count: int) -> Floats:
    """The sum of the rows of `matrix` in each group."""
    rows, width = matrix.shape
    if rows > _FEW_ROWS:
        sums: Floats = sparse.csc_array((np.ones(rows), group, np.arange(rows + 1)), shape=(count, rows)) @ matrix
        return sums
    places = (group[:, None] * width + np.arange(width)).ravel()
    return np.bincount(places, matrix.ravel(), count * width).reshape(count, width).astype(np.float64)


def _independent(products: Floats) -> tuple[Ints, Floats]:
    """The columns that add something to those before them, and the Cholesky factor of their cross-products."""
    factor, kept = np.zeros_like(products), []
    for place in range(len(products)):
        left = products[place:, place] - factor[place:, :place] @ factor[place, :place]
        if left[0] > _COLLINEAR:
            factor[place:, place] = left / np.sqrt(left[0])
            kept.append(place)
    places = np.array(kept, dtype=np.int64)
    return places, factor[np.ix_(places, places)]


def _inverse(lower: Floats) -> Floats:
    inverse: Floats = solve_triangular(lower, np.eye(len(lower)), lower=True) if len(lower) else lower
    return inverse
