"""From the text of an option to a value: lists, pairs, settings and numbers."""

import argparse
import csv
import re
from collections.abc import Collection, Iterable
from fractions import Fraction
from typing import Any

from cubenb.errors import CubenbError

_DECIMAL = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"


def add_list(parser: Any, flag: str, metavar: str, help: str, *aliases: str, **more: Any) -> None:
    """An option that takes a list with commas, and may be given more than once."""
    parser.add_argument(flag, *aliases, action="append", metavar=metavar, help=help, **more)


def add_id(parser: Any, flag: str, help: str) -> None:
    """One column, or several with commas. Given twice, the last counts, so that a script can overrule its default."""
    parser.add_argument(flag, nargs=1, metavar="COLUMN", help=help)


def items(texts: Iterable[str] | None) -> list[str]:
    """The items of a list option. One that holds a comma stands in double quotes, as in a CSV file."""
    rows = (next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True)) for text in texts or ())
    return [item.strip() for row in rows for item in row if item.strip()]


def column_names(texts: Iterable[str] | None, columns: Collection[object]) -> list[str]:
    """The same for columns, where `*` stands for any text, as in Stata. Its matches come in the file's order."""
    known = [str(column) for column in columns]
    names: list[str] = []
    for item in (item for text in texts or () for item in ([text] if text in known else items([text]))):
        if "*" not in item or item in known:
            names.append(item)
            continue
        pattern = re.compile(".*".join(map(re.escape, re.split(r"\*+", item))), re.DOTALL | re.IGNORECASE)
        matches = list(filter(pattern.fullmatch, known))
        if not matches:
            raise CubenbError(f"No column matches '{item}'.")
        names += [name for name in matches if name not in names]
    return names


def pairs(flag: str, texts: Iterable[str] | None, example: str) -> list[tuple[str, str]]:
    """Items such as `a:b`."""
    split = [item.split(":") for item in items(texts)]
    for parts in split:
        if len(parts) != 2:
            raise CubenbError(f"{flag} takes pairs such as {example}, not '{':'.join(parts)}'.")
    return [(first.strip(), second.strip()) for first, second in split]


def settings(flag: str, texts: Iterable[str] | None, example: str, separators: str = "=") -> dict[str, str]:
    """Items such as `name=value`."""
    found: dict[str, str] = {}
    for item in items(texts):
        place = next((item.rfind(separator) for separator in separators if separator in item), -1)
        name, value = item[:place].strip(), item[place + 1 :].strip()
        if place < 0 or not name or not value:
            raise CubenbError(f"{flag} takes settings such as {example}, not '{item}'.")
        if name in found:
            raise CubenbError(f"{flag} names '{name}' twice. Give it once.")
        found[name] = value
    return found


def number_or_text(text: str) -> int | float | str:
    """A number if the text is one, also as 1/3 or 25%."""
    text = text.strip()
    if re.fullmatch(r"[-+]?[0-9]{1,300}", text):
        return int(text)
    if re.fullmatch(r"[0-9]{1,30}/0*[1-9][0-9]{0,30}", text):
        return float(Fraction(text))
    if re.fullmatch(f"{_DECIMAL}%", text) and abs(float(text[:-1])) < 1e300:
        return float(Fraction(text[:-1]) / 100)
    return float(text) if re.fullmatch(_DECIMAL, text) else text


def number(text: str) -> float:
    """An argparse type."""
    value = number_or_text(text)
    if isinstance(value, str):
        raise argparse.ArgumentTypeError(f"'{text}' is not a number such as 0.25, 1/4 or 25%")
    return float(value)


def whole_number(text: str) -> int:
    """An argparse type."""
    value = number_or_text(text)
    if not isinstance(value, int):
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number, in digits only")
    return value


def given(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of the options that the user set."""
    return {name: getattr(arguments, name) for name in names if getattr(arguments, name, None) is not None}


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"
