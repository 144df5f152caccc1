"""A row's ID, from one column or several."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cubenb.arrays import Ints
from cubenb.data.meaning.cells import Texts, cell_text, data_rows, gap_texts
from cubenb.data.meaning.ids import id_texts
from cubenb.data.names import cells_of, find_column
from cubenb.data.provenance import provenance_of
from cubenb.errors import CubenbError, first_few


def id_part(table: pd.DataFrame, name: object) -> Texts:
    """A column's cells as IDs are written. They may repeat, and a gap is ''."""
    actual = find_column(table, name)
    cells = cells_of(table, actual)
    typed = np.array(list(map(cell_text, cells.tolist())), dtype=object)
    places, distinct = pd.factorize(typed)
    provenance = provenance_of(table)
    settled = provenance.settled.get(str(actual), {}).get("kind") == "id"
    gaps = {""} if settled else gap_texts(distinct.tolist(), provenance.read_options.get("not_missing", ()))
    filled = np.array([text not in gaps for text in distinct], dtype=bool)
    texts = np.full(len(distinct), "", dtype=object)
    texts[filled] = id_texts(table[[actual]].iloc[np.unique(places, return_index=True)[1][filled]], actual)
    by_row: Texts = texts[places]
    return by_row


def joined(parts: Sequence[Texts]) -> Texts:
    """One text for each row, such as '12/3'. Different parts never give the same text. Draws depend on this form."""
    if len(parts) == 1:
        return parts[0]
    escaped = ([text.replace("\\", "\\\\").replace("/", "\\/") for text in part] for part in parts)
    return np.array(list(map("/".join, zip(*escaped, strict=True))), dtype=object)


def unique_id_parts(table: pd.DataFrame, names: Sequence[object], file_rows: Ints | None = None) -> tuple[Texts, ...]:
    """Each ID column's texts, refusing gaps and repeats. `file_rows` are the rows' places in the user's table."""
    if len(names) == 1 and file_rows is None:
        return (id_texts(table, names[0]),)
    rows = np.arange(len(table)) if file_rows is None else file_rows
    parts = tuple(id_part(table, name) for name in names)
    for name, part in zip(names, parts, strict=True):
        if (empty := part == "").any():
            raise CubenbError(
                f"The ID column '{name}' is empty in {data_rows(rows[empty])}. "
                "Give every row an ID, or remove the rows that have none."
            )
    ids = joined(parts)
    if len(repeated := pd.unique(ids[pd.Index(ids, dtype=object).duplicated()])):
        have = f"column '{names[0]}' has" if len(names) == 1 else f"columns {first_few(names)} together have"
        raise CubenbError(
            f"The ID {have} repeated IDs: {first_few(repeated)} ('{repeated[0]}' is in "
            f"{data_rows(rows[ids == repeated[0]])}). Give every row its own ID, or remove the duplicates."
        )
    return parts
