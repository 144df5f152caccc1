"""Opening a saved study. Only JSON and CSV are parsed; nothing is evaluated."""

from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from cubenb.data.provenance import Provenance
from cubenb.designs.design import Assignment, Design
from cubenb.designs.history import ReplacedDraw, ReplacedPlan
from cubenb.designs.plan import Plan
from cubenb.designs.sample.eligibility import Eligibility
from cubenb.display import listed
from cubenb.errors import CubenbError, caution, collect_cautions, first_few
from cubenb.notes import private_note
from cubenb.study.atomic import PathLike, as_path, finish_writing, read_together
from cubenb.study.fingerprint import data_fingerprint
from cubenb.study.lists.check import LIST_FILE, check_list
from cubenb.study.record import RECORD_FILE, Record, edited_fields, list_columns_of, parse_record, saved_waves
from cubenb.study.stored_data import DATA_FILE, StoredData, line_digests
from cubenb.version import __version__

_SECTION_NAMES = {
    "options": "the options",
    "draw": "the draw",
    "plan": "the plan",
    "data": "the description of the data",
    "software": "the software versions",
    "history": "the history",
    "plan_history": "the history of the plan",
}


@dataclass(frozen=True, eq=False)
class OpenedStudy:
    """A study as found, damaged or not."""

    folder: Path
    record: Record
    assignment: Assignment | None  # None if too little is left to make one
    damage: list[str]
    settled: bool  # False while the files of an interrupted save cannot be moved into place
    list_file: bytes | None


def load_study(folder: PathLike) -> Assignment:
    """The saved assignment with its design, plan and history. A damaged or edited study is refused."""
    study = open_study(folder)
    assignment = require_intact(study)
    if differences := check_list(study.list_file, assignment, list_columns_of(study.record)).differences:
        caution(
            private_note(
                "study",
                f"{' '.join(differences)} The assignment was loaded as it was drawn, from the study's own record.",
            )
        )
    return assignment


def require_intact(study: OpenedStudy) -> Assignment:
    if study.damage or study.assignment is None:
        raise CubenbError(
            f"The study in '{study.folder}' cannot be used as it stands. {' '.join(study.damage)} Restore it from a "
            "copy, or randomize the original baseline again with the same options and seed."
        )
    return study.assignment


def open_study(folder: PathLike) -> OpenedStudy:
    """Read a study and list its damage. Only a missing, unreadable or newer study.json is refused."""
    folder = as_path(folder)
    if folder.name in (RECORD_FILE, DATA_FILE, LIST_FILE) and folder.is_file():
        folder = folder.parent
    settled = finish_writing(folder)
    content, data_file, list_file = read_together(folder, (RECORD_FILE, DATA_FILE, LIST_FILE))
    if content is None:
        no_folder = "it is a file" if folder.exists() else "there is no such folder"
        fault = f"it has no {RECORD_FILE}" if folder.is_dir() else no_folder
        raise CubenbError(f"There is no study in '{folder}': {fault}. Choose the folder that the study was saved to.")
    record = parse_record(content, folder)
    damage = [*_record_damage(record), *_data_damage(record, data_file)]
    try:
        assignment = None if data_file is None else rebuild(record, data_file)
    except (CubenbError, ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        assignment = None
        damage = damage or [f"cubenb {__version__} cannot make a design from it ({error}).{_saved_by(record)}"]
    if assignment is not None and not damage and data_fingerprint(assignment.design) != record["data"]["fingerprint"]:
        damage = [f"The data does not have the fingerprint that was recorded.{_saved_by(record)}"]
    return OpenedStudy(folder, record, assignment, damage, settled, list_file)


def rebuild(record: Record, data_file: bytes, kind: type[Design] = Design) -> Assignment:
    stored = StoredData.from_bytes(data_file)
    counts = record["data"].get("eligibility")
    table = stored.table(Provenance.from_json(record["data"]["source"]), Eligibility(**counts) if counts else None)
    with collect_cautions():  # they were given when the design was made, and are in design.cautions
        design = kind(table, **record["options"])
    if stored.arm_codes.ndim != 1 or not 0 <= stored.arm_codes.min() <= stored.arm_codes.max() < len(design.arms):
        raise ValueError("an arm code is not one of the design's")
    draw = record["draw"]
    return Assignment(
        design,
        stored.arm_codes,
        draw["seed"],
        draw["seed_source"],
        draw["drawn_at"],
        record["software"],
        Plan.from_json(record["plan"]),
        tuple(ReplacedDraw(**entry) for entry in record["history"]),
        earlier_plans(record),
        saved_waves(record),
    )


def earlier_plans(record: Record) -> tuple[ReplacedPlan, ...]:
    return tuple(ReplacedPlan(Plan.from_json(entry["plan"]), entry["replaced_at"]) for entry in record["plan_history"])


def _record_damage(record: Record) -> list[str]:
    by_section: dict[str, list[str]] = {}
    for field in edited_fields(record):
        section, _, name = field.partition(".")
        by_section.setdefault(_SECTION_NAMES.get(section, "the checksums"), []).extend(filter(None, [name]))
    changes = [f"{section} ({first_few(names)})" if names else section for section, names in by_section.items()]
    return [f"{RECORD_FILE} has been edited since it was saved, in {listed(changes)}."] if changes else []


def _data_damage(record: Record, data_file: bytes | None) -> list[str]:
    if data_file is None:
        return [f"{DATA_FILE}, which holds the baseline data, is missing."]
    saved = record["data"].get("lines")
    if not isinstance(saved, dict):
        return []  # an edit of the record, and reported as one
    pairs = zip_longest(saved.items(), line_digests(data_file))
    changed = [line[0] if line else "an added line" for line, digest in pairs if not line or line[1] != digest]
    more = [f"{len(changed) - 5} more"] if len(changed) > 5 else []
    return [f"The data in {DATA_FILE} differs from what was saved: {listed(changed[:5] + more)}."] if changed else []


def _saved_by(record: Record) -> str:
    version = record["software"].get("cubenb")
    return "" if version == __version__ else f" It was drawn with cubenb {version}; try that version."
