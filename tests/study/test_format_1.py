"""Studies saved by the first release open and verify in this one. If this fails, mend the code, not the studies."""

import csv
import json
import shutil
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import pytest

import cubenb
from cubenb.designs.methods.table import LANDINGS, METHODS

FOLDER = Path(__file__).resolve().parents[1] / "fixtures" / "studies" / "format-1"
STUDIES = {path.parent.relative_to(FOLDER).as_posix(): path for path in sorted(FOLDER.rglob("study.json"))}


def test_every_method_and_landing_has_a_study():
    options = [json.loads(path.read_bytes())["options"] for path in STUDIES.values()]
    assert {found["method"] for found in options} == set(METHODS)
    assert {found["landing"] for found in options} == set(LANDINGS)


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_opens_whole_and_verifies(name, snapshot):
    folder, record = STUDIES[name].parent, json.loads(STUDIES[name].read_bytes())
    before = snapshot(folder)
    loaded = cubenb.load_study(folder)
    design = loaded.design
    assert record["options"].items() <= design.options.items()
    assert record["plan"].items() <= loaded.plan.to_json().items()
    assert [draw.reason for draw in loaded.history] == [draw["reason"] for draw in record["history"]]
    for line in map(json.loads, before["study-data.jsonl"].splitlines()):
        if line["role"] == "id":
            assert design.ids.tolist() == line["values"]
        elif line["role"] == "column":
            column = design.column(line["name"])
            assert (column.kind, list(column.levels)) == (line["kind"], line["levels"])
            assert column.label == record["data"]["source"]["labels"].get(column.name, column.name)
            assert [None if value != value else value for value in column.values.tolist()] == line["values"]
    listed = list(csv.DictReader(before["assignment.csv"].decode("utf-8-sig").splitlines()))
    assert [int(row["arm_code"]) for row in listed] == loaded.arm_codes.tolist()
    assert [float(row["probability"]) for row in listed] == loaded.table["probability"].tolist()

    verification = cubenb.verify_study(folder)
    if verification.changed_ids and design.landing == "lp" and record["software"]["scipy"] != version("scipy"):
        pytest.xfail("the LP landing is promised only under the SciPy that drew it")
    assert verification.differences == ()
    assert snapshot(folder) == before


@pytest.mark.parametrize("name", ["clusters-in-strata", "text-dates-and-labels", "columns-with-two-parts"])
def test_a_new_plan_or_another_save_leaves_the_draw_as_it_was(name, tmp_path):
    folder = shutil.copytree(STUDIES[name].parent, tmp_path / "study")
    first_list, loaded = (folder / "assignment.csv").read_bytes(), cubenb.load_study(folder)
    assert "as it was written" in str(cubenb.verify_study(folder))
    cubenb.update_plan(folder, replace(loaded.plan, title="Another title"))
    verification = cubenb.verify_study(folder)
    assert verification.ok and "as it was written" in str(verification)
    assert (folder / "assignment.csv").read_bytes() == first_list
    again = shutil.copytree(STUDIES[name].parent, tmp_path / "again")
    saved = cubenb.save_study(loaded, again, overwrite=True)
    assert (saved.history, saved.earlier_plans) == ((), ()) and cubenb.verify_study(again).ok
