"""A real cluster trial from its file to the paper's table, with no code typed, and every step open to the keyboard."""

import io
import re
import shutil

import pandas as pd
import pytest

import cubenb

COVARIATES = ["pre_totnorm", "female", "numstud"]


def forward(lab, step):
    assert lab.inaccessible() == []
    lab.button(f"Next: {step}").press("Enter")
    lab.wizard.locator("[aria-current]", has_text=step).wait_for()


@pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")
def test_balsakhi_from_the_file_to_an_adjusted_results_table(real_file, lab):
    file = shutil.copyfile(real_file("balsakhi.dta"), lab.folder / "balsakhi.dta")
    third_grade = pd.read_stata(file).query("std == 3")
    lab.launch("Design an experiment")
    lab.button(re.compile("balsakhi.dta")).press("Enter")
    lab.unfold("Who is eligible")
    lab.choose("Add a condition on", "std")
    lab.wizard.get_by_role("checkbox", name=f"3 ({len(third_grade):,})").press("Space")
    lab.see(f"{len(third_grade):,} of 10,198 rows: std is 3")
    forward(lab, "Design")
    lab.pick("covariates", *COVARIATES)
    lab.field("pre_totnorm is an outcome, measured at baseline").press("Space")
    lab.unfold("Clusters and strata")
    lab.choose("Cluster", "divid")
    lab.see(f"{third_grade['divid'].nunique()} clusters")
    forward(lab, "Plan")
    lab.type("Outcomes", "post_totnorm")
    lab.unfold_all()
    lab.type("Draws in the randomization test", "199")
    forward(lab, "Randomize")
    lab.button("Draw and save").press("Enter")
    lab.see("and locked")
    lab.go("Export")
    lab.type("Title of the trial", "Remedial education")
    plan = lab.download("For the registry", "Markdown")[1].decode()
    assert "Remedial education" in plan and f"{len(third_grade):,}" in plan and "adjusted" in plan
    lab.choose("One line for each", "Cluster")
    lab.settle()
    listed = pd.read_csv(io.BytesIO(lab.download("For the field team", "CSV")[1]))
    assert lab.inaccessible() == []

    saved = cubenb.load_study(lab.folder / "study")
    options = {"id": "studentid", "eligible": {"std": 3}, "covariates": COVARIATES, "cluster": "divid"}
    expected = cubenb.Design(cubenb.read_table(file), **options).randomize(saved.seed)
    arms = dict(zip(third_grade["divid"], expected.table["arm"], strict=True))
    assert dict(zip(listed["divid"], listed["arm"], strict=True)) == arms and len(listed) == len(arms)

    lab.launch("Analyse an experiment")
    lab.button(re.compile("Remedial education")).press("Enter")
    lab.see("is verified")
    forward(lab, "Endline")
    lab.button(re.compile("balsakhi.dta")).press("Enter")
    lab.see("10,198 rows and 77 columns")
    lab.go("Outcomes")
    lab.see("Share missing")
    forward(lab, "Results")
    lab.see("This analysis follows the plan.")
    forward(lab, "Export")
    table = pd.read_csv(io.BytesIO(lab.download("As journals print it", "CSV")[1]))
    assert lab.inaccessible() == []
    lab.wizard.evaluate("wizard => wizard.insertAdjacentHTML('beforeend', '<input tabindex=-1>')")
    assert len(lab.inaccessible()) == 2  # that check does fail, for the name and for Tab
    effects = cubenb.estimate_effects(expected, file, outcomes=["post_totnorm"], estimator="adjusted").table
    figures = ["estimate", "std_error", "against_mean", "observed"]
    assert table[figures].to_numpy() == pytest.approx(effects[figures].to_numpy())
    assert table["observed"][0] == third_grade["post_totnorm"].count()
