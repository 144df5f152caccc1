"""Who in a wave's table is to be assigned: the eligible, none of whom may be in the study already."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cubenb.arrays import Bools
from cubenb.data.meaning.cells import Texts
from cubenb.data.meaning.columns import find_column
from cubenb.data.provenance import provenance_of
from cubenb.data.reader import read_table
from cubenb.designs.design import Design
from cubenb.designs.sample.eligibility import Eligibility, screen_more
from cubenb.designs.sample.ids import joined, unique_id_parts
from cubenb.display import counted
from cubenb.errors import CubenbError, caution, first_few
from cubenb.notes import public_note
from cubenb.study.atomic import PathLike, as_path
from cubenb.study.waves.columns import without_zeros

# What the cells mean is the same in every wave. A file's layout and its way of writing numbers may not be.
_MEANINGS = ("missing", "not_missing", "date_order")


@dataclass(frozen=True, eq=False)
class Newcomers:
    table: pd.DataFrame
    id_parts: tuple[Texts, ...]
    eligibility: Eligibility | None  # of the whole study, with this wave


def read_wave(design: Design, source: PathLike | pd.DataFrame, **options: object) -> pd.DataFrame:
    """A wave's file, read with the study's codes for no answer and its order of dates, unless `options` give others."""
    earlier = provenance_of(design.data).read_options
    inherited = {name: earlier[name] for name in _MEANINGS if name in earlier}
    if kept := [name for name in earlier.get("text_columns", ()) if name in design.used_columns]:
        inherited["text_columns"] = kept
    given = {name: value for name, value in options.items() if value is not None}
    table = source if isinstance(source, pd.DataFrame) else as_path(source)
    return read_table(table, **(inherited | given))  # type: ignore[arg-type]


def find_newcomers(design: Design, table: pd.DataFrame, needed: list[str], *, only_new: bool) -> Newcomers:
    """`needed` are the columns that the table must have."""
    table = table.reset_index(drop=True).rename(columns=str)
    if len(table) == 0:
        raise CubenbError("The wave has no rows, so there is nobody to assign. Check the file and any filter.")
    for name in (*needed, *(design.eligibility.rule if design.eligibility else ())):
        try:
            find_column(table, name)
        except CubenbError as refusal:
            raise CubenbError(f"A wave must have the study's column '{name}'. {refusal}") from None
    if only_new and not design.id_columns:
        raise CubenbError("This study has no ID column, so it cannot tell who is new. Give only the newcomers' rows.")
    kept, eligibility = screen_more(table, design.eligibility, numbered=not design.id_columns)
    if not kept.any():
        raise CubenbError("Nobody in this wave is eligible, so nothing was added. Give these rows with the next wave.")
    rows = np.flatnonzero(kept)
    if not design.id_columns:
        return Newcomers(table.iloc[rows].reset_index(drop=True), (), eligibility)
    parts = unique_id_parts(table.iloc[rows], design.id_columns, None if kept.all() else rows)
    _require_same_spelling(design, parts)
    known: Bools = pd.Index(joined(parts), dtype=object).isin(design.ids)
    if known.any() and (not only_new or known.all()):
        raise _repeated(joined(parts), known)
    if known.any():
        caution(public_note("ids", f"Skipped, as already in the study: {counted(int(known.sum()), 'row')}."))
    if eligibility is not None and design.eligibility is not None:
        eligibility = _counted_once(design.eligibility, eligibility, int(known.sum()), design.n)
    new = table.iloc[rows[~known]].reset_index(drop=True)
    return Newcomers(new, tuple(part[~known] for part in parts), eligibility)


def _repeated(ids: Texts, known: Bools) -> CubenbError:
    others = int((~known).sum())
    remedy = (
        f"To add only the other {others:,}, give just their rows, or say only_new=True."
        if others
        else "Nobody in this wave is new. Has it been added before?"
    )
    return CubenbError(
        f"The study already has {counted(int(known.sum()), 'ID')} of this wave: {first_few(ids[known])}. "
        f"They keep their arms, and nothing was added. {remedy}"
    )


def _require_same_spelling(design: Design, parts: tuple[Texts, ...]) -> None:
    """A spreadsheet turns 007 into 7, who would then be enrolled a second time."""
    for name, old, new in zip(design.id_columns, design.id_parts, parts, strict=True):
        known = set(old)
        unpadded = {without_zeros(text): text for text in known}
        twins = [text for text in dict.fromkeys(new) if text not in known and without_zeros(text) in unpadded]
        if twins and len(unpadded) == len(known):
            raise CubenbError(
                f"In the ID column '{name}', this wave has {first_few(twins)} where the study has "
                f"{first_few(unpadded[without_zeros(text)] for text in twins)}. Write IDs as the study does, with the "
                "same leading zeros. Nothing was added."
            )


def _counted_once(before: Eligibility, after: Eligibility, skipped: int, enrolled: int) -> Eligibility:
    """A file that holds everyone who is enrolled is the earlier one grown, and repeats its ineligible rows too."""
    excluded_by, unanswered = after.excluded_by, after.unanswered
    if skipped == enrolled:
        excluded_by = {name: max(excluded_by[name] - count, count) for name, count in before.excluded_by.items()}
        unanswered = max(unanswered - before.unanswered, before.unanswered)
    assessed = after.assessed - after.excluded - skipped + sum(excluded_by.values())
    return replace(after, assessed=assessed, excluded_by=excluded_by, unanswered=unanswered)
