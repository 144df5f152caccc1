"""Neutral letters in place of the arms, for those who must not know them."""

import hashlib
from string import ascii_uppercase

import numpy as np
import pandas as pd

from cubenb.arrays import Bools
from cubenb.designs.arms import probability_columns
from cubenb.designs.design import Assignment
from cubenb.errors import CubenbError, caution
from cubenb.notes import public_note
from cubenb.study.fingerprint import data_fingerprint
from cubenb.study.spreadsheet import csv_bytes

_GUESSABLE_SEED = 10**8  # and below: a year, a date or a favourite number


def arm_letters(assignment: Assignment) -> list[str]:
    """Each arm's letter, the same in every export and wave. Lists in the field depend on it: never change it.

    The arms are shuffled by the seed and the data together, which would reveal them in any case. The assignment
    itself must have no say, or a reader could try each key on the list and see which gives itself back.
    """
    arms = assignment.design.arms
    first_saved = next((wave.data_before for wave in assignment.later_waves if wave.data_before), "")
    secret = f"letters:{assignment.seed}:{first_saved or data_fingerprint(assignment.design)}"
    shuffled = sorted(range(len(arms)), key=lambda code: hashlib.sha256(f"{secret}:{code}".encode()).digest())
    return [_letter(shuffled.index(code)) for code in range(len(arms))]


def _letter(place: int) -> str:
    rounds, within = divmod(place, len(ascii_uppercase))
    return ascii_uppercase[within] * (rounds + 1)


def render_key(assignment: Assignment) -> bytes:
    """The key to a masked list, as CSV."""
    arms = assignment.design.arms
    key = pd.DataFrame({"letter": arm_letters(assignment), "arm": arms, "arm_code": range(len(arms))})
    return csv_bytes(key.sort_values("letter"))


def require_discreet(assignment: Assignment, name: str, cells: pd.Series, rows: Bools | None = None) -> None:
    """Refuse to carry a column from which the arms of these rows, or of all, could be read."""
    listed = slice(None) if rows is None else rows
    values = pd.factorize(cells)[0][listed]
    pairs = np.unique(np.column_stack([values, assignment.arm_codes[listed]]), axis=0)
    mirrors = len(pairs) == len(np.unique(values)) <= len(assignment.design.arms)
    if mirrors or name in probability_columns(assignment.design.options):
        raise CubenbError(f"The column '{name}' would give the arms away. Leave it out of a masked list.")


def caution_on_leaks(assignment: Assignment) -> None:
    design = assignment.design
    sizes = [np.bincount(codes, minlength=len(design.arms)) for codes in (assignment.arm_codes, assignment.unit_codes)]
    if np.ptp(design.probabilities, axis=1).max() > 1e-9:
        said = (
            "The arms have unequal probabilities, so anyone who knows the design can tell them apart by counting the "
            "letters. Give each person only the rows that they need."
        )
        caution(public_note("export", said))
    elif any(np.ptp(counts) for counts in sizes):
        said = (
            "The arms' sizes are unequal, and the plan prints them, so counting the letters gives an arm away. Keep "
            "the plan and the balance table from those who hold the whole list."
        )
        caution(public_note("export", said))
    unlisted = set(design.covariates) - {*design.id_columns, *design.strata, design.cluster}
    if not unlisted and (assignment.seed or 0) < _GUESSABLE_SEED:
        said = (
            "The design has no covariates, and no seed that is hard to guess, so a determined reader could work out "
            "the key from the list."
        )
        caution(public_note("export", said))
