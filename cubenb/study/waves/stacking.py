"""A study's table with a wave's rows under it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cubenb.data.meaning.columns import Column, find_column
from cubenb.data.provenance import provenance_of, with_provenance
from cubenb.designs.design import Design
from cubenb.designs.sample.eligibility import marked
from cubenb.errors import CubenbError, caution, first_few
from cubenb.notes import private_note
from cubenb.study.stored_data import StoredData, StoredId
from cubenb.study.waves.columns import continued
from cubenb.study.waves.newcomers import Newcomers

_TELLING_ROWS = 10  # so many different rows do not come again in the same order by chance


def stacked(design: Design, newcomers: Newcomers, needed: list[str]) -> tuple[pd.DataFrame, dict[str, str]]:
    """The table, and the kinds of the `needed` columns. What the study has read once is never guessed at again."""
    source, table = provenance_of(design.data), newcomers.table
    names = [name for name in dict.fromkeys((*needed, *source.settled)) if name not in design.id_columns]
    columns = [
        continued(design.column(name), source, _with_column(table, name))
        for name in names
        if name in design.data.columns
    ]
    _caution_on_codes(design, [column for column in columns if column.name in needed])
    if not design.id_columns:
        _refuse_repeated_rows(design, [column for column in columns if column.name in needed])
    ids = [
        _continued_id(StoredId.of(design.data[name], old.tolist()), table[find_column(table, name)], new.tolist())
        for name, old, new in zip(design.id_columns, design.id_parts, newcomers.id_parts, strict=False)
    ]
    own, rows = provenance_of(table), design.n + len(table)
    kept = {*design.id_columns, *names}
    labels = {name: codes | own.value_labels.get(name, {}) for name, codes in source.value_labels.items()}
    described = replace(
        source,
        value_labels=labels,
        kinds={name: kind for name, kind in source.kinds.items() if name not in kept},
        rounded=own.rounded | source.rounded,
        simulated=source.simulated or own.simulated,
    )
    settled = StoredData(ids, columns, np.zeros(rows, np.int8)).table(described, None)
    others = _other_columns(design, table, kept)
    whole = pd.concat([_bare(settled), others], axis=1)
    whole = whole[[name for name in dict.fromkeys(design.data.columns) if name in whole.columns]]
    kinds = {column.name: column.kind for column in columns}
    return marked(with_provenance(whole, provenance_of(settled)), newcomers.eligibility), kinds


def _with_column(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """A column that neither the design nor the plan needs may be absent."""
    try:
        find_column(table, name)
    except CubenbError:
        return pd.DataFrame({name: np.full(len(table), np.nan)})
    return table


def _continued_id(old: StoredId, cells: pd.Series, texts: list[str]) -> StoredId:
    new = StoredId.of(cells, texts)
    whole = old.type != "text" and all(text.isascii() and text.isdecimal() and text == str(int(text)) for text in texts)
    fits = whole and max(map(len, (*old.values, *texts))) < 19
    return StoredId(old.name, old.type if old.type == new.type else "int64" if fits else "text", old.values + texts)


def _other_columns(design: Design, table: pd.DataFrame, kept: set[str]) -> pd.DataFrame:
    """The cells as they are, for an analysis that asks for them, if both tables write them in the same way."""
    source, own = provenance_of(design.data), provenance_of(table)
    old, new = (_bare(part).loc[:, ~part.columns.duplicated(keep=False)] for part in (design.data, table))
    names = [
        name
        for name in old.columns
        if name not in kept and own.value_labels.get(name) in (None, source.value_labels.get(name))
    ]
    return pd.concat([old[names], new[[name for name in names if name in new.columns]]], ignore_index=True)


def _bare(table: pd.DataFrame) -> pd.DataFrame:
    """Without the attributes, which pandas would copy for every column."""
    bare = pd.DataFrame(table)
    bare.attrs = {}
    return bare


def _caution_on_codes(design: Design, columns: list[Column]) -> None:
    codes = provenance_of(design.data).read_options.get("missing", ())
    for column in columns if codes else ():
        new = np.unique(column.values[design.n :])
        texts = {column.levels[int(value)] if column.levels else f"{value:.15g}" for value in new[~np.isnan(new)]}
        if found := [code for code in codes if code in texts]:
            caution(
                private_note(
                    "reading",
                    f"In this wave '{column.name}' holds {first_few(found)}, which the study's first file used for no "
                    "answer. It was taken as a real value. Before you save, add the wave from its file, or read that "
                    "with the same missing= option.",
                    column.name,
                )
            )


def _refuse_repeated_rows(design: Design, columns: list[Column]) -> None:
    """Without IDs, only the values can show that a table begins with the study's own rows, or its last wave's."""
    if not columns:
        return
    values = np.column_stack([column.values for column in columns])
    for start in {0, int(np.searchsorted(design.wave_of_row, design.wave_count))}:
        old, new = values[start : design.n], values[design.n : 2 * design.n - start]
        if np.array_equal(old, new, equal_nan=True) and len(np.unique(np.nan_to_num(old), axis=0)) >= _TELLING_ROWS:
            raise CubenbError(
                f"The first {len(old):,} rows of this wave are already in the study. They keep their arms, and nothing "
                "was added. Give only the newcomers' rows."
            )
