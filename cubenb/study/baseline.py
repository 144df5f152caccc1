"""Adding columns of its baseline file to a saved study."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from cubenb.data.meaning.columns import find_column
from cubenb.data.provenance import provenance_of, with_provenance
from cubenb.designs.baseline import Baseline as Baseline
from cubenb.designs.baseline import match_baseline as match_baseline
from cubenb.designs.design import Assignment, Design
from cubenb.errors import CubenbError, collect_cautions
from cubenb.study.stored_data import StoredData


def columns_in(table: pd.DataFrame, names: Sequence[str]) -> list[str]:
    """Those of the names that the table has."""
    found = []
    for name in names:
        with suppress(CubenbError):
            found.append(str(find_column(table, name)))
    return found


def with_columns(
    assignment: Assignment, names: Sequence[str], baseline: Baseline, optional: Sequence[str] = ()
) -> Design:
    """The design of a loaded study, with further columns taken from its baseline, which may lack `optional` ones."""
    design = assignment.design
    matched = match_baseline(design, baseline)
    matched.require_everyone()
    names = [*names, *columns_in(matched.table, optional)]
    held = [design.column(name) for name in design.data.columns if name not in design.id_columns]
    wanted = dict.fromkeys(str(find_column(matched.table, name)) for name in names if name not in design.data.columns)
    added = [matched.column(name) for name in wanted if name not in design.data.columns]
    table = StoredData.of(design, [*held, *added], assignment.arm_codes).table(
        provenance_of(design.data), design.eligibility
    )
    saved, given = provenance_of(table), provenance_of(matched.table)
    labelled = replace(saved, labels=given.labels | saved.labels, value_labels=given.value_labels | saved.value_labels)
    with collect_cautions():
        return Design(with_provenance(table, labelled), **design.options)
