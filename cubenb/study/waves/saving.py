"""How an assignment stands to the study in a folder, when either has waves."""

from dataclasses import replace
from pathlib import Path

from cubenb.designs.design import Assignment
from cubenb.designs.plan import Plan
from cubenb.display import counted
from cubenb.errors import CubenbError
from cubenb.study.fingerprint import arms_fingerprint, data_fingerprint
from cubenb.study.lists.table import list_table
from cubenb.study.record import Record, edited_fields, list_columns_of, saved_waves
from cubenb.study.spreadsheet import csv_bytes

_State = tuple[object, object]  # the fingerprints of the data and of the arms


def adds_waves(record: Record, assignment: Assignment, folder: Path) -> bool:
    """Whether the assignment is the saved study with further waves."""
    saved, own = _saved_states(record), _states(assignment)
    if not 0 < len(saved) < len(own) or own[: len(saved)] != saved or record["draw"].get("seed") != assignment.seed:
        return False
    revised = len(record["plan_history"]) > len(assignment.earlier_plans)
    if revised and Plan.from_json(record["plan"]) != assignment.plan:
        raise try_again(folder, "has been given another plan")
    return True


def refuse_to_lose_waves(record: Record, assignment: Assignment, folder: Path, *, replacing: bool) -> None:
    """The field team may be acting on a saved wave, so it goes only when that is asked for, with a reason."""
    saved, own = _saved_states(record), _states(assignment)
    if replacing or len(saved) < 2 or not saved[0][0] or saved[0] != own[0] or saved == own:
        return
    shared = next((at for at, pair in enumerate(zip(saved, own, strict=False)) if pair[0] != pair[1]), len(own))
    if shared < len(own):
        raise try_again(folder, "has gained another wave")
    raise CubenbError(
        f"The study in '{folder}' has {counted(len(saved) - shared, 'wave')} that this assignment lacks, and nothing "
        'was changed. Load the study to work on it. To undo its waves, give both overwrite=True and reason="why".'
    )


def try_again(folder: Path, happened: str) -> CubenbError:
    return CubenbError(
        f"The study in '{folder}' {happened} since it was loaded, so this wave was not saved. Do not use its arms. "
        "Load the study, and try again."
    )


def with_saved_waves(assignment: Assignment, record: Record) -> Assignment:
    """The same draws keep the times at which they were first made."""
    saved = saved_waves(record)
    return replace(assignment, later_waves=(*saved, *assignment.later_waves[len(saved) :]))


def list_is_as_written(content: bytes, record: Record, assignment: Assignment) -> bool:
    return content == csv_bytes(list_table(assignment, list_columns_of(record)).iloc[: record["data"]["rows"]])


def _saved_states(record: Record) -> list[_State]:
    """The study after each of its waves; nothing if its record is damaged."""
    if edited_fields(record):
        return []
    before: list[_State] = [(wave.data_before, wave.arms_before) for wave in saved_waves(record)]
    return [*before, (record["data"].get("fingerprint"), record["draw"].get("fingerprint"))]


def _states(assignment: Assignment) -> list[_State]:
    before: list[_State] = [(wave.data_before, wave.arms_before) for wave in assignment.later_waves]
    return [*before, (data_fingerprint(assignment.design), arms_fingerprint(assignment))]
