"""Seeded fuzzing of the parsing that is cubenb's own."""

import contextlib
import csv
import datetime as dt
import io
from decimal import Decimal

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cubenb import CubenbError
from cubenb.data.meaning.columns import KINDS, describe_columns, interpret
from cubenb.data.meaning.dates import read_dates
from cubenb.data.meaning.ids import id_texts
from cubenb.data.meaning.numbers import read_numbers

fuzz = settings(
    max_examples=150, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)

PIECES = [
    *'0159.,;\t\n\r "-+eE%$/:()aé\xa0\ufeff\uffff٣²',
    "NA",
    "id",
    "Total",
    "2024",
    "000",
    "yes",
    "jan",
    "inf",
    "1,5",
]
scraps = st.lists(st.sampled_from(PIECES), max_size=5).map("".join)
numberish = st.text("0123456789.e-+,", min_size=1, max_size=20) | st.from_regex(
    r"[0-9]{1,3}\.[0-9]{1,3}", fullmatch=True
)
objects = scraps | st.floats() | st.integers() | st.none() | st.booleans() | st.dates() | st.decimals(allow_nan=False)


def as_text(rows, delimiter):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter).writerows(rows)
    return buffer.getvalue()


@fuzz
@given(
    st.binary(max_size=60)
    | st.lists(st.sampled_from(PIECES), max_size=40).map("".join)
    | st.builds(as_text, st.lists(st.lists(scraps, min_size=3, max_size=3), max_size=6), st.sampled_from(",;\t"))
)
def test_any_file_gives_a_table_or_a_refusal(read_text, content):
    with contextlib.suppress(CubenbError):
        table = read_text(content).table
        assert len(table) > 0
        assert describe_columns(table)["name"].is_unique


@fuzz
@given(st.lists(numberish, min_size=1, max_size=5, unique=True), st.sampled_from(["id", "x"]), st.sampled_from(",;\t"))
def test_an_id_is_never_silently_respelled(read_text, ids, name, delimiter):
    content = as_text([["n", name], *enumerate(ids)], delimiter)
    with contextlib.suppress(CubenbError):
        assert id_texts(read_text(content, description_row=False).table, name).tolist() == ids


@fuzz
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=6), st.sampled_from([".", ","]))
def test_floats_come_back_bit_for_bit(read_text, values, mark):
    content = as_text([["n", "x"], *((row, repr(value).replace(".", mark)) for row, value in enumerate(values))], ";")
    found = interpret(read_text(content, decimal=mark).table, "x", "number").values
    assert found.tobytes() == (np.array(values) + 0.0).tobytes()


@fuzz
@given(
    st.lists(st.tuples(st.integers(-(10**9), 10**9), st.integers(0, 4)), min_size=1, max_size=4),
    st.sampled_from([("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), (" ", ",")]),
    st.sampled_from(["{}", "${}", "{} €", "Rs. {}"]),
)
def test_spelled_numbers_are_right_or_in_doubt(parts, marks, form):
    amounts = [Decimal(digits).scaleb(-places) for digits, places in parts]
    texts = [form.format(f"{amount:,f}".translate({44: marks[0], 46: marks[1]})) for amount in amounts]
    expected = [float(amount) for amount in amounts]
    assert read_numbers(texts, marks[1]).values.tolist() == expected
    unaided = read_numbers(texts)
    assert unaided.doubtful or unaided.values.tolist() == expected


@fuzz
@given(
    st.lists(st.dates(dt.date(1940, 1, 1), dt.date(2039, 12, 31)), min_size=1, max_size=4),
    st.sampled_from([("%d/%m/%Y", "dmy"), ("%m/%d/%y", "mdy"), ("%d-%m-%y", "dmy"), ("%y-%m-%d", "ymd")]),
)
def test_dates_are_right_or_in_doubt(days, spelling):
    texts = [day.strftime(spelling[0]) for day in days]
    expected = np.array(days, dtype="datetime64[us]")
    settled, unaided = read_dates(texts, spelling[1]), read_dates(texts)
    assert not settled.problem
    assert (settled.moments == expected).all()
    assert unaided.problem or (unaided.moments == expected).all()


@fuzz
@given(st.lists(objects, min_size=1, max_size=6), st.sampled_from([None, *KINDS]), st.randoms(use_true_random=False))
def test_meaning_ignores_the_order_of_rows_and_repeats_under_its_own_kind(cells, kind, random):
    table = pd.DataFrame({"x": pd.Series(cells, dtype=object)})
    order = random.sample(range(len(cells)), len(cells))
    outcomes = []
    for rows in (table, table.iloc[order]):
        try:
            outcomes.append(interpret(rows, "x", kind))
        except CubenbError:
            outcomes.append(None)
    first, shuffled = outcomes
    assert (first is None) == (shuffled is None)
    if first is not None:
        again = interpret(table, "x", first.kind)
        assert (first.kind, first.levels) == (shuffled.kind, shuffled.levels) == (again.kind, again.levels)
        assert first.values[order].tobytes() == shuffled.values.tobytes()
        assert first.values.tobytes() == again.values.tobytes()
