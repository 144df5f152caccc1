"""Finding a design's rows in another copy of its baseline, which may still hold the ineligible."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cubenb.arrays import Ints
from cubenb.data.meaning.cells import Texts
from cubenb.designs.sample.eligibility import Eligibility
from cubenb.designs.sample.ids import id_part, joined, unique_id_parts


@dataclass(frozen=True, eq=False)
class Located:
    rows: Ints  # of the table, for each of the design's; -1 if the table lacks it
    strangers: list[str]  # IDs that the design lacks, although the rule does not leave them out
    ineligible: int  # rows of the table


def locate(table: pd.DataFrame, id_columns: Sequence[str], ids: Texts, eligibility: Eligibility | None) -> Located:
    if not id_columns:
        if eligibility is not None and len(table) == eligibility.assessed:
            return Located(eligibility.file_rows, [], eligibility.excluded)
        rows = np.arange(len(ids), dtype=np.int64)
        return Located(np.where(rows < len(table), rows, -1), [], 0)
    kept = None if eligibility is None else _eligible_rows(table, id_columns, ids, eligibility)
    found = joined(unique_id_parts(table if kept is None else table.iloc[kept], id_columns, kept))
    rows = pd.Index(found, dtype=object).get_indexer(pd.Index(ids, dtype=object)).astype(np.int64)
    strangers = list(np.delete(found, rows[rows >= 0]))
    return Located(rows if kept is None else np.append(kept, -1)[rows], strangers, len(table) - len(found))


def _eligible_rows(table: pd.DataFrame, id_columns: Sequence[str], ids: Texts, eligibility: Eligibility) -> Ints:
    passed = eligibility.passed_by(table)
    if passed is None:  # such as a list of telephone numbers, without the rule's columns
        passed = pd.Index(joined([id_part(table, name) for name in id_columns]), dtype=object).isin(ids)
    return np.flatnonzero(passed)
