"""An endline with a row for each participant and survey round."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from cubenb.arrays import Bools, Codes, Floats, Ints
from cubenb.data.meaning.cells import data_rows
from cubenb.data.meaning.columns import Column, find_column, interpret
from cubenb.designs.baseline import has_column
from cubenb.designs.design import Design
from cubenb.display import POOLED, counted, listed
from cubenb.errors import CubenbError, caution, collect_cautions
from cubenb.inference.endline import Endline, EndlineId, EndlineSource, as_table, id_columns, join_endline
from cubenb.notes import Note, public_note

MOST_ROUNDS = 60
_REDCAP_ARM = re.compile(r"_arm_\d+$| \(Arm \d+: .*\)$")
_BEFORE_TREATMENT = re.compile(
    r"^(?!.*(post|after|follow|from|since)).*(base.?line|screening|enrol)|^(pre(.?test)?|bl)(_arm_\d+)?$", re.IGNORECASE
)
_FIRST_BY_NUMBER = re.compile(r"(?!.*(?:post|after|follow|end|mid))\D*0*[01](?:_arm_\d+)?", re.IGNORECASE)
_NAMES_A_ROUND = re.compile("event|round|wave|visit|time|period|month|year|survey", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class LongEndline(Endline):
    """Its `position` covers the table's own rows, and `rounds` say where each assigned row is in each round."""

    rounds: Mapping[str, Ints] = field(default_factory=dict)

    @property
    def file(self) -> Endline:
        """All rounds at once, so that a column's answers are coded alike in each."""
        return Endline(self.table, self.position, ())

    def in_round(self, name: str) -> Endline:
        return Endline(self.table, self.rounds[name], ())

    def changes(self, name: str) -> bool:
        """Whether the table has this column, and somebody has two values in it."""
        return has_column(self.table, name) and lasting_values(self.by_round(self.file.column(name).values)) is None

    def by_round(self, values: Floats) -> Floats:
        """From the table's rows to (rounds, assigned rows)."""
        return np.array([np.append(values, np.nan)[rows] for rows in self.rounds.values()])

    def column(self, name: object, kind: str | None = None) -> Column:
        """A column that has one value for each participant, on any of their rows."""
        column = self.file.column(name, kind)
        lasting = lasting_values(self.by_round(column.values))
        if lasting is None:
            raise CubenbError(
                f"The column '{column.name}' changes between rounds, but a subgroup or a control needs one value for "
                "each participant, measured before treatment. Take it from the baseline."
            )
        return replace(column, values=lasting)


def lasting_values(by_round: Floats) -> Floats | None:
    """Each participant's one value, or None if somebody has two."""
    lowest: Floats = np.fmin.reduce(by_round)
    return lowest if np.array_equal(lowest, np.fmax.reduce(by_round), equal_nan=True) else None


def join_one_round(design: Design, source: EndlineSource, id: EndlineId) -> Endline:
    """If the endline is refused for having several rounds, the refusal says which column tells them apart."""
    table = as_table(source)
    try:
        return join_endline(design, table, id)
    except CubenbError as refusal:
        if (name := _likely_round_column(design, table, id)) is None:
            raise
        raise CubenbError(
            f"{refusal} If these rows are survey rounds, as the column '{name}' suggests, pass rounds=\"{name}\"."
        ) from None


def _likely_round_column(design: Design, table: pd.DataFrame, id: EndlineId) -> object:
    try:
        names = id_columns(table, design, id)
    except CubenbError:
        return None
    person = table.groupby(names, dropna=False, observed=True, sort=False).ngroup().to_numpy()
    repeats, found = len(person) - person.max() - 1, []
    for name, cells in table.items() if repeats else ():
        codes, distinct = pd.factorize(cells.astype(str) if cells.dtype == object else cells)
        named = bool(_NAMES_A_ROUND.search(str(name)))
        if 1 < len(distinct) <= min(MOST_ROUNDS, len(table) / 2) and codes.min() >= 0:
            left = len(person) - len(np.unique(person * MOST_ROUNDS + codes))
            # REDCap's repeating forms leave repeats within a round.
            if (left == 0 and repeats > len(person) / 10) or (named and left < repeats / 2):
                found.append((not named, len(distinct), name))
    return min(found, key=lambda candidate: candidate[:2])[2] if found else None


def join_rounds(design: Design, source: EndlineSource, id: EndlineId, name: str, used: Iterable[str]) -> LongEndline:
    """`used` names the columns that are analysed: a repeated row that holds none of them is passed over."""
    table = as_table(source).reset_index(drop=True)
    try:
        ids = id_columns(table, design, id)
    except CubenbError as refusal:
        raise CubenbError(f"An endline with rounds needs the participants' IDs. {refusal}") from None
    column = _round_column(table, name)
    of_row = np.array(_merged_arms(column.levels), dtype=object)[column.values.astype(np.int64)]
    idle = _idle_repeats(table, ids, of_row, used)
    rows, notes = {}, []
    for round_name in _in_order(table[find_column(table, name)], column, of_row):
        try:
            joined = join_endline(design, table[(of_row == round_name) & ~idle], id)
        except CubenbError as refusal:
            raise CubenbError(
                f"In the round '{round_name}', counting its rows only: {str(refusal).removeprefix('In the endline: ')}"
            ) from None
        rows[round_name] = np.append(joined.table.index.to_numpy(), -1)[joined.position]
        notes += [note for note in joined.notes if note.kind != "attrition"]  # the attrition table has each round's
    if idle.any():
        said = f"The endline has {counted(int(idle.sum()), 'further row')} for the same IDs and rounds"
        notes.append(public_note("ids", f"{said}, with none of the columns analysed; they are ignored."))
    kept = np.setdiff1d(np.concatenate(list(rows.values())), [-1])
    positions = {key: np.where(found < 0, -1, np.searchsorted(kept, found)) for key, found in rows.items()}
    return LongEndline(table.iloc[kept], np.arange(len(kept)), tuple(dict.fromkeys(notes)), rounds=positions)


