"""Robust variances of an estimate `influence @ outcome`. Each is Σ over groups of (Σ multiplier × residual)².

Corrections and degrees of freedom take the errors to be independent with one variance, as R's estimatr does.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cubenb.arrays import Floats, Ints
from cubenb.inference.regression.least_squares import LeastSquares, group_sums

_FULL_LEVERAGE = 1e-10  # a residual that keeps less of its error's variance than this says nothing about it
_FEW_CELLS = 40  # so few are quicker as dense columns


@dataclass(frozen=True, eq=False)
class Sandwich:
    name: str
    multipliers: Floats
    df: float


def hc1(fit: LeastSquares, influence: Floats, cluster: Ints | None) -> Sandwich:
    """Stata's `vce(robust)` and `vce(cluster)`."""
    rows = len(influence)
    if cluster is None:
        return Sandwich("hc1", influence * np.sqrt(rows / (rows - fit.rank)), float(rows - fit.rank))
    count = int(cluster.max()) + 1
    return Sandwich("cr1", influence * np.sqrt(count / (count - 1) * (rows - 1) / (rows - fit.rank)), count - 1.0)


def hc2(fit: LeastSquares, influence: Floats, cluster: Ints | None) -> Sandwich:
    """estimatr's defaults: HC2 with the residual degrees of freedom, or CR2 with Bell and McCaffrey's."""
    if cluster is None:
        return Sandwich("hc2", influence * _inverse_root(fit.shrinkage), float(len(influence) - fit.rank))
    return small_sample(fit, influence, cluster)


def small_sample(fit: LeastSquares, influence: Floats, cluster: Ints | None) -> Sandwich:
    """HC2 or CR2, both with Bell and McCaffrey's degrees of freedom, as Imbens and Kolesár (2016) recommend."""
    residuals = _ResidualCovariance(fit)
    if cluster is None:
        multipliers = influence * _inverse_root(fit.shrinkage)
        return Sandwich("hc2", multipliers, residuals.degrees_of_freedom(multipliers, None))
    multipliers = residuals.whitened_within(influence, cluster)
    return Sandwich("cr2", multipliers, residuals.degrees_of_freedom(multipliers, cluster))


def _inverse_root(kept: Floats) -> Floats:
    informative = kept > _FULL_LEVERAGE
    return np.where(informative, 1 / np.sqrt(np.where(informative, kept, 1)), 0.0)


class _ResidualCovariance:
    """I − B T' − T B', where B is the regression's basis. A row of B or T has one cell's entry, and dense ones."""

    def __init__(self, fit: LeastSquares) -> None:
        weights, cell, dense = fit.weights, fit.cell, fit.basis
        self._cell, self._cell_count = cell, len(fit.cell_weights)
        on_cell = 1 / np.sqrt(fit.cell_weights)[cell]
        heavy = weights[:, None] * dense
        mixed = group_sums((weights * on_cell)[:, None] * heavy, cell, self._cell_count)
        own = np.bincount(cell, weights=(weights * on_cell) ** 2)
        self._on_cell = (on_cell, on_cell * (weights - own[cell] / 2))
        self._dense = (dense, heavy - on_cell[:, None] * mixed[cell] - dense @ (heavy.T @ heavy) / 2)

    def whitened_within(self, values: Floats, cluster: Ints) -> Floats:
        """Each cluster's values, times the inverse square root of its residuals' covariance."""
        whitened = values.copy()
        for rows in np.split(np.argsort(cluster, kind="stable"), np.cumsum(np.bincount(cluster))[:-1]):
            cell = self._cell[rows]
            indicators = cell[:, None] == np.unique(cell)
            left, right = (
                np.hstack([indicators * on_cell[rows, None], dense[rows]])
                for on_cell, dense in zip(self._on_cell, self._dense, strict=True)
            )
            # Outside the span of B and T the covariance is I, so a large cluster needs no large matrix.
            large = len(rows) > 2 * left.shape[1]
            span = np.linalg.qr(np.hstack([left, right]))[0] if large else np.eye(len(rows))
            half = (span.T @ left) @ (right.T @ span)
            kept, axes = np.linalg.eigh(np.eye(len(half)) - half - half.T)
            whitened[rows] += span @ (axes @ ((_inverse_root(kept) - 1) * (values[rows] @ span @ axes)))
        return whitened

    def degrees_of_freedom(self, multipliers: Floats, group: Ints | None) -> float:
        """Satterthwaite's, from the covariance of the groups' sums, D − U V' − V U', which is never formed."""
        index = np.arange(len(multipliers)) if group is None else group
        count = int(index.max()) + 1
        u, v = (multipliers[:, None] * dense for dense in self._dense)
        if group is not None:
            u, v = group_sums(u, group, count), group_sums(v, group, count)
        entries, shape = [multipliers * on_cell for on_cell in self._on_cell], (count, self._cell_count)
        if self._cell_count <= _FEW_CELLS:
            places = index * self._cell_count + self._cell
            on_u, on_v = (np.bincount(places, each, shape[0] * shape[1]).reshape(shape) for each in entries)
        else:
            on_u, on_v = (sparse.csr_array((each, (index, self._cell)), shape=shape) for each in entries)
        own = np.bincount(index, weights=multipliers**2)
        fitted = 2 * ((u * v).sum(axis=1) + (on_u * on_v).sum(axis=1))
        blocks = [(u, v, u, v, 1), (on_u, on_v, u, v, 2), (on_u, on_v, on_u, on_v, 1)]
        products = sum(
            times * (((a.T @ c) * (b.T @ d)).sum() + ((a.T @ d) * (b.T @ c)).sum()) for a, b, c, d, times in blocks
        )
        squares = own @ own - 2 * own @ fitted + 2 * products
        return max(float((own - fitted).sum() ** 2 / squares), 1.0) if squares > 0 else 1.0
