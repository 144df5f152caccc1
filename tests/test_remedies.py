"""A remedy that a message names is accepted wherever the message appears."""

import ast
import inspect
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cubenb
from cubenb.cli import main
from cubenb.data.options import READ_OPTIONS, ReadKeywords
from cubenb.errors import CubenbError, collect_cautions
from cubenb.templates.inputs import table_from
from cubenb_widgets.state.directions import with_directions

PACKAGE = Path(cubenb.__file__).parent
KEYWORD = re.compile(r"(?<![\w'\"=(.-])([a-z_]{2,})=(?!=)")
REMEDY = re.compile(r"\b([a-z_]+)=(\{[^}]*\}|\[[^\]]*\]|\"[^\"]*\"|True|False|\d+)")
ANALYSES = (cubenb.estimate_effects, cubenb.randomization_test, cubenb.analyze, cubenb.attrition_bounds)


def options_named_in(*folders):
    """Every `name=` in the sentences of the source, docstrings apart."""
    found = {}
    for path in (path for folder in folders for path in (PACKAGE / folder).rglob("*.py")):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in docstrings:
                found |= dict.fromkeys(KEYWORD.findall(node.value) if " " in node.value else (), path.name)
    return found


def keywords_of(*functions):
    names = {name for function in functions for name in inspect.signature(function).parameters}
    return names | (set(ReadKeywords.__annotations__) if "reading" in names else set())


def flags_of(command, capsys):
    main([command, "--help"])
    return {flag.replace("-", "_") for flag in re.findall(r"--([a-z-]+)", capsys.readouterr().out)}


def test_the_reader_s_remedies_are_options_of_every_door(capsys):
    not_remedies = ("example.py", "statistical.py", "xlsx_parts.py")  # these hold code and XML as text
    named = {
        name for name, file in options_named_in("data").items() if file not in not_remedies or name in READ_OPTIONS
    }
    assert named >= {"decimal", "kinds", "missing", "sheet"}
    for function in (cubenb.read_table, *ANALYSES):
        assert named <= keywords_of(function), function
    for command in ("randomize", "plan", "power", "compare", "balance", "analyze"):
        assert named <= flags_of(command, capsys), command
    assert named - flags_of("add-wave", capsys) == {"kinds"}  # which the study has fixed
    assert not [name for name in named if "=" in with_directions(f"Say {name}=.")]
    assert list(ReadKeywords.__annotations__) == list(READ_OPTIONS)


@pytest.mark.parametrize(
    ("folder", "doors"),
    [
        ("designs", ("Design", "existing_assignment", "add_wave", "estimate_effects")),
        ("balance", ("check_balance",)),
        ("inference", ("estimate_effects", "randomization_test")),
        ("power_analysis", ("Design", "minimum_detectable_effect", "required_sample_size", "compare_designs")),
        ("study", ("save_study", "update_plan", "export_assignment", "add_wave", "Design")),
    ],
)
def test_other_remedies_are_options_of_their_own_part(folder, doors):
    known = keywords_of(
        *(getattr(cubenb, door) for door in doors), cubenb.Design.randomize, cubenb.Design.draw, cubenb.read_table
    )
    assert {name: file for name, file in options_named_in(folder).items() if name not in known} == {}


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("remedies")
    baseline = pd.DataFrame({"id": range(40), "crops": ["1,3", "2", "2,4", "1"] * 10})
    assignment = cubenb.Design(baseline, id="id", method="complete").randomize(seed=1)
    cubenb.save_study(assignment, folder / "study")
    return assignment, folder


def endline_of(trial, control, treated):
    """Each arm's rows take these cells in turn."""
    assignment, folder = trial
    cells = np.empty(40, dtype=object)
    for code, some in enumerate((control, treated)):
        cells[assignment.arm_codes == code] = np.resize(some, 20)
    pd.DataFrame({"id": range(40), "y": cells}).to_csv(folder / "endline.csv", index=False)
    return folder / "endline.csv"


def said_by(function, *arguments, **options):
    try:
        with collect_cautions() as cautions:
            function(*arguments, **options)
    except CubenbError as refusal:
        return str(refusal)
    return " ".join(cautions)


