"""The columns of a field list."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from cubenb.data.meaning.cells import Texts
from cubenb.data.meaning.columns import interpret
from cubenb.designs.checked import ASSIGNMENT_COLUMNS, WAVE_COLUMN
from cubenb.designs.design import Assignment, Design
from cubenb.study.spreadsheet import csv_bytes


def group_headings(design: Design) -> dict[str, str]:
    """The heading of the cluster and of each stratum column. One that is part of the ID is in the list already."""
    names = dict.fromkeys(name for name in (design.cluster, *design.strata) if name and name not in design.id_columns)
    taken = {
        name.casefold() for name in (*design.id_names, *ASSIGNMENT_COLUMNS, *[WAVE_COLUMN] * (design.wave_count > 1))
    }
    endings = {name: "_cluster" if name == design.cluster else "_stratum" for name in names}
    return {name: name + endings[name] if name.casefold() in taken else name for name in names}


def group_columns(assignment: Assignment) -> dict[str, Texts]:
    """Each row's cluster, strata and wave, by heading."""
    design, columns = assignment.design, {}
    for name, heading in group_headings(design).items():
        column = design.column(name)
        column = column if column.levels else interpret(design.data, name, "category")
        columns[heading] = np.array(column.levels, dtype=object)[column.values.astype(np.int64)]
    if design.wave_count > 1:
        columns[WAVE_COLUMN] = design.wave_of_row.astype(str).astype(object)
    return columns


def list_table(assignment: Assignment, groups: Collection[str] | None = None) -> pd.DataFrame:
    """The assignment with each ID as the text that was typed, and then the `group_columns`, or only those named."""
    design, codes = assignment.design, assignment.arm_codes
    texts = dict(zip(design.id_names, design.id_parts, strict=True)) | {
        "arm": np.array(design.arms, dtype=object)[codes]
    }
    shown = {name: cells for name, cells in group_columns(assignment).items() if groups is None or name in groups}
    return pd.DataFrame(
        {
            **{name: pd.Series(cells, dtype=object) for name, cells in texts.items()},
            "arm_code": codes.astype(np.int64),
            "probability": design.probabilities[np.arange(design.n), codes],
            **{name: pd.Series(cells, dtype=object) for name, cells in shown.items()},
        }
    )


def list_bytes(assignment: Assignment) -> bytes:
    """The content of assignment.csv."""
    return csv_bytes(list_table(assignment))
