"""Every awkward form of a text file reads as the clean file does, bit for bit."""

import csv
import datetime as dt
import io
import unicodedata
from decimal import Decimal

import pytest

from cubenb.data.meaning.columns import interpret


def as_text(rows, delimiter=",", ending="\n", **dialect):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator=ending, **dialect).writerows(rows)
    return buffer.getvalue()


def respelled(clean, **spellings):
    spell = [spellings.get(name, str) for name in clean.names]
    return [clean.names] + [[cell and how(cell) for how, cell in zip(spell, row, strict=True)] for row in clean.rows]


def grouped(thousands, decimal):
    return lambda cell: f"{Decimal(cell):,}".translate(str.maketrans({",": thousands, ".": decimal}))


def test_the_clean_file_needs_no_decision(clean, read_text):
    result = read_text(as_text([clean.names, *clean.rows]))
    clean.check(result.table)
    assert result.told == ""
    assert [result.table[name].dtype.kind for name in ("income", "size", "visit")] == ["f", "i", "M"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_endings(clean, read_text, encoding, ending):
    result = read_text(as_text([clean.names, *clean.rows], ending=ending).encode(encoding))
    clean.check(result.table)
    assert encoding[:6].removesuffix("-") in result.told.lower()
    assert ("Peña" in result.warned) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("delimiter", "word"), [(";", "semicolons"), ("\t", "tabs"), ("|", "vertical bars"), (" ", "spaces")]
)
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_delimiters(clean, read_text, delimiter, word, quoting):
    rows = [[cell or "NA" for cell in row] for row in clean.rows]
    result = read_text(as_text([clean.names, *rows], delimiter, quoting=quoting))
    clean.check(result.table)
    assert word in result.told


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize(
    ("spell", "told"),
    [
        (grouped("", ","), "decimal mark is a comma"),
        (grouped(".", ","), "Thousands"),
        (grouped(",", "."), "Thousands"),
        (grouped(" ", ","), "Thousands"),
        (grouped("\u202f", ","), "Thousands"),
        (grouped("'", "."), "Thousands"),
        (lambda cell: "$" + grouped(",", ".")(cell), "Currency"),
        (lambda cell: grouped(".", ",")(cell) + "\xa0€", "Currency"),
        (lambda cell: f"(KSh {cell[1:]})" if cell[0] == "-" else f"KSh {cell}", "Currency"),
        (lambda cell: cell.replace("-", "−"), ""),
        (lambda cell: f"{Decimal(cell):E}", ""),
        (lambda cell: f"{Decimal(cell):+.20f}", ""),
        (lambda cell: cell.translate(str.maketrans("0123456789.", "٠١٢٣٤٥٦٧٨٩٫")), ""),
        (lambda cell: cell.translate(str.maketrans("0123456789.-", "０１２３４５６７８９．－")), ""),
    ],
)
def test_spellings_of_numbers(clean, read_text, delimiter, spell, told):
    result = read_text(as_text(respelled(clean, income=spell), delimiter))
    clean.check(result.table)
    assert result.table["income"].dtype.kind == "f"
    assert told in result.told


@pytest.mark.parametrize("form", ["{}%", "{} %"])
def test_percentages_are_the_very_floats_of_their_shares(clean, read_text, form):
    result = read_text(as_text(respelled(clean, share=lambda cell: form.format(Decimal(cell) * 100))))
    clean.check(result.table)
    assert "25% is 0.25" in result.told


@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%Y/%m/%d",
        "%d%b%Y",
        "%d-%b-%y",
        "%m/%d/%y",
        "%B %d, %Y",
        "%A, %d %B %Y",
        "%Y-%m-%d 00:00:00",
        "%Y-%m-%dT03:00:00+03:00",
        "%b %d, %Y 12:00:00 AM",
    ],
)
def test_spellings_of_dates(clean, read_text, form):
    rows = respelled(clean, visit=lambda cell: dt.date.fromisoformat(cell).strftime(form))
    clean.check(read_text(as_text(rows)).table)


@pytest.mark.parametrize("marker", ["NA", "N/A", "n/a", ".", " ", "NaN", "NULL", "#N/A", "#DIV/0!", ".a", "\xa0"])
def test_missing_markers(clean, read_text, marker):
    result = read_text(as_text([clean.names] + [[cell or marker for cell in row] for row in clean.rows]))
    clean.check(result.table)
    assert result.table.isna().sum().sum() == 4
    assert not marker.strip() or f"'{marker}' were read as missing" in result.told


