"""The units that the rows up to some wave make by themselves, so that no draw depends on a later row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cubenb.arrays import Floats, Ints
from cubenb.data.meaning.cells import Texts
from cubenb.data.meaning.columns import Column
from cubenb.designs.grouping import group_rows
from cubenb.designs.terms import build_terms
from cubenb.designs.units import Units


@dataclass(frozen=True, eq=False)
class RowsSoFar:
    """All that a design read from its table, by row."""

    ids: Texts
    probabilities: Floats
    covariates: Sequence[Column]
    strata: Sequence[Column]
    cluster: Column | None
    options: Mapping[str, Any]

    def units(self, order: Ints) -> Units:
        """`order` lists the table's first rows. Units, strata and levels are numbered as they turn up in it."""
        rows = len(order)
        cluster = None if self.cluster is None else _first(self.cluster, rows)
        grouping = group_rows(self.ids[:rows], order, [_first(column, rows) for column in self.strata], cluster)
        _, matrix, indicators = build_terms(
            [_first(column, rows) for column in self.covariates],
            self.options["moments"],
            self.options["interactions"],
            order,
            grouping,
            self.probabilities.shape[1],
        )
        return Units(self.probabilities[grouping.first_row], matrix, grouping.stratum, indicators)


def _first(column: Column, rows: int) -> Column:
    values = column.values[:rows]
    if column.kind != "multiple":  # a level that nobody has yet makes no term
        return replace(column, values=values)
    used = np.unique(values[~np.isnan(values)])
    places = np.where(np.isnan(values), np.nan, np.searchsorted(used, values))
    return replace(column, values=places, levels=tuple(column.levels[int(level)] for level in used))
