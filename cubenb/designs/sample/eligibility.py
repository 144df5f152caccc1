"""Leaving out the rows that are not in the trial. A rule is columns and their values; nothing is evaluated."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from cubenb.arrays import Bools, Ints
from cubenb.data.meaning.cells import cell_text
from cubenb.data.meaning.columns import interpret
from cubenb.data.meaning.levels import level_key, yes_or_no
from cubenb.data.names import find_column
from cubenb.data.provenance import provenance_of
from cubenb.display import counted, listed
from cubenb.errors import CubenbError, first_few

Eligible = str | Sequence[str] | Mapping[str, Any] | None
Rule = dict[str, list[str]]  # a row is eligible if it has one of the values in every column

ANY = "<any value>"  # in a rule: the column is not empty

_KEY = "cubenb-eligibility"
_FORMS = 'eligible takes the name of a yes/no column, or columns and their values, as in {"grade": [3, 4]}.'


@dataclass(frozen=True)
class Eligibility:
    """The rule, and all that is kept of those whom it left out."""

    rule: Rule
    assessed: int
    excluded_by: dict[str, int]  # each row counts under the first column that it fails
    unanswered: int  # of the excluded, those for whom that column is empty, where a value was asked for
    excluded_rows: str = ""  # their row numbers, only where rows have no other ID
    clusters: dict[str, int] = field(default_factory=dict)  # how many were assessed, under their column's name

    @property
    def excluded(self) -> int:
        return sum(self.excluded_by.values())

    @property
    def file_rows(self) -> Ints:
        """Where the eligible rows were in a table without IDs."""
        return np.delete(np.arange(self.assessed), np.array(self.excluded_rows.split(), dtype=np.int64) - 1)

    def __str__(self) -> str:
        conditions = (
            f"'{name}' is {'not empty' if values == [ANY] else listed(map(repr, values), 'or')}"
            for name, values in self.rule.items()
        )
        return (
            f"Eligible: {self.assessed - self.excluded:,} of {counted(self.assessed, 'row')}, where "
            f"{listed(conditions)}."
        )

    def passed_by(self, table: pd.DataFrame) -> Bools | None:
        """The rows of another table that meet the rule; None if it cannot tell."""
        try:
            columns = {name: _Answers(table, name) for name in self.rule}
        except CubenbError:
            return None
        passed: Bools = np.all([columns[name].rows_with(values) for name, values in self.rule.items()], axis=0)
        return passed


def marked(table: pd.DataFrame, eligibility: Eligibility | None) -> pd.DataFrame:
    """The eligible rows with their counts attached, so that the same rule gives the same design from them alone."""
    table = table.copy(deep=False)
    table.attrs = {key: value for key, value in table.attrs.items() if key != _KEY}
    if eligibility is not None:
        table.attrs[_KEY] = asdict(eligibility)
    return table


def screen(
    table: pd.DataFrame, eligible: Eligible, *, numbered: bool = False, cluster: str | None = None
) -> tuple[Bools, Eligibility | None]:
    """Which rows are eligible, and the record of it."""
    kept = np.ones(len(table), dtype=bool)
    asked = _conditions(eligible)
    if not asked:
        return kept, None
    if (earlier := _screened_before(table, asked)) and (earlier.excluded_rows or not numbered or not earlier.excluded):
        return kept, earlier
    rule, excluded_by, unanswered = {}, {}, 0
    for name, values in asked.items():
        try:
            column = _Answers(table, name)
        except CubenbError as refusal:
            raise CubenbError(f"{refusal} {_FORMS} For any other condition, make a yes/no column first.") from None
        if column.name in rule:
            raise CubenbError(f"eligible names the column '{column.name}' twice. Give its values in one list.")
        rule[column.name] = column.yes() if values is None else column.spelled(values)
        passed = column.rows_with(rule[column.name])
        excluded_by[column.name] = int((kept & ~passed).sum())
        unanswered += 0 if rule[column.name] == [ANY] else int((kept & (column.places < 0)).sum())
        kept &= passed
    if not kept.any():
        held = " ".join(_Answers(table, name).holds() for name in rule)
        raise CubenbError(f"Nobody is eligible: no row meets all the conditions at once. {held}")
    rows = " ".join(map(str, np.flatnonzero(~kept) + 1)) if numbered else ""
    clusters = {}
    if cluster is not None:
        with suppress(CubenbError):  # the ineligible rows' cells need not be readable
            clusters[cluster] = len(_Answers(table, cluster).levels)
    return kept, Eligibility(rule, len(table), excluded_by, unanswered, rows, clusters)


def screen_more(
    table: pd.DataFrame, so_far: Eligibility | None, *, numbered: bool = False
) -> tuple[Bools, Eligibility | None]:
    """The same for further rows, which need not show every value of the rule. The record covers the earlier too."""
    kept = np.ones(len(table), dtype=bool)
    if so_far is None:
        return kept, None
    excluded_by, unanswered = dict(so_far.excluded_by), so_far.unanswered
    for name, values in so_far.rule.items():
        column = _Answers(table, name)
        passed = column.rows_with(values)
        excluded_by[name] += int((kept & ~passed).sum())
        unanswered += 0 if values == [ANY] else int((kept & (column.places < 0)).sum())
        kept &= passed
    rows = [*so_far.excluded_rows.split(), *map(str, np.flatnonzero(~kept) + 1 + so_far.assessed)] if numbered else []
    return kept, Eligibility(so_far.rule, so_far.assessed + len(table), excluded_by, unanswered, " ".join(rows))


def _conditions(eligible: object) -> dict[Any, list[Any] | None]:
    """Each column's values, with None for its yes."""
    if isinstance(eligible, Mapping):
        return {name: _as_list(values) for name, values in eligible.items()}
    names = [] if eligible is None else [eligible] if isinstance(eligible, str) else eligible
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise CubenbError(f"{_FORMS} It is a {type(eligible).__name__}; make it a column of the table, and name that.")
    return dict.fromkeys(names)


