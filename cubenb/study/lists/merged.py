"""The whole baseline with the arms beside it."""

from itertools import count

import pandas as pd

from cubenb.data.meaning.columns import find_column
from cubenb.data.provenance import provenance_of
from cubenb.designs.checked import ASSIGNMENT_COLUMNS, WAVE_COLUMN
from cubenb.designs.design import Assignment
from cubenb.designs.sample.ids import id_part
from cubenb.display import counted
from cubenb.errors import caution, first_few
from cubenb.notes import private_note
from cubenb.study.baseline import Baseline, match_baseline
from cubenb.study.lists.cells import as_typed, with_labels_shown
from cubenb.study.spreadsheet import csv_bytes, excel_bytes
from cubenb.study.stata import stata_bytes

LABELS = {"arm": "Assigned arm", "arm_code": "Assigned arm (0 = control)", "probability": "Probability of that arm"}


def merged_bytes(assignment: Assignment, suffix: str, baseline: Baseline) -> bytes:
    design = assignment.design
    matched = match_baseline(design, baseline)
    matched.require_everyone(matched.covered)
    source = provenance_of(matched.table)
    if strangers := matched.strangers:
        caution(
            private_note(
                "export",
                f"The baseline has {counted(len(strangers), 'row')} that the study did not randomize, exported with an "
                f"empty arm: {first_few(strangers)}.",
            )
        )
    if emptied := source.decided("missing_codes"):
        caution(
            private_note(
                "export",
                "Codes for no answer are ordinary missing values in the export, so keep the original file. "
                f"{' '.join(emptied)}",
            )
        )
    table = pd.DataFrame(matched.table).reset_index(drop=True)
    for name in (find_column(table, name) for name in design.id_columns):
        table[name] = as_typed(table[name], id_part(matched.table, name), suffix)
    names = free_names([str(name) for name in table.columns])
    added = assignment.table[list(ASSIGNMENT_COLUMNS)].astype({"arm_code": "Int64"}).rename(columns=names)
    if design.wave_count > 1:
        heading = WAVE_COLUMN
        while heading in (str(name).casefold() for name in table.columns):
            heading = f"assigned_{heading}"
        added[heading] = pd.array(design.wave_of_row, dtype="Int64")
    added = added.set_axis(matched.rows)[matched.covered].reindex(table.index)
    if suffix == ".dta":
        labels = source.labels | {names[name]: label for name, label in LABELS.items()}
        arms = {names["arm_code"]: {str(code): arm for code, arm in enumerate(design.arms)}}
        return stata_bytes(pd.concat([table, added], axis=1), labels, source.value_labels | arms, source.period_formats)
    table = pd.concat([with_labels_shown(table, source.value_labels), added], axis=1)
    return csv_bytes(table) if suffix == ".csv" else excel_bytes({"assignment": table})


def free_names(taken: list[str]) -> dict[str, str]:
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
