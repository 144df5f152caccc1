"""The endline, joined to the assigned rows by ID."""

import json
import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cubenb.arrays import Ints
from cubenb.data.meaning.cells import Texts
from cubenb.data.meaning.columns import Column, find_column, interpret, interpret_outcome
from cubenb.data.meaning.digits import survive_rounding, trusted
from cubenb.data.meaning.levels import negates, yes_or_no
from cubenb.data.options import READ_OPTIONS
from cubenb.data.provenance import provenance_of
from cubenb.designs.cautions import codes_for_missing
from cubenb.designs.design import Design
from cubenb.designs.sample.ids import joined, unique_id_parts
from cubenb.display import counted
from cubenb.errors import CubenbError, caution, first_few
from cubenb.inference.ineligible import left_out_note, rows_in_trial
from cubenb.notes import Note, private_note, public_note

EndlineSource: TypeAlias = pd.DataFrame | str | os.PathLike[str]
EndlineId: TypeAlias = str | Sequence[str] | None  # where the endline's headings are not the baseline's

_NUMERAL = re.compile(r"[+-]?[0-9]+(\.[0-9]*)?")


@dataclass(frozen=True, eq=False)
class Endline:
    """The endline table, and where each assigned row is in it."""

    table: pd.DataFrame
    position: Ints  # for each row of the design's data; −1 if the endline lacks it
    notes: tuple[Note, ...]

    def column(self, name: object, kind: str | None = None) -> Column:
        """A column in the design's row order, with gaps for the rows that the endline lacks."""
        column = interpret_outcome(self.table, name, kind)
        return replace(column, values=np.append(column.values, np.nan)[self.position])

    def outcome(self, name: object) -> tuple[Column, Note | None]:
        """A column as numbers, and a note on how it became numbers if it was not."""
        try:
            actual = find_column(self.table, name)
        except CubenbError as refusal:
            raise CubenbError(f"The endline lacks an outcome. {refusal}") from None
        column = self.column(actual)
        if np.isnan(column.values).all():
            raise CubenbError(f"The outcome '{column.name}' is empty for everyone. Check the endline, or leave it out.")
        if column.kind == "category" and _holds_numbers(self.table[actual]):
            return self._from_codes(actual, column)
        if column.kind in ("category", "multiple", "date"):
            held = "dates" if column.kind == "date" else f"categories ({first_few(column.answers)})"
            raise CubenbError(
                f"The outcome '{column.name}' holds {held}, which have no average effect. "
                "Make a column of numbers from it, such as 1 for one answer and 0 for the others."
            )
        if column.kind == "binary" and column.levels != ("0", "1"):
            which = public_note("outcome", _which_is_one(column), column.name)
            chosen = ":" in provenance_of(self.table).kinds.get(column.name, "")
            plain = yes_or_no(column.levels) or negates(*column.levels)
            if not (chosen or plain or _holds_zeros_and_ones(self.table[actual])):
                other = json.dumps({column.name: f"binary:{column.levels[0]}"}, ensure_ascii=False)
                caution(public_note("outcome", f"{which} For the opposite, say kinds={other}.", column.name))
            return column, which
        if note := codes_for_missing(column.name, column.values[~np.isnan(column.values)], "outcome"):
            caution(note)
        return column, note

    def _from_codes(self, name: object, labelled: Column) -> tuple[Column, Note]:
        """Labelled codes without those for no answer; if two are left, they are read as any two answers are."""
        try:
            column = self.column(name, "binary")
        except CubenbError:
            column = self.column(name, "number")
        emptied = set(labelled.values[np.isnan(column.values)].tolist())
        gaps = [level for place, level in enumerate(labelled.levels) if place in emptied]
        answers = [level for level in labelled.levels if level not in gaps]
        note = (
            _which_is_one(column)
            if column.kind == "binary"
            else f"The outcome '{column.name}' has labelled codes ({first_few(answers, 3)}), and the codes are "
            "averaged as numbers. If they are not a scale, make a 0/1 column for each answer instead."
        )
        note += f" It counts {first_few(gaps)} as missing." if gaps else ""
        said = public_note("outcome", note, column.name)
        caution(said)
        return column, said


def _which_is_one(column: Column) -> str:
    return f"The outcome '{column.name}' counts '{column.levels[1]}' as 1 and '{column.levels[0]}' as 0."


