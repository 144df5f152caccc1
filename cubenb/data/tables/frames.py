"""The last touches to a table whose columns already have types: a data frame, or a statistical program's file."""

import numpy as np
import pandas as pd

from cubenb.data.meaning.cells import LARGEST_EXACT, distinct_texts, marked_missing
from cubenb.data.meaning.codes import apply_value_labels
from cubenb.data.meaning.levels import VARIANTS_JOINED, has_variants
from cubenb.data.names import find_columns
from cubenb.data.reading import BY_COLUMN, Reading
from cubenb.data.tables.layout import column_names
from cubenb.errors import first_few


def tidy_frame(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """A table with plain names and rows numbered from 0. Text stays text, and a named index becomes a column."""
    reading.check_size(*table.shape)
    if table.empty:
        raise reading.refusal("has no rows of data." if table.shape[1] else "is empty.")
    table = pd.DataFrame(table)
    table.attrs = {}  # pandas would copy them for every column
    if kept := [name for name in table.index.names if name is not None and name not in table.columns.tolist()]:
        table = table.reset_index(kept)
    typed = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in table.columns]
    columns, categories, emptied, varied = {}, [], [], []
    names = column_names(typed, reading)
    untouched = find_columns(names, reading.options.get("text_columns", ()))
    for place, (old, name) in enumerate(zip(typed, names, strict=True)):
        for known in (getattr(reading, field) for field in BY_COLUMN):
            if old in known:
                known[name] = known.pop(old)
        cells = table.iloc[:, place].reset_index(drop=True)
        if "decimal" in reading.options and cells.dtype.kind not in "iuf":
            reading.answer_marks.pop(name, None)  # the user has settled what the file left in doubt
        missing = () if name in untouched else reading.options.get("missing", ())
        if missing or cells.dtype.kind in "OU":
            column = distinct_texts(cells)
            marked = marked_missing(column.texts, missing)
            emptied += [name] if marked else []
            varied += [name] if has_variants(column.texts) else []
            if marked or "" in column.texts:
                cells = _without(cells, column.without(marked | {""}).places < 0)
        if name in reading.value_labels and cells.dtype.kind in "iuf":
            cells, sentence = apply_value_labels(
                cells, reading.value_labels[name], name, reading.options.get("not_missing", ())
            )
            categories += [name] if isinstance(cells.dtype, pd.CategoricalDtype) else []
            if sentence:
                reading.guess(sentence, "missing_codes")
        columns[name] = cells
    if emptied:
        reading.decide(
            f"Cells holding {first_few(reading.options['missing'])} were read as missing in {first_few(emptied)}.",
            "missing_codes",
        )
    if varied:
        reading.decide(f"{VARIANTS_JOINED} {first_few(varied)}.")
    if categories:
        reading.decide(f"Codes with value labels were read as categories in {first_few(categories)}.")
    return pd.DataFrame(columns)


def _without(cells: pd.Series, gaps: object) -> pd.Series:
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iu" and cells.abs().max() > LARGEST_EXACT:
        cells = cells.convert_dtypes()  # as floats they would lose digits
    return cells.mask(gaps)
