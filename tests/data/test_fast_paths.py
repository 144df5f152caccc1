"""The fast paths give the table, the decisions and the refusals that reading every cell gives."""

import datetime as dt
import random
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from cubenb import CubenbError, read_table
from cubenb.data.formats import delimited, excel, xlsx
from cubenb.data.formats.short_decimals import short_decimals
from cubenb.data.tables import conversion, grid, plain, storage
from cubenb.errors import collect_cautions

STYLES = [
    lambda r: str(r.randint(-50, 5000)),
    lambda r: str(r.randint(0, 10**18 - 1)),
    lambda r: repr(r.gauss(0, 1) * 10 ** r.randint(-7, 3)),
    lambda r: repr(round(r.uniform(0, 40), 2)),
    lambda r: f"{r.uniform(-9, 900):.2f}",
    lambda r: f"{r.uniform(1, 900):.3f}",
    lambda r: f"{r.uniform(0, 900):.4g}",
    lambda r: f"{r.randint(1, 9)}.{r.randint(1, 12)}",
    lambda r: r.choice(["North", "Peña", '"a, ""b"""', '"x"', "long " * 12, " spaced"]),
]
ODD_CELLS = [
    *("", "", "NA", ".", ".a", "Nan", "#N/A", "007", "-0", "-0.0", "1e5", "1E+05", "1.235e+08", "1.", ".5", "-", "+3"),
    *("1.10", "1.2.3", "1-2", "--1", "1e", "e", "inf", "1e999", "9" * 16, "9" * 40, "0." + "3" * 40, "refused", "٣"),
    *('"1,5"', '"12"', '""', " 4", "4 ", "\xa0", '="07"', "5%", '"two\nlines"', '5" pipe', "1_0", "0x10", "Total"),
]
OPTIONS = [{"missing": [7]}, {"not_missing": ["NA"]}, {"decimal": ","}, {"last_row": 45}, {"pad_rows": True}]


def outcome(path, options):
    try:
        with collect_cautions() as cautions:
            table = read_table(path, **options)
    except CubenbError as refusal:
        return str(refusal)
    cells = {name: (str(column.dtype), list(map(repr, column))) for name, column in pd.DataFrame(table).items()}
    return cells, table.attrs, cautions


@pytest.fixture
def both_ways(monkeypatch):
    """Shrinks every threshold, so that a file of 60 rows has many blocks. Counts the fast paths that were taken."""
    for module, name, value in [
        (delimited, "PIECE_SIZE", 200), (delimited, "_SAMPLE_LINES", 4), (delimited, "_NEAR_ENOUGH", 1),
        (grid, "_SAMPLE_ROWS", 4), (plain, "FEWEST_ROWS", 1), (plain, "_BYTES_AT_ONCE", 150),
        (excel, "BLOCK_CELLS", 1), (excel, "_HEADING_ROWS", 6),
    ]:  # fmt: skip
        monkeypatch.setattr(module, name, value)
    switches = [(delimited, "regular_lines"), (conversion._Converter, "_by_shape"), (excel._SheetRows, "is_filled")]
    switches += [(storage.TextColumn, "stored_numbers"), (xlsx, "_last_plain_row")]
    taken = dict.fromkeys((name for _, name in switches), 0)

    def counted(name, function):
        def call(*arguments):
            result = function(*arguments)
            taken[name] += result is not None and result is not False
            return result

        return call

    for owner, name in switches:
        monkeypatch.setattr(owner, name, counted(name, getattr(owner, name)))

    def compare(path, options):
        fast = outcome(path, options)
        with monkeypatch.context() as slow:
            for owner, name in switches:
                slow.setattr(owner, name, lambda *_: 0 if len(_) == 2 and isinstance(_[0], bytes) else None)
            assert fast == outcome(path, options)

    compare.taken = taken
    return compare


def spoiled(r, names, rows, odd_cells):
    for _ in range(r.randint(0, 6)):
        rows[r.randrange(len(rows))][r.randrange(len(names))] = r.choice(odd_cells)
    for extra in ([""] * len(names), [], names, ["Total", *rows[0][1:]], rows[0][:-1], ["Source: ours"]):
        if r.random() < 0.08:
            rows.insert(r.choice([len(rows), r.randrange(len(rows))]), extra)
    return [names, *rows]


def test_text_files(both_ways, tmp_path):
    for seed in range(70):
        r = random.Random(seed)
        styles, names = r.choices(STYLES, k=5), [r.choice(["id", "first"]), "a", "b", "code", "c"]
        rows = spoiled(r, names, [[style(r) for style in styles] for _ in range(60)], ODD_CELLS)
        delimiter, ending = r.choice([",", ",", ";", "\t", ", "]), r.choice(["\n", "\r\n"])
        (tmp_path / "a.csv").write_bytes((ending.join(map(delimiter.join, rows)) + r.choice([ending, ""])).encode())
        both_ways(tmp_path / "a.csv", r.choice([{}] * 12 + OPTIONS))
    assert both_ways.taken["regular_lines"] > 200 and both_ways.taken["_by_shape"] > 70


def test_workbooks(both_ways, tmp_path):
    styles = [lambda r: r.randint(-5, 99), lambda r: r.gauss(0, 1e-3), lambda r: r.choice([1, 2.5, None]), STYLES[-1]]
    odd = [None, "NA", "007", "12", "1,5", True, -0.0, 1e14, 1e15 + 10, 1e22, dt.datetime(2024, 1, 2), "#N/A", "=A1"]
    for seed in range(20):
        r, book = random.Random(seed), openpyxl.Workbook()
        chosen = r.choices(styles, k=4)
        for row in spoiled(r, ["id", "a", "b", "c"], [[style(r) for style in chosen] for _ in range(60)], odd):
            book.active.append(row)
        book.save(tmp_path / "a.xlsx")
        both_ways(tmp_path / "a.xlsx", r.choice([{}] * 8 + OPTIONS[:4]))
    assert both_ways.taken["stored_numbers"] > 10


@pytest.mark.parametrize(
    ("stray", "last_row"),
    [("AE99", 120), ("Z120", 120), ("AF99", 0), ("BA99", 0), ("AAA99", 0), ("A121", 0), ("A200", 0), ("A1000", 0)],
)
def test_rows_of_a_sheet_are_skimmed_only_if_no_cell_lies_outside_them(stray, last_row):
    block = f'<row><c r="{stray}"><v>1</v></c></row><row><c r="B120"><v>1</v></c></row>'.encode()
    assert xlsx._last_plain_row(block, 31) == last_row


def test_short_decimals_are_the_floats_of_their_texts_and_give_those_texts_back():
    r = random.Random(1)
    cells = ["".join(r.choices("0123456789" * 2 + "00.-", k=r.randint(0, 15))) for _ in range(4000)]
    ends = 15 + np.cumsum([len(cell) + 1 for cell in cells]) - 1
    content = bytes(15) + ",".join(cells).encode()
    found = short_decimals(content, ends[:, None], np.array([[len(cell)] for cell in cells]))
    for cell, part in zip(cells, found, strict=True):
        assert (part is not None) == bool(re.fullmatch(r"|-?(0|[1-9][0-9]*)(\.[0-9]+)?", cell)), cell
        assert part is None or (repr(float(part.values[0])), part.texts()) == (repr(float(cell or "nan")), [cell])
