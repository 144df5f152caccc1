"""A study gains a wave whole or not at all, and never loses one."""

import json
import os
import signal
import sys
from dataclasses import replace
from itertools import count

import pytest

import cubenb
from cubenb import CubenbError, CubenbWarning
from cubenb.study import atomic

forks = pytest.mark.skipif(sys.platform == "win32", reason="it needs fork")
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def in_child(work):
    """Start another process, whose status is what `work` returns."""
    if (child := os.fork()) == 0:
        status = 99
        try:
            status = work()
        finally:
            os._exit(status)
    return child


def status_of(child):
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def waves_in(folder):
    assert cubenb.verify_study(folder).differences == ()
    return cubenb.load_study(folder).design.wave_count


@forks
def test_a_kill_at_any_step_loses_nothing(study, later):
    seen = []
    for fatal in count():
        everyone = cubenb.add_wave(cubenb.load_study(study), later(3, 100 + 3 * fatal))

        def save(everyone=everyone, fatal=fatal, steps=count()):  # noqa: B008
            def step(real):
                return lambda *given: os.kill(os.getpid(), signal.SIGKILL) if next(steps) == fatal else real(*given)

            os.fsync, os.replace = step(os.fsync), step(os.replace)
            cubenb.save_study(everyone, study)
            return 0

        status = status_of(in_child(save))
        seen.append(waves_in(study) - everyone.design.wave_count)
        if status == 0:
            break
        assert status == -signal.SIGKILL
    assert seen == sorted(seen) and seen.count(-1) > 2 and seen.count(0) > 2


@forks
@pytest.mark.parametrize("locks", [True, False])
def test_of_two_processes_at_once_one_is_told_to_try_again(study, later, locks, monkeypatch):
    if not locks:
        monkeypatch.setattr(atomic, "_in_turn", lambda folder: atomic.ExitStack())
    for turn in range(2):
        loaded, (gate, opener) = cubenb.load_study(study), os.pipe()
        rivals = [cubenb.add_wave(loaded, later(3, 100 + 10 * turn + 5 * side)) for side in (0, 1)]

        def save(everyone, gate=gate):
            write = atomic._in_turn
            atomic._in_turn = lambda folder: os.read(gate, 1) and write(folder)
            try:
                cubenb.save_study(everyone, study)
            except CubenbError as refusal:
                return 1 if "try again" in str(refusal) else 2
            return 0

        children = [in_child(lambda rival=rival: save(rival)) for rival in rivals]
        os.write(opener, b"go")
        statuses = list(map(status_of, children))
        assert sorted(statuses) in ([[0, 1]] if locks else [[0, 1], [1, 1]])
        expected = rivals[statuses.index(0)] if 0 in statuses else loaded
        assert cubenb.load_study(study).table.equals(expected.table) and cubenb.verify_study(study)
        os.close(gate), os.close(opener)


def test_a_reader_never_mixes_two_saves(study, later, monkeypatch):
    pending, read = [cubenb.add_wave(cubenb.load_study(study), later(3))], atomic.read_current

    def saving_meanwhile(folder, name):
        if name == "study-data.jsonl" and pending:
            cubenb.save_study(pending.pop(), study)
        return read(folder, name)

    monkeypatch.setattr(atomic, "read_current", saving_meanwhile)
    assert cubenb.load_study(study).design.n == 43


def test_a_stale_assignment_changes_nothing(study, later, snapshot):
    loaded = cubenb.load_study(study)
    cubenb.save_study(cubenb.add_wave(loaded, later(3)), study)
    before = snapshot(study)
    for overwrite in (False, True):
        with pytest.raises(CubenbError, match=r"gained another wave.*try again"):
            cubenb.save_study(cubenb.add_wave(loaded, later(3, 50)), study, overwrite=overwrite)
        with pytest.raises(CubenbError, match="1 wave that this assignment lacks"):
            cubenb.save_study(loaded, study, overwrite=overwrite)
    with pytest.raises(CubenbError, match="already holds a study"):
        cubenb.save_study(cubenb.add_wave(loaded.design.randomize(2), later(3)), study)
    assert snapshot(study) == before
    undone = cubenb.save_study(loaded, study, overwrite=True, reason="The wrong file was added.")
    assert len(undone.history) == 1 and (study / "history/draw-1/study.json").read_bytes() == before["study.json"]


def test_a_plan_and_a_wave_keep_each_other(study, later):
    stale = cubenb.add_wave(cubenb.load_study(study), later(3))
    planned = cubenb.update_plan(study, cubenb.Plan(outcomes=["y"]))
    with pytest.raises(CubenbError, match=r"another plan.*try again"):
        cubenb.save_study(stale, study)
    saved = cubenb.save_study(cubenb.add_wave(cubenb.add_wave(planned, later(3)), later(2, 50)), study)
    assert cubenb.update_plan(study, cubenb.Plan(outcomes=["z"])).later_waves == saved.later_waves
    assert waves_in(study) == 3 and len(cubenb.load_study(study).earlier_plans) == 2


def test_a_list_with_the_teams_notes_is_kept(study, later):
    everyone = cubenb.add_wave(cubenb.load_study(study), later(3))
    noted = (study / "assignment.csv").read_bytes() + b"\n"
    (study / "assignment.csv").write_bytes(noted)
    with pytest.warns(CubenbWarning, match="kept as history/files-1"):
        cubenb.save_study(everyone, study)
    assert (study / "history/files-1/assignment.csv").read_bytes() == noted


def test_verify_draws_every_wave_again(design, later, tmp_path):
    honest = cubenb.add_wave(cubenb.add_wave(design.randomize(1), later(12), 2), later(12, 60), 3)
    codes = honest.arm_codes.copy()
    codes[45] ^= 1
    cubenb.save_study(replace(honest, arm_codes=codes), tmp_path / "arm")
    assert cubenb.verify_study(tmp_path / "arm").changed_ids == ("P45",)
    cubenb.save_study(honest, tmp_path / "seed")
    record = json.loads((tmp_path / "seed/study.json").read_text())
    record["draw"]["later_waves"][1]["seed"] = 4
    (tmp_path / "seed/study.json").write_text(json.dumps(record))
    verification = cubenb.verify_study(tmp_path / "seed")
    assert "later_waves" in verification.differences[0] and min(verification.changed_ids) >= "P60"
