"""From columns to the groups of rows that get their own estimates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cubenb.arrays import Bools
from cubenb.data.meaning.columns import Column
from cubenb.errors import CubenbError, caution
from cubenb.inference.regression.columns import Columns
from cubenb.notes import Note, public_note

EVERYONE = "all"  # in the column `subgroup`
MOST_GROUPS = 100
_NO_VALUE = "is missing"
_FEW_VALUES = 6  # a number with more values than this is split at its median


@dataclass(frozen=True, eq=False)
class Subgroup:
    column: str  # empty, like the name, for the whole sample
    name: str
    rows: Bools
    label: str = ""  # of the column
    is_missing: bool = False  # the rows that have no value in the column

    @property
    def keys(self) -> dict[str, str]:
        """As a table of results names it."""
        return {"subgroup": self.name or EVERYONE, "subgroup_column": self.column}


def find_subgroups(columns: Columns, names: Sequence[str], count: int) -> tuple[list[Subgroup], list[Note]]:
    """All `count` rows and then the groups of each column, and notes on how they were formed."""
    subgroups = [Subgroup("", "", np.ones(count, dtype=bool))]
    notes: list[Note] = []
    for name in names:
        column, in_baseline = columns.find(name, "subgroup column")
        if any(group.column == column.name for group in subgroups):
            continue
        if not in_baseline:
            said = (
                f"The subgroup column '{name}' is not among the study's baseline columns, so it comes from the "
                "endline. Its estimates are causal only if the treatment cannot have changed it."
            )
            notes.append(public_note("subgroups", said, name))
            caution(notes[-1])
        groups = _groups(column, notes)
        if len(groups) < 2:
            raise CubenbError(f"The subgroup column '{column.name}' does not divide the trial: it has only one value.")
        subgroups += [
            Subgroup(column.name, f"{column.name} {level}", rows, column.label, level == _NO_VALUE)
            for level, rows in groups.items()
        ]
    return subgroups, notes


def _groups(column: Column, notes: list[Note]) -> dict[str, Bools]:
    values = column.values
    gaps = np.isnan(values)
    distinct = np.unique(values[~gaps])
    several = column.kind == "multiple"
    if column.levels and (count := len(column.answers if several else distinct)) > MOST_GROUPS:
        raise CubenbError(
            f"The subgroup column '{column.name}' has {count:,} categories; the limit is {MOST_GROUPS}. "
            "Make a column with fewer."
        )
    if several:
        groups = {f"includes {answer}": column.indicator(answer) == 1 for answer in column.answers}
        overlap = f"The subgroup column '{column.name}' can hold several answers, so its groups overlap."
        notes.append(public_note("subgroups", overlap, column.name))
    elif column.levels or len(distinct) <= _FEW_VALUES:
        groups = {f"= {_shown(column, value)}": values == value for value in distinct}
    else:
        # The lower median is a value that occurs; where it is also the largest, the split falls just below it.
        cut = min(float(np.quantile(values[~gaps], 0.5, method="lower")), distinct[-2])
        groups = {f"≤ {_shown(column, cut)}": values <= cut, f"> {_shown(column, cut)}": values > cut}
        split = f"The subgroup column '{column.name}' has many values, so it is split at its median."
        notes.append(public_note("subgroups", split, column.name))
    return groups | ({_NO_VALUE: gaps} if gaps.any() else {})


def _shown(column: Column, value: float) -> str:
    if column.levels:
        return column.levels[int(value)]
    if column.kind == "date":
        return str(np.datetime64(round(value * 86_400), "s")).removesuffix("T00:00:00")
    short = f"{value:,.7g}"
    return short if "e" not in short else f"{value:,.15g}"
