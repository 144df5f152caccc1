"""Setting a baseline file beside a study: which row is which unit, and whether its columns are the saved ones."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from cubenb.arrays import Bools, Ints
from cubenb.data.meaning.columns import Column, find_column, interpret
from cubenb.data.meaning.digits import trusted
from cubenb.data.meaning.kinds import kinds_in
from cubenb.data.provenance import provenance_of
from cubenb.data.reader import read_table
from cubenb.designs.design import Design
from cubenb.display import counted
from cubenb.errors import CubenbError, collect_cautions, first_few, suggest

Baseline: TypeAlias = str | os.PathLike[str] | pd.DataFrame


@dataclass(frozen=True, eq=False)
class MatchedBaseline:
    """A table, and where each of a design's rows is in it."""

    design: Design
    table: pd.DataFrame
    rows: Ints  # -1 for a unit that the table lacks
    strangers: list[str]  # the table's IDs that the design lacks
    ineligible: int  # rows of the table that the design's rule leaves out

    @property
    def absent(self) -> list[str]:
        return list(self.design.ids[(self.rows < 0) & self.covered])

    @property
    def covered(self) -> Bools:
        """The rows of the waves that the table is a file of. That is all of them if it has nobody."""
        waves = self.design.wave_of_row
        return np.isin(waves, waves[self.rows >= 0]) | (self.rows < 0).all()

    def require_everyone(self, among: Bools | None = None) -> None:
        """Refuse a table that cannot be joined to the design, or to some of its rows, unit for unit."""
        if self.design.id is None and (differences := self.differences()):
            raise CubenbError(
                "This study has no ID column, so its baseline must have the same rows in the same order. "
                f"{' '.join(differences)} Use the very file that was randomized."
            )
        if absent := list(self.design.ids[(self.rows < 0) & (True if among is None else among)]):
            raise CubenbError(
                f"The baseline lacks {counted(len(absent), 'ID')} of the study: {first_few(absent)}. "
                + (
                    "Use a table of every wave that is needed."
                    if self.design.schedule
                    else "Use the file that was randomized."
                )
            )

    def column(self, name: str, kind: str | None = None) -> Column:
        """A column of the table, in the design's row order."""
        cells, rows = self.table, self.rows
        if self.ineligible:  # their cells have no say in how a column is read
            cells = self.table[[find_column(self.table, name)]].iloc[rows[rows >= 0]]
            rows = np.where(rows >= 0, np.cumsum(rows >= 0) - 1, -1)
        column = interpret(cells, name, kind)
        return replace(column, values=np.append(column.values, np.nan)[rows])

    def differences(self) -> list[str]:
        """How the table differs from the design's data in the IDs and the columns that the draw used."""
        design, found = self.design, []
        if design.id is None and len(self.table) - self.ineligible != self.covered.sum():
            return [f"The baseline has {len(self.table):,} rows, and the study {design.n:,}."]
        for ids, fault in ((self.absent, "lacks {} of the study"), (self.strangers, "has {} that the study lacks")):
            if ids:
                found.append(f"The baseline {fault.format(counted(len(ids), 'ID'))}: {first_few(ids)}.")
        found += self._eligibility_differences()
        for name in (name for name in design.used_columns if name not in design.id_columns):
            saved = design.column(name)
            try:
                changed = design.ids[_unequal(saved, self.column(name, saved.kind)) & (self.rows >= 0)]
            except CubenbError as refusal:
                found.append(f"The baseline does not give the study's column '{name}'. {refusal}")
                continue
            if len(changed):
                units = counted(len(changed), "row" if design.id is None else "ID")
                found.append(f"The baseline's column '{name}' differs for {units}: {first_few(changed)}.")
        return found

    def _eligibility_differences(self) -> list[str]:
        recorded = self.design.eligibility
        if recorded is None or (passed := recorded.passed_by(self.table)) is None:
            return []
        if len(failing := self.design.ids[(self.rows >= 0) & ~np.append(passed, True)[self.rows]]):
            return [
                f"The baseline does not meet the eligibility rule in {counted(len(failing), 'row')}: "
                f"{first_few(failing)}."
            ]
        if self.ineligible not in (0, recorded.excluded) and self.covered.all():
            return [
                f"The baseline has {counted(self.ineligible, 'ineligible row')}, and the study records "
                f"{recorded.excluded:,}."
            ]
        return []


