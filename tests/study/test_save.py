"""Nothing is overwritten unasked, and what is replaced is kept."""

import hashlib
import json
from dataclasses import replace

import pytest

import cubenb
from cubenb.designs.history import ReplacedDraw


def test_a_study_is_not_overwritten_unless_asked(design, study, snapshot):
    before = snapshot(study)
    for seed in (1, 2):
        with pytest.raises(cubenb.CubenbError, match=r"already holds a study.*overwrite=True"):
            cubenb.save_study(design.randomize(seed), study)
    assert snapshot(study) == before


def test_replaced_draws_stay_whole_with_their_reasons(design, study, snapshot):
    first = snapshot(study)
    cubenb.save_study(design.randomize(2), study, overwrite=True, reason="wrong file")
    saved = cubenb.save_study(design.with_options(treated=19).randomize(3), study, overwrite=True)
    assert [(draw.seed, draw.reason) for draw in saved.history] == [(1, "wrong file"), (2, "")]
    assert cubenb.load_study(study).history == saved.history
    assert snapshot(study / "history" / "draw-1") == first
    assert cubenb.load_study(study / "history" / "draw-2").seed == 2
    assert cubenb.verify_study(study / "history" / "draw-2").ok
    assert "The reason given: wrong file" in str(cubenb.verify_study(study))


def test_saving_the_same_draw_again_replaces_no_draw(design, study):
    drawn_at = cubenb.load_study(study).drawn_at
    saved = cubenb.save_study(replace(design.randomize(1), drawn_at="2099"), study, overwrite=True)
    assert (saved.history, saved.drawn_at) == ((), drawn_at)
    assert not (study / "history").exists()


def test_swapping_the_arms_names_is_another_draw(design, tmp_path):
    cubenb.save_study(design.with_options(arms=["a", "b"]).randomize(1), tmp_path)
    assert cubenb.save_study(design.with_options(arms=["b", "a"]).randomize(1), tmp_path, overwrite=True).history


def test_a_history_held_in_memory_is_merged_without_repeats(design, study):
    second = cubenb.save_study(design.randomize(2), study, overwrite=True)
    unsaved = ReplacedDraw(9, "2001-01-01", "2001-01-02", "a trial run")
    third = cubenb.save_study(replace(design.randomize(3), history=(unsaved, *second.history)), study, overwrite=True)
    assert [draw.seed for draw in third.history] == [9, 1, 2]


def test_the_users_own_files_are_left_alone(design, tmp_path, snapshot):
    (tmp_path / "history" / "draw-1").mkdir(parents=True)
    for name in ("baseline.csv", "assignment.csv", "history/draw-1/notes.txt"):
        (tmp_path / name).write_bytes(b"mine")
    with pytest.raises(cubenb.CubenbError, match=r"already holds 'assignment\.csv'"):
        cubenb.save_study(design.randomize(1), tmp_path)
    assert cubenb.save_study(design.randomize(1), tmp_path, overwrite=True).history == ()
    cubenb.save_study(design.randomize(2), tmp_path, overwrite=True)
    mine = {name for name, content in snapshot(tmp_path).items() if content == b"mine"}
    assert mine == {"baseline.csv", "history/draw-1/notes.txt", "history/files-1/assignment.csv"}


def test_a_plan_of_the_replaced_draw_is_pointed_out(design, study):
    (study / "plan.pdf").write_bytes(b"old")
    with pytest.warns(cubenb.CubenbWarning, match=r"plan\.pdf.*replaced"):
        cubenb.save_study(design.randomize(2), study, overwrite=True)


def test_a_damaged_study_can_be_replaced_and_is_kept(design, study):
    (study / "study.json").write_bytes(b"{ oops")
    saved = cubenb.save_study(design.randomize(1), study, overwrite=True, reason="damaged")
    assert [(draw.seed, draw.reason) for draw in saved.history] == [(None, "damaged")]
    assert (study / "history" / "draw-1" / "study.json").read_bytes() == b"{ oops"
    assert cubenb.verify_study(study).ok


