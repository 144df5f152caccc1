"""Past a limit, the refusal comes before the table is built."""

import tracemalloc

import openpyxl
import pandas as pd
import pyreadstat
import pytest

from cubenb import CubenbError, limits
from cubenb.data.reader import read_table

WRITERS = {
    "a.csv": lambda table, path: table.to_csv(path, index=False),
    "a.xlsx": lambda table, path: table.to_excel(path, index=False),
    "a.dta": pyreadstat.write_dta,
    "a.zsav": lambda table, path: pyreadstat.write_sav(table, path, compress=True),
    "a.xpt": pyreadstat.write_xport,
    "a.parquet": lambda table, path: table.to_parquet(path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_limit_holds_exactly_in_each_format(tmp_path, monkeypatch, name):
    path = tmp_path / name
    WRITERS[name](pd.DataFrame({column: range(300) for column in "abc"}), str(path))
    for limit, size, noun in (("MAX_ROWS", 300, "rows"), ("MAX_COLUMNS", 3, "columns"), ("MAX_CELLS", 900, "cells")):
        monkeypatch.setattr(limits, limit, size - 1)
        with pytest.raises(CubenbError, match=f"{noun} or more, and the limit is {size - 1}"):
            read_table(path)
        monkeypatch.setattr(limits, limit, size)
        assert read_table(path).shape == (300, 3)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", path.stat().st_size - 1)
    with pytest.raises(CubenbError, match="bytes, and the limit"):
        read_table(path)


@pytest.mark.parametrize("name", ["a.xlsx", "a.parquet"])
def test_a_small_file_that_unpacks_past_the_limit(tmp_path, monkeypatch, name):
    WRITERS[name](pd.DataFrame({"note": ["long " * 100] * 3000}), str(tmp_path / name))
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100_000)
    assert (tmp_path / name).stat().st_size < 100_000
    with pytest.raises(CubenbError, match="unpacked"):
        read_table(tmp_path / name)


def test_too_many_rows_of_text_are_refused_in_little_memory(tmp_path):
    (tmp_path / "a.csv").write_bytes(b"a,b\n" + b"1,2\n" * (limits.MAX_ROWS + 1000))
    tracemalloc.start()
    try:
        with pytest.raises(CubenbError, match="limit is 5,000,000"):
            read_table(tmp_path / "a.csv")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < (tmp_path / "a.csv").stat().st_size / 2


def test_a_file_just_past_the_limit_is_refused_before_any_of_it_is_kept(tmp_path, monkeypatch):
    (tmp_path / "a.csv").write_bytes(b"a,b\n" + b"1,2\n" * 2001)
    monkeypatch.setattr(limits, "MAX_ROWS", 2000)
    monkeypatch.delattr("cubenb.data.tables.storage.TextColumn.add")
    with pytest.raises(CubenbError, match="2,001 rows"):
        read_table(tmp_path / "a.csv")


def test_a_stray_cell_in_the_far_corner_of_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["CV1000000"] = "id", "oops"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(CubenbError, match=r"reaches row 1,000,000 and column 100.*stray cell"):
        read_table(tmp_path / "a.xlsx")
