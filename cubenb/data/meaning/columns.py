"""What a column means: a number, a yes or no, a category, a date or several answers, with its gaps."""

import json
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cubenb.arrays import Bools, Floats
from cubenb.data.kinds import KINDS as KINDS
from cubenb.data.kinds import split_kind
from cubenb.data.meaning.answers import answers_in, combinations, is_in_doubt, mark_between_codes, unclear_answers
from cubenb.data.meaning.cells import STORED_NUMBER, Distinct, data_rows, distinct_texts, gap_texts, tidied
from cubenb.data.meaning.codes import missing_among_codes
from cubenb.data.meaning.dates import days_since_1970, moments_of, read_dates
from cubenb.data.meaning.digits import require_all_digits
from cubenb.data.meaning.levels import binary_levels, category_levels, level_key, negates, yes_or_no
from cubenb.data.meaning.numbers import read_numbers
from cubenb.data.names import cells_of
from cubenb.data.names import find_column as find_column
from cubenb.data.provenance import Provenance, provenance_of
from cubenb.errors import CubenbError, first_few

_MANY = 20  # different numbers: more than a list of categories is likely to hold
_WITH_UNIT = re.compile(r"-?[0-9][0-9.,]* [^\W\d_]{1,12}\.?")


@dataclass(frozen=True, eq=False)
class Column:
    """One column as floats, with NaN for a gap.

    A date is in days since 1970. A category or binary is an index into `levels`. So is a column of the kind
    'multiple', whose levels are the combinations of answers that occur; `indicator` takes them apart.
    """

    name: str
    label: str
    kind: str
    values: Floats
    levels: tuple[str, ...] = ()

    @cached_property
    def answers(self) -> dict[str, list[int]]:
        """Each answer, and the levels that hold it. A category's answers are its levels."""
        if self.kind == "multiple":
            return answers_in(self.levels)
        return {level: [place] for place, level in enumerate(self.levels)}

    def indicator(self, answer: str) -> Floats:
        """1 for the rows that gave this answer, 0 for the others, and NaN for a gap."""
        return np.where(np.isnan(self.values), np.nan, np.isin(self.values, self.answers[answer]))


_Meaning = tuple[str, Floats, tuple[str, ...]]  # kind, values, levels


def interpret(table: pd.DataFrame, name: object, kind: str | None = None) -> Column:
    """Read one column as `kind`, or as whatever it appears to be. The order of the rows plays no part."""
    actual = find_column(table, name)
    return _column(cells_of(table, actual), str(actual), kind, provenance_of(table))


def interpret_outcome(table: pd.DataFrame, name: object, kind: str | None = None) -> Column:
    """`interpret`, for a column whose sign matters: of a word and its negation, the word is 1.

    A covariate keeps its levels in alphabetical order, since the fingerprints of studies rest on that.
    """
    column = interpret(table, name, kind)
    chosen = ":" in (kind or "") + provenance_of(table).kinds.get(column.name, "")
    if column.kind != "binary" or chosen or not negates(column.levels[1], column.levels[0]):
        return column
    cells = cells_of(table, find_column(table, name))
    if set(distinct_texts(cells).texts) <= {"0", "1", ""}:  # codes that say which is 1, whatever their labels
        return column
    return replace(column, values=1 - column.values, levels=column.levels[::-1])