def _holds_zeros_and_ones(cells: pd.Series) -> bool:
    return _holds_numbers(cells) and bool(cells.dropna().isin((0, 1)).all())


def join_endline(design: Design, source: EndlineSource, id: EndlineId = None) -> Endline:
    """Find each assigned row in the endline. A repeated ID is refused, as is one that nobody assessed had."""
    table = as_table(source)
    table = trusted(table) if survive_rounding(design.ids.tolist()) else table
    try:
        names = id_columns(table, design, id)
    except CubenbError as refusal:
        if id is None and design.id is None:
            return _join_by_position(design, table)
        raise CubenbError(
            f"The endline needs the participants' IDs. {refusal} If they are under another heading, name it with id=."
        ) from None
    kept, notes = rows_in_trial(design, table, names, _value)
    try:
        file_rows = None if kept.all() else np.flatnonzero(kept)
        table = table if file_rows is None else table.iloc[file_rows]
        parts = unique_id_parts(table, names, file_rows)
    except CubenbError as refusal:
        raise CubenbError(f"In the endline: {str(refusal).partition(' To assign groups')[0]}") from None
    rows = _assigned_rows(design, table, names, parts, notes)
    position = np.full(design.n, -1, dtype=np.int64)
    position[rows] = np.arange(len(rows))
    if len(rows) < design.n:
        notes.append(
            public_note(
                "attrition",
                f"The endline has no row for {design.n - len(rows):,} of the {design.n:,} assigned IDs; "
                "their outcomes count as missing.",
            )
        )
    return Endline(table, position, tuple(notes))


def _holds_numbers(cells: pd.Series) -> bool:
    """Whether the cells are stored as numbers, as labelled codes are too."""
    stored = cells.cat.categories if isinstance(cells.dtype, pd.CategoricalDtype) else cells
    return stored.dtype.kind in "iuf"


def as_table(source: EndlineSource, **reading: Any) -> pd.DataFrame:
    """`reading` are options of `read_table`."""
    if unknown := [name for name in reading if name not in READ_OPTIONS]:
        raise TypeError(f"unexpected keyword argument '{unknown[0]}'")
    if isinstance(source, str | os.PathLike) or (reading and isinstance(source, pd.DataFrame)):
        from cubenb.data.reader import read_table

        source = read_table(source, **reading)
    if not isinstance(source, pd.DataFrame):
        raise CubenbError(f"The endline must be a table or a file's path, not {type(source).__name__}.")
    if len(source) == 0:
        raise CubenbError("The endline has no rows. Check the file and any filter.")
    return source


def id_columns(table: pd.DataFrame, design: Design, id: EndlineId) -> list[object]:
    if id is None:
        headings = zip(design.id_names, design.id_columns or design.id_names, strict=True)
        return [find_column(table, listed if listed in table.columns else own) for listed, own in headings]
    names = list(id) if isinstance(id, list | tuple) else [id]
    if len(names) != len(design.id_names):
        raise CubenbError(
            f"The study's ID is {first_few(design.id_names)}, so id= must name as many columns, in that order."
        )
    return [find_column(table, name) for name in names]


def _join_by_position(design: Design, table: pd.DataFrame) -> Endline:
    assessed = design.n if design.eligibility is None else design.eligibility.assessed
    advice = f"Add a column 'row' with each participant's row number in the baseline, from 1 to {assessed:,}."
    notes = []
    if design.eligibility is not None and len(table) == assessed > design.n:
        table = table.iloc[design.eligibility.file_rows]
        notes.append(left_out_note(assessed - design.n))
    if len(table) != design.n:
        raise CubenbError(
            f"The design has no ID column, and the endline has {counted(len(table), 'row')} where the baseline has "
            f"{design.n:,}, so they cannot be joined. {advice}"
        )
    confirmed = False
    for name in (name for name in design.used_columns if list(table.columns).count(name) == 1):
        before = design.column(name)
        try:
            after = interpret(table, name, before.kind).values
        except CubenbError:
            continue
        if np.array_equal(before.values, after, equal_nan=True):
            # A file that was sorted by this column, as the baseline may have been, could be in any order within it.
            confirmed |= bool((np.diff(after) > 0).any() and (np.diff(after) < 0).any()) or len(set(after)) == len(
                after
            )
        elif np.array_equal(np.sort(before.values), np.sort(after), equal_nan=True):
            raise CubenbError(
                f"The design has no ID column, and the endline's rows are in another order than the baseline's: "
                f"column '{name}' has the same values in other places. {advice}"
            )
    note = public_note(
        "ids", "The design has no ID column, so the endline's rows are taken to be in the baseline's order."
    )
    if not confirmed:
        risk = "Nothing in the endline confirms that. If either file has been sorted, these results are wrong."
        note = public_note("row_order", f"{note} {risk}")
        caution(public_note("row_order", f"{note} {advice}"))
    return Endline(table, np.arange(design.n, dtype=np.int64), (*notes, note))


