"""A plan's fields as they stand in the form, and their translation into a `Plan`."""

import hashlib
import json
from dataclasses import replace
from typing import Any

from cubenb.designs.design import Assignment, Design
from cubenb.designs.plan import Plan
from cubenb.designs.plan.fields import FIELDS
from cubenb.errors import CubenbError
from cubenb_widgets.state import typed
from cubenb_widgets.state.typed import FieldError, blaming

# Text, except for what is picked and not typed. Controls and weights may be dictionaries by outcome.
Entries = dict[str, Any]
PICKED = ("subgroups", "contrasts", "pretreatment_outcomes", "controls")
NEW_PLAN = Plan(estimator="adjusted")


def entries_of(plan: Plan) -> Entries:
    def entry(name: str, value: Any) -> Any:
        if FIELDS[name].kind == "names" and name not in PICKED:
            return typed.names_text(value)
        if name in PICKED or isinstance(value, dict | list | bool):
            return typed.frozen(value)
        return value if isinstance(value, str) else typed.number_text(value)

    return {name: entry(name, value) for name, value in plan.to_json().items() if name in FIELDS}


def outcomes_of(entries: Entries) -> tuple[str, ...]:
    """Those that are named as outcomes, in a family, or as an index."""
    members = (name for names in entries["families"].values() for name in names)
    indices = (name for name, items in entries["indices"].items() if items)
    return tuple(dict.fromkeys((*typed.names(entries["outcomes"]), *members, *indices)))


def study_mark(assignment: Assignment) -> str:
    """Differs once a study is drawn again or given another plan or wave, and tells nothing of the seed."""
    unset = entries_of(Plan())
    entries = {name: entry for name, entry in entries_of(assignment.plan).items() if entry != unset[name]}
    known = [assignment.drawn_at, len(assignment.history), entries, len(assignment.later_waves)]
    return hashlib.sha256(json.dumps(known).encode()).hexdigest()[:16]


def entries_from_json(record: dict[str, Any]) -> Entries:
    return entries_of(Plan()) | {name: typed.frozen(value) for name, value in record.items() if name in FIELDS}


def fitted_to(design: Design, entries: Entries) -> Entries:
    """The entries without comparisons of arms that are gone. A column that cannot be read is a `FieldError`."""
    for field, names in (("subgroups", entries["subgroups"]), ("power_outcome", [entries["power_outcome"]])):
        with blaming(field):
            for name in filter(None, names):
                design.column(name)
    return {**entries, "contrasts": tuple(pair for pair in entries["contrasts"] if set(pair) <= set(design.arms))}


def build_plan(entries: Entries, base: Plan, groups: tuple[str, ...]) -> Plan:
    """`base` with the entries of these groups, or a `FieldError`. What has no field, such as a commitment, stays."""
    values = {}
    for name, entry in entries.items():
        if FIELDS[name].group in groups:
            with blaming(name):
                values[name] = _value(name, entry, outcomes_of(entries))
    try:
        return replace(base, **values)
    except CubenbError as refusal:
        raise FieldError(_field_at_fault(values, str(refusal)), str(refusal)) from refusal


def _field_at_fault(values: dict[str, Any], refusal: str) -> str:
    """The field with which the refusal first comes about, in the order of the form."""
    so_far: dict[str, Any] = {}
    for name, value in values.items():
        so_far[name] = value
        try:
            Plan(**so_far)
        except CubenbError as error:
            if str(error) == refusal:
                return name
    return "alpha"  # the one field that is checked against another group's


def _value(name: str, entry: Any, outcomes: tuple[str, ...]) -> Any:
    kind = FIELDS[name].kind
    if kind in ("controls", "weights") and isinstance(entry, dict):
        return {outcome: each for outcome, each in entry.items() if outcome in outcomes}
    if kind in ("indices", "families"):
        return {group: members for group, members in entry.items() if members}
    if name in PICKED or kind not in ("names", "count", "share", "amount"):
        return entry
    if kind == "names":
        return typed.names(entry)
    if not entry.strip():
        return getattr(Plan(), name)
    if kind == "count":
        return typed.whole_number(entry)
    number = typed.number(entry)
    if kind == "share" and number > 1:
        raise CubenbError("This cannot be above 1. Write five percent as 5% or 0.05.")
    return number
