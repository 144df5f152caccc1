"""A plan's fields as they stand in the form, and their translation into a `Plan`."""

import hashlib
import json
from dataclasses import replace
from typing import Any

from cubenb.designs.design import Assignment, Design
from cubenb.designs.plan import FIELDS, Plan
from cubenb.errors import CubenbError
from cubenb_widgets.state import typed
from cubenb_widgets.state.typed import blaming

# Text, except for the lists that are picked and not typed.
Entries = dict[str, Any]
_KINDS = ("line", "paragraph", "names", "pairs", "choice", "count", "share", "column")
PICKED = ("subgroups", "contrasts", "pretreatment_outcomes")


def entries_of(plan: Plan) -> Entries:
    def entry(name: str, value: Any) -> Any:
        if name in PICKED:
            return value
        if FIELDS[name].kind == "names":
            return typed.names_text(value)
        return value if isinstance(value, str) else typed.number_text(value)

    return {name: entry(name, getattr(plan, name)) for name, spec in FIELDS.items() if spec.kind in _KINDS}


def study_mark(assignment: Assignment) -> str:
    """Differs once a study is drawn again or given another plan, and tells nothing of the seed."""
    known = [assignment.drawn_at, len(assignment.history), entries_of(assignment.plan)]
    return hashlib.sha256(json.dumps(known).encode()).hexdigest()[:16]


def entries_from_json(record: dict[str, Any]) -> Entries:
    return entries_of(Plan()) | {name: typed.frozen(value) for name, value in record.items() if name in FIELDS}


def fitted_to(design: Design, entries: Entries, groups: tuple[str, ...]) -> Entries:
    """The entries without comparisons of arms that are gone. A column that cannot be read is a `FieldError`."""
    for field, names in (("subgroups", entries["subgroups"]), ("power_outcome", [entries["power_outcome"]])):
        if FIELDS[field].group in groups:
            with blaming(field):
                for name in filter(None, names):
                    design.column(name)
    return {**entries, "contrasts": tuple(pair for pair in entries["contrasts"] if set(pair) <= set(design.arms))}


def build_plan(entries: Entries, base: Plan, groups: tuple[str, ...]) -> Plan:
    """`base` with the entries of these groups, or a `FieldError`. What has no field, such as a commitment, stays."""
    plan = base
    for name, entry in entries.items():
        if FIELDS[name].group in groups or name == "alpha":
            with blaming(name):
                plan = replace(plan, **{name: _value(name, entry)})
    return plan


def _value(name: str, entry: Any) -> Any:
    kind = FIELDS[name].kind
    if name in PICKED or kind in ("line", "paragraph", "choice", "column"):
        return entry
    if kind == "names":
        return typed.names(entry)
    if not entry.strip():
        return getattr(Plan(), name)
    if kind == "count":
        return typed.whole_number(entry)
    share = typed.number(entry)
    if share > 1:
        raise CubenbError("This cannot be above 1. Write five percent as 5% or 0.05.")
    return share