def describe_columns(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each column. One that `interpret` refuses has the reason in `problem`, and the kind 'category'."""
    provenance = provenance_of(table)
    repeats = Counter(map(str, table.columns))
    bare = pd.DataFrame(table)
    bare.attrs = {}  # pandas would copy them for every column
    rows = []
    for actual, cells in bare.items():
        name, problem = str(actual), ""
        try:
            column = _column(cells, name, None, provenance)
        except CubenbError as refusal:
            problem = str(refusal)
            column = _column(cells.astype(object), name, "category", replace(provenance, digits_trusted=True))
        if repeats[name] > 1:
            problem = f"{repeats[name]} columns are named '{name}'. Give each its own name."
        present = column.values[~np.isnan(column.values)]
        missing_share = 1 - len(present) / len(cells) if len(cells) else 0.0
        rows.append((name, column.label, column.kind, missing_share, len(pd.unique(present)), problem))
    return pd.DataFrame(rows, columns=["name", "label", "kind", "missing_share", "distinct", "problem"])


def _column(cells: pd.Series, name: str, kind: str | None, provenance: Provenance) -> Column:
    said, one = provenance.kinds.get(name, ""), ""
    if said and kind in (None, said.partition(":")[0]):
        kind = said
    if kind is not None:
        kind, one = split_kind(name, kind)
    found, values, levels = (
        _as_settled(cells, kind, provenance.settled.get(name, {}))
        or _from_dtype(cells, name, kind, provenance)
        or _from_texts(cells, name, kind, provenance)
    )
    if kind == "category":
        require_all_digits(cells, name, f"Column '{name}', which names groups,", provenance)
    if one and _place_of(one, levels, name, provenance) == 0:
        values, levels = 1 - values, levels[::-1]
    values = values + 0.0  # a copy, in which -0.0 is 0.0
    values[np.isnan(values)] = np.nan  # one bit pattern, so that fingerprints agree
    return Column(name, provenance.labels.get(name) or name, found, values, levels)


def _place_of(value: str, levels: tuple[str, ...], name: str, provenance: Provenance) -> int:
    keys = [level_key(level) for level in levels]
    for text in (value, provenance.value_labels.get(name, {}).get(value, value)):
        if level_key(text) in keys:
            return keys.index(level_key(text))
    raise CubenbError(f"Column '{name}' has no value '{value}' to count as 1. It holds {first_few(levels)}.")


def _as_settled(cells: pd.Series, kind: str | None, settled: dict[str, Any]) -> _Meaning | None:
    if not settled or kind not in (None, settled["kind"]):
        return None
    levels = tuple(settled.get("levels", ()))
    if isinstance(cells.dtype, pd.CategoricalDtype) and tuple(cells.cat.categories) == levels:
        return settled["kind"], np.where(cells.isna(), np.nan, cells.cat.codes.to_numpy(dtype=np.float64)), levels
    if settled["kind"] in ("number", "binary") and cells.dtype.kind in "iuf":
        return settled["kind"], cells.to_numpy(dtype=np.float64, na_value=np.nan), levels
    return None


def _from_dtype(cells: pd.Series, name: str, kind: str | None, provenance: Provenance) -> _Meaning | None:
    if cells.dtype.kind in "iuf":
        found, values, levels = _from_numbers(cells.to_numpy(dtype=np.float64, na_value=np.nan), name, kind)
        if found == "binary" and name in provenance.value_labels:
            return None
        return (found, values, levels) if kind in (None, found) else None
    if cells.dtype.kind == "M" and kind in (None, "date", "number") and not isinstance(cells.dtype, pd.ArrowDtype):
        return kind or "date", days_since_1970(moments_of(cells)), ()
    if cells.dtype.kind == "m" and kind in (None, "number"):
        return "number", cells.astype("timedelta64[us]").to_numpy() / np.timedelta64(1, "D"), ()
    return None


def _from_numbers(values: Floats, name: str, kind: str | None) -> _Meaning:
    infinite = np.isinf(values)
    if infinite.any():
        raise CubenbError(
            f"Column '{name}' has an infinite value in {data_rows(np.flatnonzero(infinite))}. "
            "Replace it with a number, or leave the cell empty."
        )
    gaps = np.isnan(values)
    if kind in (None, "binary") and not gaps.all() and ((values == 0) | (values == 1) | gaps).all():
        return "binary", values, ("0", "1")
    return "number", values, ()


def _from_texts(cells: pd.Series, name: str, kind: str | None, provenance: Provenance) -> _Meaning:
    not_missing = provenance.read_options.get("not_missing", ())
    labels = provenance.value_labels.get(name, {})
    column = distinct_texts(cells)
    column = column.without(gap_texts(column.texts, not_missing))
    if kind == "multiple":
        return _from_answers(column, name, cells.dtype.kind in "iuf", provenance)
    if labels and kind in ("number", "binary") and len(column.texts) > 2:
        column = column.without(missing_among_codes(column.texts, labels) - set(not_missing))
    answers = yes_or_no(column.texts)
    if kind == "number" and answers:
        return kind, column.by_row(np.array(answers, dtype=np.float64)), ()
    coded = bool(column.texts and (labels or answers or isinstance(cells.dtype, pd.CategoricalDtype)))
    if kind is None and not coded:
        _require_one_reading(column.texts, name, provenance)
    if kind in ("number", "date") or (kind is None and not coded):
        measured = _measured(column, name, kind, provenance.read_options)
        if measured is not None:
            return measured
    if kind == "binary" and not coded and column.texts:  # such as 0.0 and 1.0, held as text
        numbers = read_numbers(column.texts, provenance.read_options.get("decimal"))
        if np.isin(numbers.values, (0, 1)).all():
            return kind, column.by_row(numbers.values), ("0", "1")
    return _from_levels(column, name, kind, labels)


def _from_answers(column: Distinct, name: str, numeric: bool, provenance: Provenance) -> _Meaning:
    texts, mark = column.texts, provenance.answer_marks.get(name) if numeric else None
    if mark == ",":
        texts = [text.lstrip(STORED_NUMBER).replace(".", ",") for text in texts]
    elif mark == " ":
        texts = [f"{int(text):,}" for text in texts]
    elif any(text.startswith(STORED_NUMBER) for text in texts) or (numeric and name in provenance.respelled):
        raise CubenbError(
            f"Column '{name}' has become numbers, such as {first_few(map(tidied, texts), 3)}, so its answers cannot be "
            f'told apart. Read the original file with text_columns=["{name}"]. If a spreadsheet made the numbers, '
            "go back to the survey tool's export."
        )
    places, levels = combinations(texts, column.counts().tolist(), provenance.value_labels.get(name, {}))
    return "multiple", column.by_row(np.array(places, dtype=np.float64)), levels


def _require_one_reading(texts: list[str], name: str, provenance: Provenance) -> None:
    mark, decimal = mark_between_codes(texts), provenance.read_options.get("decimal")
    if mark and (name in provenance.answer_marks or is_in_doubt(texts, mark, decimal)):
        raise CubenbError(f"Column '{name}' {unclear_answers(name, texts, mark)}")


def _measured(column: Distinct, name: str, kind: str | None, options: dict[str, Any]) -> _Meaning | None:
    """The column as numbers or dates; None if it is plainly neither."""
    numbers = read_numbers(column.texts, options.get("decimal"))
    if kind == "date" or not _prevail(~np.isnan(numbers.values), column):
        dates = read_dates(column.texts, options.get("date_order"))
        if kind == "date" or _prevail(~np.isnat(dates.moments), column):
            _require_all(~np.isnat(dates.moments), column, name, "dates", dates.problem, kind)
            return kind or "date", column.by_row(days_since_1970(dates.moments)), ()
        if kind is None and sum(map(bool, map(_WITH_UNIT.fullmatch, column.texts))) < _MANY:
            return None
    _require_all(~np.isnan(numbers.values), column, name, "numbers", numbers.problem, kind)
    return _from_numbers(column.by_row(numbers.values), name, kind)


def _prevail(read: Bools, column: Distinct) -> bool:
    counts = column.counts()
    share_needed = 0.25 if read.sum() >= _MANY else 0.5  # of the different texts
    return bool(2 * counts[read].sum() >= counts.sum() or read.sum() > share_needed * len(read))


def _require_all(read: Bools, column: Distinct, name: str, noun: str, problem: str, kind: str | None) -> None:
    """Another kind is advised only if none was stated: a role or a saved study may have fixed it."""
    unread = np.flatnonzero(~read)
    if len(unread):
        words = sorted(tidied(column.texts[place]) for place in unread)
        rows = data_rows(np.flatnonzero(np.isin(column.places, unread)))
        listed = json.dumps([word for word in words[:5] if len(word) <= 40], ensure_ascii=False)
        heading = " If data row 1 describes the columns, read the file with description_row=True."
        if kind is None and noun == "numbers" and any(re.search(r"[0-9][,; ]+[0-9]", word) for word in words):
            raise CubenbError(
                f"Column '{name}' has {first_few(word[:40] for word in words)} in {rows}, among numbers. If a cell can "
                f'hold several answers, read the table with kinds={{"{name}": "multiple"}}. Otherwise correct those '
                f"cells; or, if they mean 'no answer', read the table with missing={listed}."
            )
        raise CubenbError(
            f"Column '{name}' should hold {noun}, but has {first_few(word[:40] for word in words)} in {rows}. "
            f"Correct those cells; or, if they mean 'no answer', read the table with missing={listed}"
            + ("." if kind else f'; or, if the column holds categories, read it with kinds={{"{name}": "category"}}.')
            + (heading if rows == "data row 1" else "")
        )
    if problem:
        raise CubenbError(f"Column '{name}' {problem}")


def _from_levels(column: Distinct, name: str, kind: str | None, labels: dict[str, str]) -> _Meaning:
    counts = column.counts().tolist()
    answered = None if kind == "category" else binary_levels(column.texts, counts, labels)
    places, levels = answered or category_levels(column.texts, counts, labels)
    if kind == "binary" and len(levels) != 2:
        if levels:
            raise CubenbError(
                f"Column '{name}' cannot be binary: it holds {first_few(levels)}. "
                f'Read it with kinds={{"{name}": "category"}}, or make a column of two values from it.'
            )
        levels = ("0", "1")
    values = column.by_row(np.array(places, dtype=np.float64))
    return kind or ("binary" if len(levels) == 2 else "category"), values, levels
