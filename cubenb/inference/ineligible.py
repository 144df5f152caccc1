"""An endline that still holds those who were not eligible. The study knows only the rule, and how many it left out."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from cubenb.arrays import Bools, Ints
from cubenb.data.meaning.cells import Texts
from cubenb.designs.design import Design
from cubenb.designs.sample.ids import id_part, joined
from cubenb.display import counted
from cubenb.errors import CubenbError, caution, first_few
from cubenb.notes import Note, private_note, public_note


def left_out_note(count: int) -> Note:
    return public_note("ids", f"Left out of the analysis as not eligible: {counted(count, 'row')} of the endline.")


def rows_in_trial(
    design: Design, table: pd.DataFrame, names: Sequence[object], plain: Callable[[str], str]
) -> tuple[Bools, list[Note]]:
    """All rows but the ineligible. `plain` gives the form that an ID shares with its other spellings."""
    eligibility = design.eligibility
    if eligibility is None or not eligibility.excluded:
        return np.ones(len(table), dtype=bool), []

    parts = [id_part(table, name) for name in names]
    numbers = _numbered([np.concatenate(pair) for pair in zip(parts, design.id_parts, strict=True)], plain)
    found, assigned = pd.Index(numbers[: len(table)]), pd.Index(numbers[len(table) :])
    known: Bools = found.isin(assigned)
    passed = eligibility.passed_by(table)
    # The endline may have asked the rule's questions anew. Its answers count only if they keep every participant.
    by_rule = passed is not None and bool(found[known].isin(found[passed]).all())
    kept = passed if by_rule and passed is not None else known
    notes = []
    if passed is not None and not by_rule:
        rows = counted(int((known & ~passed).sum()), "row")
        notes.append(
            public_note(
                "ids",
                f"By the endline's own {first_few(eligibility.rule)}, the eligibility rule fails in {rows} with an "
                "assigned ID. Eligibility was settled at baseline, so they are analysed; check that they are the "
                "same people.",
            )
        )
        caution(notes[0])
    left_out = int((~kept).sum())
    if not left_out:
        return kept, notes
    strangers = first_few(pd.unique(joined(parts)[~kept]))
    if not by_rule and (left_out > eligibility.excluded or not kept.any()):
        raise CubenbError(
            f"The endline has {counted(left_out, 'row')} with IDs that the trial did not assign: {strangers}. They "
            f"cannot all be among the {eligibility.excluded:,} who were not eligible. Assigned IDs look like "
            f"{first_few(design.ids[:2])}. Correct these IDs, or remove their rows if they are not part of the trial."
        )
    said = left_out_note(left_out)
    if by_rule or assigned.isin(found).all():
        return kept, [*notes, said]
    doubt = f"{said} Only their IDs say so, and a participant's mistyped ID would be among them"
    note = private_note("ids", f"{doubt}: {strangers}.", without_data=f"{doubt}.")
    caution(note)
    return kept, [*notes, note]


def _numbered(parts: Sequence[Texts], plain: Callable[[str], str]) -> Ints:
    """A number for each ID, shared by its spellings, so that a respelled ID is never taken for a stranger's."""
    numbers = np.zeros(len(parts[0]), np.int64)
    for part in parts:
        places, distinct = pd.factorize(part)
        alike = pd.factorize(np.array([plain(text).casefold() for text in distinct], dtype=object))[0]
        numbers = pd.factorize(numbers * len(distinct) + alike[places])[0].astype(np.int64)
    return numbers
