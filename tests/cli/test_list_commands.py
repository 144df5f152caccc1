"""Eligibility, IDs of several columns and field lists, on the command line and in the design template."""

import pandas as pd
import pytest

import cubenb
from cubenb.designs.sample.typed import rule_from_items
from cubenb.templates.inputs import design_from, list_options
from cubenb.templates.outputs import Outputs


@pytest.fixture
def pupils(tmp_path):
    table = pd.DataFrame({"school": [row // 6 for row in range(72)], "pupil": [1, 2, 3, 4, 5, 6] * 12})
    table = table.assign(grade=table.pupil % 3 + 2, consent=["no", *["yes"] * 71], head="H" + table.school.astype(str))
    table.to_csv(tmp_path / "pupils.csv", index=False)
    return table


@pytest.mark.parametrize(
    ("groups", "rule"),
    [
        ([["a", "b=1", "2"]], {"a": ["yes"], "b": ["1", "2"]}),
        ([["b=1", "a=*"]], {"b": ["1"], "a": [cubenb.ANY]}),
        ([["b=<=5", ">=9"], ["a"], ["b=7"]], {"b": ["<=5", ">=9", "7"], "a": ["yes"]}),
    ],
)
def test_typed_rules(groups, rule):
    assert rule_from_items(groups, ["a", "b"]) == rule


def test_from_a_file_with_everyone_to_the_analysis(cli, pupils, tmp_path):
    options = "--id school,pupil --eligible consent --eligible grade=3,4 --cluster school --method complete"
    assert "47 of 72 rows" in cli(f"randomize pupils.csv {options} --seed 1 --no-plan --out study").out
    assert "leaves out 25" in cli("verify study --baseline pupils.csv").out
    said = cli("export study --by cluster --baseline pupils.csv --columns he* --masked --format odk --out schools.csv")
    assert "Keep the key, schools-key.csv" in said.out
    schools = pd.read_csv(tmp_path / "schools.csv")
    assert list(schools.columns) == ["label", "school", "arm", "members", "head"]
    assert schools.members.tolist() == [3, *[4] * 11] and set(schools.arm) == {"A", "B"}
    endline = pupils.rename(columns={"school": "s", "pupil": "p"}).assign(y=pupils.index % 7)
    endline.to_csv(tmp_path / "end.csv", index=False)
    assert "not eligible: 25 rows" in cli("analyze study end.csv --endline-id s,p --outcomes y --draws 0").out
    assert "holds '2', '3', '4'" in cli("randomize pupils.csv --eligible grade=5 --out other", status=1).err


def test_the_design_templates_parameters(pupils, tmp_path, monkeypatch):
    monkeypatch.setattr("cubenb.report.export.render_plan", lambda *_, **__: b"")
    named = {"id": "school,pupil", "eligible": "consent,grade=3,4", "method": "complete"}
    design = design_from(str(tmp_path / "pupils.csv"), {}, {}, **named)
    listing = list_options(by="", columns="head", format="redcap", masked=True)
    with pytest.warns(cubenb.CubenbWarning):
        Outputs(tmp_path / "out").study(design.randomize(1), overwrite=False, reason="", **listing)
    listed = pd.read_csv(tmp_path / "out" / "field-list.csv")
    assert (list(listed.columns), len(listed)) == (["record_id", "school", "pupil", "arm", "head"], 47)
    assert set(pd.read_csv(tmp_path / "out" / "field-list-key.csv").letter) == set(listed.arm)
