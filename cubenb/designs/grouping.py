"""Rows into units and strata, numbered in a way that depends on neither the rows' order nor the labels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cubenb.arrays import Floats, Ints
from cubenb.data.meaning.columns import Column
from cubenb.errors import CubenbError, first_few


def order_by_id(ids: NDArray[Any]) -> Ints:
    """Shorter IDs first, then by code point: numerical order for whole numbers, and no locale has a say."""
    texts = ids.tolist()
    lengths = np.fromiter(map(len, texts), np.int64, len(texts))
    joined = "".join(texts)
    if joined.isascii() and joined.isdigit() and lengths.min() > 0 and lengths.max() <= 18:
        # The same order, much sooner. A 1 is put in front of each, so that leading zeros count.
        return np.argsort(10**lengths + np.fromiter(map(int, texts), np.int64, len(texts)), kind="stable")
    by_text = np.array(sorted(range(len(texts)), key=texts.__getitem__), np.int64)
    return by_text[np.argsort(lengths[by_text], kind="stable")]


def by_first_appearance(values: NDArray[Any], order: Ints) -> Ints:
    """Number the distinct values as they turn up in `order`."""
    codes = np.empty(len(order), np.int64)
    codes[order] = pd.factorize(values[order])[0]
    return codes


@dataclass(frozen=True, eq=False)
class Grouping:
    """Which unit each row belongs to, and which stratum each unit."""

    unit_of_row: Ints
    first_row: Ints  # by unit
    stratum: Ints  # by unit
    stratum_names: tuple[str, ...]
    cluster: Column | None

    def by_unit(self, values: NDArray[Any], fault: str, remedy: str) -> NDArray[Any]:
        """One value a unit; refuses clusters whose members differ."""
        shared = values[self.first_row]
        if self.cluster is not None:
            differs = (values != shared[self.unit_of_row]).reshape(len(values), -1).any(axis=1)
            if differs.any():
                names = [self.cluster.levels[int(code)] for code in np.unique(self.cluster.values[differs])]
                raise CubenbError(f"The clusters {first_few(names)} of '{self.cluster.name}' {fault}. {remedy}")
        return shared

    def totals(self, values: Floats, order: Ints) -> Floats:
        """Each unit's total of values that are listed in `order`, added in that order."""
        return np.bincount(self.unit_of_row[order], weights=values).astype(np.float64)


def group_rows(ids: NDArray[Any], order: Ints, strata: Sequence[Column], cluster: Column | None) -> Grouping:
    stratum = np.zeros(len(ids), np.int64)
    for column in strata:
        _refuse_gaps(column, ids, "stratum", "Fill them in, or give them a level of their own such as 'unknown'.")
        stratum = by_first_appearance(stratum * len(column.levels) + column.values.astype(np.int64), order)
    names = tuple(
        " × ".join(column.levels[int(column.values[row])] for column in strata) or "all"
        for row in _first_rows(stratum, order)
    )
    if cluster is None:
        unit_of_row = np.empty(len(ids), np.int64)
        unit_of_row[order] = np.arange(len(ids))
        return Grouping(unit_of_row, order, stratum[order], names, None)
    _refuse_gaps(cluster, ids, "cluster", "Fill them in, or leave those rows out.")
    unit_of_row = by_first_appearance(cluster.values, order)
    first_row = _first_rows(unit_of_row, order)
    grouping = Grouping(unit_of_row, first_row, stratum[first_row], names, cluster)
    grouping.by_unit(
        stratum,
        f"span more than one stratum of {first_few(column.name for column in strata)}",
        "A cluster is assigned whole, so it must lie in one. If clusters are numbered anew in each stratum, "
        "give each a code of its own; otherwise use that column as a covariate.",
    )
    return grouping


def _first_rows(codes: Ints, order: Ints) -> Ints:
    return order[np.unique(codes[order], return_index=True)[1]]


def _refuse_gaps(column: Column, ids: NDArray[Any], role: str, remedy: str) -> None:
    gaps = np.isnan(column.values)
    if gaps.any():
        raise CubenbError(f"The {role} column '{column.name}' is empty for the IDs {first_few(ids[gaps])}. {remedy}")
