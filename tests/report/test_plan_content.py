import hashlib
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cubenb
from cubenb import Plan
from cubenb.designs.history import ReplacedDraw
from cubenb.errors import collect_cautions
from cubenb.report.export import FORMATS, render_plan
from cubenb.report.subject import OPEN_FIELDS, Noun
from cubenb.study.fingerprint import data_fingerprint
from cubenb.study.save import update_plan

THREE_ARMS = {"control": 2, "cash": 1, "voucher": 1}
FILLED = Plan(**{name: f"my {name}" for name in OPEN_FIELDS}, outcomes=["y"], icc=0.1)
# Each topic, a design that has it, and words that belong to that topic alone.
TOPICS = {
    "clusters": ({"cluster": "village"}, r"cluster|[Ii]ntracluster"),
    "strata": ({"strata": ["district"]}, r"[Ss]trat(a|um|ified)|Chauvet"),
    "arms": ({"arms": THREE_ARMS}, r"every arm|[Ee]ach arm is compared|other arms"),
    "unequal": ({"probability": "chance"}, r"inverse|probabilities differ"),
    "gaps": ({"covariates": ["income"]}, r"Missing values|missing value"),
    "moments": ({"moments": 2}, r"Higher moments|and square"),
    "lp": ({"landing": "lp"}, r"linear program"),
    "drop": ({"landing": "drop"}, r"suppression of variables"),
}
METHODS = {
    "coin": "independently of all others",
    "complete": "fill those places is left to chance",
    "stratified": "Bugni, F. A.",
    "pairs": "matched into 60 pairs",
    "rerandomize": "Morgan, K. L.",
    "gram-schmidt": "which is 0.5 here",
}


def before_the_registry(text):
    """The registry's own field names speak of clusters in every trial."""
    return text.partition("Text for the AEA RCT Registry")[0]


def answer(text, label, following):
    return text.partition(label)[2].partition(following)[0].strip()


@pytest.mark.parametrize("topic", [None, *TOPICS])
def test_a_topic_appears_only_in_a_trial_that_has_it(topic, make_design, page_text):
    design = make_design(**(TOPICS[topic][0] if topic else {}))
    text = before_the_registry(page_text(design.randomize(1)))
    assert {name for name, (_, words) in TOPICS.items() if re.search(words, text)} == {topic} - {None}


@pytest.mark.parametrize("method", METHODS)
def test_each_other_method_is_described_as_itself(method, make_design, page_text):
    text = page_text(make_design(method=method).randomize(1))
    assert {name for name, words in METHODS.items() if words in text} == {method}
    assert not re.search("Flight|[Ll]anding|Poisson|Deville", text)


def test_the_cube_states_its_assumptions_and_why_p_values_are_high(make_design, page_text):
    text = page_text(make_design().randomize(1))
    for words in ("Linearity.", "The Poisson conjecture.", "pushed toward 1", "at most 3 units undecided"):
        assert words in text


def test_a_design_is_written_before_its_draw(make_design, page_text):
    text = page_text(make_design(arms={"a": 1, "b": 6}))
    assert "Not yet drawn" in text
    assert "a: 17.1 units; b: 102.9 units, in expectation" in text
    assert "Balance to expect" in text
    assert not re.search("Baseline balance|Replaced draws|Drawn on", text)


def test_empty_fields_are_marked_and_filled_ones_printed(make_design, page_text):
    design = make_design(cluster="village")
    empty, filled = page_text(design), page_text(design, plan=FILLED)
    marks = {*OPEN_FIELDS.values(), "outcomes", "intracluster correlation"}
    assert set(re.findall(r"\[To be completed: (.*?)\]", empty)) == marks
    assert "To be completed" not in filled
    assert all(f"my {name}" in filled for name in OPEN_FIELDS)


def test_the_registry_text_ends_the_plan_and_holds_the_designs_figures(make_design, page_text):
    design = make_design(cluster="village", arms=THREE_ARMS)
    plan = Plan(unit="child", cluster_unit="Village", icc=0.1, r_squared=0.3, attrition=0.1, alpha=0.1, power=0.9)
    assignment = design.randomize(3, plan=plan)
    text = page_text(assignment).partition("Text for the AEA RCT Registry")[2]
    assert answer(text, "Randomization Unit", "Was the") == "Village"
    assert answer(text, "clustered?", "Sample size") == "Yes"
    assert answer(text, "number of clusters", "Sample size") == "24 villages"
    assert answer(text, "number of observations", "Sample size") == "120 children"
    rows = assignment.table["arm"].value_counts()
    assert answer(text, "by treatment arms", "Minimum") == (
        f"control: 12 villages ({rows['control']} children); cash: 6 villages ({rows['cash']} children); "
        f"voucher: 6 villages ({rows['voucher']} children)"
    )
    effect = cubenb.minimum_detectable_effect(design, icc=0.1, r_squared=0.3, attrition=0.1, alpha=0.1, power=0.9)
    assert float(answer(text, "and clustering)", "standard")) == pytest.approx(effect.effect, rel=0.005)
    assert text.endswith("take-up is complete.")


