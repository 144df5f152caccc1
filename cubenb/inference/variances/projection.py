"""The regression of an outcome on what the design balanced, in each of two arms, with the strata absorbed.

A stratum never becomes a dense column, so the cost does not depend on how many there are. Nothing here depends on the
outcome until `fit`, so one `Projection` serves every outcome and subgroup of a contrast.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cubenb.arrays import Bools, Floats, Ints
from cubenb.inference.contrast import Contrast

_RANK_TOLERANCE = 1e-11  # for eigenvalues of the mean cross-product of columns of size 1


@dataclass(frozen=True, eq=False)
class Cells:
    """Which intercept each unit takes in each of the two arms."""

    index: Ints  # (all units, 2)
    shared: Bools  # for each cell, whether both arms use it
    pooled: int  # strata that lack one of the arms, and were therefore joined


def stratum_cells(contrast: Contrast, stratum: Ints, *, share_thin: bool) -> Cells:
    """A cell for each stratum and arm. With `share_thin`, a stratum with a lone unit in an arm is one cell."""
    counts = np.zeros((int(stratum.max()) + 1, 2), dtype=np.int64)
    np.add.at(counts, (stratum[contrast.members], contrast.side), 1)
    lacking = counts.min(axis=1) == 0
    home = np.arange(len(counts))
    if lacking.any():
        joined = counts[lacking].sum(axis=0)
        smallest_whole = np.where(lacking, np.inf, counts.sum(axis=1)).argmin()
        host = lacking.argmax() if joined.min() > 0 else smallest_whole
        home[lacking] = host
        counts[lacking] = 0
        counts[host] += joined
    kept, home = np.unique(home, return_inverse=True)
    thin = (counts[kept].min(axis=1) < 2) & share_thin
    first = np.cumsum(2 - thin) - (2 - thin)
    index = np.column_stack([first, first + ~thin])[home[stratum]]
    return Cells(index, np.repeat(thin, 2 - thin), int(lacking.sum()))


@dataclass(frozen=True, eq=False)
class _Rows:
    """A matrix with a column for each cell, of which a row uses one or two, followed by dense columns."""

    cell: Ints  # (rows, 1 or 2)
    on_cell: Floats  # the entries in those columns
    dense: Floats

    def times(self, by_cell: Floats, by_column: Floats) -> Floats:
        product: Floats = _row_products(self.on_cell, by_cell[self.cell]) + self.dense @ by_column
        return product

    def cell_sums(self, matrix: Floats, cell_count: int) -> Floats:
        """The transpose of the cells' columns, times `matrix`."""
        sums = np.zeros((cell_count, matrix.shape[1]))
        for cell, entry in zip(self.cell.T, self.on_cell.T, strict=True):
            sums += _group_sums(entry[:, None] * matrix, cell, cell_count)
        return sums

    def scaled(self, factors: Floats) -> "_Rows":
        return _Rows(self.cell, self.on_cell * factors[:, None], self.dense * factors[:, None])

    def take(self, rows: Ints) -> "_Rows":
        return _Rows(self.cell[rows], self.on_cell[rows], self.dense[rows])


