"""A method or an estimator is one file, and a row in each table that must know it."""

import ast
from pathlib import Path

import cubenb
from cubenb.designs.methods.table import METHODS
from cubenb.designs.plan.fields import ESTIMATOR_TAKES, FIELDS
from cubenb.inference.describe import variance_sentences
from cubenb.inference.estimators.table import ESTIMATORS
from cubenb.inference.variances.case import Setting
from cubenb.inference.variances.rules import FORMULAS
from cubenb.report.sections.estimators import EQUATIONS
from cubenb.report.sections.method import WORDING

ROOT = Path(__file__).resolve().parents[1]


def files_that_declare(record, folder):
    return [path for path in (ROOT / "cubenb" / folder).glob("*.py") if f"\n{record} = " in path.read_text("utf-8")]


def test_every_method_has_its_rows():
    assert len(files_that_declare("METHOD", "designs/methods")) == len(METHODS)
    assert WORDING.keys() == METHODS.keys()


def test_every_estimator_has_its_rows():
    assert len(files_that_declare("ESTIMATOR", "inference/estimators")) == len(ESTIMATORS)
    assert EQUATIONS.keys() == FIELDS["estimator"].choices.keys() == ESTIMATORS.keys() == ESTIMATOR_TAKES.keys()
    regressions = {name for name, estimator in ESTIMATORS.items() if estimator.regression}
    assert regressions == {name for name, takes in ESTIMATOR_TAKES.items() if "controls" in takes}


def test_every_variance_formula_has_its_sentence():
    design = cubenb.Design(cubenb.example_data(), id="hhid", method="coin")
    sentences = variance_sentences(design, Setting(design.units, design.procedure, ESTIMATORS["hajek"], "corrected"))
    assert list(sentences) == [formula.name for formula in FORMULAS]


def test_no_code_compares_a_method_with_a_name():
    found = []
    for path in [*(ROOT / "cubenb").rglob("*.py"), *(ROOT / "widgets").rglob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Compare):
                sides = [ast.unparse(side) for side in (node.left, *node.comparators)]
                names = {part.value for part in ast.walk(node) if isinstance(part, ast.Constant)}
                if any(side.endswith("method") for side in sides) and names & METHODS.keys():
                    found.append(f"{path.relative_to(ROOT)}:{node.lineno}")
    assert found == []