def test_consort_items_are_answered_from_the_fields(make_design, page_text):
    text = page_text(make_design(), plan=FILLED)
    assert "my drawn_by" in answer(text, "17a.", "17b.")
    assert "The cube method, balancing 2 covariates" in answer(text, "17b.", "18.")
    assert answer(text, "18. Allocation concealment", "19.") == "my concealment"
    assert answer(text, "19. Access to the sequence", "20a.") == "my access"


def test_the_assumed_correlation_with_the_baseline_is_stated(make_design, page_text):
    design = make_design()
    assert "a correlation of 0.5 with" in page_text(design, plan=Plan(power_outcome="age"))
    assert "a correlation of 0.7 with" in page_text(design, plan=Plan(power_outcome="age", autocorrelation=0.7))
    assert "as well as they predict" in page_text(design, plan=Plan(power_outcome="income"))


def test_the_plan_describes_the_analysis_that_is_then_made(baseline, make_design, page_text):
    data = baseline.assign(six=np.arange(120) % 6, seven=np.arange(120) % 7)
    plan = Plan(outcomes=["age", "female"], subgroups=["six", "seven"], contrasts=[("cash", "voucher")])
    assignment = make_design(data, arms=THREE_ARMS, method="complete").randomize(1, plan=plan)
    with collect_cautions():
        table = cubenb.analyze(assignment, data, draws=0).effects.table
    text = page_text(assignment)
    assert f"the {(table['subgroup'] == 'all').sum()} tests on the whole sample" in text
    assert "more than six values is split at its median" in text
    assert table.groupby("subgroup_column")["subgroup"].nunique().to_dict() == {"": 1, "six": 6, "seven": 2}


def test_anyone_can_check_the_commitment_from_the_restricted_plan(make_design, page_text):
    plan = cubenb.commit_seed(481516)
    text = page_text(make_design().randomize(481516, plan=plan), restricted=True)
    commitment, seed, salt = re.search(r"Seed commitment (\w+) Seed (\d+) Salt (\w+)", text).groups()
    assert hashlib.sha256(f"{salt}:{seed}".encode()).hexdigest() == commitment
    assert "The seed of this draw matches it" in text
    assert "does not prove that no other seeds" in text


def test_a_broken_commitment_is_said_and_cannot_be_dropped(make_design, page_text):
    assignment = replace(make_design().randomize(2), plan=cubenb.commit_seed(1))
    assert "does not match the commitment" in page_text(assignment, plan=Plan(title="Another"))


def test_a_replaced_draw_is_disclosed(make_design, page_text):
    earlier = ReplacedDraw(5, "2024-03-01T10:00:00+00:00", "2024-03-02T09:00:00+00:00", "two rows were doubled")
    assignment = make_design().randomize(1)
    text = page_text(replace(assignment, history=(earlier,)))
    assert "it replaces an earlier draw" in text
    assert "Drawn on 1 March 2024, and replaced on 2 March 2024. Reason given: two rows were doubled." in text
    assert data_fingerprint(assignment.design) in text


def test_a_plan_changed_after_the_draw_says_so(make_design, page_text, tmp_path):
    saved = cubenb.save_study(make_design().randomize(1, plan=Plan(outcomes=["y"])), tmp_path)
    assert "Changes after the draw" not in page_text(saved)
    update_plan(tmp_path, Plan(outcomes=["z"]))
    assert "Changes after the draw. The plan has been changed" in page_text(cubenb.load_study(tmp_path))


def test_a_draw_made_elsewhere_claims_nothing_about_it(baseline, page_text):
    assignment = cubenb.existing_assignment(baseline, treatment="female", id="pid", covariates=["age"])
    text = page_text(assignment)
    assert "cannot repeat a draw that other software made" in text
    assert not re.search(r"Landing\.|Seed\.|pseudorandom|algorithm version", text)