def _round_column(table: pd.DataFrame, name: str) -> Column:
    try:
        column = interpret(table, name, "category")
    except CubenbError as refusal:
        raise CubenbError(f"The endline lacks the column of rounds. {refusal}") from None
    if len(gaps := np.flatnonzero(np.isnan(column.values))):
        raise CubenbError(
            f"The column of rounds '{column.name}' is empty in {data_rows(gaps)}. Give each row its round."
        )
    if (count := len(np.unique(column.values))) > MOST_ROUNDS:
        raise CubenbError(
            f"The column of rounds '{column.name}' has {count:,} different values; the limit is {MOST_ROUNDS}. "
            "Name the column of the survey's round, not of the interview's date."
        )
    if POOLED in column.levels:
        raise CubenbError(f"A round is named '{POOLED}', which stands for all rounds together. Rename it.")
    return column


def _merged_arms(levels: Sequence[str]) -> list[str]:
    """REDCap names an event once for each of its own arms."""
    stems = [_REDCAP_ARM.sub("", level) for level in levels]
    return [stem if stems.count(stem) > 1 else level for stem, level in zip(stems, levels, strict=True)]


def _in_order(cells: pd.Series, column: Column, of_row: np.ndarray) -> list[str]:
    """Codes and dates have an order of their own. Of names, those before treatment come first, and then by number."""
    first_rows = np.sort(np.unique(of_row.astype(str), return_index=True)[1])
    if cells.dtype.kind in "iufM":
        return list(of_row[first_rows[np.argsort(cells.to_numpy()[first_rows])]])
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return list(of_row[first_rows[np.argsort(column.values[first_rows])]])
    names = list(of_row[first_rows])
    after = [name for name in names if not _BEFORE_TREATMENT.search(name)]
    if len({re.sub("[0-9]+", "", name) for name in after}) == 1:
        after.sort(key=lambda name: [int(digits) for digits in re.findall("[0-9]{1,9}", name)])
    return [name for name in names if name not in after] + after


def _idle_repeats(table: pd.DataFrame, ids: list[object], of_row: np.ndarray, used: Iterable[str]) -> Bools:
    keys = pd.DataFrame({place: table[name] for place, name in enumerate(ids)} | {len(ids): of_row})
    if not keys.duplicated().any():
        return np.zeros(len(table), dtype=bool)
    empty = np.ones(len(table), dtype=bool)
    for name in used:
        with suppress(CubenbError), collect_cautions():  # it may be the baseline's
            empty &= np.isnan(interpret(table, name).values)
    repeated = keys.iloc[np.argsort(empty, kind="stable")].duplicated().sort_index().to_numpy()
    idle: Bools = repeated & empty
    return idle


def rounds_to_pool(names: Sequence[str]) -> tuple[list[str], list[Note]]:
    """All but those that are named as if before treatment."""
    before = [name for name in names if _BEFORE_TREATMENT.search(name)]
    pooled, notes = [name for name in names if name not in before], []
    if len(pooled) > 1:
        left_out = f" It leaves out {_quoted(before)}, taken to precede treatment." if before else ""
        said = f"The pooled effect covers the rounds {_quoted(pooled)}, and its N counts participants."
        notes.append(public_note("outcome", said + left_out))
        if not before and _FIRST_BY_NUMBER.fullmatch(pooled[0]):
            doubt = (
                f"The round '{pooled[0]}' is pooled too. If it preceded treatment, it dilutes the pooled effect: "
                "rename it 'baseline', or leave its rows out."
            )
            caution(public_note("outcome", doubt))
    return pooled, notes


def _quoted(names: Sequence[str]) -> str:
    return listed(f"“{name}”" for name in names)


def pooled_means(values: Floats, weights: Floats, arm_codes: Codes, inverse_probability: Floats) -> Floats:
    """Each participant's weighted mean over the rounds, once the rounds' fixed effects are taken out.

    Both arrays are (rounds, rows), with a weight of 0 for a missed round. The fixed effects are those of the stacked
    regression on round and arm. So comparing these means, each weighted by its total weight, gives that regression's
    effects, and a participant's rounds count as one observation in the standard error.
    """
    values, arms = (
        np.where(weights > 0, values, 0),
        np.eye(arm_codes.max() + 1)[arm_codes] * inverse_probability[:, None],
    )
    cell_weights, cell_totals = weights @ arms, (weights * values) @ arms
    normal = np.block(
        [[np.diag(cell_weights.sum(axis=1)), cell_weights], [cell_weights.T, np.diag(cell_weights.sum(axis=0))]]
    )
    totals = np.concatenate([cell_totals.sum(axis=1), cell_totals.sum(axis=0)])
    of_round = np.linalg.lstsq(normal, totals, rcond=1e-10)[0][: len(values)]
    of_round -= np.average(of_round, weights=cell_weights[:, 0] if cell_weights[:, 0].any() else None)
    if np.abs(of_round).max() <= 1e-12 * np.abs(values).max():  # rounding error would give a constant outcome a spread
        of_round[:] = 0
    total = weights.sum(axis=0)
    means: Floats = (weights * (values - of_round[:, None])).sum(axis=0) / np.where(total > 0, total, np.nan)
    return means
