"""Eligibility in the plan, and the participant flow diagram in the analysis report."""

import numpy as np
import pytest

import cubenb
from cubenb.errors import collect_cautions
from cubenb.report import document as doc
from cubenb.report.export import render_analysis
from cubenb.report.sections.flow import diagrams, eligibility
from cubenb.report.subject import Subject

PLAN = cubenb.Plan(unit="pupil", cluster_unit="school", outcomes=["y", "z"])


@pytest.fixture(scope="module")
def people(baseline):
    """Hamlet0 (3 rows) and one more row refuse. Hamlet1 (5 rows) is lost, and 2 more rows lack one outcome."""
    rows = np.arange(120)
    y = np.where(baseline["village"] == "Hamlet1", np.nan, rows % 7)
    return baseline.assign(consent=(rows >= 3) & (rows != 8), y=y, z=np.where(rows > 117, np.nan, y))


def analysed(make_design, people, **options):
    assignment = make_design(people, method="complete", **options).randomize(1, plan=PLAN)
    with collect_cautions():
        analysis = cubenb.analyze(assignment, people, draws=0)
    return analysis, Subject(assignment.design, assignment, PLAN)


def test_the_diagram_counts_rows_and_clusters(make_design, people):
    analysis, subject = analysed(make_design, people, cluster="village", eligible="consent")
    (chart,) = diagrams(subject, analysis.flow)[0].plots
    assert chart.assessed[1:] == ["120 pupils in 24 schools"]
    assert chart.excluded[1:] == ["4 pupils", "including all of 1 school", "Not eligible by consent: 4"]
    assert chart.assigned[1:] == ["116 pupils in 23 schools"]
    joined = people.merge(analysis.assignment.table, on="pid")
    for boxes, (_, arm) in zip(chart.arms, joined.groupby("arm_code"), strict=True):
        everyone, y, z = (
            f"{len(rows)} pupils in {rows['village'].nunique()} schools"
            for rows in (arm, arm.dropna(subset="y"), arm.dropna(subset="z"))
        )
        assert [" ".join(" ".join(box[1:]).split()) for box in boxes] == [
            everyone,
            f"{y} Lost to follow-up: {arm['y'].isna().sum()}",
            f"y: {y} z: {z}",
        ]


def test_a_weight_of_zero_is_followed_up_but_not_analysed(make_design, people):
    assignment = make_design(people, method="complete").randomize(1)
    with collect_cautions():
        analysis = cubenb.analyze(assignment, people.assign(w=np.arange(120) % 2), outcomes="y", weights="w", draws=0)
    assert analysis.flow.followed.sum() == 115
    assert analysis.flow.analysed["y"].sum() == analysis.effects.table["observed"][0] == 57


def test_many_arms_continue_and_no_screening_is_invented(make_design, people):
    analysis, subject = analysed(make_design, people, arms=list("abcde"))
    figures = diagrams(subject, analysis.flow)
    assert [len(figure.plots[0].arms) for figure in figures] == [3, 2]
    assert not figures[0].plots[0].assessed and "no record of anyone" in doc.plain(figures[0].note)


@pytest.mark.parametrize("suffix", [".html", ".pdf", ".tex"])
def test_the_report_draws_it_with_users_text_as_text(make_design, people, read_back, suffix):
    analysis, _ = analysed(make_design, people, eligible="consent", arms=["a_&", "<b>$%"])
    text = read_back(render_analysis(analysis, suffix), suffix)
    for words in ("Assessed for eligibility", "Assigned to a_&", "Assigned to <b>$%", "Not eligible by consent: 4"):
        assert words in text


def test_the_plan_states_the_rule_and_the_counts(make_design, people, page_text):
    design = make_design(people, method="complete", eligible={"consent": True, "district": ["North", "East"]})
    text = page_text(design)
    assert "The baseline lists 120 units" in text and "district is “East” or “North”" in text
    assert "leaves out 46, counted under the first condition not met: 4 by consent and 42 by district" in text


def test_a_public_plan_names_no_eligible_person_or_cluster(make_design, people):
    design = make_design(people, method="complete", eligible={"pid": ["PID7001", "PID7002", "PID7003"]})
    public, restricted = (doc.plain(eligibility(Subject(design, None, PLAN, flag))[0].text) for flag in (False, True))
    assert "PID7" not in public and "PID7002" in restricted
