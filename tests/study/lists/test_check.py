"""An assignment.csv that a spreadsheet saved again still verifies, unless it no longer says who gets what."""

import csv
import io
import shutil
import subprocess

import pandas as pd
import pytest

import cubenb

PLAIN_IDS = ["a1", "Zoë", "=1+1", "-4", "x,y", "b;2"]
LONG_IDS = [f"90071992547409930{digit}" for digit in range(6)]


def saved(folder, ids=PLAIN_IDS, arms=("contrôle", "10%", "+cash"), heading="id"):
    design = cubenb.Design(pd.DataFrame({heading: ids}), id=heading, arms=list(arms), method="complete")
    cubenb.save_study(design.randomize(1), folder)
    return list(csv.reader(io.StringIO((folder / "assignment.csv").read_text(encoding="utf-8-sig"))))


def resaved(folder, rows, encoding="utf-8", **dialect):
    with (folder / "assignment.csv").open("w", encoding=encoding, newline="") as file:
        csv.writer(file, **dialect).writerows(rows)
    return cubenb.verify_study(folder)


def with_column(rows, place, change):
    return [rows[0], *([*row[:place], change(row[place]), *row[place + 1 :]] for row in rows[1:])]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252", "mac_roman"])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_any_encoding_delimiter_and_decimal_mark(tmp_path, encoding, delimiter):
    rows = with_column(saved(tmp_path), 3, lambda _: "0.333333333" if delimiter == "," else "0,333333333")
    verification = resaved(tmp_path, rows, encoding, delimiter=delimiter, lineterminator="\r")
    assert verification.differences == verification.notes == ()


def test_sorted_rows_added_columns_and_blank_rows(tmp_path):
    heading, *rows = saved(tmp_path)
    rows = [["visited", *heading], *(["yes", *row] for row in sorted(rows)), [""] * 5]
    assert resaved(tmp_path, rows, quoting=csv.QUOTE_ALL).ok


@pytest.mark.parametrize(
    ("shown", "ok"), [("0.33", True), ("33.3%", True), ("3.33E-01", True), ("0.34", False), ("0", False), ("", False)]
)
def test_rounded_probabilities(tmp_path, shown, ok):
    verification = resaved(tmp_path, with_column(saved(tmp_path), 3, lambda _: shown))
    assert verification.ok == ok
    assert ("are rounded" if ok else "the probability differs") in str(verification)


def test_lost_zeros_pass_with_a_warning_while_each_row_fits_one_unit(tmp_path):
    rows = saved(tmp_path, ["007", "008", "010", "1", "2", "3"])
    verification = resaved(tmp_path, with_column(rows, 0, lambda text: str(int(text))))
    assert verification.ok and "'007' is now '7'" in verification.notes[0]


@pytest.mark.parametrize(
    ("ids", "mangle"),
    [
        (["007", "7", "1", "2", "3", "4"], lambda text: str(int(text))),
        (LONG_IDS, lambda text: "9.00720E+17"),
        (LONG_IDS, lambda text: text[:15] + "000"),
        ([f"1-{day}" for day in range(1, 7)], lambda text: f"0{text[2]}-Jan"),
        (["東", "西", "a", "b", "c", "d"], lambda text: text.encode("ascii", "replace").decode()),
    ],
)
def test_ids_that_can_no_longer_be_told_apart_fail_and_can_be_restored(tmp_path, ids, mangle):
    (difference,) = resaved(tmp_path, with_column(saved(tmp_path, ids), 0, mangle)).differences
    assert "as happens when a spreadsheet saves it" in difference and "do not use it" in difference
    with pytest.warns(cubenb.CubenbWarning, match="loaded as it was drawn"):
        loaded = cubenb.load_study(tmp_path)
    assert loaded.design.ids.tolist() == ids
    cubenb.export_assignment(loaded, tmp_path / "assignment.csv", overwrite=True)
    assert "as it was written" in str(cubenb.verify_study(tmp_path))


