"""Dates as people write them, and as days since 1970."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cubenb.arrays import Floats
from cubenb.data.options import DATE_ORDERS
from cubenb.errors import first_few

Moments = NDArray[np.datetime64]

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:length]: month for month, name in enumerate(_MONTH_NAMES.split(), 1) for length in (3, 4, 9)}
_TIME = (
    r"(?:(?:t|,? )(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)? ?"
    r"(?P<half>[ap]m)? ?(?:z|utc|gmt)?(?:(?P<east>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_IN_FIGURES = re.compile(rf"(?P<a>\d{{4}}|\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?(?P<c>\d{{4}}|\d\d?){_TIME}")
_IN_WORDS = (
    re.compile(rf"{_WEEKDAY}{_DAY}\.?[-/ ]?(?P<month>[a-z]{{3,9}})[.,]?[-/ ]?{_YEAR}{_TIME}"),
    re.compile(rf"{_WEEKDAY}(?P<month>[a-z]{{3,9}})\.?[-/ ]{_DAY},?[-/ ]{_YEAR}{_TIME}"),
    re.compile(rf"(?P<year>\d{{4}})[-/ ](?P<month>[a-z]{{3,9}})[-/ ]{_DAY}{_TIME}"),
)
_CENTURY_TURN = 40  # fixed, so that a file reads the same in any year
SHORT_YEARS = "1940 to 2039"


@dataclass(frozen=True)
class Dates:
    """The reading of a column's different texts."""

    moments: Moments  # NaT for a text that is no date
    order: str  # how dates in figures were read; "" where that was never in question
    short_years: bool
    problem: str  # why the dates cannot be trusted, to follow the column's name


def read_dates(texts: Sequence[str], date_order: str | None = None) -> Dates:
    """Read texts that are not gaps. `date_order` settles a column whose own cells fit several orders."""
    matches = [_match(text) for text in texts]
    in_question = {text: match for text, match in zip(texts, matches, strict=True) if match and _order_matters(match)}
    # 24-01-15 may begin with the year; nobody expects that of 24/01/15 unless they say so.
    year_first = date_order == "ymd" or any(match["mark"] == "-" for match in in_question.values())
    orders = DATE_ORDERS if year_first else DATE_ORDERS[:2]
    readings = {order: {text: _moment(match, order) for text, match in in_question.items()} for order in orders}
    possible = [text for text in in_question if any(reading[text] for reading in readings.values())]
    fitting = [order for order in orders if all(readings[order][text] for text in possible)]
    order = date_order if date_order and date_order in fitting else (fitting or orders)[0]
    problem = ""
    if not fitting:
        examples = {min(text for text in possible if not reading[text]) for reading in readings.values()}
        problem = f"has dates in more than one order ({first_few(sorted(examples))}). Write them one way in the file."
    elif order != date_order:
        unclear = [text for text in possible if len({readings[other][text] for other in fitting}) > 1]
        choices = " or ".join(f'date_order="{other}"' for other in fitting)
        if unclear:
            problem = (
                f"holds {first_few(sorted(unclear), 3)}, in which the order of day, month and year is not certain. "
                f"Read the table with {choices}."
            )
    tried = [order, *orders] if problem else [order]
    moments = [match and next(filter(None, (_moment(match, other) for other in tried)), None) for match in matches]
    short_years = any(match and not re.search(r"\d{4}", match.string) for match in matches)
    return Dates(np.array(moments, dtype="datetime64[us]"), order if possible else "", short_years, problem)


def is_date(text: str) -> bool:
    """Whether the text is a date in some order."""
    match = _match(text)
    return match is not None and any(_moment(match, order) for order in DATE_ORDERS)


def days_since_1970(moments: Moments) -> Floats:
    """NaN for NaT. The time of day is a fraction, so the unit that stored the date makes no difference."""
    days = moments.astype("datetime64[D]")
    within_day = (moments - days).astype("timedelta64[us]").astype(np.int64) / 86_400_000_000
    return np.where(np.isnat(moments), np.nan, days.astype(np.int64) + within_day)


def moments_of(cells: pd.Series) -> Moments:
    """A column of pandas timestamps as plain moments; those with a time zone are taken in UTC."""
    moments: Moments = (cells if cells.dt.tz is None else cells.dt.tz_convert(None)).to_numpy()
    return moments


def _match(text: str) -> re.Match[str] | None:
    if not 6 <= len(text) <= 60:
        return None
    text = " ".join(text.lower().split())
    for pattern in _IN_WORDS:
        if (match := pattern.fullmatch(text)) and match["month"] in _MONTHS:
            return match
    return _IN_FIGURES.fullmatch(text)


def _order_matters(match: re.Match[str]) -> bool:
    return match.re is _IN_FIGURES and len(match["a"]) < 4


def _moment(match: re.Match[str], order: str) -> dt.datetime | None:
    if match.re is _IN_FIGURES:
        parts = dict(zip(order if _order_matters(match) else "ymd", match.group("a", "b", "c"), strict=True))
        year, month, day = parts["y"], int(parts["m"]), int(parts["d"])
    else:
        year, month, day = match["year"], _MONTHS[match["month"]], int(match["day"])
    century = 0 if len(year) == 4 else 1900 if int(year) >= _CENTURY_TURN else 2000
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if len(year) == 1 or not 1700 <= century + int(year) < 2200 or (match["half"] and hour > 12):
        return None
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "pm")
    microsecond = int((match["fraction"] or "").ljust(6, "0")[:6])
    zone = dt.timedelta(hours=int(match["zone_hours"] or 0), minutes=int(match["zone_minutes"] or 0))
    try:
        local = dt.datetime(century + int(year), month, day, hour, minute, second, microsecond)
        return local + zone if match["east"] == "-" else local - zone
    except (ValueError, OverflowError):
        return None
