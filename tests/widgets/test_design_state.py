"""Drawing, locking, staleness and picking up again, without a widget."""

import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import cubenb
from cubenb_widgets.state.design import exports
from cubenb_widgets.state.design.choices import Arm, Choices, Covariate
from cubenb_widgets.state.design.seed import DrawRequest
from cubenb_widgets.state.design.state import DesignState
from cubenb_widgets.state.source import Source
from cubenb_widgets.state.typed import FieldError

AGAIN = DrawRequest(reason="Ten households withdrew.", confirmed=True)
# The form, and the same design as a Python user writes it.
DESIGNS = [
    ({"probability": "1/4"}, {"probability": 0.25}),
    ({"allocation": "treated", "treated": "17"}, {"treated": 17}),
    ({"allocation": "column", "column": "chance"}, {"probability": "chance"}),
    (
        {"allocation": "ratio", "arms": (Arm("1", "2"), Arm("cash"), Arm("it's")), "strata": ("region",)},
        {"arms": {"1": 2, "cash": 1, "it's": 1}, "strata": ["region"]},
    ),
    (
        {"allocation": "columns", "arms": (Arm("a", column="rest"), Arm("b", column="chance"))},
        {"arms": {"a": "rest", "b": "chance"}},
    ),
    ({"cluster": "village", "id": ()}, {"cluster": "village", "id": None}),
    (
        {"covariates": (Covariate("age", 2), Covariate("region"), Covariate("score", 2, outcome=True))},
        {"covariates": ["score", "age", "region"], "moments": 2},
    ),
    ({"id": ("village", "pid")}, {"id": ["village", "pid"]}),
    ({"eligible": {"region": ("east", "north")}}, {"eligible": {"region": ["east", "north"]}}),
    ({"all_interactions": True, "landing": "drop"}, {"interactions": True, "landing": "drop"}),
    (
        {"covariates": (Covariate("village"),), "kinds": {"village": "category"}},
        {"covariates": ["village"], "kinds": {"village": "category"}},
    ),
    (
        {"covariates": (Covariate("region"),), "kinds": {"region": "multiple"}},
        {"covariates": ["region"], "kinds": {"region": "multiple"}},
    ),
    (
        {"method": "stratified", "method_options": {"quantiles": "3"}},
        {"method": "stratified", "method_options": {"quantiles": 3}},
    ),
]


def by_library(**options):
    options = {"id": "pid", "covariates": ["age", "score"], **options}
    return cubenb.Design(cubenb.read_table("baseline.csv"), **options).randomize(seed=481516)


def run(code):
    exec(code, namespace := {})
    return namespace["assignment"]


@pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")
@pytest.mark.parametrize(("form", "options"), DESIGNS)
def test_the_form_and_its_code_give_the_librarys_assignment(state, form, options):
    state.choose(**form)
    state.draw(DrawRequest(own_seed=True, seed="481,516", seed_source="dice"))
    expected = by_library(**options).table
    pd.testing.assert_frame_equal(state.assignment().table, expected)
    pd.testing.assert_frame_equal(run(exports.code(state)).table, expected)
    state.remember()
    assert DesignState().choices == state.choices


@pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")
@pytest.mark.parametrize("options", [options for _, options in DESIGNS])
def test_a_study_saved_from_python_opens_as_current(baseline, options):
    saved = cubenb.save_study(by_library(**options), "study")
    for state in (DesignState(), DesignState("baseline.csv")):
        assert state.assignment().arm_codes.tolist() == saved.arm_codes.tolist()
        assert run(exports.code(state)).arm_codes.tolist() == saved.arm_codes.tolist()