def test_a_newer_study_is_neither_opened_nor_replaced(design, study, snapshot):
    (study / "study.json").write_bytes(b'{"format": "cubenb-study", "format_version": 3}')
    before = snapshot(study)
    replacing = lambda folder: cubenb.save_study(design.randomize(2), folder, overwrite=True)  # noqa: E731
    for action in (cubenb.load_study, cubenb.verify_study, replacing):
        with pytest.raises(cubenb.CubenbError, match=r"newer format.*Upgrade cubenb"):
            action(study)
    assert snapshot(study) == before


def test_bad_input_writes_nothing(design, tmp_path):
    (tmp_path / "file").write_bytes(b"mine")
    drawn = design.randomize(1)
    for assignment, folder, message in [
        (design, tmp_path / "a", "Randomize first"),
        (drawn, None, "name of a file or folder"),
        (drawn, "", "name of a file or folder"),
        (drawn, tmp_path / "file", "is a file"),
        (drawn, tmp_path / "file" / "inside", "a file where a folder is needed"),
        (drawn.with_plan(cubenb.Plan(subgroups=["regoin"])), tmp_path / "a", "Did you mean 'region'"),
    ]:
        with pytest.raises(cubenb.CubenbError, match=message):
            cubenb.save_study(assignment, folder)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_a_new_plan_keeps_the_draw_the_list_and_the_earlier_plan(baseline, study):
    with (study / "assignment.csv").open("ab") as file:
        file.write(b"\r\n")
    listed, before = (study / "assignment.csv").read_bytes(), cubenb.load_study(study)
    plan = cubenb.Plan(outcomes=["y"], subgroups=["age"])
    with pytest.raises(cubenb.CubenbError, match="give its baseline again"):
        cubenb.update_plan(study, plan)
    cubenb.update_plan(study, plan, baseline=baseline[::-1])
    cubenb.update_plan(study, plan)
    after = cubenb.load_study(study)
    assert (after.plan, after.history, after.drawn_at) == (plan, (), before.drawn_at)
    assert after.design.column("age").values.tolist() == baseline["age"].tolist()
    assert (study / "assignment.csv").read_bytes() == listed
    (earlier,) = json.loads((study / "study.json").read_bytes())["plan_history"]
    assert earlier["plan"]["outcomes"] == []
    verification = cubenb.verify_study(study)
    assert verification.ok and "plan has been changed 1 time" in str(verification)


def test_a_commitment_is_a_salted_sha256_that_verify_checks(design, tmp_path):
    plan = cubenb.commit_seed(481516, cubenb.Plan(title="Cash"))
    assert plan.commitment == hashlib.sha256(f"{plan.commitment_salt}:481516".encode()).hexdigest()
    assert plan.title == "Cash"
    assert cubenb.commit_seed(481516).commitment != plan.commitment
    assert cubenb.commit_seed(481516, plan) == plan
    cubenb.save_study(design.randomize(481516, plan=plan), tmp_path)
    assert cubenb.update_plan(tmp_path, cubenb.Plan(title="Other")).plan.commitment == plan.commitment
    verification = cubenb.verify_study(tmp_path)
    assert verification.ok and plan.commitment in str(verification)


def test_a_broken_commitment_does_not_verify(design, tmp_path):
    with pytest.warns(cubenb.CubenbWarning, match="will not verify"):
        cubenb.save_study(replace(design.randomize(2), plan=cubenb.commit_seed(1)), tmp_path)
    (difference,) = cubenb.verify_study(tmp_path).differences
    assert "not the one committed to" in difference


def test_a_commitment_cannot_be_vague_changed_or_late(study):
    with pytest.raises(cubenb.CubenbError, match="needs the seed"):
        cubenb.commit_seed(None)
    with pytest.raises(cubenb.CubenbError, match="already holds a commitment"):
        cubenb.commit_seed(2, cubenb.commit_seed(1))
    with pytest.raises(cubenb.CubenbError, match="after the draw"):
        cubenb.update_plan(study, cubenb.commit_seed(1))


def test_a_new_draw_says_what_it_leaves_out_of_the_old_plan(design, tmp_path):
    cubenb.save_study(design.randomize(1, plan=cubenb.Plan(title="Cash", outcomes=["y"])), tmp_path)
    with pytest.warns(cubenb.CubenbWarning, match="plan had 'outcomes', which the new one lacks"):
        cubenb.save_study(design.randomize(2, plan=cubenb.Plan(title="More cash")), tmp_path, overwrite=True)
