"""From the generous forms in which a field may be given to the one form that is kept."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Integral

from cubenb.checks import is_real, is_whole
from cubenb.data.kinds import checked_kinds
from cubenb.designs.plan.by_outcome import ByOutcome
from cubenb.designs.plan.fields import PlanField
from cubenb.errors import CubenbError, first_few, require_choice
from cubenb.limits import MAX_DRAWS

_MAY_BE_NONE = (
    "controls",
    "weights",
    "received",
    "rounds",
    "power_outcome",
    "sd",
    "autocorrelation",
    "r_squared",
    "icc",
)


def checked_value(name: str, spec: PlanField, value: object) -> object:
    if name in _MAY_BE_NONE and (value is None or (isinstance(value, str) and not value.strip())):
        return None
    match spec.kind:
        case "line" | "paragraph":
            if value is not None and not isinstance(value, str):
                raise CubenbError(f"The plan's {name} must be text, not {value!r}.")
            return (value or "").strip()
        case "controls" | "weights" if isinstance(value, Mapping):
            single = replace(spec, kind="names" if spec.kind == "controls" else "column")
            given = {_name(name, outcome): checked_value(name, single, each) for outcome, each in value.items()}
            return ByOutcome({outcome: each for outcome, each in given.items() if each is not None}) or None
        case "column" | "weights":
            return _name(name, value)
        case "names" | "controls":
            return tuple(dict.fromkeys(_name(name, item) for item in _listed(value)))
        case "switch" | "switch or names" if value is None or isinstance(value, bool):
            return bool(value)
        case "switch":
            raise CubenbError(f"The plan's {name} must be True or False, not {value!r}.")
        case "switch or names":
            return checked_value(name, replace(spec, kind="names"), value) or False
        case "indices":
            return _indices(_named_lists(name, value, '{"health": {"walks": 1, "smokes": -1}}'))
        case "families":
            return _families(_named_lists(name, value, '{"spending": ["drugs", "visits"]}'))
        case "kinds":
            return ByOutcome(checked_kinds(value or None))
        case "pairs":
            return tuple(dict.fromkeys(_pair(item) for item in _listed(value)))
        case "choice":
            return require_choice(f"The plan's {name}", value, list(spec.choices))
        case "count":
            if not is_whole(value) or not 1 <= int(value) <= MAX_DRAWS:
                raise CubenbError(f"The plan's {name} must be a whole number from 1 to {MAX_DRAWS:,}, not {value!r}.")
            return int(value)
        case "amount":
            if not is_real(value) or not 0 < float(value) < math.inf:
                raise CubenbError(f"The plan's {name} must be a number above 0, not {value!r}.")
            return float(value)
        case "share":
            return _share(name, value, spec.interval)


def _named_lists(option: str, value: object, example: str) -> dict[str, object]:
    if value is not None and not isinstance(value, Mapping):
        raise CubenbError(f"The plan's {option} must be like {example}, not {value!r}.")
    for name in (name for name, members in (value or {}).items() if not _listed(members)):
        raise CubenbError(f"In the plan's {option}, '{name}' needs at least one column, as in {example}.")
    return {_name(option, name): members for name, members in (value or {}).items()}


def _indices(given: Mapping[str, object]) -> Mapping[str, Mapping[str, int]]:
    indices = {}
    for name, items in given.items():
        signs = items if isinstance(items, Mapping) else {_name("indices", item): 1 for item in _listed(items)}
        for item, sign in signs.items():
            if not is_real(sign) or abs(float(sign)) != 1:
                raise CubenbError(f"The item '{item}' of the index '{name}' needs the sign 1 or -1, not {sign!r}.")
            if item in given:
                raise CubenbError(f"An index cannot hold itself or another index, as '{name}' holds '{item}'.")
        indices[name] = ByOutcome({_name("indices", item): int(sign) for item, sign in signs.items()})
    return ByOutcome(indices)


def _families(given: Mapping[str, object]) -> Mapping[str, tuple[str, ...]]:
    families = {
        name: tuple(dict.fromkeys(_name("families", each) for each in _listed(some))) for name, some in given.items()
    }
    members = [outcome.casefold() for outcomes in families.values() for outcome in set(map(str.casefold, outcomes))]
    for outcome in (outcome for outcome in members if members.count(outcome) > 1):
        raise CubenbError(f"The outcome '{outcome}' is in two families. Keep it in one.")
    return ByOutcome(families)


def _listed(value: object) -> list[object]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [] if value is None or value == "" else [value]
    return sorted(value, key=str) if isinstance(value, set | frozenset) else list(value)


def _name(option: str, value: object) -> str:
    """A column's or an arm's name. Spreadsheets and arms may well be named by whole numbers."""
    if isinstance(value, bool) or not isinstance(value, str | Integral) or not str(value).strip():
        raise CubenbError(f"The plan's {option} cannot hold {value!r}: give a name, as text.")
    return str(value)


def _pair(value: object) -> tuple[str, str]:
    arms = [_name("contrasts", arm) for arm in _listed(value)]
    if len(arms) != 2 or arms[0] == arms[1]:
        raise CubenbError(
            f"Each of the plan's contrasts must name two different arms, not {first_few(arms) or 'none'}. "
            "Write them as [('cash', 'voucher')]."
        )
    return arms[0], arms[1]


def _share(name: str, value: object, interval: str) -> float:
    with_zero, with_one = interval.startswith("["), interval.endswith("]")
    if is_real(value):
        share = float(value)
        if 0 < share < 1 or (share == 0 and with_zero) or (share == 1 and with_one):
            return share
    bounds = f"{'at least' if with_zero else 'above'} 0 and {'at most' if with_one else 'below'} 1"
    raise CubenbError(f"The plan's {name} must be a number {bounds}, not {value!r}. Write 5% as 0.05.")
