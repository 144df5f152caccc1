"""Dates as statistical programs store them: a count of days or seconds since some origin."""

import numpy as np
import pandas as pd

from cubenb.data.meaning.cells import data_rows
from cubenb.data.reading import Reading
from cubenb.errors import first_few

SECOND, DAY = 1_000_000, 86_400_000_000  # in microseconds

_CALENDAR = np.array(["0001-01-01", "10000-01-01"], dtype="datetime64[us]")


def as_dates(cells: pd.Series, origin: str, unit: int, name: str, reading: Reading) -> pd.Series:
    """A count outside the years 1 to 9999 is missing. If most are, the column is numbers under a wrong format."""
    counts, start = cells.to_numpy(dtype=np.float64), np.datetime64(origin, "us")
    earliest, end = (_CALENDAR - start).astype(np.float64) / unit
    impossible = (counts < earliest) | (counts >= end)
    if 2 * impossible.sum() > np.count_nonzero(~np.isnan(counts)):
        reading.guess(f"Column '{name}' is formatted as dates, but most of its values are no dates. It stays numbers.")
        return cells
    if impossible.any():
        reading.guess(
            f"Column '{name}' has an impossible date in {data_rows(np.flatnonzero(impossible))} (stored as "
            f"{first_few(map('{:g}'.format, counts[impossible]), 3)}), which was read as missing.",
            "missing_codes",
        )
    gaps = impossible | np.isnan(counts)
    known = np.where(gaps, 0, counts)
    whole = np.floor(known)
    elapsed = whole.astype(np.int64) * unit + np.rint((known - whole) * unit).astype(np.int64)
    return pd.Series(start + elapsed.astype("timedelta64[us]")).mask(gaps)
