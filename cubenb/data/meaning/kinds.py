"""Kinds that travel with a table, so that a column is read one way wherever it is used."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from cubenb.data.kinds import KINDS as KINDS
from cubenb.data.kinds import checked_kinds
from cubenb.data.names import find_column
from cubenb.data.provenance import provenance_of, with_provenance
from cubenb.errors import CubenbError


def kinds_in(table: pd.DataFrame, kinds: Mapping[str, str]) -> dict[str, str]:
    """Those of the kinds that are about this table's columns, under its own names for them."""
    found = {}
    for name, kind in kinds.items():
        with suppress(CubenbError):
            found[str(find_column(table, name))] = kind
    return found


def with_kinds(table: pd.DataFrame, kinds: object) -> pd.DataFrame:
    """The same cells, which are read as these kinds wherever they are used."""
    if not (checked := checked_kinds(kinds)):
        return table
    known, named = provenance_of(table), {str(find_column(table, name)): kind for name, kind in checked.items()}
    return with_provenance(table, replace(known, kinds=known.kinds | named))