class Projection:
    """Weighted least squares of the members' outcomes y on their cell and on their arm's own regressors.

    With a basis F that is orthonormal under the weights W, the coefficients are F'Wy and the fitted values F F'Wy.
    The fitted effect of every unit of the trial is E F'Wy, where E is F in one arm minus F in the other.
    """

    def __init__(self, contrast: Contrast, cells: Cells, regressors: tuple[Floats, Floats], weights: Floats) -> None:
        self.contrast, self.cells, self.weights = contrast, cells, weights
        members, side, self._cell_count = contrast.members, contrast.side, len(cells.shared)

        # Fixing a stratum's count balances its indicator times the arm's probability.
        slopes = contrast.probabilities.copy()
        for slope, cell in zip(slopes.T, cells.index.T, strict=True):
            slope *= np.bincount(cell)[cell] / np.bincount(cell, weights=slope)[cell]
        self.cell = cells.index[members, side]
        slopes /= np.sqrt(np.bincount(self.cell, weights=weights * slopes[members, side] ** 2))[cells.index]
        slope = slopes[members, side][:, None]

        dense = np.hstack([columns[members] * (side == k)[:, None] for k, columns in enumerate(regressors)])
        absorbed = _group_sums(weights[:, None] * slope * dense, self.cell, self._cell_count)
        dense -= slope * absorbed[self.cell]
        rotation = whitening(np.sqrt(weights)[:, None] * dense)
        self._basis = _Rows(self.cell[:, None], slope, dense @ rotation)

        signed, absorbed = slopes * [1, -1], absorbed @ rotation
        effects = np.hstack([regressors[0], -regressors[1]]) @ rotation
        effects -= signed[:, :1] * absorbed[cells.index[:, 0]] + signed[:, 1:] * absorbed[cells.index[:, 1]]
        self._effects = _Rows(cells.index, signed, effects)

        self.cell_leverage: Floats = weights * slope[:, 0] ** 2
        self.leverage: Floats = self.cell_leverage + weights * _row_products(self._basis.dense, self._basis.dense)

    def fit(self, values: Floats) -> tuple[Floats, Floats]:
        """The members' residuals, and the fitted effect of every unit of the trial."""
        coefficients = self._combined(self._basis, self.weights * values)
        return values - self._basis.times(*coefficients), self._effects.times(*coefficients)

    def unit_shrinkage(self) -> Floats:
        """The variance of each residual relative to its error's, if all errors have one variance.

        With equal weights this is 1 − leverage. Otherwise it is smaller for the heavy units, which matter most.
        """
        if np.ptp(self.weights) < 1e-12:
            return 1 - self.leverage
        weighted = self._basis.scaled(self.weights)
        return 1 - 2 * self.leverage + self._quadratic(self._basis, weighted, weighted)

    def piece_shrinkage(self, piece: Ints, coefficients: Floats) -> Floats:
        """The same for sums of `coefficients × residual` over pieces, each within one cell."""
        count = int(piece.max()) + 1
        cell = np.zeros((count, 1), dtype=np.int64)
        cell[piece, 0] = self.cell

        def by_piece(rows: _Rows) -> _Rows:
            return _Rows(cell, _group_sums(rows.on_cell, piece, count), _group_sums(rows.dense, piece, count))

        weighted = self._basis.scaled(self.weights)
        pieces = by_piece(self._basis.scaled(coefficients))
        overlap = _inner(pieces, by_piece(weighted.scaled(coefficients)))
        fitted = self._quadratic(pieces, weighted, weighted)
        return 1 - (2 * overlap - fitted) / np.bincount(piece, weights=coefficients**2)

    @cached_property
    def effect_noise(self) -> Floats:
        """What a unit of variance in each member's error adds to the sample variance of the fitted effects."""
        count = self.contrast.unit_count
        squares = self.weights**2 * self._quadratic(self._basis, self._effects, self._effects)
        return (squares - count * self._mean_effect_weights**2) / (count - 1)

    @cached_property
    def covariance_noise(self) -> Floats:
        """The same for the sum over members of centred fitted effect × Horvitz-Thompson weight × residual."""
        signed, basis, effects = self.contrast.weights, self._basis, self._effects.take(self.contrast.members)
        own = signed * self.weights * _inner(basis, effects)
        through_fit = self.weights**2 * self._quadratic(basis, basis.scaled(signed), effects)
        unfitted = signed - self.weights * basis.times(*self._combined(basis, signed))
        return own - through_fit - self._mean_effect_weights * unfitted

    @cached_property
    def _mean_effect_weights(self) -> Floats:
        """The mean fitted effect is these weights times the outcomes."""
        count = self.contrast.unit_count
        return self.weights * self._basis.times(*self._combined(self._effects, np.full(count, 1 / count)))

    def _combined(self, rows: _Rows, factors: Floats) -> tuple[Floats, Floats]:
        """The sum of factor × row: its entries for the cells, and its dense ones."""
        by_cell = np.bincount(rows.cell.ravel(), (rows.on_cell * factors[:, None]).ravel(), self._cell_count)
        return by_cell.astype(np.float64), factors @ rows.dense

    def _quadratic(self, points: _Rows, left: _Rows, right: _Rows) -> Floats:
        """For each row f of `points`, which uses one cell: f (left' right) f'."""
        count, cell, entry = self._cell_count, points.cell[:, 0], points.on_cell[:, 0]
        products = _cell_products(left, right)
        diagonal = np.bincount(left.cell.ravel(), products.ravel(), count)
        mixed = left.cell_sums(right.dense, count)
        mixed += mixed if left is right else right.cell_sums(left.dense, count)
        towards = entry[:, None] * mixed[cell] + points.dense @ (left.dense.T @ right.dense)
        values: Floats = entry**2 * diagonal[cell] + _row_products(towards, points.dense)
        return values


def whitening(columns: Floats) -> Floats:
    """The matrix that makes columns of about size 1 orthonormal, and leaves out the directions that they lack."""
    eigenvalues, eigenvectors = np.linalg.eigh(columns.T @ columns)
    found = eigenvalues > _RANK_TOLERANCE * len(columns)
    rotation: Floats = eigenvectors[:, found] / np.sqrt(eigenvalues[found])
    return rotation


def _cell_products(left: _Rows, right: _Rows) -> Floats:
    """Each cell entry of `left`, times what the same row of `right` has in that column."""
    same = left.cell[:, :, None] == right.cell[:, None, :]
    products: Floats = left.on_cell * np.einsum("ijk,ik->ij", same, right.on_cell)
    return products


def _inner(left: _Rows, right: _Rows) -> Floats:
    """The inner product of each row of `left` with the same row of `right`."""
    products: Floats = _cell_products(left, right).sum(axis=1) + _row_products(left.dense, right.dense)
    return products


def _row_products(left: Floats, right: Floats) -> Floats:
    products: Floats = np.einsum("ij,ij->i", left, right)
    return products


def _group_sums(matrix: Floats, group: Ints, count: int) -> Floats:
    width = matrix.shape[1]
    places = (group[:, None] * width + np.arange(width)).ravel()
    return np.bincount(places, matrix.ravel(), count * width).reshape(count, width).astype(np.float64)
