"""Every template at a small size, through `cubenb report`, `cubenb demo` or plain papermill."""

import gc
import json
import os
import signal
import subprocess
import sys

import nbformat
import numpy as np
import pandas as pd
import pytest

import cubenb
from cubenb.cli import main
from cubenb.templates import catalogue
from cubenb.templates.run import run_template

TINY = {"samples": 3, "draws": 2, "workers": 1}
PAPER = {
    "paper-cube": {"walks": 20, "workers": 1},
    "paper-imbalance": {**TINY, "n": 64, "covariate_counts": "3,10"},
    "paper-precision": {**TINY, "n": 64, "covariate_counts": "1,4", "sizes": 64},
    "paper-inference": {**TINY, "sizes": 64, "covariate_counts": "1,4", "test_draws": 20},
}
AWKWARD = '<b>"x"</b> $1 {y}\\n'


def report(name, out, **parameters):
    pairs = [word for key, value in parameters.items() for word in ("-p", key, str(value))]
    return main(["report", name, *pairs, "--out", str(out)])


def outputs_of(path):
    return [output for cell in nbformat.read(path, 4).cells for output in cell.get("outputs", ())]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Run where the user's python3 kernel is broken, and a stray file is named like a library."""
    home = tmp_path_factory.mktemp("home")
    kernel = home / "jupyter" / "kernels" / "python3"
    kernel.mkdir(parents=True)
    spec = {"argv": ["no-such-python", "{connection_file}"], "display_name": "Broken", "language": "python"}
    (kernel / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
    (home / "altair.py").write_text("raise SystemExit(1)", encoding="utf-8")
    (home / "cubenb-demo").mkdir()
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(home)
        patch.setenv("JUPYTER_PATH", str(home / "jupyter"))
        patch.setattr(sys, "path", [entry for entry in sys.path if entry])
        assert main(["demo"]) == 0
    return home / "cubenb-demo-2"


def test_the_demo_leaves_a_study_that_verifies(demo):
    assert cubenb.verify_study(demo)
    assert pd.read_csv(demo / "assignment.csv")["arm"].value_counts().tolist() == [600, 600]
    for name in ("plan.html", "design-report.html"):
        assert "simulated" in (demo / name).read_text(encoding="utf-8")


def test_the_page_shows_charts_and_formulas_with_no_network(demo, chromium):
    page_address, requests = (demo / "design-report.html").as_uri(), []
    with chromium.new_context(offline=True) as context:
        page = context.new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.goto(page_address)
        assert page.locator("img").first.evaluate("image => image.naturalWidth") > 300
        over, under = (page.locator("mfrac > *").nth(part).bounding_box() for part in (0, 1))
        assert over["y"] + over["height"] <= under["y"]
        assert "$" not in page.inner_text("body")
    assert [url for url in requests if not url.startswith("data:")] == [page_address]


def test_the_analysis_of_the_demo_is_the_librarys(demo, tmp_path):
    assert report("analysis", tmp_path, study=demo, options='{"draws": 100}', bounds="true", stars="true") == 0
    assignment = cubenb.load_study(demo)
    with cubenb.errors.collect_cautions():
        expected = cubenb.estimate_effects(assignment, cubenb.example_endline(assignment), estimator="adjusted").table
    table = (tmp_path / "tables" / "results.tex").read_text(encoding="utf-8")
    assert all(words in table for words in ("No controls", "Lee bounds", f"({expected.loc[0, 'std_error']:.2f})"))
    assert {path.suffix for path in tmp_path.glob("tables/results.*")} >= {".docx", ".xlsx", ".html", ".csv", ".dta"}
    np.testing.assert_allclose(pd.read_csv(tmp_path / "tables" / "effects.csv")["std_error"], expected["std_error"])
    assert "Not pre-specified" in (tmp_path / "analysis-report.html").read_text(encoding="utf-8")


def test_power_is_the_librarys(tmp_path):
    assert report("power", tmp_path, covariates="income,hh_size", r_squared=0.4, effect=0.2, draws=100) == 0
    design = cubenb.Design(cubenb.example_data(), id="hhid", covariates=["income", "hh_size"])
    page = (tmp_path / "power-report.html").read_text(encoding="utf-8")
    assert cubenb.required_sample_size(design, 0.2, r_squared=0.4).verdict in page
    assert len(pd.read_csv(tmp_path / "tables" / "methods.csv")) == 8


def test_users_text_stays_text_and_a_study_is_not_overwritten(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    values = np.random.default_rng(0).random((40, 2))
    data = pd.DataFrame({"007": [f"u{k}" for k in range(40)], AWKWARD: values[:, 0], "a,b": values[:, 1]})
    data.to_csv("base line.csv", index=False)
    out = tmp_path / "a {folder} $HOME"
    given = {"data": "base line.csv", "id": "007", "covariates": json.dumps([AWKWARD, "a,b"]), "title": AWKWARD}
    assert report("design", out, seed=5, **given) == 0
    assert "[4/5] The plan" in capsys.readouterr().err
    saved = cubenb.load_study(out)
    assert saved.plan.title == AWKWARD
    expected = cubenb.Design(data, id="007", covariates=[AWKWARD, "a,b"]).randomize(seed=5)
    assert saved.arm_codes.tolist() == expected.arm_codes.tolist()
    page = (out / "design-report.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    assert "&lt;b&gt;" in page

    before = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    assert report("design", out, seed=6, **given) == 1
    error = capsys.readouterr().err
    assert "already holds a study" in error
    assert "-p overwrite" in error
    assert "Traceback" not in error
    assert before == {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", PAPER)
def test_a_reproduction_has_charts_and_ends_with_its_claims(name, tmp_path):
    written = run_template(name, PAPER[name], out=tmp_path)
    outputs = outputs_of(written.notebook)
    assert "Verdict" in outputs[-1].data["text/html"]
    assert not any("Warning" in output.get("text", "") for output in outputs)
    page = written.html.read_text(encoding="utf-8")
    assert page.count("<img") == len(list(tmp_path.glob("figures/*.svg"))) > 0
    assert "<math" in page
    assert "$" not in page
    assert "<mi>\\" not in page  # how a LaTeX command that the converter does not know comes out


def test_plain_papermill_runs_the_superpopulation_with_lists_as_text(tmp_path):
    given = {**TINY, "sizes": "100", "covariates": "income,hh_size", "covariate_counts": "1,2", "out": tmp_path}
    pairs = [word for key, value in given.items() for word in ("-p", key, str(value))]
    source = catalogue.find_template("paper-superpopulation").path
    subprocess.run([sys.executable, "-m", "papermill", source, tmp_path / "done.ipynb", *pairs], check=True)
    coverage = pd.read_csv(tmp_path / "tables" / "coverage.csv").set_index(["design", "p"])
    assert coverage.loc[("cube", 2), "paper"] == 0.932
    assert "Verdict" in outputs_of(tmp_path / "done.ipynb")[-1].data["text/html"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nope"], "no template 'nope'"),
        (["design", "-p", "sead", "1"], "Did you mean 'seed'"),
        (["design", "-p", "seed", "one"], "must be a whole number"),
        (["design", "-p", "seed", "1", "-p", "seed", "2"], "more than once"),
        (["design", "-p", "out", "x"], "with --out"),
        (["design", "--out", "file/inside"], "not a folder"),
        (["-p", "seed", "1"], "Name a template"),
    ],
)
def test_a_bad_command_is_refused_before_anything_runs(words, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    assert main(["report", *words]) == 1
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_templates_and_parameters_are_listed(capsys):
    assert main(["report"]) == main(["report", "paper-cube", "--parameters"]) == 0
    printed = capsys.readouterr().out
    assert all(f"  {name} " in printed for name in ["design", "power", "analysis", "paper-superpopulation", *PAPER])
    assert "landing (text; default lp)" in printed


@pytest.fixture
def own_template(tmp_path, monkeypatch):
    def write(code):
        cells = [
            nbformat.v4.new_markdown_cell("# Title"),
            nbformat.v4.new_code_cell('out: str = ""  # folder', metadata={"tags": ["parameters"]}),
            nbformat.v4.new_code_cell(code),
        ]
        metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
        (tmp_path / "templates").mkdir()
        nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=metadata), tmp_path / "templates" / "own.ipynb")

    monkeypatch.setattr(catalogue, "notebooks_folder", lambda: tmp_path)
    return write


@pytest.mark.parametrize(
    ("code", "message"), [("1 / 0", "ZeroDivisionError: division by zero"), ("import os; os._exit(1)", "interrupted")]
)
def test_a_crash_is_reported_without_a_traceback(own_template, tmp_path, capsys, code, message):
    own_template(code)
    assert report("own", tmp_path / "out") == 1
    error = capsys.readouterr().err
    assert message in error
    assert "Traceback" not in error
    assert (tmp_path / "out" / "own-failed.ipynb").exists() == (code == "1 / 0")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
def test_an_interruption_leaves_no_traceback(own_template, tmp_path, caplog):
    own_template(f"import os, signal, time; time.sleep(0.5); os.kill({os.getpid()}, signal.SIGINT); time.sleep(60)")
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert report("own", tmp_path / "out") == 130
    finally:
        signal.signal(signal.SIGINT, usual)
    gc.collect()
    assert "Traceback" not in caplog.text


def test_progress_reaches_the_terminal_and_not_the_report(own_template, tmp_path, capsys):
    own_template(
        "import sys; from tqdm import tqdm\n"
        "for _ in tqdm(range(3), desc='Counting', leave=False): pass\n"
        "print('Caution: mind this', file=sys.stderr)"
    )
    assert report("own", tmp_path / "out") == 0
    assert "Counting" in capsys.readouterr().err
    assert [output.text for output in outputs_of(tmp_path / "out" / "own-report.ipynb")] == ["Caution: mind this\n"]
