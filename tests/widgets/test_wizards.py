"""The widgets as views of the state, worked without a browser."""

import json
import threading
from pathlib import Path

import ipywidgets
import pandas as pd
import pytest
from ipywidgets.embed import dependency_state

import cubenb
from cubenb_widgets import analysis_wizard, design_wizard
from cubenb_widgets.controls.panel import Panel
from cubenb_widgets.controls.task import Task
from cubenb_widgets.state.design.seed import DrawRequest

AWKWARD = '<img src=x onerror="alert(1)"> & $a$'


def test_the_outlook_is_the_librarys_and_makes_no_real_draw(baseline, user, monkeypatch):
    monkeypatch.setattr(cubenb.Design, "randomize", lambda *_, **__: pytest.fail("a preview made the real draw"))
    me = user(design_wizard("baseline.csv"))
    me.press("Next: Design")
    me.pick("Covariates", "age", "region", "score", outcome="score")
    design = cubenb.Design(baseline, id="pid", covariates=["score", "age", "region"])
    assert "60 rows for 5 balancing constraints" in me.sees()
    assert (
        f"{cubenb.minimum_detectable_effect(design, outcome='score', estimator='adjusted').standardized_effect:.3f} SD"
        in me.sees()
    )
    assert f"arms {cubenb.expected_balance(design).largest:#.2g} SD" in me.sees()
    me.unfold("Method")
    me.press("Compare with other methods")
    assert "Matched pairs" in me.sees()
    me.set("Probability of treatment", "0.4")
    assert "Matched pairs" not in me.sees()


def test_an_error_stands_beside_its_field_and_keeps_the_entry(baseline, user):
    me = user(design_wizard("baseline.csv"))
    me.go("Design")
    me.set("Probability of treatment", "fifty")
    field = me.field("Probability of treatment")
    assert field.control.value == "fifty" and "not 'fifty'" in me.sees(field)
    assert me.button("Next: Plan").disabled
    me.set("Probability of treatment", "50%")
    assert "fifty" not in me.sees() and not me.button("Next: Plan").disabled


def test_clicking_past_either_end_stays_there(baseline, user):
    me = user(design_wizard("baseline.csv"))
    back, forward = me.button("Back"), me.button("Next: Design")
    for button, heading in ((back, "Load the baseline"), (forward, "Export the plan")):
        for _ in range(7):
            button.click()
        me.settle()
        assert heading in me.sees()


def test_named_arms_interactions_and_methods_reach_the_design(baseline, user):
    me = user(design_wizard("baseline.csv"))
    me.go("Design")
    me.pick("Covariates", "age", "score")
    me.set("Arms", "ratio")
    me.press("Add an arm")
    me.set("Name of arm 2", "voucher")
    me.unfold("Interactions")
    me.set("One covariate", "score")
    me.set("Times another", "age")
    me.press("Add this pair")
    me.unfold("Method")
    me.set("Method", "rerandomize")
    me.set("Acceptance", "20%")
    options = me.wizard.state.design().options
    assert options["arms"] == {"control": 1, "treatment": 1, "voucher": 1}
    assert (options["interactions"], options["method_options"]["acceptance"]) == ([["score", "age"]], 0.2)
    me.go("Plan")
    me.unfold("Subgroups")
    me.follow("tick", "0")
    assert me.wizard.state.plan(me.wizard.state.design()).contrasts == (("voucher", "treatment"),)


def test_later_steps_go_stale_and_drawing_again_asks_why(drawn, user):
    me = user(design_wizard())
    me.go("Design")
    me.pick("Covariates", "age")
    assert me.sees().count("out of date") >= 3
    me.go("Export")
    assert "nothing can be checked or exported" in me.sees()
    assert {button.description for button in me.visible(ipywidgets.Button)} == {"Back"}
    me.go("Randomize")
    me.unfold("Draw again")
    me.press("Replace the draw")
    assert "Give the reason" in me.sees(me.field("Reason for drawing again"))
    me.set("Reason for drawing again", "The scores were wrong.")
    me.set("Replace the saved draw. Any list that I handed out is no longer valid.", True)
    me.press("Replace the draw")
    assert "out of date" not in me.sees()
    assert [draw.reason for draw in cubenb.load_study("study").history] == ["The scores were wrong."]


