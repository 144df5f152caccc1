"""From the name a user typed to a column of their table."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from cubenb.data.meaning.cells import folded
from cubenb.errors import CubenbError, first_few, suggest

_ID_NAME = re.compile(
    r"(?i:(?:^|[\W_])(?:id|key|code|no|nr|num|number|identifier|serial)(?:$|[\W_\d]))"
    r"|(?i:^(?:hh|u+|[ip]|case|resp)id)|[a-z](?:ID|Id)$|(?i:(?<![aeiou])id$)"
)


def may_be_id(name: str) -> bool:
    """Whether a column is named like an ID or a code."""
    return _ID_NAME.search(name) is not None


def find_column(table: pd.DataFrame, name: object) -> Any:
    """The table's own name for a column, forgiving case, spaces and underscores. It is not always text."""
    if not isinstance(table, pd.DataFrame):
        raise CubenbError(f"The data must be a table, not {type(table).__name__}. Read a file with cubenb.read_table.")
    names = table.columns.tolist()
    matches = [actual for actual in names if str(actual) == str(name)]
    for form in (folded, _with_underscores):
        if matches:
            break
        wanted = form(str(name))
        matches = [actual for actual in names if wanted and form(str(actual)) == wanted]
        if len({str(actual) for actual in matches}) > 1:
            raise CubenbError(f"'{name}' could be any of the columns {first_few(matches)}. Type one of them exactly.")
    if len(matches) > 1:
        raise CubenbError(f"{len(matches)} columns are named '{matches[0]}'. Give each its own name.")
    if matches:
        return matches[0]
    if name is not None and name in list(table.index.names):
        raise CubenbError(f"'{name}' is the table's index, not a column. Pass data.reset_index() instead.")
    raise CubenbError(f"There is no column '{name}'. {suggest(name, [str(actual) for actual in names])}")


def _with_underscores(name: str) -> str:
    """One form for Visit Date, visit_date, R's Visit.Date and Stata's VisitDate."""
    return re.sub(r"(?<=\w)[\s_.-]+(?=\w)", "_", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name)))


def find_columns(names: Sequence[str], wanted: Iterable[str]) -> set[str]:
    """`find_column` for several columns of a table that is not built yet."""
    return {find_column(pd.DataFrame(columns=names), name) for name in wanted}


def cells_of(table: pd.DataFrame, actual: Any) -> pd.Series:
    """A column without its index and attrs, which pandas would copy at every step."""
    return pd.Series(table[actual].array, copy=False, dtype=table[actual].dtype)
