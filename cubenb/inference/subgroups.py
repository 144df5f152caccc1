"""From columns to the groups of rows that get their own estimates."""

from dataclasses import dataclass

import numpy as np

from cubenb.arrays import Bools
from cubenb.data.meaning.columns import Column, find_column
from cubenb.errors import CubenbError, caution
from cubenb.inference.trial import Trial
from cubenb.notes import Note, public_note

MOST_GROUPS = 100
_FEW_VALUES = 6  # a number with more values than this is split at its median


@dataclass(frozen=True, eq=False)
class Subgroup:
    column: str
    name: str
    rows: Bools


def find_subgroups(trial: Trial, names: tuple[str, ...]) -> tuple[list[Subgroup], list[Note]]:
    """The groups of each column, from the baseline if it has the column, and notes on how they were formed."""
    subgroups: list[Subgroup] = []
    notes: list[Note] = []
    for name in names:
        column = _subgroup_column(trial, name, notes)
        if any(group.column == column.name for group in subgroups):
            continue
        groups = _groups(column, notes)
        if len(groups) < 2:
            raise CubenbError(f"The subgroup column '{column.name}' does not divide the trial: it has only one value.")
        subgroups += [Subgroup(column.name, f"{column.name} {level}", rows) for level, rows in groups.items()]
    return subgroups, notes


def _subgroup_column(trial: Trial, name: str, notes: list[Note]) -> Column:
    try:
        actual = find_column(trial.design.data, name)
    except CubenbError as refusal:
        try:
            find_column(trial.endline.table, name)
        except CubenbError:
            raise CubenbError(f"Neither the baseline nor the endline has this subgroup column. {refusal}") from None
        notes.append(
            public_note(
                "subgroups",
                f"The subgroup column '{name}' is not among the study's baseline columns, so it comes from the "
                "endline. Its estimates are causal only if the treatment cannot have changed it.",
                name,
            )
        )
        caution(notes[-1])
        return trial.endline.column(name)
    return trial.design.column(actual)


def _groups(column: Column, notes: list[Note]) -> dict[str, Bools]:
    values = column.values
    gaps = np.isnan(values)
    distinct = np.unique(values[~gaps])
    if column.levels and len(distinct) > MOST_GROUPS:
        raise CubenbError(
            f"The subgroup column '{column.name}' has {len(distinct):,} categories; the limit is {MOST_GROUPS}. "
            "Make a column with fewer."
        )
    if column.levels or len(distinct) <= _FEW_VALUES:
        groups = {f"= {_shown(column, value)}": values == value for value in distinct}
    else:
        # The lower median is a value that occurs; where it is also the largest, the split falls just below it.
        cut = min(float(np.quantile(values[~gaps], 0.5, method="lower")), distinct[-2])
        groups = {f"≤ {_shown(column, cut)}": values <= cut, f"> {_shown(column, cut)}": values > cut}
        split = f"The subgroup column '{column.name}' has many values, so it is split at its median."
        notes.append(public_note("subgroups", split, column.name))
    return groups | ({"is missing": gaps} if gaps.any() else {})


def _shown(column: Column, value: float) -> str:
    if column.levels:
        return column.levels[int(value)]
    if column.kind == "date":
        return str(np.datetime64(round(value * 86_400), "s")).removesuffix("T00:00:00")
    short = f"{value:,.7g}"
    return short if "e" not in short else f"{value:,.15g}"