@pytest.mark.parametrize(
    ("form", "field", "words"),
    [
        ({"id": ("region",)}, "id", "north"),
        ({"eligible": {"region": ("west",)}}, "eligible", "west"),
        ({"probability": "50"}, "arms", "between 0 and 1"),
        ({"probability": "half"}, "arms", "'half'"),
        ({"allocation": "treated", "treated": "60"}, "arms", "no control"),
        ({"allocation": "column", "column": "age"}, "arms", "P0000x"),
        ({"allocation": "ratio", "arms": (Arm("cash"), Arm("cash"), Arm("food"))}, "arms", "name of its own"),
        ({"cluster": "village", "strata": ("region",)}, "strata", "strat"),
        ({"covariates": (Covariate("gone"),)}, "covariates", "gone"),
        ({"covariates": (Covariate("region"),), "kinds": {"region": "number"}}, "covariates", "north"),
        ({"method": "pairs", "probability": "0.3"}, "method", "pairs"),
    ],
)
def test_a_refusal_belongs_to_its_field_and_nothing_is_written(state, form, field, words):
    state.choose(**form)
    with pytest.raises(FieldError, match=words) as refusal:
        state.draw(DrawRequest())
    assert refusal.value.field == field
    assert state.choices == replace(state.choices, **form)
    assert not Path("study").exists()


def test_a_draw_is_on_disk_at_once_with_its_seeds_source(drawn):
    saved = cubenb.load_study("study")
    assert (saved.seed, saved.seed_source, saved.plan.outcomes) == (481516, "dice", ("y",))
    assert cubenb.verify_study("study", baseline="baseline.csv").ok


def test_a_fresh_seed_ignores_one_typed_earlier(state):
    state.draw(DrawRequest(own_seed=False, seed="7", seed_source="dice"))
    assert state.saved.seed != 7 and state.saved.seed_source != "dice"


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"reason": " "}, "reason"),
        ({"confirmed": False}, "confirmed"),
        ({"own_seed": True, "seed": "1.5", "seed_source": "dice"}, "seed"),
        ({"own_seed": True, "seed": "15"}, "seed_source"),
    ],
)
def test_the_draw_is_locked(drawn, change, field):
    with pytest.raises(FieldError) as refusal:
        drawn.draw(replace(AGAIN, **change))
    assert refusal.value.field == field
    assert cubenb.load_study("study").seed == 481516


def test_drawing_again_is_disclosed_and_puts_the_old_list_away(drawn):
    old = exports.export(drawn, "assignment", ".csv")[0].read_bytes()
    drawn.draw(AGAIN)
    assert not Path("study-exports/assignment.csv").exists()
    assert [path.read_bytes() for path in Path("study-exports/earlier").iterdir()] == [old]
    assert "Ten households withdrew" in exports.export(drawn, "plan", ".md")[0].read_text(encoding="utf-8")


def edit_a_cell(state):
    table = pd.read_csv("baseline.csv")
    table.loc[0, "age"] += 1
    table.to_csv("baseline.csv", index=False)
    state.load(state.source)


@pytest.mark.parametrize(
    "change",
    [
        edit_a_cell,
        lambda state: state.choose(covariates=state.choices.covariates[::-1]),
        lambda state: state.choose(probability="nonsense"),
        lambda state: state.choose(method="complete"),
        lambda state: state.choose(kinds={"age": "category"}),
        lambda state: state.select(Source("file", "unread.csv")),
    ],
)
def test_nothing_stale_is_exported_until_the_saved_design_returns(drawn, change):
    change(drawn)
    for what, suffix in (("plan", ".md"), ("assignment", ".csv"), ("balance", ".csv")):
        with pytest.raises(cubenb.CubenbError, match="changed since the draw"):
            exports.export(drawn, what, suffix)
    with pytest.raises(cubenb.CubenbError, match="changed since the draw"):
        exports.code(drawn)
    assert not Path("study-exports").exists()
    drawn.return_to_saved()
    assert exports.export(drawn, "assignment", ".csv")[0].read_bytes() == Path("study/assignment.csv").read_bytes()


def test_a_change_during_an_export_stops_it(drawn):
    with pytest.raises(cubenb.CubenbError, match="was not saved"):
        exports.export(drawn, "assignment", ".csv", progress=lambda *_: drawn.choose(probability="0.4"))
    assert not Path("study-exports").exists()


