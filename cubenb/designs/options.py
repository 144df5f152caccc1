"""A design's options, from the generous forms that users write to the one plain form that is saved."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from itertools import combinations
from typing import Any

from cubenb import limits
from cubenb.designs.drawing import whole_number
from cubenb.errors import CubenbError, first_few

Find = Callable[[Any], str]


def resolve_names(option: str, names: object, find: Find) -> list[str]:
    """Column names as the table spells them, from one name or several."""
    if names is None:
        return []
    if isinstance(names, set | frozenset):
        raise CubenbError(f"{option} must be a list, not a set: a set has no order, and the order affects the draw.")
    listed = [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)
    return [find(name) for name in listed]


def repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def resolve_moments(moments: object, covariates: list[str], find: Find) -> int | dict[str, int]:
    if not isinstance(moments, Mapping):
        return _moment(moments)
    resolved = {find(name): _moment(moment) for name, moment in moments.items()}
    _require_covariates("moments", resolved, covariates)
    return resolved


def resolve_interactions(interactions: object, covariates: list[str], find: Find) -> list[list[str]]:
    if interactions is None or isinstance(interactions, bool):
        if interactions and len(covariates) * (len(covariates) - 1) // 2 > limits.MAX_CONSTRAINTS:
            raise CubenbError(
                f"All interactions of {len(covariates):,} covariates are past the limit of "
                f"{limits.MAX_CONSTRAINTS:,} balancing constraints. List the pairs that matter instead."
            )
        return [list(pair) for pair in combinations(covariates, 2)] if interactions else []
    malformed = CubenbError(
        "interactions must be True, or a list of pairs of different covariates such as [('age', 'income')]. "
        f"It is {interactions!r}. For squares, use moments=2."
    )
    if not isinstance(interactions, list | tuple) or not all(isinstance(pair, list | tuple) for pair in interactions):
        raise malformed
    pairs: dict[frozenset[str], list[str]] = {}
    for pair in interactions:
        names = [find(name) for name in pair]
        if len(names) != 2 or names[0] == names[1]:
            raise malformed
        _require_covariates("interactions", names, covariates)
        pairs.setdefault(frozenset(names), names)
    return list(pairs.values())


def resolve_kinds(kinds: object, find: Find) -> dict[str, str]:
    if kinds is not None and not isinstance(kinds, Mapping):
        raise CubenbError(f"kinds must map columns to kinds, such as {{'district': 'category'}}. It is {kinds!r}.")
    return {find(name): kind for name, kind in (kinds or {}).items()}


def _moment(moment: object) -> int:
    checked = whole_number("moments", moment, least=1)
    if checked > limits.MAX_MOMENT:
        raise CubenbError(f"moments can be at most {limits.MAX_MOMENT}. It is {checked}.")
    return checked


def _require_covariates(option: str, names: Iterable[str], covariates: list[str]) -> None:
    strangers = [name for name in names if name not in covariates]
    if strangers:
        raise CubenbError(f"{option} names {first_few(strangers)}, not among the covariates. Add it to them.")
