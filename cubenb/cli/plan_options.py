"""The fields of a `Plan` on the command line."""

import argparse
import json
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from cubenb.cli.analysis_values import READERS
from cubenb.cli.values import add_list, column_names, flag_of, given, number, pairs, whole_number
from cubenb.designs.plan import Plan
from cubenb.designs.plan.fields import FIELDS
from cubenb.errors import CubenbError

_HEADINGS = {"trial": "the plan: the trial", "analysis": "the plan: the analysis", "power": "the plan: power"}
_FLAGS = {"kinds": "endline_kinds"}  # a design has kinds too
# For each kind of field whose flag may be repeated: how its value looks, and further help.
_LISTS = {
    "names": ("A,B", ""),
    "pairs": ("A:B,C:D", ""),
    "controls": ("A,B", "Or none; or OUTCOME=A,B once for each outcome."),
    "weights": ("COLUMN", "Or OUTCOME=COLUMN,OUTCOME=COLUMN."),
    "indices": ("NAME=A,-B", "A minus reverses an item. Repeat it for each index."),
    "kinds": ("A=KIND", ""),
    "families": ("NAME=A,B", "Repeat it for each family."),
}


def add_plan_options(parser: argparse.ArgumentParser) -> None:
    groups = {name: parser.add_argument_group(heading) for name, heading in _HEADINGS.items()}
    groups["trial"].add_argument("--plan", metavar="FILE", help="a JSON file of these fields, which options overrule")
    for name, field in FIELDS.items():
        add_plan_fields(groups[field.group], [name])


def add_plan_fields(group: Any, names: Iterable[str]) -> None:
    for name in names:
        field = FIELDS[name]
        flag, help = flag_of(_FLAGS.get(name, name)), f"{field.label}. {field.help}".replace("%", "%%")
        if field.kind in _LISTS:
            metavar, more = _LISTS[field.kind]
            add_list(group, flag, metavar, f"{help} {more}".strip())
        elif field.kind == "switch":
            group.add_argument(flag, action=argparse.BooleanOptionalAction, help=help)
        elif field.kind == "switch or names":
            group.add_argument(flag, nargs="?", const=True, metavar="A,B", help=help)
            group.add_argument(f"--no-{flag[2:]}", dest=name, action="store_const", const=False, help="Turn that off.")
        elif field.kind in ("count", "share", "amount"):
            whole = field.kind == "count"
            group.add_argument(flag, type=whole_number if whole else number, metavar="N" if whole else "X", help=help)
        else:
            metavar = "|".join(field.choices) or ("COLUMN" if field.kind == "column" else "TEXT")
            group.add_argument(flag, metavar=metavar, help=help)


def plan_fields(
    arguments: argparse.Namespace,
    baseline: Collection[object],
    names: Iterable[str] = FIELDS,
    endline: Collection[object] = (),
) -> dict[str, Any]:
    """The fields that the user set. A `*` in a list is matched against the columns of its file."""
    flags = {_FLAGS.get(name, name): name for name in names}
    fields = {flags[flag]: value for flag, value in given(arguments, flags).items()}
    for name, value in fields.items():
        if name in READERS:
            fields[name] = READERS[name](value, baseline, endline)
        elif FIELDS[name].kind == "names":
            fields[name] = column_names(value, baseline)
        elif FIELDS[name].kind == "pairs":
            fields[name] = pairs(flag_of(name), value, "cash:voucher")
    return fields


def plan_from(arguments: argparse.Namespace, columns: Collection[object], saved: Plan | None = None) -> Plan:
    """The plan of --plan, or else the saved one, under the fields given as options."""
    base = (saved or Plan()) if arguments.plan is None else _read_plan(Path(arguments.plan))
    return replace(base, **plan_fields(arguments, columns))


def _read_plan(path: Path) -> Plan:
    try:
        return Plan.from_json(json.loads(path.read_bytes()))
    except OSError as error:
        raise CubenbError(f"The plan '{path}' could not be read: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise CubenbError(f'The plan \'{path}\' must be JSON in UTF-8, such as {{"title": "..."}}: {error}.') from error
