"""What a regression is run on: the rows with an outcome, or their means in each assigned unit."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from cubenb.arrays import Floats, Ints
from cubenb.errors import CubenbError
from cubenb.inference.regression.least_squares import group_sums
from cubenb.inference.regression.sample import Sample
from cubenb.notes import Note

_MOST_DENSE_CELLS = 50_000_000
_ROUNDING = 1e-12


class CannotAdjust(CubenbError):
    """The rows cannot bear these controls. A subgroup goes without its estimate; the whole sample is refused."""


@dataclass(frozen=True, eq=False)
class Regressors:
    cell: Ints  # of the one category that is absorbed
    columns: Floats
    names: tuple[str, ...]  # the control that each column comes from
    absorbed: str = ""
    of_levels: slice = field(default_factory=lambda: slice(0))  # the columns that hold the other categories' levels
    penalties: Floats | None = None  # on the columns' squared coefficients
    weights: Floats | float = 1.0  # that the estimator gives the observations
    notes: tuple[Note, ...] = ()


class Observations:
    def __init__(self, sample: Sample, *, by_unit: bool) -> None:
        self.sample, self.rows = sample, np.flatnonzero(sample.observed)
        unit, weights = sample.unit_of_row[self.rows], sample.weights[self.rows]
        self.unit, self.of_row = np.unique(unit, return_inverse=True) if by_unit else (unit, np.arange(len(unit)))
        self.weights = np.bincount(self.of_row, weights=weights).astype(np.float64)
        self._of_clusters = by_unit and len(sample.unit_of_row) > sample.unit_of_row.max() + 1
        self._shares = weights / self.weights[self.of_row]

    def __len__(self) -> int:
        return len(self.unit)

    def means(self, by_row: Floats) -> Floats:
        return np.bincount(self.of_row, weights=self._shares * by_row[self.rows]).astype(np.float64)

    def regressors(self) -> Regressors:
        """The category with the most levels is absorbed. The others become columns, unless it divides them further."""
        controls = self.sample.controls
        categories = {name: renumbered(codes[self.rows]) for name, codes in controls.categories.items()}
        whole = [name for name, codes in categories.items() if _is_constant_within(codes, self.of_row)]
        absorbed = max(whole, key=lambda name: int(categories[name].max()), default="")
        cell = np.zeros(len(self), dtype=np.int64)
        cell[self.of_row] = categories.get(absorbed, 0)
        others = {
            name: codes for name, codes in categories.items() if not _is_constant_within(codes, cell[self.of_row])
        }
        names = (*controls.names, *(name for name, codes in others.items() for _ in range(codes.max())))
        if others and len(self) * len(names) > _MOST_DENSE_CELLS:
            widest = max(others, key=lambda name: int(others[name].max()))
            raise CannotAdjust(
                f"Only one category with very many levels can be a control, and '{widest}' is a second, with "
                f"{others[widest].max() + 1:,}. Leave one out, or combine the two in one column."
            )
        numbers = group_sums(self._shares[:, None] * controls.numbers[self.rows], self.of_row, len(self))
        if len(self) < len(self.rows):  # or rounding would make a control that is the same for everyone vary
            numbers[:, np.ptp(numbers, axis=0) <= _ROUNDING * np.abs(numbers).max(axis=0)] = 0.0
        levels = (sparse.coo_array((self._shares, (self.of_row, codes))).toarray()[:, 1:] for codes in others.values())
        of_levels = slice(len(controls.names), len(names))
        if controls.with_sizes and self._of_clusters:
            sizes = np.log(np.bincount(self.sample.unit_of_row)[self.unit])
            return Regressors(cell, np.column_stack([numbers, *levels, sizes]), (*names, ""), absorbed, of_levels)
        return Regressors(cell, np.hstack([numbers, *levels]), names, absorbed, of_levels)


def renumbered(codes: Ints) -> Ints:
    """From 0, without gaps."""
    numbers: Ints = np.cumsum(np.bincount(codes) > 0)[codes] - 1
    return numbers


def _is_constant_within(codes: Ints, group: Ints) -> bool:
    of_group = np.zeros(int(group.max()) + 1, dtype=np.int64)
    of_group[group] = codes
    return bool((of_group[group] == codes).all())