def _as_list(values: object) -> list[Any]:
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str | bytes) else [values]


def _screened_before(table: pd.DataFrame, asked: Mapping[Any, object]) -> Eligibility | None:
    if _KEY not in table.attrs:
        return None
    earlier = Eligibility(**table.attrs[_KEY])
    if earlier.rule != asked or earlier.assessed - earlier.excluded != len(table):
        return None
    passed = None if provenance_of(table).settled else earlier.passed_by(table)  # it may have been edited since
    return earlier if passed is None or passed.all() else None


class _Answers:
    """A column's different values, each known by its label and by the code under it."""

    def __init__(self, table: pd.DataFrame, name: object) -> None:
        column = interpret(table, name, "category")
        self.name, self.levels = column.name, column.levels
        self.places = np.nan_to_num(column.values, nan=-1).astype(np.int64)
        places, first_rows = np.unique(self.places, return_index=True)
        codes = list(map(cell_text, table[find_column(table, name)].iloc[first_rows[places >= 0]].tolist()))
        self._by_label = {level_key(level): place for place, level in enumerate(self.levels)}
        self._by_code = {level_key(code): place for place, code in enumerate(codes)}
        self._numbers = pd.to_numeric(np.array(codes, dtype=object), errors="coerce").astype(np.float64)
        self._answers = yes_or_no(self.levels) or yes_or_no(codes)

    def holds(self) -> str:
        return f"The column '{self.name}' {f'holds {first_few(self.levels, 12)}' if self.levels else 'is empty'}."

    def yes(self) -> list[str]:
        if self._answers is None:
            raise CubenbError(
                f"{self.holds()} That is not a yes or no, so say which values are eligible, as in "
                f'eligible={{"{self.name}": "{self.levels[0] if self.levels else "yes"}"}}.'
            )
        return self.spelled(["yes"])

    def spelled(self, values: Sequence[object]) -> list[str]:
        """The values as the column shows them. One that it lacks is refused, since it may be a typing error."""
        if ANY in map(str, values):
            return [ANY]
        lacking = [value for value in values if not self._places_of(value)]
        if lacking or not values:
            fault = f"no row has {first_few(lacking)} in" if values else "it gives no value for"
            raise CubenbError(f"The eligibility rule cannot be used: {fault} '{self.name}'. {self.holds()}")
        return [self.levels[place] for place in sorted({place for value in values for place in self._places_of(value)})]

    def rows_with(self, values: Sequence[object]) -> Bools:
        if list(values) == [ANY]:
            return self.places >= 0
        return np.isin(self.places, [place for value in values for place in self._places_of(value)])

    def _places_of(self, value: object) -> list[int]:
        key = level_key(cell_text(value))
        first, second = (self._by_label, self._by_code) if isinstance(value, str) else (self._by_code, self._by_label)
        place = first.get(key, second.get(key))
        if place is None:  # 2.50 is 2.5
            alike = np.flatnonzero(self._numbers == pd.to_numeric(key, errors="coerce"))
            place = int(alike[0]) if len(alike) == 1 else None
        if self._answers is None:
            return [] if place is None else [place]
        answer = yes_or_no([key]) if place is None else [self._answers[place]]  # yes, Y, 1 and True are one answer
        return [other for other, given in enumerate(self._answers) if [given] == answer]
