"""Saving a study: whole or not at all, never over another unless asked, and never without keeping that other."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from inspect import signature
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from cubenb.data.meaning.columns import Column
from cubenb.designs.design import Assignment, Design
from cubenb.designs.history import ReplacedDraw, ReplacedPlan, utc_now
from cubenb.designs.plan import Plan
from cubenb.designs.plan.fields import FIELDS
from cubenb.designs.units import Units
from cubenb.errors import CubenbError, caution, first_few
from cubenb.notes import Note, private_note
from cubenb.study.atomic import PathLike, as_path, finish_writing, read_current, read_together, write_together
from cubenb.study.baseline import Baseline, columns_in, with_columns
from cubenb.study.commitment import keeps_commitment
from cubenb.study.fingerprint import arms_fingerprint, data_fingerprint, same_data
from cubenb.study.lists.check import LIST_FILE
from cubenb.study.lists.table import group_columns, list_bytes
from cubenb.study.load import earlier_plans, open_study, rebuild, require_intact
from cubenb.study.record import (
    RECORD_FILE,
    NewerFormatError,
    Record,
    edited_fields,
    list_columns_of,
    make_record,
    parse_record,
    record_bytes,
)
from cubenb.study.stored_data import DATA_FILE, StoredData
from cubenb.study.waves.saving import adds_waves, list_is_as_written, refuse_to_lose_waves, try_again, with_saved_waves

STUDY_FILES = (RECORD_FILE, DATA_FILE, LIST_FILE)
HISTORY_FOLDER = "history"

Documents = Mapping[str, Callable[[Assignment], bytes]]  # file name -> how to make it from the study as saved


@dataclass(frozen=True)
class _Earlier:
    """What a folder holds under the names that are about to be written."""

    files: dict[str, bytes]
    record: Record | None  # None if there is no study.json, or it cannot be read


def save_study(assignment: Assignment, folder: PathLike, *, overwrite: bool = False, reason: str = "") -> Assignment:
    """Write study.json, assignment.csv and the baseline columns used; return the assignment with its history.

    A study already in `folder` is replaced only with `overwrite=True`. Its draw then moves to `history/`, and the
    plan discloses it with your `reason`. The result of `add_wave` extends its study, and needs neither.
    Other files in the folder are left alone.
    """
    return save_with_documents(assignment, folder, {}, overwrite=overwrite, reason=reason)


def save_with_documents(
    assignment: Assignment, folder: PathLike, documents: Documents, *, overwrite: bool, reason: str
) -> Assignment:
    """`save_study`, with files such as the plan written in the same step, so that they never describe another draw."""
    if not isinstance(assignment, Assignment):
        raise CubenbError(f"A study is saved from an Assignment, not a {type(assignment).__name__}. Randomize first.")
    if not isinstance(reason, str):
        raise CubenbError(f"reason must be a sentence on why the draw is replaced, not {reason!r}.")
    folder = as_path(folder)
    earlier = _find_earlier(folder, [*STUDY_FILES, *documents])
    grows = earlier.record is not None and adds_waves(earlier.record, assignment, folder)
    if earlier.record is not None and not grows:
        refuse_to_lose_waves(earlier.record, assignment, folder, replacing=overwrite is True and bool(reason.strip()))
    _require_free(folder, earlier, overwrite=overwrite is True or grows)
    kept = _changed_list(folder, earlier, assignment) if grows else {}
    if earlier.record is not None and (grows or _is_same_draw(earlier.record, assignment)):
        draw = earlier.record["draw"]
        assignment = replace(
            with_saved_waves(assignment, earlier.record),
            drawn_at=draw["drawn_at"],
            seed_source=draw["seed_source"],
            software=earlier.record["software"],
            history=_merged(_history_of(earlier.record), assignment.history),
            earlier_plans=_plan_history(earlier.record, assignment.plan),
        )
    elif earlier.files:
        if RECORD_FILE in earlier.files:
            past = [*_history_of(earlier.record), _as_replaced(earlier.record, reason.strip())]
            assignment = replace(assignment, history=_merged(past, assignment.history))
        place = _free_history_folder(folder, "draw" if RECORD_FILE in earlier.files else "files")
        kept = {f"{place}/{name}": content for name, content in earlier.files.items()}
    files = {**_study_files(assignment, list(group_columns(assignment))), LIST_FILE: list_bytes(assignment)}
    files |= {name: make(assignment) for name, make in documents.items()}
    _write(folder, kept | files, earlier.files.get(RECORD_FILE), grows=grows)
    plan_pages = {path.name for path in folder.glob("plan.*") if path.suffix != ".json"}
    if RECORD_FILE in earlier.files and (kept or grows) and (stale := sorted(plan_pages - set(documents))):
        fault = "will not show this wave" if grows else "may describe the draw that was replaced"
        caution(
            private_note(
                "study",
                f"{first_few(stale)} in '{folder}' {fault}. Export the plan again in its place, with export_plan or "
                "`cubenb plan`.",
            )
        )
    if earlier.record is not None and (dropped := _dropped_fields(earlier.record, assignment.plan)):
        caution(
            private_note(
                "study",
                f"The replaced study's plan had {first_few(dropped, 12)}, which the new one lacks. Add what still "
                "holds with update_plan or `cubenb plan`.",
            )
        )
    if assignment.plan.commitment and not keeps_commitment(assignment.plan, assignment.seed):
        caution(
            private_note(
                "study", "The plan's commitment is not to the seed of this draw, so the study will not verify."
            )
        )
    return assignment


def update_plan(folder: PathLike, plan: Plan, *, baseline: Baseline | None = None) -> Assignment:
    """Give a saved study another plan. The draw stays, and the earlier plan is kept with the date of the change.

    `baseline` (a file or a table) is needed if the plan names columns that the study does not hold yet.
    """
    study = open_study(folder)
    assignment = with_revised_plan(require_intact(study), plan, baseline)
    found = read_current(study.folder, RECORD_FILE)
    if found is None or parse_record(found, study.folder) != study.record:
        raise _changed_meanwhile(study.folder)
    assignment = replace(assignment, earlier_plans=_plan_history(study.record, assignment.plan))
    _write(study.folder, _study_files(assignment, list_columns_of(study.record)), found)
    return assignment


def with_revised_plan(assignment: Assignment, plan: Plan, baseline: Baseline | None) -> Assignment:
    """What `update_plan` would save."""
    if not isinstance(plan, Plan):
        raise CubenbError(f"plan must be a cubenb.Plan, not {type(plan).__name__}.")
    saved = assignment.plan
    if plan.commitment not in (None, saved.commitment):
        raise CubenbError(
            "A commitment to the seed cannot be added or changed after the draw, when it would prove nothing. "
            "Leave it out of the new plan; the study keeps any that it has."
        )
    if baseline is not None:
        assignment = replace(
            assignment, design=with_columns(assignment, plan.baseline_columns, baseline, plan.optional_columns)
        )
    _columns_to_keep(assignment.design, plan)
    return assignment.with_plan(replace(plan, commitment=saved.commitment, commitment_salt=saved.commitment_salt))


def require_room(folder: PathLike, names: Sequence[str], *, overwrite: bool) -> None:
    """Refuse now what `save_study` would refuse, for a caller with slow work to do first."""
    _require_free(as_path(folder), _find_earlier(as_path(folder), [*STUDY_FILES, *names]), overwrite=overwrite is True)


def _find_earlier(folder: Path, names: Sequence[str]) -> _Earlier:
    if os.path.isfile(folder):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        raise CubenbError(f"'{folder}' is a file, and a study is a folder. Choose another name.")
    finish_writing(folder)
    found = zip(names, read_together(folder, names), strict=True)
    files = {name: content for name, content in found if content is not None}
    try:
        return _Earlier(files, parse_record(files[RECORD_FILE], folder) if RECORD_FILE in files else None)
    except NewerFormatError:
        raise
    except CubenbError:
        return _Earlier(files, None)


def _require_free(folder: Path, earlier: _Earlier, *, overwrite: bool) -> None:
    if earlier.files and not overwrite:
        what = "a study" if RECORD_FILE in earlier.files else first_few(earlier.files)
        raise CubenbError(
            f"'{folder}' already holds {what}, and nothing was changed. Choose another folder, or replace it with "
            'overwrite=True and reason="why"; what is replaced stays in the history.'
        )


def _changed_list(folder: Path, earlier: _Earlier, assignment: Assignment) -> dict[str, bytes]:
    """A new wave rewrites the list, to which the field team may have added its own notes."""
    content = earlier.files.get(LIST_FILE)
    if content is None or earlier.record is None or list_is_as_written(content, earlier.record, assignment):
        return {}
    place = f"{_free_history_folder(folder, 'files')}/{LIST_FILE}"
    caution(private_note("study", f"{LIST_FILE} had been changed since it was written. That copy is kept as {place}."))
    return {place: content}


def _write(folder: Path, files: Mapping[str, bytes], record_seen: bytes | None, *, grows: bool = False) -> None:
    def still_wanted() -> None:
        if read_current(folder, RECORD_FILE) != record_seen:
            raise try_again(folder, "has been saved by another program") if grows else _changed_meanwhile(folder)

    write_together(folder, files, still_wanted=still_wanted)


def _changed_meanwhile(folder: Path) -> CubenbError:
    return CubenbError(f"Another program has just saved a study in '{folder}'. Look at it before you save again.")


def _study_files(assignment: Assignment, list_columns: Sequence[str]) -> dict[str, bytes]:
    design = assignment.design
    assignment.plan.check_arms(design.arms)
    stored = StoredData.of(design, _columns_to_keep(design, assignment.plan), assignment.arm_codes)
    data_file = stored.to_bytes()
    record_file = record_bytes(make_record(assignment, stored, data_file, list_columns))
    _require_same_on_loading(design, parse_record(record_file, Path()), data_file)
    return {DATA_FILE: data_file, RECORD_FILE: record_file}


def _columns_to_keep(design: Design, plan: Plan) -> list[Column]:
    names = list(design.interpreted_columns)
    for name in (*plan.baseline_columns, *columns_in(design.data, plan.optional_columns)):
        try:
            names.append(design.column(name).name)
        except CubenbError as refusal:
            raise CubenbError(
                f"The plan names the baseline column '{name}', which the study must keep. {refusal} "
                "To add a column to a saved study, give its baseline again."
            ) from refusal
    return [design.column(name) for name in dict.fromkeys(names) if name not in design.id_columns]


class _DesignToCompare(Design):
    """Without the sampler and the cautions, which are slow to make and follow from the units and the options."""

    def _prepare(self, units: Units) -> Any:
        return None

    def _find_cautions(self, listed_twice: list[str]) -> tuple[Note, ...]:
        return ()


def _require_same_on_loading(design: Design, record: Record, data_file: bytes) -> None:
    """A study that would load as another design is worse than none."""
    problem = ""
    try:
        loaded = rebuild(record, data_file, _DesignToCompare).design
        same = same_data(loaded, design) and all(
            np.array_equal(getattr(loaded.units, part), getattr(design.units, part))
            for part in ("probabilities", "covariates", "stratum")
        )
        if same and np.array_equal(loaded.unit_of_row, design.unit_of_row):
            return
    except CubenbError as refusal:
        problem = f" ({refusal})"
    raise CubenbError(
        f"This design would not load again exactly as it is{problem}, so nothing was saved. If one column plays two "
        "parts, such as a number to balance and a stratum, copy it and give each part a column of its own."
    )


def _is_same_draw(record: Record, assignment: Assignment) -> bool:
    return not edited_fields(record) and (
        record["draw"].get("seed") == assignment.seed
        and record["draw"].get("fingerprint") == arms_fingerprint(assignment)
        and _same_options(record["options"], assignment.design.options)
        and list(record["draw"].get("counts", ())) == list(assignment.design.arms)  # equal dicts may differ in order
        and record["plan"].get("commitment") == assignment.plan.commitment
        and record["data"].get("fingerprint") == data_fingerprint(assignment.design)
    )


def _same_options(saved: Mapping[str, Any], now: Mapping[str, Any]) -> bool:
    """An option that is newer than the saved study had its default there."""
    parameters = signature(Design).parameters
    return all(
        saved[name] == value if name in saved else not value or value == parameters[name].default
        for name, value in now.items()
    )


def _dropped_fields(record: Record, plan: Plan) -> list[str]:
    empty, new = Plan().to_json(), plan.to_json()
    return [name for name in FIELDS if record["plan"].get(name, empty.get(name)) != empty.get(name) == new.get(name)]


def _plan_history(record: Record, plan: Plan) -> tuple[ReplacedPlan, ...]:
    saved = Plan.from_json(record["plan"])
    return (*earlier_plans(record), *([ReplacedPlan(saved, utc_now())] if saved != plan else []))


def _history_of(record: Record | None) -> list[ReplacedDraw]:
    entries = [entry for entry in (record or {}).get("history", []) if isinstance(entry, dict)]
    return [_replaced_draw(entry, str(entry.get("replaced_at", "")), str(entry.get("reason", ""))) for entry in entries]


def _as_replaced(record: Record | None, reason: str) -> ReplacedDraw:
    return _replaced_draw(record["draw"] if record else {}, utc_now(), reason)


def _replaced_draw(draw: Mapping[str, Any], replaced_at: str, reason: str) -> ReplacedDraw:
    """Lenient, because a damaged study can be replaced too."""
    seed = draw.get("seed")
    return ReplacedDraw(seed if isinstance(seed, int) else None, str(draw.get("drawn_at", "")), replaced_at, reason)


def _merged(on_disk: Sequence[ReplacedDraw], in_memory: Sequence[ReplacedDraw]) -> tuple[ReplacedDraw, ...]:
    known = {(draw.seed, draw.drawn_at) for draw in on_disk}
    unknown = [draw for draw in in_memory if (draw.seed, draw.drawn_at) not in known]
    return tuple(sorted([*on_disk, *unknown], key=lambda draw: draw.replaced_at))


def _free_history_folder(folder: Path, stem: str) -> str:
    places = (f"{HISTORY_FOLDER}/{stem}-{number}" for number in count(1))
    return next(place for place in places if not os.path.lexists(folder / place))