def test_a_word_among_numbers_is_settled_in_the_reading_options(baseline, user):
    baseline.assign(age=["refused", *baseline["age"][1:]]).to_csv("baseline.csv", index=False)
    me = user(design_wizard())
    me.follow("open", str(Path("baseline.csv").resolve()))
    assert '"refused" under “Missing values” (in Reading options)' in me.sees()
    assert '"category" under “Read as”' in me.sees() and "=" not in me.sees()
    me.unfold("Reading options")
    me.set("Missing values", "refused")
    assert "should hold numbers" not in me.sees()
    me.follow("kind", "village", "category")
    me.go("Design")
    me.pick("Covariates", "age", "village")
    assert "for 22 balancing" in me.sees()  # the size, age, its gap, and 19 of 20 villages


def test_widget_state_holds_no_rows_or_seed_and_labels_stay_text(baseline, user):
    me = user(design_wizard(baseline.rename(columns={"age": AWKWARD})))
    assert "P0001x" in me.sees()
    me.go("Design")
    me.pick("Covariates", AWKWARD)
    me.go("Randomize")
    me.set("Seed", True)
    me.set("Your seed", "90210777")
    me.set("Where it came from", AWKWARD)
    me.press("Draw and save")
    for step in ("Data", "Design", "Plan", "Randomize", "Balance", "Export"):
        me.go(step)
        assert not any("<img src=x" in panel.html for panel in me.visible(Panel))
    me.unfold("Show code")
    assert "90210777" in me.sees() and AWKWARD in me.sees()
    saved = json.dumps(dependency_state(me.wizard))
    assert "pid" in saved and "P0001x" not in saved and "90210777" not in saved


def test_the_analysis_wizard_from_study_to_report(drawn, user):
    me = user(analysis_wizard())
    me.follow("open", str(Path("study").resolve()))
    assert "is verified" in me.sees()
    me.press("Next: Endline")
    me.follow("open", str(Path("endline.csv").resolve()))
    me.press("Next: Outcomes")
    me.press("Next: Results")
    assert "follows the plan" in me.sees()
    me.unfold("Change the analysis")
    me.unfold("Standard errors")
    me.set("Variance", "hc1")
    assert "Not pre-specified" in me.sees()
    me.press("Return to the plan")
    me.press("Next: Export")
    me.press("Markdown")
    assert Path("analysis/report.md").is_file()
    me.go("Outcomes")
    me.pick("Outcomes", "z")
    me.go("Export")
    assert "The results are out of date" in me.sees()


def test_cancelled_or_superseded_work_stops_and_is_never_used():
    wizard = design_wizard()
    task, used, started, resume = Task(wizard), [], threading.Event(), threading.Event()

    def work(progress):
        progress(1, 4)
        started.set()
        resume.wait()
        progress(2, 4)
        used.append("went on")

    task.start("Working", work, used.append)
    started.wait()
    assert 'value="0.25"' in task.html
    task._handle_custom_msg({"action": "cancel"}, [])
    assert "Cancelled" in task.html
    task.start("Slow", lambda _: resume.wait() and "slow", used.append)
    task.start("Quick", lambda _: "quick", used.append)
    resume.set()
    wizard.wait()
    assert used == ["quick"]


def test_power_shows_what_it_assumes_and_the_sample_needed(baseline, user):
    me = user(design_wizard("baseline.csv"))
    me.go("Design")
    me.pick("Covariates", "score", outcome="score")
    assert "Correlation of baseline and endline: 0.5 (assumed)" in me.sees()
    me.unfold("Power and sample size")
    me.set("Standard deviation at endline", "14")
    me.set("Correlation of baseline and endline", "0.7")
    me.set("Effect that you want to detect", "4")
    design = cubenb.Design(baseline, id="pid", covariates=["score"])
    needed = cubenb.required_sample_size(design, 4, outcome="score", sd=14, autocorrelation=0.7, estimator="adjusted")
    assert needed.verdict in me.sees() and "0.7 (given)" in me.sees()
    assert any('alt="Power against' in panel.html for panel in me.visible(Panel))


def test_an_endline_without_ids_waits_for_the_users_word_on_its_order(state, baseline, user):
    state.choose(id=())
    state.draw(DrawRequest())
    pd.DataFrame({"y": ["Poor", "Rich", "Rich"] * 20}).to_csv("endline.csv", index=False)
    me = user(analysis_wizard("study", "endline.csv"))
    me.go("Endline")
    assert "1 if Poor" in me.sees()
    me.follow("kind", "y", "binary:Poor")
    me.go("Results")
    assert "Confirm the order" in me.sees() and me.wizard.state.analysis is None
    me.go("Outcomes")
    me.set("The endline's rows are in the same order as the baseline's", True)
    poor = (baseline.index % 3 == 0)[state.saved.arm_codes == 0].mean()
    assert me.wizard.state.run().effects.table["against_mean"][0] == pytest.approx(poor)
