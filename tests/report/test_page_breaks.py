"""Where tables break, read from the pages themselves."""

import re

import pytest

from cubenb.report import document as doc
from cubenb.report import layout
from cubenb.report.formats import latex, pdf, word


def four_arms(key, rows):
    columns = [doc.Column("", False), *(doc.Column(f"({k})", group="Mean") for k in range(4))]
    columns += [doc.Column(f"d{k}", group="Difference") for k in range(7)]
    body = [[f"{key}row{k}", *["−0.003\n[0.920]"] * 11] for k in range(rows)]
    return doc.Table(key, "Balance", columns, body, [["Units", *["300"] * 11]], "A note.")


def test_four_arms_make_two_parts_the_means_and_the_differences():
    parts = layout.parts(four_arms("t", 2))
    assert [{column.group for column in part.columns[1:]} for part in parts] == [{"Mean"}, {"Difference"}]


@pytest.mark.parametrize("suffix", [".pdf", ".tex", ".docx"])
def test_a_table_that_fits_a_page_is_whole_and_a_longer_one_strands_no_row(suffix, run_program, tmp_path):
    lengths = {"short": 14, "a": 27, "b": 29, "c": 31, "d": 33}
    blocks = [*[doc.paragraph("Words.")] * 22, *(four_arms(key, rows) for key, rows in lengths.items())]
    writer = {".pdf": pdf, ".tex": latex, ".docx": word}[suffix]
    (tmp_path / f"file{suffix}").write_bytes(writer.render(doc.Document("Title", "", [], blocks)))
    if suffix == ".tex":
        run_program("pdflatex", "-interaction=nonstopmode", "-halt-on-error", "file.tex", folder=tmp_path)
    elif suffix == ".docx":
        profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
        run_program("soffice", profile, "--headless", "--convert-to", "pdf", "file.docx", folder=tmp_path)
    pages = run_program("pdftotext", "-raw", "file.pdf", "-", folder=tmp_path).split("\f")
    for key, rows in lengths.items():
        by_page = [[int(k) for k in re.findall(rf"\b{key}row(\d+)", page)] for page in pages]
        assert [k for found in by_page for k in found] == [*range(rows)] * 2
        for found in filter(None, by_page):
            assert found[0] <= rows - 3 and found[-1] >= 2
            assert key != "short" or (found[0], found[-1]) == (0, rows - 1)
