"""The ID of each row, exactly as it was typed."""

import numpy as np
import pandas as pd

from cubenb.arrays import Ints
from cubenb.data.meaning.cells import Texts, cell_text, data_rows, gap_texts
from cubenb.data.meaning.digits import require_all_digits
from cubenb.data.names import cells_of, find_column
from cubenb.data.provenance import Provenance, provenance_of
from cubenb.errors import CubenbError, first_few


def id_texts(table: pd.DataFrame, name: object) -> Texts:
    """One text for each row, without spaces at either end. Empty and repeated IDs are refused."""
    actual = find_column(table, name)
    cells = cells_of(table, actual)
    provenance = provenance_of(table)
    require_all_digits(cells, str(actual), f"The ID column '{actual}'", provenance)
    if isinstance(cells.dtype, pd.CategoricalDtype):
        cells = cells.astype(object).infer_objects()
    _refuse_empty(np.flatnonzero(cells.isna().to_numpy()), actual, provenance)
    if cells.dtype.kind in "fM" and provenance.respelled.get(str(actual), 0) is None:
        raise CubenbError(
            f"The ID column '{actual}' was read as numbers or dates, which changes how some IDs are written. "
            f'Read the table with text_columns=["{actual}"].'
        )
    if cells.dtype.kind in "iu":
        texts = list(map(str, cells.tolist()))
    elif cells.dtype.kind == "f":
        texts = _float_texts(cells, str(actual), provenance.respelled)
    elif provenance.settled.get(str(actual), {}).get("kind") == "id" and pd.api.types.is_string_dtype(cells):
        texts = cells.tolist()
    else:
        texts = list(map(cell_text, cells.tolist()))
        if gaps := gap_texts(texts, provenance.read_options.get("not_missing", ())):
            _refuse_empty(np.flatnonzero([text in gaps for text in texts]), actual, provenance)
    ids = np.array(texts, dtype=object)
    if not (cells.is_unique if cells.dtype.kind in "iu" else len(set(texts)) == len(texts)):
        _refuse_repeats(ids, actual)
    return ids


def _float_texts(cells: pd.Series, name: str, respelled: dict[str, int | None]) -> list[str]:
    narrow = getattr(cells.dtype, "itemsize", 8) < 8
    values = cells.to_numpy(dtype=np.float32 if narrow else np.float64)
    if name in respelled:
        return [f"{value:.{respelled[name]}f}" for value in values.tolist()]
    if (values == np.floor(values)).all():
        return list(map(str, values.astype(np.int64).tolist()))
    return [np.format_float_positional(value, trim="-") for value in values]


def _refuse_empty(rows: Ints, name: object, provenance: Provenance) -> None:
    if not len(rows):
        return
    aside = 'NA counts as empty, unless the table is read with not_missing=["NA"].'
    if "missing" in provenance.read_options:
        aside = f'The option missing empties IDs too, unless the table is read with text_columns=["{name}"].'
    raise CubenbError(
        f"The ID column '{name}' is empty in {data_rows(rows)}. "
        f"Give every row an ID, or remove the rows that have none. ({aside})"
    )


def _refuse_repeats(ids: Texts, name: object) -> None:
    repeated = pd.unique(ids[pd.Series(ids, dtype=object).duplicated().to_numpy()])
    rows = np.flatnonzero(ids == repeated[0]) + 1
    raise CubenbError(
        f"The ID column '{name}' has repeated IDs: {first_few(repeated)} ('{repeated[0]}' is in data rows "
        f"{first_few(rows.tolist())}). Give every row its own ID, or remove the duplicates. "
        "To assign groups of rows together, name their column as the cluster. If IDs start again in each "
        "village or school, name both columns as the ID."
    )
