"""The guided notebooks, and the files that JupyterLab finds them through."""

import hashlib
import json
from pathlib import Path

import nbformat
import pytest

import cubenb
from cubenb.cli.lab import KINDS, write_notebook

EXTENSION = Path(__file__).resolve().parents[2] / "widgets" / "labextension"


@pytest.mark.parametrize("kind", KINDS)
def test_a_guided_notebook_is_clean_and_runs(kind, tmp_path):
    notebook = nbformat.read(write_notebook(kind, tmp_path), as_version=4)
    nbformat.validate(notebook)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.metadata.get("tags") for cell in cells].count(["wizard"]) == 1
    namespace = {}
    for cell in cells:
        assert cell.outputs == []
        exec(cell.source, namespace)


def test_a_new_notebook_takes_no_name_or_study_that_is_in_use(tmp_path):
    assert write_notebook("design", tmp_path).name == "design-experiment.ipynb"
    (tmp_path / "study-2").mkdir()
    third = write_notebook("design", tmp_path)
    assert third.name == "design-experiment-3.ipynb"
    assert 'design_wizard(folder="study-3")' in nbformat.read(third, as_version=4).cells[-1].source


def test_the_cached_script_is_named_for_its_text():
    package = json.loads((EXTENSION / "package.json").read_text(encoding="utf-8"))
    script = package["jupyterlab"]["_build"]["load"]
    digest = hashlib.sha256((EXTENSION / script).read_text(encoding="utf-8").encode()).hexdigest()
    assert (package["version"], script) == (cubenb.__version__, f"launcher-{digest[:10]}.js")
