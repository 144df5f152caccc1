"""The arms and each unit's probability of each, from the ways that a researcher states them."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cubenb import limits
from cubenb.arrays import Floats
from cubenb.checks import is_real
from cubenb.designs.drawing import whole_number
from cubenb.errors import CubenbError, first_few

DEFAULT_ARMS = ("control", "treatment")
_SMALLEST = 1e-6
# Columns that Stata stored in single precision add up to 1 only this closely.
_SUM_TOLERANCE = 1e-5

Share = float | str  # a part of a ratio, or the name of a column of probabilities


def factorial_arms(*factors: str | Sequence[str]) -> dict[str, float]:
    """Equal arms for every combination of the factors, to pass as `arms=`.

    A factor is a name (present or absent) or a list of levels, the first of which is its control:
    `factorial_arms("cash", "training")` gives control, cash, training and "cash + training".
    """
    levels = [["", factor] if isinstance(factor, str) else [str(level) for level in factor] for factor in factors]
    if len(levels) < 2 or any(len(factor) < 2 for factor in levels):
        raise CubenbError("A factorial design needs two or more factors, each a name or a list of two or more levels.")
    _check_arm_count(math.prod(map(len, levels)))
    names = [" + ".join(filter(None, reversed(cell))) or "control" for cell in product(*reversed(levels))]
    return dict.fromkeys(_arm_names(names), 1.0)


def resolve_allocation(
    probability: object, arms: object, treated: object, find: Callable[[Any], str]
) -> dict[str, Any]:
    """The three options in plain form, exactly one of them set."""
    stated = {"probability": probability, "arms": arms, "treated": treated}
    given = [name for name, value in stated.items() if value is not None]
    if len(given) > 1:
        raise CubenbError(f"Give only one of probability, arms and treated; this design has {' and '.join(given)}.")
    resolved: dict[str, Any] = dict.fromkeys(stated)
    if arms is not None:
        resolved["arms"] = _resolve_arms(arms, find)
    elif treated is not None:
        resolved["treated"] = whole_number("treated", treated, least=1)
    elif isinstance(probability, str):
        resolved["probability"] = find(probability)
    else:
        number = 0.5 if probability is None else _as_number(probability)
        if not _SMALLEST <= number <= 1 - _SMALLEST:
            raise CubenbError(
                f"probability must be a number between 0 and 1, such as 0.5, or a column's name. It is {probability!r}."
                " A percentage such as 50 is 0.5. For an exact number of treated units, use treated=."
            )
        resolved["probability"] = number
    return resolved


def probability_columns(options: Mapping[str, Any]) -> list[str]:
    shares = options["arms"].values() if options["arms"] else [options["probability"]]
    return [share for share in shares if isinstance(share, str)]


def row_probabilities(
    options: Mapping[str, Any], numbers: Callable[[str], Floats], ids: NDArray[Any], unit_count: int
) -> Floats:
    """Rows × arms. `numbers` gives a column's values."""
    for name in probability_columns(options):
        _check_column(name, numbers(name), ids)
    if options["arms"]:
        return _from_arms(options["arms"], numbers, ids)
    share = options["probability"]
    if options["treated"] is not None:
        if options["treated"] >= unit_count:
            units = "rows" if options["cluster"] is None else "clusters"
            raise CubenbError(
                f"treated={options['treated']:,} leaves no control group: there are {unit_count:,} {units} to assign."
            )
        share = options["treated"] / unit_count
    treatment = numbers(share) if isinstance(share, str) else np.full(len(ids), share)
    return np.column_stack([1.0 - treatment, treatment])


def _resolve_arms(arms: object, find: Callable[[Any], str]) -> dict[str, Share]:
    if isinstance(arms, str | set | frozenset) or not isinstance(arms, Iterable):
        raise CubenbError(
            f"arms must be a ratio such as {{'control': 2, 'cash': 1}}, or a list of names. It is {arms!r}."
        )
    names = _arm_names(arms)
    _check_arm_count(len(names))
    shares = list(arms.values()) if isinstance(arms, Mapping) else [1.0] * len(names)
    if all(isinstance(share, str) for share in shares):
        return {name: find(share) for name, share in zip(names, shares, strict=True)}
    bad = [name for name, share in zip(names, shares, strict=True) if not 0 < _as_number(share) < math.inf]
    if bad:
        raise CubenbError(
            f"Give every arm a positive number (a ratio), or every arm a column of probabilities. See {first_few(bad)}."
        )
    return {name: float(share) for name, share in zip(names, shares, strict=True)}


def _arm_names(arms: Iterable[object]) -> list[str]:
    names = [str(arm).strip() for arm in arms]
    folded = [name.casefold() for name in names]
    if "" in folded or len(set(folded)) < len(folded):
        raise CubenbError(
            f"Each arm needs a name of its own, whatever the letter case. They are {first_few(names, 12)}."
        )
    return names


def _check_arm_count(count: int) -> None:
    if not 2 <= count <= limits.MAX_ARMS:
        raise CubenbError(
            f"A design needs from 2 to {limits.MAX_ARMS} arms, each by name and the control first, as in "
            f"arms=['control', 'cash', 'voucher']. This has {count:,}."
        )


def _as_number(value: object) -> float:
    return float(value) if is_real(value) else math.nan


def _check_column(name: str, values: Floats, ids: NDArray[Any]) -> None:
    bad = np.flatnonzero(~((values >= _SMALLEST) & (values <= 1 - _SMALLEST)))
    if len(bad):
        found = first_few("empty" if math.isnan(value) else float(value) for value in values[bad])
        raise CubenbError(
            f"The column '{name}' must hold probabilities between 0 and 1, both excluded. For the IDs "
            f"{first_few(ids[bad])} it holds {found}. Correct them, or leave out units whose arm is already settled."
        )


def _from_arms(arms: Mapping[str, Share], numbers: Callable[[str], Floats], ids: NDArray[Any]) -> Floats:
    columns = [numbers(share) if isinstance(share, str) else np.full(len(ids), share) for share in arms.values()]
    shares = np.column_stack(columns)
    totals = np.cumsum(shares, axis=1)[:, -1:]
    bad = np.flatnonzero(np.abs(totals[:, 0] - 1) > _SUM_TOLERANCE)
    if len(bad) and isinstance(next(iter(arms.values())), str):
        raise CubenbError(
            f"The columns {first_few(arms.values())} must add up to 1 in every row. For the IDs {first_few(ids[bad])} "
            f"they add up to {first_few(totals[bad, 0].round(6).tolist())}. Correct them, without rounding."
        )
    probabilities: Floats = shares / totals
    if not probabilities.min() >= _SMALLEST / 2:
        raise CubenbError("An arm's share is under one in a million. Correct the ratio, or leave that arm out.")
    return probabilities
