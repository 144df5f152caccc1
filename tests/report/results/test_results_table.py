"""The journal's table: its figures, its stars and its note in every format, and the tidy rows."""

import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import cubenb
from cubenb.errors import collect_cautions
from cubenb.report.results.table import render_results_table

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")
AWKWARD = "=1+1 <b>5% R&D_$x$ \\y{z} *u*"
OUTCOMES = ["y", "z"]


@pytest.fixture(scope="module")
def trial(baseline, make_design):
    assignment, rng = make_design(arms=["control", AWKWARD]).randomize(seed=1), np.random.default_rng(0)
    y = baseline["age"] + 40 * assignment.arm_codes + 5 * rng.normal(size=120)
    endline = baseline[["pid"]].assign(y=y, z=rng.normal(size=120), few=np.arange(120) < 8)
    return assignment, endline[:-6]


@pytest.fixture(scope="module")
def models(trial):
    options = {"outcomes": OUTCOMES, "families": {AWKWARD: OUTCOMES}}
    with collect_cautions():
        adjusted = cubenb.estimate_effects(*trial, estimator="lin", variance="hc2", **options)
        return {AWKWARD: cubenb.estimate_effects(*trial, **options), "Lin": adjusted}


def markdown(results, **options):
    return render_results_table(results, ".md", **options).decode().replace("\\", "")


@pytest.mark.parametrize("suffix", [".tex", ".docx", ".html", ".pdf"])
def test_figures_and_users_text_reach_the_page(models, suffix, read_back, tmp_path):
    options = {"title": AWKWARD, "labels": {"y": AWKWARD}, "stars": True, "decimals": 2}
    content = cubenb.export_results_table(models, tmp_path / f"table{suffix}", **options).read_bytes()
    if suffix == ".tex":
        packages = re.findall(rb"^% (\\usepackage.*)$", content, re.MULTILINE)
        content = b"\n".join(
            [rb"\documentclass{article}", *packages, rb"\begin{document}", content, rb"\end{document}"]
        )
    shown = read_back(content, suffix).replace(" ", "")
    assert shown.count(AWKWARD.replace(" ", "")) == 5  # the caption, the model, the line, and the family and its member
    for effects in models.values():
        row = effects.table.iloc[0]
        assert f"{row.estimate:.2f}***({row.std_error:.2f})[<0.001]" in shown
        assert f"{row.against_mean:.2f}" in shown
    assert all(words in shown for words in ("114", "Sharpenedq-valuesareinsquarebrackets", "Model(2):", "HC2"))


def test_excel_keeps_every_digit_and_runs_no_formula(models):
    book = openpyxl.load_workbook(io.BytesIO(render_results_table(models, ".xlsx", stars=True, labels={"y": AWKWARD})))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.value is not None]
    assert {cell.data_type for cell in cells} <= {"s", "n", "b"}
    row, page = models["Lin"].table.iloc[0], book["Results"]
    assert [page["A3"].value, page["D3"].value, page["D4"].value] == [AWKWARD, *map(pytest.approx, row.iloc[2:4])]
    assert page["D3"].number_format.endswith('"***"')


@pytest.mark.parametrize(("suffix", "read"), [(".csv", pd.read_csv), (".dta", pd.read_stata)])
def test_tidy_rows(models, suffix, read):
    rows = read(io.BytesIO(render_results_table(models, suffix)))
    figures = ["estimate", "std_error", "q_value", "against_mean", "observed"]
    expected = pd.concat([effects.table for effects in models.values()])
    assert rows[figures].to_numpy() == pytest.approx(expected[figures].to_numpy(), rel=1e-12)
    assert rows["model"].tolist() == ["'" * (suffix == ".csv") + AWKWARD] * 2 + ["Lin"] * 2


def test_stars_do_not_depend_on_what_stands_below(models):
    def stars(**options):
        return re.findall(r"[0-9]\*+", markdown(models, **options))

    assert len(stars(stars=True)) >= 2
    assert stars(stars=True) == stars(stars=True, below="p_value") == stars(stars=True, below="interval")
    assert stars() == []


def test_models_with_other_samples_get_their_own_n_and_mean(trial, models):
    fewer = cubenb.estimate_effects(trial[0], trial[1][:100], outcomes="y")
    line = next(line for line in markdown([models["Lin"], fewer]).splitlines() if line.startswith("| y "))
    assert [cell.strip() for cell in line.split("|")][4:8:3] == ["114", "100"]


def test_an_analysis_brings_its_tests_and_bounds_and_withholds_small_groups(trial):
    options = {"families": {"f": OUTCOMES}, "subgroups": ["few"], "bounds": True, "draws": 50}
    analysis = cubenb.analyze(*trial, **options)
    with pytest.warns(cubenb.CubenbWarning, match="withholds 2 estimates"):
        shown = markdown(analysis, decimals=4)
    assert f"[{analysis.bounds.table.loc[0, 'lower']:.4f}," in shown
    assert "Step-down p-value" in shown
    for suffix in (".md", ".csv"):
        assert b"few = 1" not in render_results_table(analysis, suffix).replace(b"True", b"1")
        assert b"few = 1" in render_results_table(analysis, suffix, restricted=True).replace(b"True", b"1")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"path": "t.txt"}, "End the file's name in"),
        ({"results": {}}, "from 1 to"),
        ({"results": pd.DataFrame()}, "not a DataFrame"),
        ({"stars": [5]}, "levels such as"),
        ({"below": "t"}, "below cannot be"),
        ({"p_values": "p_stepdown"}, "have no p_stepdown"),
        ({"labels": {"x": "X"}}, "no outcome or subgroup column 'x'"),
        ({"decimals": -1}, "from 0 to 12"),
    ],
)
def test_refusals_write_nothing(models, options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(cubenb.CubenbError, match=message):
        cubenb.export_results_table(**{"results": models, "path": "t.tex", **options})
    assert list(tmp_path.iterdir()) == []
