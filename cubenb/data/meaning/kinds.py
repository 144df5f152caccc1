"""The option `kinds`, with which a user overrules how a column is read."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from cubenb.data.meaning.cells import trimmed
from cubenb.data.names import find_column
from cubenb.data.provenance import provenance_of, with_provenance
from cubenb.errors import CubenbError, require_choice

KINDS = ("number", "binary", "category", "date", "multiple")


def split_kind(name: str, kind: object) -> tuple[str, str]:
    """The kind, and the value that counts as 1 if one is named, as in 'binary:Employed'."""
    if isinstance(kind, str) and kind.startswith("binary:"):
        return "binary", trimmed(kind.removeprefix("binary:"))
    return require_choice(f"The kind of column '{name}'", kind, KINDS), ""


def checked_kinds(kinds: object) -> dict[str, str]:
    """The option as a plain dictionary."""
    if kinds is not None and not isinstance(kinds, Mapping):
        raise CubenbError(f"kinds must map columns to kinds, such as {{'district': 'category'}}. It is {kinds!r}.")
    checked = {str(name): kind for name, kind in (kinds or {}).items()}
    for name, kind in checked.items():
        split_kind(name, kind)
    return checked


def kinds_in(table: pd.DataFrame, kinds: Mapping[str, str]) -> dict[str, str]:
    """Those of the kinds that are about this table's columns."""
    found = {}
    for name, kind in kinds.items():
        with suppress(CubenbError):
            find_column(table, name)
            found[name] = kind
    return found


def with_kinds(table: pd.DataFrame, kinds: object) -> pd.DataFrame:
    """The same cells, which are read as these kinds wherever they are used."""
    if not (checked := checked_kinds(kinds)):
        return table
    known, named = provenance_of(table), {str(find_column(table, name)): kind for name, kind in checked.items()}
    return with_provenance(table, replace(known, kinds=known.kinds | named))
