"""Verifying, analysing and reporting, without a widget."""

from pathlib import Path

import pandas as pd
import pytest

import cubenb
from cubenb_widgets.state.analysis import exports
from cubenb_widgets.state.analysis.state import AnalysisState
from cubenb_widgets.state.design.seed import DrawRequest
from cubenb_widgets.state.typed import FieldError


@pytest.fixture
def opened(drawn):
    return AnalysisState("study", "endline.csv")


def test_the_planned_analysis_is_the_librarys(opened):
    analysis = opened.run()
    expected = cubenb.estimate_effects(cubenb.load_study("study"), "endline.csv", outcomes=["y"], estimator="adjusted")
    pd.testing.assert_frame_equal(analysis.effects.table[expected.table.columns], expected.table)
    assert (analysis.departures, analysis.tests.draws) == ((), 99)
    assert opened.attrition().table["missing"].sum() == 4


def test_a_change_is_marked_and_the_old_results_cannot_be_exported(opened):
    opened.run()
    opened.enter(outcomes="y, z")
    assert opened.stale
    with pytest.raises(cubenb.CubenbError, match="Results step"):
        exports.export(opened, ".md")
    assert opened.run().effects.table["prespecified"].tolist() == [True, False]
    assert "Not pre-specified" in exports.export(opened, ".md")[0].read_text(encoding="utf-8")


def test_a_study_that_does_not_verify_needs_the_users_word(drawn):
    listed = pd.read_csv("study/assignment.csv")
    listed.iloc[1:].to_csv("study/assignment.csv", index=False)
    state = AnalysisState("study", "endline.csv")
    with pytest.raises(cubenb.CubenbError, match="does not verify"):
        state.run()
    state.accepts_differences = True
    assert len(state.run().effects.table) == 1


def test_refusals_belong_to_their_fields(opened):
    opened.enter(outcomes="income")
    with pytest.raises(FieldError, match="income") as refusal:
        opened.attrition()
    assert refusal.value.field == "outcomes"
    opened.id = ("person",)
    with pytest.raises(FieldError, match="person") as refusal:
        opened.attrition()
    assert refusal.value.field == "id"


def test_choices_survive_a_restart_but_not_a_new_draw(opened, drawn):
    opened.enter(outcomes="z")
    opened.remember()
    again = AnalysisState()
    assert (again.study.folder, again.source, again.outcomes) == (Path("study").resolve(), opened.source, ("z",))
    drawn.draw(DrawRequest(reason="A test.", confirmed=True))
    assert AnalysisState().outcomes == ("y",)


def test_a_plan_written_after_the_draw_is_disclosed(opened, drawn):
    assert "plan has been changed" not in str(opened.run())
    drawn.enter(outcomes="z")
    drawn.save_plan()
    later = AnalysisState("study", "endline.csv")
    later.run()
    assert "plan has been changed" in exports.report_preview(later)


def test_a_missing_study_is_a_notice():
    state = AnalysisState("nowhere")
    assert state.study is None and "no study" in state.notice
