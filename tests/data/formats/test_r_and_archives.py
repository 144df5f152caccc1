"""R's files, and compressed ones."""

import bz2
import gzip
import hashlib
import lzma
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cubenb import CubenbError, limits
from cubenb.data.meaning.columns import interpret
from cubenb.data.reader import sheet_names

FILES = Path(__file__).parents[1] / "files"


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.fixture
def text(clean):
    return "\n".join(map(",".join, [clean.names, *clean.rows])).encode()


def test_an_rds_file(read, clean):
    clean.check(read(FILES / "clean.rds").table)


def test_a_workspace_names_its_tables_and_runs_nothing(read, clean, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(CubenbError, match=r"2 tables: 'table', 'members'.*sheet="):
        read(FILES / "several.RData")
    assert sheet_names(FILES / "several.RData") == ["table", "members"]
    clean.check(read(FILES / "several.RData", sheet=1).table)
    found = read(FILES / "several.RData", sheet="members")
    assert found.table["row_name"].tolist() == ["a", "b", "c"]
    expected = {"line": [1, 2, 3], "present": [1, np.nan, 0], "work": [0, 1, np.nan], "seen": [1.5, np.nan, 2.5]}
    for name, values in expected.items():
        np.testing.assert_array_equal(interpret(found.table, name).values, values)
    work = interpret(found.table, "work")
    assert (work.label, work.levels) == ("Main work", ("Farmer", "Trader"))
    assert interpret(found.table, "place").levels == ("East", "Peña")
    assert "'plots'" in found.warned
    assert not list(tmp_path.iterdir())


def test_r_data_that_is_cut_short_or_expands_past_the_limit(read, read_text):
    with pytest.raises(CubenbError, match="2,000,000,000 rows"):
        read(FILES / "two_billion_rows.rds")
    with pytest.raises(CubenbError, match="could not be read as R data"):
        read_text(gzip.decompress((FILES / "clean.rds").read_bytes())[:-90], "a.rds")


@pytest.mark.parametrize(
    "content",
    [
        '"id" "place" "age"\n"1" 17 "North, upper" 30.5\n"3" 18 "East" NA\n',
        '"id","place","age"\n"1",17,"North, upper",30.5\n"3",18,"East",NA\n',
        "id\tplace\tage\n1\t17\tNorth, upper\t30.5\n3\t18\tEast\tNA\n",
    ],
)
def test_write_table_leaves_the_row_names_without_a_heading(read_text, content):
    found = read_text(content)
    assert found.table.iloc[0].to_dict() == {"column_1": 1, "id": 17, "place": "North, upper", "age": 30.5}
    assert "write.table" in found.warned


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compressed_text(read_text, clean, text, module, monkeypatch):
    packed = module.compress(text)
    found = read_text(packed, "a.csv.gz")
    clean.check(found.table)
    assert found.provenance.sha256 == hashlib.sha256(packed).hexdigest()
    with pytest.raises(CubenbError, match="damaged"):
        read_text(packed[:-20], "a.csv.gz")
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100_000)
    with pytest.raises(CubenbError, match="takes 1,048,576 bytes or more unpacked"):
        read_text(module.compress(b"1,2\n" * 600_000), "a.csv.gz")


def test_an_archive_with_one_table(read, clean, text, tmp_path):
    clutter = {"__MACOSX/._a.csv": b"", "README.txt": b"About", "form.pdf": b""}
    for name, content in {"../a.csv": text, "data/a.rds": (FILES / "clean.rds").read_bytes()}.items():
        clean.check(read(zipped(tmp_path / "a.zip", {name: content, **clutter})).table)
    with pytest.raises(CubenbError, match="no table in it"):
        read(zipped(tmp_path / "a.zip", {"form.pdf": b""}))
    inner = zipped(tmp_path / "b.zip", {"a.csv.gz": gzip.compress(text)}).read_bytes()
    with pytest.raises(CubenbError, match="within an archive"):
        read(zipped(tmp_path / "a.zip", {"b.zip": inner}))


def test_an_archive_with_several_tables(read, clean, text, tmp_path):
    with pd.ExcelWriter(tmp_path / "b.xlsx") as book:
        for number, sheet in enumerate(["Homes", "Members"]):
            pd.DataFrame({"id": [1, 2], "x": number}).to_excel(book, sheet_name=sheet, index=False)
    path = zipped(tmp_path / "a.zip", {"in/a.csv": text, "b.xlsx": (tmp_path / "b.xlsx").read_bytes()})
    with pytest.raises(CubenbError, match=r"2 tables: 'in/a.csv', 'b.xlsx'.*sheet="):
        read(path)
    assert sheet_names(path) == ["in/a.csv", "b.xlsx"]
    for choice in ("in/a.csv", "A.csv", "a", 1):
        clean.check(read(path, sheet=choice).table)
    for choice, x in (("b.xlsx", 0), ("b.xlsx/Members", 1)):
        recorded = read(path, sheet=choice).provenance.read_options
        assert read(path, **recorded).table["x"].tolist() == [x, x]