def match_baseline(design: Design, baseline: Baseline) -> MatchedBaseline:
    """A file is read as the study's own baseline was, if it is of the same kind."""
    table = baseline if isinstance(baseline, pd.DataFrame) else _read_like(design, baseline)
    table = trusted(table) if provenance_of(design.data).settled else table
    if design.id is None and design.wave_count > 1 and (one_wave := _as_one_wave(design, table)):
        return one_wave
    located = design.locate(table)
    return MatchedBaseline(design, table, located.rows, located.strangers, located.ineligible)


def _as_one_wave(design: Design, table: pd.DataFrame) -> MatchedBaseline | None:
    """Without IDs, a wave's file is known by its values, if they are those of one wave only."""
    passed = None if design.eligibility is None else design.eligibility.passed_by(table)
    kept, waves, fitting = np.arange(len(table)) if passed is None else np.flatnonzero(passed), design.wave_of_row, []
    for wave in np.flatnonzero(np.bincount(waves)[1:] == len(kept)) + 1:
        rows = np.full(design.n, -1)
        rows[waves == wave] = kept
        matched = MatchedBaseline(design, table, rows, [], len(table) - len(kept))
        fitting += [] if matched.differences() else [matched]
    return fitting[0] if len(fitting) == 1 else None


def _read_like(design: Design, path: str | os.PathLike[str]) -> pd.DataFrame:
    if not isinstance(path, str | os.PathLike):
        raise CubenbError(f"The baseline must be a table or a file's path, not {type(path).__name__}.")
    source = provenance_of(design.data)
    same_kind = Path(source.file_name).suffix.lower() == Path(path).suffix.lower()
    with collect_cautions():  # they were given when the file was first read
        return read_table(path, **(source.read_options if same_kind else {}))


def _unequal(saved: Column, given: Column) -> Bools:
    values = given.values
    if saved.levels:
        # By text, since a level that only one of the two has shifts the codes of the others.
        codes = {level.casefold(): float(code) for code, level in enumerate(saved.levels)}
        recoded = np.array([*(codes.get(level.casefold(), -1.0) for level in given.levels), np.nan])
        values = recoded[np.nan_to_num(values, nan=-1).astype(np.int64)]
    unequal: Bools = (saved.values != values) & ~(np.isnan(saved.values) & np.isnan(values))
    return unequal


def has_column(table: pd.DataFrame, name: object) -> bool:
    try:
        find_column(table, name)
    except CubenbError:
        return False
    return True


class BaselineColumns:
    """A design's own columns, and those of its baseline's file that a saved study did not keep."""

    def __init__(self, design: Design, file: Baseline | None = None, kinds: Mapping[str, str] | None = None) -> None:
        """`kinds` do not reach the columns that the draw used."""
        self._kinds = kinds or {}
        self._design, self._file = design, None if file is None else match_baseline(design, file)
        if self._file is not None:
            self._file.require_everyone()
        self.names = [*design.data.columns, *(() if self._file is None else self._file.table.columns)]

    @property
    def advice(self) -> str:
        """For a column that was not found."""
        saved = self._file is None and provenance_of(self._design.data).settled
        return " A saved study keeps only the columns that it uses; give its original file as baseline=." * bool(saved)

    def find(self, name: str, kind: str | None = None) -> Column | None:
        if has_column(self._design.data, name):
            if find_column(self._design.data, name) not in self._design.used_columns:
                kind = kind or self._kind(self._design.data, name)
            return interpret(self._design.data, name, kind) if kind else self._design.column(name)
        if self._file is not None and has_column(self._file.table, name):
            return self._file.column(name, kind or self._kind(self._file.table, name))
        return None

    def _kind(self, table: pd.DataFrame, name: str) -> str | None:
        return kinds_in(table, self._kinds).get(str(find_column(table, name)))

    def require(self, name: str, purpose: str) -> Column:
        column = self.find(name)
        if column is None:
            hint = suggest(name, list(dict.fromkeys(map(str, self.names))))
            raise CubenbError(f"The baseline has no column '{name}' {purpose}. {hint}{self.advice}")
        return column
