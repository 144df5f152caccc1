"""The analysis's options that hold several names, from the text of their flags."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from cubenb.cli.values import column_names, items, settings
from cubenb.errors import CubenbError

NONE = "none"
_Columns = Collection[object]


def _named_lists(flag: str, texts: Sequence[str], example: str, columns: _Columns) -> dict[str, list[str]]:
    """`--flag name=a,b --flag other=c`. The word `none` stands for no list at all."""
    found: dict[str, list[str]] = {}
    for text in () if list(texts) == [NONE] else texts:
        name, sign, members = (part.strip() for part in text.partition("="))
        if not (name and sign) or any("=" in item and item not in columns for item in items([members])):
            raise CubenbError(f"{flag} takes one name and its columns each time, as in {flag} {example}, not '{text}'.")
        if name in found:
            raise CubenbError(f"{flag} names '{name}' twice. Give it once.")
        found[name] = [] if members == NONE else _names([members], columns)
    return found


def _names(texts: Sequence[str], columns: _Columns) -> list[str]:
    if not len(columns) and (patterns := [name for name in items(texts) if "*" in name]):
        raise CubenbError(f"A plan names each of its outcomes in full, so it cannot take '{patterns[0]}'.")
    return column_names(texts, columns)


def _outcomes(texts: Sequence[str], baseline: _Columns, endline: _Columns) -> list[str]:
    return _names(texts, endline)


def _families(texts: Sequence[str], baseline: _Columns, endline: _Columns) -> Any:
    return _named_lists("--families", texts, "spending=drugs,visits", endline)


def _indices(texts: Sequence[str], baseline: _Columns, endline: _Columns) -> Any:
    """A minus sign reverses an item."""
    return {
        name: {item.removeprefix("-"): -1 if item.startswith("-") else 1 for item in members}
        for name, members in _named_lists("--indices", texts, "health=walks,-smokes", endline).items()
    }


def _controls(texts: Sequence[str], baseline: _Columns, endline: _Columns) -> Any:
    columns = [*baseline, *(name for name in endline if name not in baseline)]
    if any("=" in text and text not in columns for text in texts):
        return _named_lists("--controls", texts, "income_end=income,age", baseline)
    # A pattern is matched in the baseline alone, or it would take outcomes as controls.
    return [] if list(texts) == [NONE] else column_names(texts, baseline if "*" in "".join(texts) else columns)


def _weights(texts: Sequence[str], baseline: _Columns, endline: _Columns) -> Any:
    if len(texts) == 1 and ("=" not in texts[0] or texts[0] in (*baseline, *endline)):
        return {} if texts[0] == NONE else texts[0]
    return settings("--weights", texts, "spending=months,visits=months")


def _kinds(texts: Sequence[str], baseline: _Columns, endline: _Columns) -> Any:
    return settings("--endline-kinds", texts, "work=binary:Employed")


def _reweight(text: str | bool, baseline: _Columns, endline: _Columns) -> Any:
    return text if isinstance(text, bool) else column_names([text], baseline)


def _column(text: str, baseline: _Columns, endline: _Columns) -> str:
    return "" if text == NONE and text not in endline else text


# Each takes the flag's value, the baseline's columns, and the endline's if there is one yet.
READERS: Mapping[str, Callable[[Any, _Columns, _Columns], Any]] = {
    "outcomes": _outcomes,
    "controls": _controls,
    "weights": _weights,
    "received": _column,
    "reweight": _reweight,
    "indices": _indices,
    "families": _families,
    "rounds": _column,
    "kinds": _kinds,
}