def test_spaces_case_and_unicode_forms(clean, read_text):
    clean.rows[0][1], clean.rows[3][1], clean.rows[5][1] = "NORTH ", "east.", "Ｅａｓｔ"
    clean.rows[1][1] = unicodedata.normalize("NFD", "Peña")
    clean.rows[0][4], clean.rows[2][4], clean.rows[1][4] = "Yes", "YES\xa0", "\u200bNo"
    rows = [[name.upper() for name in clean.names], *clean.rows]
    result = read_text("\n".join(" , ".join(row) for row in rows))
    table = result.table
    assert "count as one category in 'DISTRICT', 'OWNS'" in result.told
    assert interpret(table, "district").values[[0, 2, 3, 5, 1, 6]].tolist() == [1, 1, 0, 0, 2, 2]
    assert interpret(table, "owns").values[[0, 2, 5, 1, 3]].tolist() == [1, 1, 1, 0, 0]


@pytest.mark.parametrize(
    "title",
    [
        "Baseline survey\n",
        "Baseline survey,,,,,,\n,,,,,,\n",
        "Baseline survey, Kenya, wave 1, 2024\n\n",
        "Project:,Cash\nExported:,2024-05-01\n\n",
        "# made by export.do\n# do not edit\n",
        "Household,,Money,Money,Land,,Other\n",
    ],
)
def test_a_title_above_the_header(clean, read_text, title):
    result = read_text(title + as_text([clean.names, *clean.rows]))
    clean.check(result.table)
    assert f"names were taken from row {title.count(chr(10)) + 1}" in result.warned


@pytest.mark.parametrize(
    "descriptions",
    [
        [["Household", "Where?", "Income in 2023", "People", "Owns land", "Visit date", "Share spent on food"]],
        [["", "", "Income in 2023", "", "", "", ""]],
        [["Household", "Where?", "Income in 2023", "People", "Owns", "Day", "Share"], ['{"ImportId":"a"}'] * 7],
    ],
)
def test_a_second_header_row_becomes_labels(clean, read_text, descriptions):
    result = read_text(as_text([clean.names, *descriptions, *clean.rows]))
    clean.check(result.table)
    assert result.provenance.labels["income"] == "Income in 2023"
    assert "Row 2 was read as descriptions" in result.warned


@pytest.mark.parametrize(
    "footer",
    ["Total,,1267195.4,34,,,\n", "\nSource: baseline survey, 2024\n", "TOTAL,,9,,,,\nChecked by the field office\n"],
)
def test_totals_and_notes_below_the_data(clean, read_text, footer):
    result = read_text(as_text([clean.names, *clean.rows]) + footer)
    clean.check(result.table)
    assert "totals or notes" in result.warned


def test_empty_rows_and_columns_and_a_repeated_header(clean, read_text):
    rows = [["", *row[:3], "", *row[3:], ""] for row in (clean.names, *clean.rows)]
    result = read_text(as_text([[], *rows[:3], [""] * 10, [], *rows[3:5], rows[0], *rows[5:], [" "] * 10]))
    clean.check(result.table)
    assert result.table.columns.tolist() == clean.names
    assert "3 rows were left out as empty" in result.told
    assert "1 row was left out as a repeat" in result.told


@pytest.mark.parametrize(("on_header", "on_data"), [([""], []), ([], [""])])
def test_a_closing_delimiter(clean, read_text, on_header, on_data):
    clean.check(read_text(as_text([clean.names + on_header, *(row + on_data for row in clean.rows)])).table)


def test_excel_hints(clean, read_text):
    text = "\n".join(";".join(row) for row in respelled(clean, hhid='="{}"'.format))
    clean.check(read_text("sep=;\n" + text + "\n\x1a", name="export.xls").table)


def test_the_recorded_options_read_the_file_the_same_way(read_text):
    content = "a;b;c\n1,5;1.234;01/02/2024\n2,5;2.000;03/02/2024\n"
    first = read_text(content, date_order="dmy", missing=[-99])
    again = read_text(content, **first.provenance.read_options)
    assert first.table.equals(again.table)
    assert again.table["b"].tolist() == [1234, 2000]
