"""A small baseline whose right reading is written out by hand, and ways to put tables on disk."""

import datetime as dt
from types import SimpleNamespace

import numpy as np
import pytest

from cubenb.data.meaning.columns import interpret
from cubenb.data.meaning.ids import id_texts
from cubenb.data.provenance import provenance_of
from cubenb.data.reader import read_table
from cubenb.errors import collect_cautions

NAN = float("nan")
NAMES = ["hhid", "district", "income", "size", "owns", "visit", "share"]
ROWS = [
    ["007", "North", "1234.5", "3", "yes", "2024-01-15", "0.25"],
    ["7", "Peña", "980.25", "5", "no", "2024-02-03", "0.123"],
    ["900719925474099301", "North", "", "4", "yes", "2024-03-28", "0.125"],
    ["900719925474099302", "East", "15000.75", "1", "no", "2023-12-01", "0.75"],
    ["1.10", "", "-20.1", "2", "", "2024-01-02", "0.1"],
    ["1.1", "East", "1250000", "12", "yes", "", "0.9"],
    ["1e5", "Peña", "0.30000000000000004", "7", "no", "1969-12-31", "1"],
]
MEANINGS = {
    "district": ("category", [1, 2, 1, 0, NAN, 0, 2], ["east", "north", "peña"]),
    "income": ("number", [1234.5, 980.25, NAN, 15000.75, -20.1, 1250000, 0.1 + 0.2], []),
    "size": ("number", [3, 5, 4, 1, 2, 12, 7], []),
    "owns": ("binary", [1, 0, 1, 0, NAN, 1, 0], None),
    "visit": ("date", [19737, 19756, 19810, 19692, 19724, NAN, -1], []),
    "share": ("number", [0.25, 0.123, 0.125, 0.75, 0.1, 0.9, 1], []),
}


def _assert_clean(table):
    assert id_texts(table, "hhid").tolist() == [row[0] for row in ROWS]
    for name, (kind, values, levels) in MEANINGS.items():
        column = interpret(table, name)
        assert column.kind == kind, name
        assert column.values.tobytes() == np.array(values, dtype=np.float64).tobytes(), (name, column.values)
        assert levels is None or [level.casefold() for level in column.levels] == levels


@pytest.fixture
def clean():
    """`rows` are texts, `typed` holds numbers and dates, and `check(table)` asserts the reading, bit for bit."""
    converters = [str, str, float, int, str, dt.datetime.fromisoformat, float]
    typed = [[convert(cell) if cell else None for convert, cell in zip(converters, row, strict=True)] for row in ROWS]
    return SimpleNamespace(names=list(NAMES), rows=[list(row) for row in ROWS], typed=typed, check=_assert_clean)


@pytest.fixture(scope="session")
def read():
    """Read a file, and hand back the table with its decisions and its warnings, each as one text."""

    def read_path(path, **options):
        with collect_cautions() as cautions:
            table = read_table(path, **options)
        provenance = provenance_of(table)
        assert set(cautions) <= set(provenance.decisions)
        return SimpleNamespace(
            table=table, provenance=provenance, told=" ".join(provenance.decisions), warned=" ".join(cautions)
        )

    return read_path


@pytest.fixture(scope="session")
def read_text(read, tmp_path_factory):
    """The same, from the content of a text file."""
    folder = tmp_path_factory.mktemp("text")

    def read_content(content, name="baseline.csv", **options):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode("utf-8"))
        return read(folder / name, **options)

    return read_content
