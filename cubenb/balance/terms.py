"""Covariates into the rows of a balance table: values, levels, gaps, and the design's powers and interactions."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cubenb import limits
from cubenb.arrays import Bools, Floats
from cubenb.balance.statistics import Measures
from cubenb.data.meaning.columns import Column
from cubenb.designs.design import Design
from cubenb.errors import CubenbError

_PLAIN_YES = ("1", "yes", "y", "true", "t")
_ROWS, _UNITS = 0, 1  # the first two columns of `Measures.counts`


@dataclass(frozen=True, eq=False)
class Terms:
    """Row k of `table` describes column k of `measures.totals`."""

    table: pd.DataFrame  # covariate, term, label (as shown to a reader), role, extra, date, mean, spread, n_observed
    measures: Measures
    unvarying: tuple[str, ...]  # columns that are constant or empty, and so have no row


def balance_terms(design: Design, extra: Sequence[Column] = ()) -> Terms:
    """The design's covariates, and after them the `extra` columns, whose rows are in the design's order."""
    own = [design.column(name) for name in design.covariates]
    builder = _Builder(design, [*own, *extra])
    for column in own:
        builder.add_column(column, extra=False)
    builder.add_design_terms()
    for column in extra:
        builder.add_column(column, extra=True)
    return builder.finish()


def z_scores(values: Floats) -> tuple[Floats, float, float]:
    """Standardized values with 0 for a gap, and the mean and standard deviation of those that are not gaps."""
    present = values[~np.isnan(values)]
    largest = float(np.abs(present).max())  # dividing by it first keeps squares from overflowing
    mean, spread = float((present / largest).mean()), float((present / largest).std(ddof=1))
    return np.nan_to_num((values / largest - mean) / spread), mean * largest, spread * largest


def varies(values: Floats) -> bool:
    present = values[~np.isnan(values)]
    return len(present) > 0 and bool(present.min() < present.max())


class _Builder:
    def __init__(self, design: Design, columns: Sequence[Column]) -> None:
        self._design = design
        uses = Counter(column.label for column in columns)
        self._labels = {c.name: c.label if uses[c.label] == 1 else f"{c.label} ({c.name})" for c in columns}
        room = len(design.terms) + sum(1 + max(len(column.answers), 1) for column in columns)
        _refuse_too_many(design, columns)
        # Pages of this that are never written to take no memory.
        self._totals = np.empty((design.units.count, room), order="F")
        self._counts = [design.unit_sizes.astype(np.float64), np.ones(design.units.count)]
        self._count_of_gaps: dict[bytes, int] = {}
        self._row_of_gaps: dict[tuple[bytes, bool], tuple[int, list[str]]] = {}
        self._rows: list[dict[str, object]] = []
        self._observed_count: list[int] = []
        self._full_count: list[int] = []
        self._unvarying: list[str] = []

    def add_column(self, column: Column, *, extra: bool) -> None:
        if not (varies(column.values) or varies(np.isnan(column.values) * 1.0)):
            self._unvarying.append(column.name)
        for term, role, values in _parts(column, self._labels[column.name]):
            if role == "missing" and self._shares_gaps(values, column.name, extra):
                continue
            if varies(values):
                scores, mean, spread = z_scores(values)
                gaps = np.isnan(values)
                described = {"covariate": column.name, "term": term, "role": role, "extra": extra}
                described["date"] = column.kind == "date" and role == "value"
                described |= {"mean": mean, "spread": spread, "n_observed": int((~gaps).sum())}
                self._add(described, self._by_unit(scores), observed=self._count_without(gaps), full=_ROWS)

    def add_design_terms(self) -> None:
        design = self._design
        for term, values in zip(design.terms, design.units.covariates.T, strict=True):
            if term.role not in ("power", "interaction", "size") or not varies(values):
                continue
            described = {
                "covariate": term.covariate,
                "term": term.name,
                "role": term.role,
                "extra": False,
                "date": False,
            }
            if term.role == "size":
                scores, mean, spread = z_scores(values)
                described |= {"term": "Rows in the cluster", "mean": mean, "spread": spread, "n_observed": design.n}
                self._add(described, scores, observed=_UNITS, full=_UNITS)
            else:  # a clustered design already holds totals of standardized values
                scores = z_scores(values)[0] if design.cluster is None else values
                described |= {"mean": 0.0, "spread": 1.0, "n_observed": design.n}
                self._add(described, scores, observed=_ROWS, full=_ROWS)

    def finish(self) -> Terms:
        measures = Measures(
            self._totals[:, : len(self._rows)],
            np.column_stack(self._counts),
            np.array(self._observed_count, np.int64),
            np.array(self._full_count, np.int64),
            self._design.units.probabilities,
        )
        headings = ["covariate", "term", "label", "role", "extra", "date", "mean", "spread", "n_observed"]
        table = pd.DataFrame(self._rows, columns=headings).astype({"extra": bool, "mean": float, "spread": float})
        return Terms(table, measures, tuple(self._unvarying))

    def _add(self, described: dict[str, object], totals: Floats, *, observed: int, full: int) -> None:
        self._totals[:, len(self._rows)] = totals
        self._rows.append({"label": described["term"], **described})
        self._observed_count.append(observed)
        self._full_count.append(full)

    def _shares_gaps(self, gaps: Floats, name: str, extra: bool) -> bool:
        """Columns from one source lack the same rows, and one row of the table says so for them all."""
        if not varies(gaps):
            return False
        row, names = self._row_of_gaps.setdefault((np.packbits(gaps > 0).tobytes(), extra), (len(self._rows), []))
        names.append(name)
        if len(names) > 1:
            others = names[1] if len(names) == 2 else f"{len(names) - 1} others"
            self._rows[row]["term"] = f"{names[0]} and {others}: missing"
            lacked = self._labels[names[1]] if len(names) == 2 else f"{len(names) - 1} other columns"
            self._rows[row]["label"] = f"{self._labels[names[0]]}: missing (the same rows lack {lacked})"
        return len(names) > 1

    def _by_unit(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._design.unit_of_row, weights=values), dtype=np.float64)

    def _count_without(self, gaps: Bools) -> int:
        if not gaps.any():
            return _ROWS
        pattern = np.packbits(gaps).tobytes()
        if pattern not in self._count_of_gaps:
            self._count_of_gaps[pattern] = len(self._counts)
            self._counts.append(self._by_unit((~gaps).astype(np.float64)))
        return self._count_of_gaps[pattern]


def _parts(column: Column, label: str) -> Iterator[tuple[str, str, Floats]]:
    """The (term, role, values by row) that stand for one column."""
    gaps = np.isnan(column.values)
    if column.kind in ("category", "multiple"):
        for answer in column.answers:
            yield f"{label}: {answer}", "level" if column.kind == "category" else "answer", column.indicator(answer)
    elif column.kind == "binary" and column.levels[1].casefold() not in _PLAIN_YES:
        yield f"{label}: {column.levels[1]}", "value", column.values
    else:
        yield label, "value", column.values
    yield f"{label}: missing", "missing", gaps.astype(np.float64)


def _refuse_too_many(design: Design, columns: Sequence[Column]) -> None:
    # Twice the design's own limits: a table shows every level, where the design leaves one out.
    most = 2 * min(limits.MAX_CONSTRAINTS, limits.MAX_CELLS // design.units.count)
    if sum(max(len(column.answers), 1) for column in columns) > most:
        widest = max(columns, key=lambda column: len(column.answers))
        hint = f" '{widest.name}' alone has {len(widest.answers):,} levels." if len(widest.answers) > 20 else ""
        raise CubenbError(f"These columns make a balance table of more than {most:,} rows.{hint} Leave some out.")