def test_simulated_data_is_labelled(make_design, page_text):
    simulated = cubenb.Design(cubenb.example_data(), id="hhid", covariates=["head_age"], method="complete")
    assert page_text(simulated.randomize(1)).count("Simulated data.") == 3  # the first page, the table, the figure
    assert "Simulated" not in page_text(make_design())


@pytest.mark.parametrize(
    "options",
    [
        {"covariates": []},
        {"covariates": [], "cluster": "village"},
        {"covariates": [], "strata": ["district"], "probability": "chance"},
        {"covariates": ["joined", "district"], "interactions": True, "arms": list("abcdefghi"), "landing": "drop"},
    ],
)
def test_unusual_designs_have_a_plan(options, make_design, page_text):
    text = page_text(make_design(**options).randomize(1), plan=Plan(estimator="ht", variance="paper"))
    assert not re.search(r"\b(nan|None [^io]|inf)\b|[{}]\w|\. \.|,,", re.sub(r'\{ "\$schema.*\}', "", text))


@pytest.mark.parametrize("rows", [2, 3])
def test_the_smallest_trials_have_a_plan(rows, make_design, page_text):
    design = make_design(pd.DataFrame({"x": np.arange(rows)}), id=None, covariates=["x"])
    text = page_text(design.randomize(1))
    assert "order of its rows is part of the data" in text
    assert "nan" not in text.split()


def test_an_empty_arm_is_said_and_not_tabulated(make_design, page_text):
    assignment = replace(make_design(method="coin").randomize(1), arm_codes=np.zeros(120))
    assert "The draw left an arm empty" in page_text(assignment)


@pytest.mark.parametrize("suffix", FORMATS)
def test_every_format_holds_the_whole_plan(suffix, make_design, read_back, tmp_path):
    awkward = 'a_$%&#{}\\<>",=b'
    data = pd.DataFrame({"pid": range(60), awkward: np.arange(60) % 7, "p": [0.4, 0.6] * 30})
    design = make_design(data, covariates=[awkward], probability="p")
    path = cubenb.export_plan(design.randomize(1, plan=Plan(title=awkward)), tmp_path / "new" / f"plan{suffix.upper()}")
    text = read_back(path.read_bytes(), suffix).replace(" ", "")
    assert text.count(awkward) >= 5
    for words in ("Table3", "Figure1", "Biometrika", data_fingerprint(design), "take-upiscomplete."):
        assert words in text


def test_a_fragment_compiles_inside_a_paper_with_the_packages_that_it_names(make_design, read_back):
    fragment = render_plan(make_design().randomize(1), "tex", fragment=True).decode()
    assert "\\documentclass" not in fragment
    packages = "\n".join(re.findall(r"^% (\\usepackage.*)", fragment, flags=re.MULTILINE))
    opening = rf"\documentclass{{article}}{packages}\sloppy\begin{{document}}\setcounter{{table}}{{6}}"
    paper = f"{opening}\n{fragment}\\end{{document}}"
    assert "(Table 7)" in read_back(paper.encode(), ".tex")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("plan.txt", {}, ".html, .pdf, .docx, .md or .tex"),
        ("plan", {}, "End the file's name"),
        ("html", {}, "End the file's name"),
        ("plan.pdf", {"fragment": True}, "Only LaTeX"),
        ("plan.pdf", {"restricted": "no"}, "True or False"),
        ("plan.pdf", {"plan": {"title": "T"}}, "must be a cubenb.Plan"),
        ("plan.pdf", {"plan": Plan(subgroups=["femal"])}, "Did you mean 'female'"),
        ("plan.pdf", {"plan": Plan(contrasts=[("a", "b")])}, "the arm 'a'"),
        ("plan.pdf", {"plan": cubenb.commit_seed(1), "seed": 2}, "not to this seed"),
    ],
)
def test_a_refusal_says_why_and_writes_nothing(name, options, message, make_design, tmp_path):
    with pytest.raises(cubenb.CubenbError, match=re.escape(message)):
        cubenb.export_plan(make_design(), tmp_path / name, **options)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "forms",
    ["household/households", "child/children", "class/classes", "family/families", "survey/surveys", "NGO/NGOs",
     "head of household/heads of household", "pregnant woman/pregnant women", "church/churches"],
)  # fmt: skip
def test_a_unit_may_be_typed_in_either_number(forms):
    one, many = forms.split("/")
    assert Noun.of(one) == Noun.of(many) == Noun.of(f"a {one}") == Noun(one, many)
