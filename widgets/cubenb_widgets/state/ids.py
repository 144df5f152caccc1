"""An ID's columns, and which to suggest."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from cubenb_widgets.state.source import Table

_NAMED = re.compile(r"^id|id(?:_?(?:n|no|nr|num|number))?$|(?:^|[\W_])(?:id|key|code|ident\w*|serial)(?:$|[\W_\d])")
_WORDS = re.compile(r"paid|\baid|medicaid|valid|covid|acid|lipid|ideal|idle")  # which only hold the letters
_PERSONAL = re.compile(r"phone|mobile|\btel\b|mail|passport|\bssn\b")  # unique, but the study should not keep them
_CODE = r"[\w./:-]*\d[\w./:-]*"
_LONG = 7  # digits: few measures have as many in every row


def id_option(names: tuple[str, ...]) -> Any:
    """The option `id`: None, a name or a list."""
    return list(names) if len(names) > 1 else next(iter(names), None)


def id_names(option: str | Sequence[str] | None) -> tuple[str, ...]:
    return tuple(filter(None, [option] if isinstance(option, str) else option or ()))


def likely_id(table: Table) -> tuple[str, ...]:
    """The column that is most like a code for each row, if there is one.

    One that is named as an ID is suggested in spite of a few blanks, since the user must decide about those rows.
    """
    rows, ranked = len(table.data), []
    for place, column in enumerate(table.columns.itertuples()):
        filled = round(rows * (1 - column.missing_share))
        words = [column.name.lower(), column.label.lower()]
        if column.distinct != filled or 2 * filled <= rows or column.kind == "date":
            continue
        named = any(_NAMED.search(_WORDS.sub("", text)) for text in words)
        if not any(map(_PERSONAL.search, words)) and _is_code(table.data.iloc[:, place].dropna(), named):
            ranked += [(not named, filled < rows, place)] if named or filled == rows else []
    return (table.names[min(ranked)[2]],) if ranked else ()


def _is_code(cells: pd.Series, named: bool) -> bool:
    if cells.dtype.kind not in "iuf":
        return named or bool(cells.astype(str).str.fullmatch(_CODE).all())
    if (cells % 1 != 0).any() or cells.min() < 0:
        return False
    shortest, longest = len(str(int(cells.min()))), len(str(int(cells.max())))
    counts_rows = cells.max() - cells.min() < 1.5 * len(cells)
    return named or bool(counts_rows) or shortest == longest >= _LONG
