"""The assignment as CSV, Excel or Stata, alone or merged into the baseline."""

import re
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

from cubenb.data.meaning.cells import cell_text
from cubenb.data.meaning.columns import find_column
from cubenb.data.provenance import provenance_of
from cubenb.designs.checked import ASSIGNMENT_COLUMNS
from cubenb.designs.design import Assignment
from cubenb.designs.sample.ids import id_part
from cubenb.display import counted
from cubenb.errors import CubenbError, caution, first_few
from cubenb.notes import private_note
from cubenb.study.atomic import PathLike, new_file, write_atomically
from cubenb.study.baseline import Baseline, match_baseline
from cubenb.study.lists.table import group_columns
from cubenb.study.spreadsheet import csv_bytes, excel_bytes
from cubenb.study.stata import stata_bytes

EXPORT_SUFFIXES = (".csv", ".xlsx", ".dta")
_LABELS = {"arm": "Assigned arm", "arm_code": "Assigned arm (0 = control)", "probability": "Probability of that arm"}
_EMPTIED = re.compile("were (read as|taken to mark) missing")  # the reader's words for a code that became a gap
_SHOWN_IN_FULL = 11  # digits; Excel shows a longer number as 1.23457E+11


def export_assignment(
    assignment: Assignment, path: PathLike, *, baseline: Baseline | None = None, overwrite: bool = False
) -> Path:
    """Write each unit's arm as .csv, .xlsx or .dta, by the suffix of `path`.

    With `baseline` (the original file, or a table), its rows and columns are written with the arms beside them.
    None of its columns is replaced: if it has an `arm` already, the new one is `assigned_arm`.
    """
    target = new_file(path, EXPORT_SUFFIXES, overwrite=overwrite, inputs=[baseline])
    return write_atomically(target, render_assignment(assignment, target.suffix, baseline=baseline))


def render_assignment(assignment: Assignment, suffix: str, *, baseline: Baseline | None = None) -> bytes:
    """The content of such a file."""
    if not isinstance(assignment, Assignment):
        raise CubenbError(f"Only an Assignment can be exported, not a {type(assignment).__name__}. Randomize first.")
    design, suffix = assignment.design, suffix.lower()
    if baseline is None:
        table, rows = assignment.table[list(design.id_names)], np.arange(design.n)
        source, id_columns = provenance_of(design.data), dict(zip(design.id_names, design.id_parts, strict=True))
    else:
        table, rows = _baseline_rows(assignment, baseline)
        source = provenance_of(table)
        id_columns = {find_column(table, name): id_part(table, name) for name in design.id_columns}
    table = pd.DataFrame(table).reset_index(drop=True)
    names = _free_names([str(name) for name in table.columns])
    added = assignment.table[list(ASSIGNMENT_COLUMNS)].astype({"arm_code": "Int64"}).rename(columns=names)
    added = added.set_axis(rows).reindex(table.index)
    if baseline is None:
        added = added.assign(**group_columns(assignment))
    for name, ids in id_columns.items():
        if not (suffix == ".dta" and _is_plain_number(table[name], ids)):
            table[name] = _for_excel(ids) if suffix == ".xlsx" else pd.Series(ids, dtype=object)
    if suffix == ".dta":
        labels = source.labels | {names[name]: label for name, label in _LABELS.items()}
        arms = {names["arm_code"]: {str(code): arm for code, arm in enumerate(design.arms)}}
        return stata_bytes(pd.concat([table, added], axis=1), labels, source.value_labels | arms)
    table = pd.concat([_with_labels_shown(table, source.value_labels), added], axis=1)
    return csv_bytes(table) if suffix == ".csv" else excel_bytes({"assignment": table})


def _baseline_rows(assignment: Assignment, baseline: Baseline) -> tuple[pd.DataFrame, np.ndarray]:
    matched = match_baseline(assignment.design, baseline)
    matched.require_everyone()
    if strangers := matched.strangers:
        caution(
            private_note(
                "export",
                f"The baseline has {counted(len(strangers), 'row')} that the study did not randomize, exported with an "
                f"empty arm: {first_few(strangers)}.",
            )
        )
    if emptied := [said for said in provenance_of(matched.table).decisions if _EMPTIED.search(said)]:
        caution(
            private_note(
                "export",
                f"Codes for no answer are plain gaps in the export, so keep the original file. {' '.join(emptied)}",
            )
        )
    return matched.table, matched.rows


def _free_names(taken: list[str]) -> dict[str, str]:
    """Names for the assignment's columns that no spreadsheet or program could confuse with the user's."""
    folded = {name.strip().casefold() for name in taken}
    prefixes = (["", "assigned_"][number] if number < 2 else f"assigned{number}_" for number in count())
    prefix = next(prefix for prefix in prefixes if not folded & {prefix + name for name in ASSIGNMENT_COLUMNS})
    names = {name: prefix + name for name in ASSIGNMENT_COLUMNS}
    if prefix:
        clashes = [name for name in taken if name.strip().casefold() in ASSIGNMENT_COLUMNS]
        caution(
            private_note(
                "export",
                f"The baseline's own {first_few(clashes)} is kept. The assignment is in {first_few(names.values())}.",
            )
        )
    return names


def _is_plain_number(cells: pd.Series, ids: np.ndarray) -> bool:
    """Whether a numeric ID can stay numeric, so that Stata merges it with the baseline's."""
    return cells.dtype.kind in "iuf" and all(text == cell_text(cell) for text, cell in zip(ids, cells, strict=True))


def _for_excel(ids: np.ndarray) -> pd.Series:
    """Numbers, which Excel's lookups need, only if every ID is one that it shows as typed."""
    as_typed = all(t.isascii() and t.isdigit() and len(t) <= _SHOWN_IN_FULL and t == str(int(t)) for t in ids)
    return pd.Series([int(text) for text in ids] if as_typed else ids, dtype=object)


def _with_labels_shown(table: pd.DataFrame, value_labels: dict[str, dict[str, str]]) -> pd.DataFrame:
    """A spreadsheet has no value labels, so a labelled category is written in words, if those tell its codes apart."""
    shown = table.copy(deep=False)
    for position, (name, cells) in enumerate(table.items()):
        if isinstance(cells.dtype, pd.CategoricalDtype) and (labels := value_labels.get(str(name))):
            words = [labels.get(cell_text(code), code) for code in cells.cat.categories]
            if len(set(words)) == len(words):
                shown.isetitem(position, cells.cat.rename_categories(words))
    return shown