@pytest.mark.parametrize("places", [(1,), (2,), (1, 2)])
def test_an_edited_arm_is_named_by_id(tmp_path, places):
    rows = saved(tmp_path)
    other = next(row for row in rows[1:] if row[1] != rows[1][1])
    for place in places:
        rows[1][place] = other[place]
    assert resaved(tmp_path, rows).differences == (
        "In assignment.csv, the arm differs from the study's for 1 ID: 'a1'.",
    )


def test_lost_repeated_and_added_rows(tmp_path):
    heading, first, *others = saved(tmp_path)
    for rows, expected in [
        ([heading, *others], "lacks 1 ID: 'a1'"),
        ([heading, first, first, *others], "repeats 1 ID: 'a1'"),
        ([heading, ["new", *first[1:]], *others], "adds 1 ID: 'new'"),
        ([row[:2] for row in (heading, first, *others)], "no longer has the columns"),
        ([], "no longer has the columns"),
    ]:
        assert expected in " ".join(resaved(tmp_path, rows).differences)


@pytest.mark.parametrize(
    ("change", "ok"),
    [
        (lambda village: village, True),
        (lambda village: {"007": "7", "1-2": "02-Jan"}.get(village, village), True),
        (lambda village: {"007": "Été"}.get(village, village), False),
        (lambda village: {"Été": "007"}.get(village, village), False),
    ],
)
def test_a_cluster_may_be_respelled_but_not_changed(tmp_path, change, ok):
    data = pd.DataFrame({"a": [1, 11, 1, 11] * 2, "b": range(8), "village": ["007", "1-2", "Été", "x"] * 2})
    cubenb.save_study(cubenb.Design(data, id=["a", "b"], cluster="village", method="complete").randomize(1), tmp_path)
    rows = list(csv.reader((tmp_path / "assignment.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert rows[0] == ["a", "b", "arm", "arm_code", "probability", "village"]
    assert resaved(tmp_path, with_column([rows[0], *rows[:0:-1]], 5, change), "cp1252").ok == ok
    assert resaved(tmp_path, [row[:5] for row in rows]).ok
    assert "lacks 1 ID: '1/0'" in str(resaved(tmp_path, [rows[0], *rows[2:]]))


def test_saved_again_by_libreoffice(tmp_path, unavailable):
    office = shutil.which("soffice") or unavailable("LibreOffice is not installed")
    cases = {"plain": PLAIN_IDS, "zeros": ["007", "008", "010", "1", "2", "3"], "long": LONG_IDS}
    for name, ids in cases.items():
        saved(tmp_path / name, ids)
        shutil.copy(tmp_path / name / "assignment.csv", tmp_path / f"{name}.csv")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    saved(tmp_path / "marked", heading="ID")  # with its default settings, LibreOffice misses the byte-order mark
    plainly = [office, profile, "--headless", "--convert-to", "csv", "--outdir", "out", "marked/assignment.csv"]
    subprocess.run(plainly, cwd=tmp_path, check=True, capture_output=True)
    shutil.copy(tmp_path / "out" / "assignment.csv", tmp_path / "marked")
    assert "has been saved again" in str(cubenb.verify_study(tmp_path / "marked"))
    semicolons = "csv:Text - txt - csv (StarCalc):59,34,76"
    command = [office, profile, "--headless", "--infilter=CSV:44,34,76", "--convert-to", semicolons, "--outdir", "out"]
    subprocess.run([*command, *(f"{name}.csv" for name in cases)], cwd=tmp_path, check=True, capture_output=True)
    for name in cases:
        shutil.copy(tmp_path / "out" / f"{name}.csv", tmp_path / name / "assignment.csv")
    assert "=1+1" in (tmp_path / "plain" / "assignment.csv").read_text(encoding="utf-8")
    assert "has been saved again" in str(cubenb.verify_study(tmp_path / "plain"))
    assert cubenb.verify_study(tmp_path / "plain").ok and cubenb.verify_study(tmp_path / "zeros").ok
    assert "do not use it" in cubenb.verify_study(tmp_path / "long").differences[0]