def test_a_sorted_file_is_not_stale_and_keeps_each_ids_arm(drawn, baseline):
    before = drawn.assignment().table.set_index("pid")["arm"].to_dict()
    baseline.sort_values("score").to_csv("baseline.csv", index=False)
    merged = pd.read_csv(exports.export(DesignState(), "merged", ".csv")[0])
    assert merged.set_index("pid")["arm"].to_dict() == before
    assert merged["score"].is_monotonic_increasing


def test_two_wizards_on_one_folder_cannot_undo_each_other(state):
    other = DesignState("baseline.csv")
    state.draw(DrawRequest())
    with pytest.raises(cubenb.CubenbError, match="not open here"):
        other.draw(DrawRequest())
    DesignState().draw(AGAIN)
    with pytest.raises(cubenb.CubenbError, match="replaced from elsewhere"):
        exports.export(state, "assignment", ".csv")


def test_the_plan_reaches_the_study_when_it_is_exported(drawn):
    drawn.enter(title="Cash & <care>", subgroups=("region",))
    exports.plan_preview(drawn)
    assert cubenb.load_study("study").plan.title == ""
    public = exports.export(drawn, "plan", ".html")[0].read_text(encoding="utf-8")
    plan = cubenb.load_study("study").plan
    assert (plan.title, plan.subgroups) == ("Cash & <care>", ("region",))
    assert "481516" not in public
    assert "481516" in exports.export(drawn, "plan", ".md", ["restricted"])[0].read_text(encoding="utf-8")


def test_the_plan_can_be_exported_before_the_draw(state):
    assert exports.export(state, "plan", ".md")[0].name == "plan-before-draw.md"
    with pytest.raises(cubenb.CubenbError, match="Nothing has been drawn"):
        exports.export(state, "assignment", ".csv")
    assert not Path("study").exists()


def test_the_first_marked_outcome_stands_in_until_the_user_chooses(state):
    state.choose(covariates=(Covariate("region", outcome=True), Covariate("age"), Covariate("score", outcome=True)))
    plan = state.plan(state.design())
    assert (plan.pretreatment_outcomes, plan.power_outcome) == (("region", "score"), "score")
    state.enter(power_outcome="age")
    state.choose(covariates=())
    assert state.entries["power_outcome"] == "age"


def test_choices_survive_a_restart_with_their_mistakes(state):
    state.load(state.source.with_option("missing", "-99, refused"))
    state.choose(probability="a half", interactions=(("age", "score"),))
    state.enter(contrasts=(("b", "a"),))
    state.go(1)
    state.remember()
    again = DesignState()
    assert (again.source, again.choices, again.entries, again.step) == (state.source, state.choices, state.entries, 1)
    assert DesignState(folder="another").choices == Choices()


def test_the_choices_file_holds_no_rows_and_no_seed(drawn):
    remembered = Path("study-choices.json").read_text(encoding="utf-8")
    assert "age" in remembered and "P00" not in remembered and "481516" not in remembered


def test_the_study_opens_without_its_baseline_file(drawn):
    Path("baseline.csv").unlink()
    again = DesignState()
    assert "no file 'baseline.csv'" in again.notice
    assert again.assignment().arm_codes.tolist() == drawn.saved.arm_codes.tolist()


@pytest.mark.parametrize("content", ["{", "[]", json.dumps({"format": 1, "step": 1}), json.dumps({"format": 2})])
def test_unreadable_choices_are_set_aside(content):
    Path("study-choices.json").write_text(content, encoding="utf-8")
    assert "could not be read" in DesignState().notice
    assert Path("study-choices.unreadable").read_text(encoding="utf-8") == content


def test_the_code_for_a_data_frame_runs_without_it(baseline):
    state = DesignState(baseline.set_axis([7] * 60))
    state.choose(covariates=(Covariate("age"), Covariate("score")))
    state.draw(DrawRequest(own_seed=True, seed="481516", seed_source="dice"))
    assert run(exports.code(state)).arm_codes.tolist() == by_library().arm_codes.tolist()
