"""Both wizards, clicked through in JupyterLab. Every test fails on a request that leaves the machine."""

import io
import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest

import cubenb

AWKWARD = "<b>$x$ & y</b>"


def draw_with_seed(lab, seed):
    lab.choose("Seed", "My own")
    lab.type("Your seed", str(seed))
    lab.type("Where it came from", "dice")
    lab.button("Draw and save").click()
    lab.see("and locked")


def downloaded_list(lab):
    _, content = lab.download("For the field team", "CSV")
    assert content == (lab.folder / "study-exports" / "assignment.csv").read_bytes()
    return pd.read_csv(io.BytesIO(content))


@pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")
def test_illinois_through_the_five_steps(illinois, real_file, lab):
    data, covariates = illinois
    shutil.copyfile(real_file("illinois_claims.dta"), lab.folder / "illinois_claims.dta")
    lab.launch("Design an experiment")
    lab.button(re.compile("illinois_claims.dta")).click()
    lab.see("4,834 rows and 58 columns")
    lab.button("Next: Design").click()
    lab.pick("covariates", *covariates[:4])
    lab.field("Search covariates").fill("_0716")
    lab.button("Add all 17").click()
    design = cubenb.Design(data, covariates=covariates)
    lab.see(f"for {design.constraint_count} balancing constraints")
    lab.see("under complete randomization")
    lab.go("Randomize")
    draw_with_seed(lab, 481516)
    lab.button("Next: Balance").click()
    lab.see("better balanced than chance")
    lab.unfold("Distribution by arm")
    lab.page.wait_for_function(
        "[...document.querySelectorAll('.cubenb-chart')].filter(i => i.naturalWidth).length == 2"
    )
    lab.button("Next: Export").click()
    lab.type("Title of the trial", "Workplace wellness")
    lab.unfold("Preview the plan")
    lab.wizard.frame_locator("iframe").get_by_role("heading", name="Workplace wellness").wait_for()
    name, plan = lab.download("For the registry", "PDF")
    assert (name, plan[:5]) == ("plan.pdf", b"%PDF-")
    listed = downloaded_list(lab)
    assert listed["arm"].tolist() == design.randomize(seed=481516).table["arm"].tolist()
    assert listed["arm"].value_counts().tolist() == [2417, 2417]
    assert cubenb.verify_study(lab.folder / "study").ok


def test_an_upload_survives_restarts_and_stays_out_of_the_notebook(lab, tmp_path):
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"pid": [f"secret{k}" for k in range(200)], AWKWARD: rng.integers(0, 99, 200)})
    # Past the 10 MiB that one message may hold.
    table.assign(age=rng.integers(18, 80, 200), note="private" * 8000).to_csv(tmp_path / "people.csv", index=False)
    lab.launch("Design an experiment")
    lab.upload(tmp_path / "people.csv")
    lab.see("200 rows and 4 columns")
    assert (lab.folder / "people.csv").read_bytes() == (tmp_path / "people.csv").read_bytes()
    lab.button("Next: Design").and_(lab.page.locator(":enabled")).focus()
    lab.page.keyboard.press("x")  # to the notebook, "cut this cell"
    lab.page.keyboard.press("Enter")
    lab.pick("covariates", AWKWARD, "age")
    lab.button("Move age up").click()
    lab.type("Probability of treatment", "1/4")
    lab.go("Randomize")
    lab.see(f"age, {AWKWARD}")

    lab.restart_kernel()
    lab.see(f"age, {AWKWARD}")
    draw_with_seed(lab, 90210777)
    lab.restart_kernel()
    lab.see("and locked")
    lab.go("Export")
    design = cubenb.Design(
        cubenb.read_table(tmp_path / "people.csv"), id="pid", covariates=["age", AWKWARD], probability=0.25
    )
    expected = design.randomize(seed=90210777).table
    assert downloaded_list(lab)[["pid", "arm"]].to_numpy().tolist() == expected[["pid", "arm"]].to_numpy().tolist()
    lab.unfold("Show code")
    lab.see("seed=90210777")
    lab.go("Data")
    lab.wizard.get_by_text("Show the first rows").click()
    lab.see("secret1")

    lab.command("docmanager:save")
    notebook = (lab.folder / "design-experiment.ipynb").read_text(encoding="utf-8")
    assert "Next: Design" in json.dumps(json.loads(notebook)["metadata"]["widgets"])
    assert not re.search("secret[0-9]|privateprivate|90210777|base64", notebook)


