"""Where a text file can be read two ways, the message names the cause, and its option settles it."""

import numpy as np
import pandas as pd
import pytest

from cubenb import CubenbError, CubenbWarning
from cubenb.data.meaning.columns import interpret
from cubenb.data.meaning.ids import id_texts
from cubenb.data.options import READ_OPTIONS
from cubenb.data.reader import read_table


def values(result, name, kind=None):
    return [None if np.isnan(value) else value for value in interpret(result.table, name, kind).values]


def test_a_comma_before_three_digits(read_text):
    content = 'id,x,size\n1,"1,234",3\n2,950,4\n'
    assert values(read_text(content), "size") == [3, 4]
    with pytest.raises(CubenbError, match=r"'x' holds '1,234'.*decimal="):
        values(read_text(content), "x")
    assert values(read_text(content, decimal="."), "x") == [1234, 950]
    assert values(read_text(content, decimal=","), "x") == [1.234, 950]


def test_a_point_before_three_digits_between_semicolons(read_text):
    content = "id;x\n1;1.234\n2;950\n"
    with pytest.raises(CubenbError, match=r"'x' that holds '1.234'.*decimal="):
        read_text(content)
    assert values(read_text(content, decimal=","), "x") == [1234, 950]
    assert values(read_text(content, decimal="."), "x") == [1.234, 950]
    assert values(read_text(content.replace(";", ",")), "x") == [1.234, 950]


@pytest.mark.parametrize("name", ["x", "num_goats"])
@pytest.mark.parametrize(("doubtful", "proof"), [("1.234", "2,5"), ("1,234", "2.5")])
def test_other_columns_settle_the_decimal_mark(read_text, name, doubtful, proof):
    result = read_text(f"id\t{name}\ty\n1\t{doubtful}\t{proof}\n2\t950\t3\n")
    assert values(result, name) == [1234, 950]
    assert "as in the other columns" in result.told


def test_answers_to_a_multiple_choice_question_prove_no_decimal_comma(read_text):
    with pytest.raises(CubenbError, match="decimal="):
        read_text('id,crops,x\n1,"1,2",1.234\n2,3,2.345\n')


def test_day_and_month(read_text):
    content = "id,day\n1,01/02/1970\n2,03/03/1970\n"
    with pytest.raises(CubenbError, match=r"'01/02/1970'.*date_order=\"dmy\" or date_order=\"mdy\""):
        values(read_text(content), "day")
    assert values(read_text(content, date_order="dmy"), "day") == [31, 61]
    assert values(read_text(content, date_order="mdy"), "day") == [1, 61]
    proven = read_text("id,day,other\n1,01/02/1970,25/01/1970\n2,03/03/1970,\n")
    assert values(proven, "day") == [31, 61]
    assert "day first in 'other', 'day'" in proven.told


def test_two_digit_years(read_text):
    content = "id,day\n1,24-01-15\n2,24-02-20\n"
    with pytest.raises(CubenbError, match='date_order="ymd"'):
        values(read_text(content), "day")
    assert values(read_text(content, date_order="ymd"), "day") == [19737, 19773]
    born = read_text("id,day\n1,25/12/55\n2,25/12/05\n")
    assert values(born, "day") == [-5121, 13142]
    assert "1940 to 2039" in born.told


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1.5", "2,5"], "mixes decimal points"),
        (["$5", "€6"], "mixes units"),
        (["5%", "0.06"], "mixes units"),
        (["13/01/2024", "01/13/2024"], "more than one order"),
        (["2024-01-01", "2024-02-30"], "should hold dates, but has '2024-02-30' in data row 2"),
        (["1", "inf"], "infinite value in data row 2"),
        (["1", "1e999"], "infinite value in data row 2"),
        (["1", "2", "1,23,4"], "'1,23,4' in data row 3"),
        (["1", "2", "None"], "'None' in data row 3"),
        ([f"{weight} kg" for weight in range(40, 90)], "should hold numbers, but has '40 kg'"),
    ],
)
def test_columns_that_cannot_be_trusted(read_text, cells, message):
    result = read_text("id\tx\n" + "".join(f"{row}\t{cell}\n" for row, cell in enumerate(cells)))
    with pytest.raises(CubenbError, match=message):
        values(result, "x")


def test_words_among_numbers(read_text):
    content = "id,x\n1,Refused\n2,10.5\n3,-99.0\n4,refused \n5,12\n"
    with pytest.raises(CubenbError, match=r"'Refused', 'refused' in data rows 1, 4.*missing=\[.*kinds="):
        values(read_text(content), "x")
    assert values(read_text(content, missing=["refused", -99]), "x") == [None, 10.5, None, None, 12]
    assert len(interpret(read_text(content).table, "x", "category").levels) == 4


def test_a_first_respondent_who_refused_is_not_a_row_of_descriptions(read_text):
    rest = "".join(f"h{row},{row},{row}\n" for row in range(2, 9))
    for answers in ("refused,don't know", "lots,lots", "NA,NA", "none,unsure", "-,--"):
        assert len(read_text(f"id,x,y\nh1,{answers}\n{rest}").table) == 8