def _assigned_rows(
    design: Design, table: pd.DataFrame, names: Sequence[object], parts: Sequence[Texts], notes: list[Note]
) -> Ints:
    """The design's row for each of the endline's. Each ID column is first spelled as the baseline's was."""
    respelled = []
    for name, part, own in zip(names, parts, design.id_parts, strict=True):
        (places, distinct), assigned = pd.factorize(part), pd.unique(own)
        found, said = _match_ids(assigned.tolist(), distinct.tolist(), str(name), _holds_numbers(table[name]))
        respelled.append(assigned[found][places])
        notes += said
    ids = joined(respelled)
    rows: Ints = pd.Index(design.ids, dtype=object).get_indexer(pd.Index(ids, dtype=object))
    if len(unknown := ids[rows < 0]):
        raise CubenbError(
            f"The endline's columns {first_few(names)} have {counted(len(unknown), 'ID')} that the trial did not "
            f"assign: {first_few(unknown)}. Correct these IDs, or remove their rows if they are not part of the trial."
        )
    return rows


def _match_ids(assigned: list[str], ids: list[str], name: str, stored_as_numbers: bool) -> tuple[list[int], list[Note]]:
    """The place among `assigned` of each of the endline's IDs."""
    exact = {text: row for row, text in enumerate(assigned)}
    if not stored_as_numbers and all(text in exact for text in ids):
        return [exact[text] for text in ids], []

    # A number forgets how it was typed, so 7 may stand for '007', provided that nothing else could be meant.
    values, assigned_values = [_value(text) for text in ids], [_value(text) for text in assigned]
    by_value = {value: row for row, value in enumerate(assigned_values)}
    forgetful = stored_as_numbers or values == ids or assigned_values == assigned
    unknown = [text for text, value in zip(ids, values, strict=True) if not (value in by_value and forgetful)]
    unknown = [text for text in unknown if text not in exact]
    if unknown:
        raise CubenbError(
            f"The endline's column '{name}' has {counted(len(unknown), 'ID')} that the trial did not assign: "
            f"{first_few(unknown)}. Assigned IDs look like {first_few(assigned[:2])}. "
            "Correct these IDs, or remove their rows if they are not part of the trial."
        )
    uses = Counter(assigned_values)
    loose = [stored_as_numbers or text not in exact for text in ids]
    doubtful = [value for value, by_number in zip(values, loose, strict=True) if by_number and uses[value] > 1]
    if doubtful:
        twins = [text for text, value in zip(assigned, assigned_values, strict=True) if value == doubtful[0]]
        raise CubenbError(
            f"The endline's column '{name}' has IDs that could be more than one participant: {first_few(doubtful)}. "
            f"The trial assigned {first_few(twins)}. Store the endline's IDs as text, typed as in the baseline."
        )
    rows = [by_value[v] if by_number else exact[text] for text, v, by_number in zip(ids, values, loose, strict=True)]
    claims = Counter(rows)
    if len(claims) < len(rows):
        repeated = [text for text, row in zip(ids, rows, strict=True) if claims[row] > 1]
        raise CubenbError(
            f"The endline's column '{name}' has repeated IDs, written in different ways: {first_few(repeated)}. "
            "Keep one row for each participant."
        )
    respelled = [(text, assigned[row]) for text, row in zip(ids, rows, strict=True) if text != assigned[row]]
    if not respelled:
        return rows, []
    text, original = respelled[0]
    matched = "IDs were matched by their value as numbers"
    example = f"{matched}, such as the endline's '{text}' to '{original}'."
    return rows, [private_note("ids", example, name, without_data=f"{matched}.")]


def _value(text: str) -> str:
    """The shortest way to write a numeral, with no digit lost; any other text as it is."""
    if not _NUMERAL.fullmatch(text):
        return text
    written = f"{Decimal(text):f}"
    return written.rstrip("0").removesuffix(".") if "." in written else written
