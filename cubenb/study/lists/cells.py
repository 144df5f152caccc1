"""How IDs and labelled codes are written in each kind of file."""

from collections.abc import Mapping

import pandas as pd

from cubenb.data.meaning.cells import Texts, cell_text

ValueLabels = Mapping[str, Mapping[str, str]]  # column -> code, as text -> label

_SHOWN_IN_FULL = 11  # digits; Excel shows a longer number as 1.23457E+11


def as_typed(cells: pd.Series, texts: Texts, suffix: str) -> pd.Series:
    """A column of IDs, as numbers where the file needs them so to merge or look up, and no digit is lost."""
    if suffix == ".dta" and _is_plain_number(cells, texts):
        return cells
    numbers = suffix == ".xlsx" and are_numerals(texts)
    return pd.Series([int(text) if text else None for text in texts] if numbers else texts, cells.index, dtype=object)


def are_numerals(texts: Texts) -> bool:
    return all(t.isascii() and t.isdigit() and len(t) <= _SHOWN_IN_FULL and t == str(int(t)) for t in set(texts) - {""})


def _is_plain_number(cells: pd.Series, texts: Texts) -> bool:
    stored = cells.cat.categories if isinstance(cells.dtype, pd.CategoricalDtype) else cells
    return stored.dtype.kind in "iuf" and all(text == cell_text(cell) for text, cell in zip(texts, cells, strict=True))


def with_labels_shown(table: pd.DataFrame, value_labels: ValueLabels) -> pd.DataFrame:
    """A spreadsheet has no value labels, so a labelled category is written in words, if those tell its codes apart."""
    shown = table.copy(deep=False)
    for position, (name, cells) in enumerate(table.items()):
        if isinstance(cells.dtype, pd.CategoricalDtype) and (labels := value_labels.get(str(name))):
            words = [labels.get(cell_text(code), code) for code in cells.cat.categories]
            if len(set(words)) == len(words):
                shown.isetitem(position, cells.cat.rename_categories(words))
    return shown