@pytest.mark.parametrize(
    "top", ["Baseline, 2024\nid,x\n", "Baseline survey, Kenya\n\nid,x\n", "id,x\nHousehold,Income\n", "id,x\n---,---\n"]
)
def test_titles_and_descriptions_over_a_narrow_table(read_text, top):
    assert read_text(top + "h1,2\nh2,3\nh3,4\n").table.to_dict("list") == {"id": ["h1", "h2", "h3"], "x": [2, 3, 4]}


def test_an_id_that_is_also_a_missing_code(read_text):
    content = "id,x\n98,99\n99,5\n"
    with pytest.raises(CubenbError, match=r'text_columns=\["id"\]'):
        id_texts(read_text(content, missing=99).table, "id")
    for table in (
        read_text(content, missing=99, text_columns="id").table,
        read_table(read_text(content).table, missing=99, text_columns="id"),
    ):
        assert id_texts(table, "id").tolist() == ["98", "99"]
        assert table["x"].isna().tolist() == [True, False]


def test_na_and_none_can_be_real(read_text):
    result = read_text("id,country,school,name,area\n1,NA,None,Nan,NA\n2,ZA,Primary,Li,North\n3,BW,NA,Na,South\n")
    assert interpret(result.table, "country").levels == ("BW", "NA", "ZA")
    assert interpret(result.table, "school").levels == ("None", "Primary")
    assert interpret(result.table, "name").levels == ("Li", "Na", "Nan")
    assert "NA was kept as a real value in 'country'" in result.told
    content = "id,area,country\nNA,NA,NA\nB,North,ZA\nC,South,BW\n"
    assert values(read_text(content, missing="NA"), "country") == [None, 1, 0]
    kept = read_text(content, not_missing=["NA"]).table
    assert interpret(kept, "area").levels == ("NA", "North", "South")
    assert id_texts(kept, "id").tolist() == ["NA", "B", "C"]


@pytest.mark.parametrize(
    ("word", "encoding"),
    [("Москва", "cp1251"), ("Łódź", "cp1250"), ("Şanlıurfa", "cp1254"), ("José", "mac-roman"), ("北京", "gb18030")],
)
def test_other_code_pages_are_not_guessed(read_text, word, encoding):
    content = f"id,town\n1,{word}\n2,Oslo\n".encode(encoding)
    with pytest.raises(CubenbError, match=r"not in UTF-8 \(see line 2\).*encoding="):
        read_text(content)
    assert read_text(content, encoding=encoding).table["town"][0] == word


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b,c\n1,2,3\n4,5\n6,7,8\n", "2 cells in row 3, but 3 columns.*pad_rows=True"),
        ("a,b,c\n1,x,3\n4,x, y,\n6,x,8\n", "4 cells in row 3"),
        ("a,b\n1,2,5\n2,3,5\n", "3 cells in row 2.*quotation marks"),
        ('a,b\n1,"x\n2,y\n3,z\n', "quotation mark that is never closed.*row 2"),
        ("1,2.5\n2,3.5\n3,4.5\n", "no row of column names.*header_row=0"),
        ("a,b\n", "no rows of data"),
        ("\n \n", "is empty"),
        (b"", "is empty"),
        (b"a,b\n1,x\0y\n", "NUL byte in line 2"),
        ("a,b\n1,José\n2,Peña\n3,".encode() + b"\xff\n", "except for a byte in line 4"),
        ("a,b\n1,2\n".encode("utf-16")[:-1], "not valid utf-16"),
        (b"\x1f\x8b\x08\x00", "compressed"),
        ("<html><table>", "web page"),
        ('[{"a": 1}]', "JSON"),
    ],
)
def test_files_that_are_refused(read_text, content, message):
    with pytest.raises(CubenbError, match=message):
        read_text(content)


def test_the_options_of_layout(read_text):
    assert values(read_text("a,b,c\n1,2,3\n4,5\n", pad_rows=True), "c") == [3, None]
    assert values(read_text("1,2.5\n2,3.5\n", header_row=0), "column_2") == [2.5, 3.5]
    assert values(read_text("a,b\n1,2\n3,4\n", header_row=2), "2") == [4]
    assert values(read_text("a,b\n1,2\n3,4\nnot,part,of it\n", last_row=3), "b") == [2, 4]
    assert len(read_text("a,b\nx,2\ny,4\nTotal,6\n", last_row=4).table) == 3
    assert len(read_text("a,b\nAge,Size\n1,2\n3,4\n", description_row=False).table) == 3
    assert read_text("a,b\nWho,Where\nx,y\n", description_row=True).provenance.labels == {"a": "Who", "b": "Where"}
    assert values(read_text("a:b\n1:2\n", delimiter=":"), "b") == [2]
    assert read_text("a,b\n1,2\n", text_columns="B").table["b"].tolist() == ["2"]


