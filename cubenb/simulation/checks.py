"""Checks on a simulation's settings, which may arrive as text from a command line."""

from collections.abc import Iterable

from cubenb.checks import is_real, is_whole
from cubenb.errors import CubenbError

# A list, one number, or numbers separated by commas: `papermill -p` can pass only the last two.
WholeNumbers = Iterable[int] | int | str


def whole_number(name: str, value: object, *, least: int, most: int = 10_000_000) -> int:
    if not is_whole(value) or not least <= int(value) <= most:
        raise CubenbError(f"{name} must be a whole number from {least:,} to {most:,}, not {value!r}.")
    return int(value)


def whole_numbers(name: str, values: WholeNumbers, *, least: int, most: int = 10_000_000) -> tuple[int, ...]:
    """The distinct values, in increasing order."""
    items: list[object]
    if isinstance(values, str):
        items = [int(part) if part.strip().isdecimal() else part for part in values.split(",")]
    else:
        items = list(values) if isinstance(values, Iterable) else [values]
    if not items:
        raise CubenbError(f"{name} needs at least one number.")
    return tuple(sorted({whole_number(f"Each of {name}", item, least=least, most=most) for item in items}))


def even_sizes(name: str, values: WholeNumbers, *, least: int) -> tuple[int, ...]:
    sizes = whole_numbers(name, values, least=least, most=100_000)
    if odd := [size for size in sizes if size % 2]:
        raise CubenbError(f"{name} must be even, since the paper treats exactly half; {odd[0]} is not.")
    return sizes


def finite_number(name: str, value: object) -> float:
    if not is_real(value) or not abs(float(value)) < float("inf"):
        raise CubenbError(f"{name} must be a number, not {value!r}.")
    return float(value)