def test_the_analysis_wizard_in_a_slow_browser(lab):
    # Every script now misses anywidget's time limit for loading.
    lab.page.evaluate(
        "() => { const timeout = AbortSignal.timeout.bind(AbortSignal); AbortSignal.timeout = () => timeout(0) }"
    )
    design = cubenb.Design(cubenb.example_data(), id="hhid", covariates=["income", "district"])
    assignment = design.randomize(seed=1, plan=cubenb.Plan(outcomes=["income_end"], test_draws=199))
    cubenb.save_study(assignment, lab.folder / "cash")
    cubenb.example_endline(assignment).to_csv(lab.folder / "endline.csv", index=False)
    lab.launch("Analyse an experiment")
    lab.button(re.compile("cash")).click()
    lab.see("is verified")
    lab.button("Next: Endline").click()
    lab.button(re.compile("endline.csv")).click()
    lab.button("Next: Outcomes").click()
    lab.pick("outcomes", "consumption_end")
    lab.wizard.get_by_role("region", name="Attrition by arm").get_by_text("consumption_end").first.wait_for()
    lab.button("Next: Results").click()
    lab.see("Not pre-specified: the outcome 'consumption_end'")
    lab.see("Randomization tests, from 199 draws")
    cells = lab.wizard.get_by_role("region", name="Estimates").get_by_role("cell").all_inner_texts()
    expected = cubenb.estimate_effects(assignment, lab.folder / "endline.csv", outcomes=["income_end"]).table
    assert cells[0] == "income_end"
    for text, name in zip(cells[2:5], ("against_mean", "estimate", "std_error"), strict=True):
        assert float(text) == float(f"{expected[name][0]:.3g}")
    lab.button("Next: Export").click()
    name, report = lab.download("what was pre-specified", "HTML")
    assert report == (lab.folder / "analysis" / name).read_bytes() and b"consumption_end" in report


def test_a_reopened_notebook_brings_back_its_own_wizard_and_offers_any_other(lab):
    def close():
        lab.command("docmanager:save")
        lab.command("application:close")
        lab.page.evaluate("() => window.jupyterapp.serviceManager.sessions.shutdownAll()")
        saved = notebook.read_text(encoding="utf-8")
        assert "<cubenb: Design" in saved
        return saved

    notebook = lab.folder / "design-experiment.ipynb"
    show = lab.page.get_by_role("button", name="Show the wizard")
    lab.launch("Design an experiment")
    lab.button("Use the simulated example").click()
    lab.see("1,200 rows and 11 columns")
    close()
    lab.command("docmanager:open", {"path": f"{lab.folder.name}/{notebook.name}"})
    lab.see("These are the choices that you had made so far.")

    # Somebody else's code under our tag is not run unasked.
    edited = close().replace('design_wizard(folder=\\"study\\")', "open('ran', 'w'); design_wizard()")
    notebook.write_text(edited, encoding="utf-8")
    lab.command("docmanager:open", {"path": f"{lab.folder.name}/{notebook.name}"})
    show.wait_for()
    assert not (lab.folder / "ran").exists() and not lab.page.get_by_text("Error displaying widget").is_visible()
    show.press("Enter")
    lab.see("1,200 rows and 11 columns")
    assert (lab.folder / "ran").exists()


def test_the_wizard_outlives_a_reload_of_the_page_and_a_crash_of_its_kernel(lab):
    lab.launch("Design an experiment")
    lab.button("Use the simulated example").click()
    lab.go("Design")
    lab.pick("covariates", "income")
    lab.command("docmanager:save")
    lab.page.reload()
    lab.page.wait_for_function("window.jupyterapp")
    lab.page.evaluate("async () => { await window.jupyterapp.restored }")
    lab.command("docmanager:open", {"path": f"{lab.folder.name}/design-experiment.ipynb"})
    lab.pick("covariates", "head_age")

    lab.page.evaluate(
        """() => { window.jupyterapp.shell.currentWidget.sessionContext.session.kernel
            .requestExecute({ code: "import os; os._exit(1)" }) }"""
    )
    lab.page.get_by_role("dialog").get_by_role("button", name="Ok").click()
    lab.page.get_by_role("button", name="Show the wizard").click()
    lab.see("These are the choices that you had made so far.")
    lab.go("Randomize")
    lab.see("income, head_age")


def test_cubenb_lab_shows_the_wizard_and_the_palette_opens_the_tutorial(lab_command):
    lab = lab_command
    lab.see("Load the baseline")
    assert (lab.folder / "design-experiment.ipynb").is_file()
    (lab.folder / "tutorial-study").mkdir()
    lab.command("apputils:activate-command-palette")
    lab.page.keyboard.type("cubenb: Tutorial")
    lab.page.locator(".lm-CommandPalette-item", has_text="cubenb: Tutorial").click()
    lab.see("1,200 rows and 11 columns")
    assert "tutorial-study-2" in (lab.folder / "cubenb-tutorial-2.ipynb").read_text(encoding="utf-8")
