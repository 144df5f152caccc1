"""“Show code”: each script is run by itself, and must write the files that the buttons wrote."""

import runpy
from pathlib import Path

import pandas as pd
import pytest

import cubenb
from cubenb_widgets import analysis_wizard, design_wizard

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")


def assert_repeats(me, folder, script, expected):
    me.unfold("Show code")
    me.press("Save the script")
    clicked = {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.suffix != ".py"}
    assert set(clicked) == expected, me.sees()
    namespace = runpy.run_path(f"{folder}/{script}")
    assert {path.name: path.read_bytes() for path in Path("replication").iterdir()} == clicked
    return namespace


def test_the_designs_script_writes_what_was_clicked(baseline, user):
    baseline.assign(consent=["yes"] * 54 + ["no"] * 6, phone=range(700, 760)).to_csv("baseline.csv", index=False)
    me = user(design_wizard("baseline.csv"))
    me.unfold("Who is eligible")
    me.set("Add a condition on", "consent")
    assert "54 of 60 rows: consent is yes" in me.sees()
    me.go("Design")
    me.pick("Covariates", "score", outcome="score")
    me.unfold("Clusters")
    me.set("Cluster", "village")
    me.go("Plan")
    me.set("Outcomes", "y")
    me.go("Randomize")
    me.press("Draw and save")
    me.wizard.state.extra = ("age",)
    me.go("Export")
    me.set("Title of the trial", 'It\'s a "trial"')
    me.press("Pre-analysis plan: Markdown")
    me.press("Balance table: CSV")
    me.press("Baseline with the arms: CSV")
    me.set("One line for each", "cluster")
    me.press("Field list: CSV")
    me.set("One line for each", "row")
    me.unfold("List options")
    me.pick("Columns to carry along", "phone")
    me.set("The list is for", "odk")
    me.set("Mask the arms as letters", True)
    me.press("Field list: CSV")
    lists = {"assignment-by-cluster.csv", "assignment-masked-odk.csv", "assignment-masked-odk-key.csv"}
    others = {"plan.md", "balance-table.csv", "baseline-with-assignment.csv"}
    assert_repeats(me, "study-exports", "design.py", lists | others)
    assert len(pd.read_csv("replication/assignment-by-cluster.csv")) == 18
    assert set(pd.read_csv("replication/assignment-masked-odk.csv")["phone"]) == set(range(700, 754))
    assert "age" in Path("replication/balance-table.csv").read_text(encoding="utf-8")


def test_a_wave_keeps_earlier_arms_and_gets_a_list_of_its_own(drawn, baseline, user):
    before = drawn.saved.table["arm"].tolist()
    later = baseline.assign(pid=[*baseline["pid"][:50], *(f"N{k}" for k in range(10))], phone=range(700, 760))
    later.to_csv("later.csv", index=False)
    me = user(design_wizard())
    me.go("Randomize")
    me.unfold("Add a wave")
    me.follow("open", str(Path("later.csv").resolve()))
    me.press("Assign and save")
    assert "or tick “Skip the rows" in me.sees() and cubenb.load_study("study").design.n == 60
    me.set("Skip the rows that are in the study already", True)
    me.press("Assign and save")
    assert "Wave 2 is saved, with 10 rows" in me.sees() and "out of date" not in me.sees()
    me = user(design_wizard())
    me.go("Export")
    me.unfold("List options")
    me.pick("Columns to carry along", "phone")
    me.press("Field list: CSV")
    everyone = assert_repeats(me, "study-exports", "design.py", {"assignment-wave-2.csv"})["assignment"].table
    listed = pd.read_csv("replication/assignment-wave-2.csv")
    assert everyone["arm"].tolist() == before + listed["arm"].tolist()
    assert listed["phone"].tolist() == list(range(750, 760))


