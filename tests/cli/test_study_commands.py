"""The commands that follow a draw, or prepare for one."""

import json
from pathlib import Path

import pandas as pd
import pytest

import cubenb

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")

DESIGN = "--id hhid --covariates income,head_age"


@pytest.fixture
def study(cli, households):
    planned = "--outcomes income_end --test-draws 40 --power-outcome consumption --attrition 0.1"
    cli(f"randomize baseline.csv {DESIGN} --seed 48151623 --out study --no-plan {planned}")
    assignment = cubenb.load_study("study")
    cubenb.example_endline(assignment).to_csv("endline.csv", index=False)
    return assignment


def test_verify_fails_on_an_edited_list_and_export_restores_it(cli, study):
    assert "is verified" in cli("verify study --baseline baseline.csv").out
    listed = Path("study/assignment.csv")
    listed.write_bytes(listed.read_bytes().replace(b"control,0", b"treatment,1", 1))
    assert "the arm differs from the study's for 1 ID" in cli("verify study", status=1).out
    assert "--overwrite" in cli("export study --out study/assignment.csv", status=1).err
    cli("export study --out study/assignment.csv --overwrite")
    cli("verify study")


def test_export_writes_all_its_files_or_none(cli, study):
    cli("export study --out a.csv --out a.sav", status=1)
    assert not Path("a.csv").exists()
    cli("export study --baseline baseline.csv --out a.csv --out a.dta")
    assert (
        pd.read_stata("a.dta")["arm_code"].tolist() == pd.read_csv("a.csv")["arm"].tolist() == list(study.table["arm"])
    )


def test_analyze_follows_the_plan_and_marks_the_rest(cli, study):
    assert "follows the study's plan" in cli("analyze study endline.csv --out a.csv --out a.xlsx --out a.md").out
    expected = cubenb.estimate_effects(study, pd.read_csv("endline.csv"), outcomes=["income_end"]).table
    columns = ["estimate", "std_error", "p_value"]
    pd.testing.assert_frame_equal(pd.read_csv("a.csv")[columns], expected[columns])
    assert list(pd.read_excel("a.xlsx", sheet_name=None, engine="openpyxl")) == [
        "effects",
        "randomization tests",
        "attrition",
    ]
    said = cli("analyze study endline.csv --outcomes *_end --subgroups owns_land --baseline baseline.csv --draws 0").out
    assert "Not pre-specified: the outcomes 'consumption_end' and 'food_security_end'" in said
    assert "Not pre-specified: the subgroup column 'owns_land'" in said


def test_analyze_names_the_flag_for_the_endlines_ids(cli, study):
    pd.read_csv("endline.csv").rename(columns={"hhid": "key"}).to_csv("keyed.csv", index=False)
    assert "--endline-id" in cli("analyze study keyed.csv", status=1).err
    assert cli("analyze study keyed.csv --endline-id key").out == cli("analyze study endline.csv").out


def test_a_trial_randomized_elsewhere_from_one_file_or_two(cli, study, households):
    trial = households.assign(group=study.table["arm"].replace({"control": "usual"}))
    trial.to_csv("trial.csv", index=False, sep=";")
    trial.merge(pd.read_csv("endline.csv"), how="left").to_csv("all.csv", index=False)
    flags = f"{DESIGN} --treatment group --outcomes income_end --draws 0"
    assert "--control" in cli(f"analyze all.csv {flags}", status=1).err
    cli(f"analyze all.csv {flags} --control usual --out one.csv")
    cli(f"analyze trial.csv endline.csv {flags} --control usual --baseline-delimiter ';' --out two.csv")
    merged = pd.read_csv("all.csv").groupby("group")["income_end"].mean()
    for name in ("one.csv", "two.csv"):
        assert pd.read_csv(name)["estimate"].item() == pytest.approx(merged["treatment"] - merged["usual"])


def test_plan_updates_the_study_and_its_page(cli, study):
    assert "give its baseline again" in cli("plan study --subgroups district", status=1).err
    assert cubenb.load_study("study").plan == study.plan
    cli("plan study --title 'Cash for all' --subgroups district --baseline baseline.csv")
    plan = cubenb.load_study("study").plan
    assert (plan.title, plan.subgroups, plan.outcomes) == ("Cash for all", ("district",), ("income_end",))
    assert "plan has been changed 1 time" in cli("analyze study endline.csv --out report.md").out
    assert "(in its subgroups)" in Path("report.md").read_text(encoding="utf-8")
    cli("plan study --unit family --restricted --out private.md")
    public = Path("study/plan.html").read_text(encoding="utf-8")
    assert "Cash for all" in public and "family" in public and "48151623" not in public
    assert "48151623" in Path("private.md").read_text(encoding="utf-8")


def test_a_commitment_from_the_plan_to_verify(cli, households):
    before = f"plan baseline.csv {DESIGN} --title Cash --commit-seed 48151623 --out plan.md"
    assert "--save-plan" in cli(before, status=1).err
    cli(f"{before} --save-plan plan.json")
    secret, public = json.loads(Path("plan.json").read_bytes()), Path("plan.md").read_text(encoding="utf-8")
    assert secret["commitment"] in public and secret["commitment_salt"] not in public and "48151623" not in public
    draw = f"randomize baseline.csv {DESIGN} --plan plan.json --out study --no-plan"
    for wrong in ("", "--seed 1"):
        assert "that very seed" in cli(f"{draw} {wrong}", status=1).err
    cli(f"{draw} --seed 48151623")
    assert secret["commitment"] in cli("verify study").out


def test_power_takes_the_plans_assumptions(cli, study, households):
    planned = cubenb.minimum_detectable_effect(study.design, outcome="consumption", attrition=0.1)
    assert planned.verdict in cli("power study").out
    said = cli(f"power baseline.csv {DESIGN} --r-squared 0.3 --effect 0.25 --out curve.csv").out
    assert cubenb.power(study.design, 0.25, r_squared=0.3).verdict in said
    assert cubenb.required_sample_size(study.design, 0.25, r_squared=0.3).verdict in said
    assert len(pd.read_csv("curve.csv")) > 10


def test_compare_and_balance(cli, study):
    cli(f"compare baseline.csv {DESIGN} --methods cube,complete --draws 30 --out c.csv --out c.svg")
    expected = cubenb.compare_designs(study.design, methods=["cube", "complete"], draws=30).table
    assert pd.read_csv("c.csv")["imbalance"].tolist() == pytest.approx(expected["imbalance"].tolist())
    assert Path("c.svg").read_bytes().startswith(b"<svg")
    assert "hh_size" in cli("balance study --extra hh_size --baseline baseline.csv --out b.tex").out
    assert "\\toprule" in Path("b.tex").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("analyze study", "Name the file of outcomes"),
        ("analyze study endline.csv --covariates income", "Leave out --covariates"),
        ("analyze baseline.csv endline.csv", "--treatment"),
        ("analyze stduy endline.csv", "no such folder"),
        ("analyze study endline.csv --out endline.csv --overwrite", "never replaced"),
        ("export study --baseline baseline.csv --out ./baseline.csv --overwrite", "never replaced"),
        ("plan study --commit-seed 1", "after the draw"),
        ("plan study --restricted", "Name the file to write"),
        ("plan study --out plan.txt", "must end in"),
        ("power study --strata district", "Leave out --strata"),
        ("verify study --sheet 1", "--baseline, which was not given"),
    ],
)
def test_what_cannot_be_honoured_is_refused(cli, study, line, message):
    assert message in cli(line, status=1).err
