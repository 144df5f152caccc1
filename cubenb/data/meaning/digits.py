"""Numbers that identify, such as IDs and village codes, and that may have lost digits on their way here."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cubenb.arrays import Floats
from cubenb.data.meaning.cells import LARGEST_EXACT, STORED_NUMBER
from cubenb.data.provenance import Provenance, provenance_of, with_provenance
from cubenb.errors import CubenbError, first_few

LARGEST_EXACT_SINGLE = 2**24  # of a Stata float, or a float32
LARGEST_IN_EXCEL = 10**15 - 1  # it turns further digits into zeros

# What Excel makes of a long ID, 9.0072E+17, and Stata of a shorter one, 1.235e+08.
_SHORTENED = re.compile(rf"{STORED_NUMBER}?[1-9][.,](?:[0-9]+[eE]\+[1-3][0-9]|[0-9]{{2,6}}[eE]\+0[7-9])")
_CONVINCING_BITS = 20  # one chance in a million
_SINGLE = f"a Stata float, or a float32, holds whole numbers only up to {LARGEST_EXACT_SINGLE:,}"


def require_all_digits(cells: pd.Series, name: str, subject: str, provenance: Provenance) -> None:
    """Refuse a column that tells units or groups apart, if two of them may have become one."""
    if provenance.settled.get(name) or provenance.digits_trusted:
        return
    if isinstance(cells.dtype, pd.CategoricalDtype):
        cells = pd.Series(cells.cat.remove_unused_categories().cat.categories)
    examples: Sequence[object]
    if name in provenance.rounded:
        examples, cause = sorted(cells.dropna().unique().tolist(), key=str)[-3:], provenance.rounded[name]
    else:
        examples, cause = _lost(cells)
    if examples:
        shown = first_few((int(x) if isinstance(x, float) and x.is_integer() else x for x in examples), 3)
        raise CubenbError(
            f"{subject} holds numbers too long to have kept all their digits, such as {shown}: {cause}. "
            "Go back to a file that stores them as text (or, in Stata, as long or double). "
            "Changing the type now does not bring the digits back."
        )


def trusted(table: pd.DataFrame) -> pd.DataFrame:
    """The table, for joining to a saved study that was drawn from it, digits lost or not."""
    return with_provenance(table, replace(provenance_of(table), digits_trusted=True))


def survive_rounding(ids: Sequence[str]) -> bool:
    """Whether these IDs are long, and are what a Stata float would hold. Older studies could be drawn from such."""
    if not all(text.isdecimal() and len(text) < 16 for text in ids):
        return False
    values = np.array(list(map(float, ids)))
    return bool(values.max() > LARGEST_EXACT_SINGLE and (values.astype(np.float32) == values).all())


def rounding_of_single(values: Floats) -> str:
    """Why numbers that were stored in four bytes cannot be trusted to identify; '' if they can."""
    return _SINGLE if _too_long(values, np.dtype(np.float32)) else ""


def rounding_of_texts(texts: Sequence[str]) -> str:
    """The same for numbers as they were typed."""
    return _lost_in_texts(texts)[1]


def _lost(cells: pd.Series) -> tuple[Sequence[object], str]:
    if cells.dtype.kind in "iuf":
        stored = np.dtype(f"f{getattr(cells.dtype, 'itemsize', 8)}") if cells.dtype.kind == "f" else None
        return _lost_in_numbers(cells.to_numpy(dtype=np.float64, na_value=np.nan), stored)
    listed = cells.tolist()
    for kind, size in ((np.float32, "f4"), (float, "f8")):
        floats = np.array([cell for cell in listed if isinstance(cell, kind)], dtype=np.float64)
        if (found := _lost_in_numbers(floats, np.dtype(size)))[0]:
            return found
    return _lost_in_texts([cell for cell in listed if isinstance(cell, str) and "+" in cell])


def _lost_in_texts(texts: Sequence[str]) -> tuple[Sequence[object], str]:
    shortened = [text.lstrip(STORED_NUMBER) for text in texts if _SHORTENED.fullmatch(text.strip())]
    return shortened, "the program that saved them wrote only their first digits" if shortened else ""


def _lost_in_numbers(values: Floats, stored: np.dtype[np.floating] | None) -> tuple[Sequence[object], str]:
    if stored is not None and (long := _too_long(values, stored)):
        double = f"a decimal number holds whole numbers only up to {LARGEST_EXACT:,}"
        return long, _SINGLE if stored.itemsize < 8 else double
    # A float that was widened or exported leaves a trace: its long numbers are all multiples of 2, 4, 8...
    long_ones = values[(np.abs(values) > LARGEST_EXACT_SINGLE) & (np.abs(values) <= LARGEST_EXACT)]
    if len(long_ones) and (long_ones.astype(np.float32) == long_ones).all():
        telling = np.unique(long_ones[long_ones % 10 != 0])  # round numbers are multiples by design
        if np.log2(np.spacing(np.abs(telling).astype(np.float32))).sum() >= _CONVINCING_BITS:
            return telling.tolist(), f"they all look rounded by a Stata float, and {_SINGLE}"
    return (), ""


def _too_long(values: Floats, stored: np.dtype[np.floating]) -> list[float]:
    values = values[~np.isnan(values)]
    long = np.abs(values) > 2.0 ** (np.finfo(stored).nmant + 1)
    if stored.itemsize < 8:  # household 123456.01 needs more digits than there are, too
        long |= (np.abs(values) >= 1e5) & (values != np.floor(values))
    return list(np.unique(values[long]).tolist())