@pytest.mark.parametrize(
    ("control", "treated", "option", "effect"),
    [
        (["1,3", "2"], ["2,4", "1"], "decimal", 0.05),
        (["1", "3"], ["4", "6", "refused", "5", "5"], "missing", 3),
        (["Poor", "Rich"], ["Poor", "Poor", "Poor", "Rich"], "kinds", 0.25),
    ],
)
def test_following_the_message_gives_the_right_effect(trial, capsys, control, treated, option, effect):
    (assignment, folder), endline = trial, endline_of(trial, control, treated)
    message = said_by(cubenb.estimate_effects, assignment, endline, outcomes=["y"])
    remedy = {option: json.loads(dict(REMEDY.findall(message))[option])}
    with collect_cautions():
        tables = [
            cubenb.estimate_effects(assignment, endline, outcomes=["y"], **remedy).table,
            cubenb.estimate_effects(assignment, cubenb.read_table(endline), outcomes=["y"], **remedy).table,
            cubenb.randomization_test(assignment, endline, outcomes=["y"], draws=20, **remedy).table,
            cubenb.analyze(assignment, endline, outcomes=["y"], draws=0, **remedy).effects.table,
            cubenb.analyze(assignment, table_from(endline, remedy), outcomes="y", draws=0).effects.table,
        ]
    command = ["analyze", str(folder / "study"), str(endline), "--outcomes", "y", "--draws", "0"]
    main(command)
    flag = re.search(rf"--(?:endline-)?{option} (\"[^\"]*\"|[\w=:]+)", capsys.readouterr().err)[0]
    assert main([*command, *shlex.split(flag), "--out", str(folder / f"{option}.csv")]) == 0
    for table in (*tables, pd.read_csv(folder / f"{option}.csv")):
        assert table["estimate"][0] == pytest.approx(effect)


def test_kinds_reach_the_baseline_s_other_columns(trial):
    assignment, endline = trial[0], endline_of(trial, ["1", "2", "4"], ["3", "5", "9"])
    for function, arguments, options in (
        (cubenb.check_balance, (assignment,), {"extra": ["crops"], "draws": 20}),
        (cubenb.estimate_effects, (assignment, endline), {"outcomes": "y", "controls": "crops", "estimator": "ancova"}),
    ):
        assert 'kinds={"crops": "multiple"}' in said_by(function, *arguments, **options)
        assert "several answers" not in said_by(function, *arguments, **options, kinds={"crops": "multiple"})
    assert "Did you mean 'crops'" in said_by(function, *arguments, **options, kinds={"crop": "multiple"})


def test_a_plan_fixes_which_value_is_one(trial, tmp_path):
    endline = endline_of(trial, ["Employed", "Unemployed"], ["Employed", "Employed", "Employed", "Unemployed"])
    assert cubenb.estimate_effects(trial[0], endline, outcomes=["y"]).table["estimate"][0] == pytest.approx(0.25)
    plan = cubenb.Plan(outcomes=["y"], kinds={"y": "binary:Unemployed"}, test_draws=20)
    cubenb.save_study(trial[0].design.randomize(seed=1, plan=plan), tmp_path / "study")
    study = cubenb.load_study(tmp_path / "study")
    assert "“Unemployed” counts as 1" in cubenb.export_plan(study, tmp_path / "plan.md").read_text(encoding="utf-8")
    for kinds, effect, as_planned in ((None, -0.25, True), ({"Y": "binary:Employed"}, 0.25, False)):
        row = cubenb.analyze(study, endline, kinds=kinds).effects.table.iloc[0]
        assert (row["estimate"], row["prespecified"]) == (pytest.approx(effect), as_planned)


def test_an_endline_that_may_have_been_sorted_is_warned_of_in_the_report_too(tmp_path):
    with collect_cautions() as cautions:
        assignment = cubenb.Design(pd.DataFrame({"x": range(40)}), method="complete").randomize(seed=1)
        analysis = cubenb.analyze(assignment, pd.DataFrame({"y": range(40)}), outcomes=["y"], draws=0)
    (warning,) = (note for note in cautions if note.kind == "row_order")
    report = cubenb.export_analysis(analysis, tmp_path / "report.md").read_text(encoding="utf-8")
    for text in (warning, report):
        assert "has been sorted, these results are wrong" in text


def test_a_wave_is_advised_only_what_it_can_take():
    assignment = cubenb.Design(pd.DataFrame({"id": range(40), "x": range(40)}), id="id", covariates="x").randomize(1)
    newcomers = pd.DataFrame({"id": [41, 42, 43, 44], "x": ["1", "2", "refused", "7"]})
    remedies = dict(REMEDY.findall(said_by(cubenb.add_wave, assignment, newcomers)))
    assert remedies == {"missing": '["refused"]'}
    with collect_cautions():
        everyone = cubenb.add_wave(assignment, newcomers, 1, missing=["refused"])
    np.testing.assert_array_equal(everyone.design.column("x").values[40:], [1, 2, np.nan, 7])