def test_headers_that_are_unusual_but_right(read_text):
    assert read_text("id,2019,2020\na,1,2\nb,3,4\n").table.columns.tolist() == ["id", "2019", "2020"]
    assert read_text('"","x"\n"1",2.5\n"2",3.5\n').table.columns.tolist() == ["column_1", "x"]
    assert read_text("full name\nAnn Lee\nBo Chan\n").table["full name"].tolist() == ["Ann Lee", "Bo Chan"]
    assert read_text('"a" "b"\n"x y" "z"\n').table.to_dict("list") == {"a": ["x y"], "b": ["z"]}
    assert read_text("id;x\n1;2,5\n2;3,5\n").table["x"].tolist() == [2.5, 3.5]
    assert read_text('id\tpipe\n1\t5" wide\n2\t"Big" one\n').table["pipe"][0] == '5" wide'
    assert read_text('id,note\n1,"one\r\ntwo"\n2,x\n').table["note"].tolist() == ["one\ntwo", "x"]


def test_rows_swallowed_between_stray_quotation_marks_are_reported(read_text):
    assert "row 3 runs over several lines" in read_text('id,town,x\n1,Oslo,1\n2,",2\n3,",3\n').warned


def test_neither_of_two_columns_with_one_name_is_picked(read_text):
    result = read_text("id,x,x \n1,2,3\n")
    assert result.table.columns.tolist() == ["id", "x (column 2)", "x (column 3)"]
    assert "More than one column is named 'x'" in result.warned
    with pytest.raises(CubenbError, match="no column 'x'"):
        values(result, "x")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decimals": ","}, "Did you mean 'decimal'"),
        ({"decimal": ";"}, "decimal cannot be"),
        ({"encoding": "klingon"}, "encoding cannot be"),
        ({"encoding": "hex"}, "encoding cannot be"),
        ({"delimiter": "::"}, "delimiter cannot be"),
        ({"header_row": -1}, "header_row cannot be"),
        ({"header_row": 9}, "nothing at header_row"),
        ({"pad_rows": "no"}, "pad_rows cannot be"),
        ({"missing": [None]}, "missing cannot be"),
        ({"sheet": "Data"}, "'sheet' does not apply"),
        ({"text_columns": ["idd"]}, "Did you mean 'id'"),
    ],
)
def test_bad_options(read_text, options, message):
    with pytest.raises(CubenbError, match=message):
        read_text("id,x\n1,2\n", **options)


def test_every_listed_option_is_a_keyword():
    assert list(read_table.__kwdefaults__) == [*READ_OPTIONS, "kinds"]


def test_sources_that_are_not_files(tmp_path):
    (tmp_path / "baseline.csv").write_text("a\n1\n", encoding="utf-8")
    for source, message in [
        (tmp_path / "basline.csv", "Did you mean 'baseline.csv'"),
        (tmp_path / "nowhere" / "a.csv", "There is no file"),
        (tmp_path, "is a folder"),
        ([1, 2], "not list"),
        (pd.DataFrame(), "is empty"),
    ]:
        with pytest.raises(CubenbError, match=message):
            read_table(source)


def test_subtotals_among_the_data_are_kept_with_a_warning(tmp_path):
    path = tmp_path / "list.csv"
    path.write_text("id,x\na1,1\na2,2\nNorth Total,3\nb1,4\nSubtotal,4\nc1,5\ntotally,6\n", encoding="utf-8")
    with pytest.warns(CubenbWarning, match=r"2 of the rows .* \('North Total', 'Subtotal'\)"):
        assert len(read_table(path)) == 7


@pytest.mark.parametrize(
    ("delimiter", "cells"), [(";", ["1.795", "3", "1"]), (",", ["1.795", "304", "950"]), ("\t", ["41.790", "3", "1"])]
)
def test_a_point_that_may_separate_thousands_is_never_read_in_silence(read_text, delimiter, cells):
    def content(last):
        rows = [("id", "x", "latitude"), *((str(row), cell, last) for row, cell in enumerate(cells))]
        return "".join(delimiter.join(row) + "\n" for row in rows)

    assert f"'{cells[0]}' in 'x' fit either decimal mark" in read_text(content("14.15071")).warned
    settled = read_text(content("14.15071"), decimal=",")
    assert values(settled, "x") == [int(cell.replace(".", "")) for cell in cells]
    assert values(settled, "latitude") == [14.15071] * 3
    with pytest.raises(CubenbError, match="could separate thousands or decimals"):
        read_text(content("14"))


@pytest.mark.parametrize("cells", [["1.795", "2.250", "0", "999"], ["1.795", "3.127", "2", "4"]])
def test_three_decimals_between_commas_are_ordinary(read_text, cells):
    result = read_text("id,x\n" + "".join(f"{row},{cell}\n" for row, cell in enumerate(cells)))
    assert (values(result, "x"), result.warned) == ([float(cell) for cell in cells], "")