def test_the_analysis_script_writes_what_was_clicked(drawn, user):
    endline = pd.read_csv("endline.csv").merge(drawn.saved.table)
    endline = endline.assign(took=endline["arm_code"] * (endline["z"] > -1))[["pid", "y", "z", "took"]]
    rounds = [endline.assign(visit="first"), endline.assign(visit="second", y=endline["y"] + endline["z"])]
    pd.concat(rounds).to_csv("endline.csv", index=False)
    me = user(analysis_wizard("study", "endline.csv"))
    me.go("Outcomes")
    assert '"visit" under “Survey round”' in me.sees()
    me.set("Survey round", "visit")
    me.pick("Outcomes", "y", "z")
    me.unfold("Indices and families")
    me.press("Add an index")
    me.set("Name of index 1", "both")
    me.pick("Items of index 1", "y", "z")
    me.follow("tick", "1")
    me.press("Add a family")
    me.pick("Outcomes of family 1", "y", "z")
    me.wizard.state.enter(received="took", bounds=True)
    me.go("Results")
    me.unfold("Change the analysis")
    me.unfold("Controls and weights")
    me.set("Set these for each outcome", True)
    me.set("For the outcome", "z")
    me.set("Controls", True)
    me.set("Weights", "age")
    me.unfold("More baseline columns")
    me.follow("open", str(Path("baseline.csv").resolve()))
    me.unfold("Subgroups")
    me.pick("Subgroups", "chance")
    for shown in ("Lee bounds:", "First stage", "Sharpened q", "Step-down p", "Differences between subgroups"):
        assert shown in me.sees()
    me.go("Export")
    me.set("Title of the report", "First results")
    me.press("Report: Markdown")
    me.unfold("Table options")
    me.set("Also show the estimates without controls", True)
    me.press("Results table: LaTeX")
    me.press("Results table: CSV")
    repeated = assert_repeats(me, "analysis", "analysis.py", {"report.md", "results.tex", "results.csv"})["analysis"]
    assert set(pd.read_csv("replication/results.csv")["model"]) == {"No controls", "Adjusted"}
    assert Path("replication/report.md").read_text(encoding="utf-8").startswith("# First results")
    options = {"estimator": "adjusted", "controls": {"z": []}, "weights": {"z": "age"}, "received": "took"}
    options |= {
        "indices": {"both": {"y": 1, "z": -1}},
        "rounds": "visit",
        "subgroups": "chance",
        "baseline": "baseline.csv",
    }
    expected = cubenb.estimate_effects(drawn.saved, "endline.csv", outcomes=["y", "z"], **options).table
    assert repeated.effects.table["estimate"].tolist() == pytest.approx(expected["estimate"].tolist())


def test_a_trial_randomized_elsewhere_is_analysed_remembered_and_repeated(baseline, user):
    trial = baseline.assign(group=["usual", "cash"] * 30, y=baseline["score"] + [0, 5] * 30)
    pd.concat([trial, trial[:1].assign(pid="refused", group=None)]).to_csv("trial.csv", index=False)
    me = user(analysis_wizard())
    me.press("My trial was randomized elsewhere")
    me.follow("open", str(Path("trial.csv").resolve()))
    me.set("Treatment column", "group")
    me.set("Leave out the rows that have no arm", True)
    assert "“Control arm”" in me.sees() and me.button("Next: Endline").disabled
    me.set("Control arm", "usual")
    me.unfold("How it was randomized")
    me.pick("Strata", "region")
    me.go("Endline")
    me.press("The outcomes are in the same file")
    me.go("Outcomes")
    me.pick("Outcomes", "y")
    me.wizard.state.enter(test_draws="99")
    me.go("Outcomes")
    me = user(analysis_wizard())
    me.go("Results")
    assert f"cash {trial['y'][::2].mean():.1f}" in me.sees()  # the control mean
    me.go("Export")
    me.press("Report: Markdown")
    study = assert_repeats(me, "analysis", "analysis.py", {"report.md"})["study"]
    assert (study.design.id, study.design.strata, study.design.method) == ("pid", ("region",), "complete")
