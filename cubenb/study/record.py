"""study.json: the design's options, the draw, the plan and the history, with checksums that show any later edit."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import reduce
from pathlib import Path
from typing import Any

from cubenb.data.meaning.cells import tidied
from cubenb.data.provenance import provenance_of
from cubenb.designs.design import Assignment
from cubenb.designs.waves.wave import Wave
from cubenb.errors import CubenbError
from cubenb.study.fingerprint import arms_fingerprint, data_fingerprint
from cubenb.study.stored_data import StoredData, json_bytes, line_digests
from cubenb.version import __version__

RECORD_FILE = "study.json"
FORMAT = "cubenb-study"
FORMAT_VERSION = 2  # each adds keys to the last, and a key that is absent means its default

Record = dict[str, Any]

_CHECKED_BY_FIELD = ("draw", "options", "plan", "data")
_SECTIONS = dict.fromkeys((*_CHECKED_BY_FIELD, "software", "checksums"), dict) | {"history": list, "plan_history": list}


class NewerFormatError(CubenbError):
    """A study that only a later release understands, and that this one must not even replace."""


def make_record(assignment: Assignment, stored: StoredData, data_file: bytes, list_columns: Sequence[str]) -> Record:
    design = assignment.design
    record = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "draw": {
            "seed": assignment.seed,
            "seed_source": assignment.seed_source,
            "drawn_at": assignment.drawn_at,
            "counts": assignment.counts,
            "fingerprint": arms_fingerprint(assignment),
            "list_columns": list(list_columns),
            **({"later_waves": list(map(_wave_entry, assignment.later_waves))} if assignment.later_waves else {}),
        },
        "software": dict(assignment.software),
        "options": design.options,
        "plan": assignment.plan.to_json(),
        "data": {
            "rows": design.n,
            "fingerprint": data_fingerprint(design),
            "eligibility": None if design.eligibility is None else asdict(design.eligibility),
            "source": _source(assignment, stored),
            "lines": dict(zip(stored.line_names, line_digests(data_file), strict=True)),
        },
        "history": [asdict(draw) for draw in assignment.history],
        "plan_history": [
            {"replaced_at": old.replaced_at, "plan": old.plan.to_json()} for old in assignment.earlier_plans
        ],
    }
    return record | {"checksums": dict(_checksums(record))}


def _wave_entry(wave: Wave) -> dict[str, Any]:
    """A key that is absent means its default."""
    return {name: value for name, value in vars(wave).items() if value or name == "seed"}


def saved_waves(record: Record) -> tuple[Wave, ...]:
    return tuple(Wave(**entry) for entry in record["draw"].get("later_waves", ()))


def record_bytes(record: Record) -> bytes:
    return json_bytes(record, indent=2)


def parse_record(content: bytes, folder: Path) -> Record:
    """The record, if it is one and this release can read it. `edited_fields` tells whether it is as saved."""
    path = folder / RECORD_FILE
    try:
        record = json.loads(content)
    except (ValueError, RecursionError) as error:
        where = f" (line {error.lineno})" if isinstance(error, json.JSONDecodeError) else ""
        raise CubenbError(f"'{path}' is damaged: it is not valid JSON{where}. Restore it from a copy.") from error
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise CubenbError(f"'{path}' was not written by cubenb. Choose the folder that the study was saved to.")
    version = record.get("format_version")
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        raise NewerFormatError(
            f"The study in '{folder}' is in a newer format (version {version}) than cubenb {__version__} reads "
            f"(version {FORMAT_VERSION}). Upgrade cubenb to open it. The study has not been touched."
        )
    broken = [name for name, kind in _SECTIONS.items() if not isinstance(record.get(name), kind)]
    if broken or version not in range(1, FORMAT_VERSION + 1):
        part = broken[0] if broken else "format_version"
        raise CubenbError(f"'{path}' is damaged: its part '{part}' is missing or malformed. Restore it from a copy.")
    return record


def list_columns_of(record: Record) -> list[str]:
    """The columns that assignment.csv was written with, after the IDs, the arm, its code and its probability."""
    names = record["draw"].get("list_columns")
    return list(map(str, names)) if isinstance(names, list) else []


def edited_fields(record: Record) -> list[str]:
    """The fields, such as 'options.covariates', that were changed, added or removed since the record was saved."""
    saved, now = record["checksums"], dict(_checksums(record))
    return [name for name in {**saved, **now} if saved.get(name) != now.get(name)]


def _checksums(record: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for section in _CHECKED_BY_FIELD:
        for name, value in record[section].items():
            yield f"{section}.{name}", _checksum(value)
    for section in ("software", "history", "plan_history"):
        yield section, _checksum(record[section])


def _checksum(value: object) -> str:
    return hashlib.sha256(json.dumps(value, separators=(",", ":")).encode("ascii")).hexdigest()[:16]


def _source(assignment: Assignment, stored: StoredData) -> dict[str, Any]:
    """How the baseline was read, without a word on the columns that the study does not keep."""
    design = assignment.design
    provenance = provenance_of(design.data)
    columns = [column.name for column in stored.columns]
    kept = {*design.id_columns, *columns}
    value_labels = {name: labels for name, labels in provenance.value_labels.items() if name in columns}
    for column in stored.columns if design.eligibility is not None else ():
        if column.levels and (labels := value_labels.get(column.name)):  # a label may belong to the ineligible alone
            levels = set(column.levels)
            value_labels[column.name] = {
                code: label for code, label in labels.items() if {tidied(label), f"{tidied(label)} ({code})"} & levels
            }
    for part in stored.ids if len(stored.ids) > 1 else ():
        # An ID's labels may be people's names, so they are kept only for a part that is also, say, the cluster.
        if part.name in (*design.interpreted_columns, *assignment.plan.baseline_columns):
            labels, codes = provenance.value_labels.get(part.name, {}), set(part.values)
            if used := {code: label for code, label in labels.items() if code in codes}:
                value_labels[part.name] = used
    others = [f"'{name}'" for name in design.data.columns if name not in kept]
    decisions = []
    for decision in provenance.decisions:
        mentioned = [name for name in others if name in decision]
        if not mentioned or any(f"'{name}'" in decision for name in kept):
            decisions.append(reduce(lambda text, name: text.replace(name, "…"), mentioned, decision))
    return {
        "file_name": provenance.file_name,
        "sha256": provenance.sha256,
        "read_options": provenance.read_options,
        "decisions": decisions,
        "labels": {name: label for name, label in provenance.labels.items() if name in kept},
        "value_labels": value_labels,
        "simulated": provenance.simulated,
    }
