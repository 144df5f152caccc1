"""Whom an estimate is about, how much each of them counts, and what it adjusts for. All are by row."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from cubenb.arrays import Bools, Floats, Ints
from cubenb.inference.contrast import Totals


@dataclass(frozen=True, eq=False)
class Controls:
    numbers: Floats  # (rows, terms), without gaps, most important first
    names: tuple[str, ...]  # the column that each term comes from
    categories: Mapping[str, Ints] = field(default_factory=dict)  # codes from 0, for fixed effects
    named: tuple[str, ...] = ()  # the columns that the researcher asked for, rather than the design
    with_sizes: bool = False  # the clusters' sizes are a control too, in a regression on their means

    @classmethod
    def none(cls, rows: int) -> "Controls":
        return cls(np.empty((rows, 0)), ())


@dataclass(frozen=True, eq=False)
class Sample:
    unit_of_row: Ints
    among: Bools  # the rows that the estimate is about; none has a weight of 0
    observed: Bools  # those of them that have an outcome
    weights: Floats  # the researcher's, without the design's own
    controls: Controls

    @classmethod
    def of(
        cls,
        outcome: Floats,
        unit_of_row: Ints | None = None,
        *,
        among: Bools | None = None,
        weights: Floats | None = None,
        controls: Controls | None = None,
    ) -> "Sample":
        """`outcome` says only who is observed, by being NaN for the others."""
        count = len(outcome)
        among = np.ones(count, dtype=bool) if among is None else among
        if weights is not None:
            among = among & (weights != 0)
            weights = np.where(among, np.nan_to_num(weights), 0.0)
            weights /= weights.max() or 1.0
        return cls(
            np.arange(count) if unit_of_row is None else unit_of_row,
            among,
            among & ~np.isnan(outcome),
            np.ones(count) if weights is None else weights,
            controls or Controls.none(count),
        )

    def within(self, rows: Bools) -> "Sample":
        return replace(self, among=self.among & rows, observed=self.observed & rows)

    def equals(self, other: "Sample") -> bool:
        arrays = ("unit_of_row", "among", "observed", "weights")
        alike = (np.array_equal(getattr(self, name), getattr(other, name)) for name in arrays)
        return self.controls is other.controls and all(alike)

    def totals(self, outcome: Floats) -> Totals:
        columns = (np.where(self.observed, outcome, 0.0), self.observed, self.among)
        return Totals(*(self.by_unit(column) for column in columns))

    def by_unit(self, values: Floats | Bools) -> Floats:
        """Each unit's weighted total."""
        return np.bincount(self.unit_of_row, weights=self.weights * values).astype(np.float64)
