"""Between what is typed into a field and the value that the library takes."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from cubenb.errors import CubenbError
from cubenb_widgets.state.directions import with_directions

_WHOLE = re.compile(r"[0-9]+|[0-9]{1,3}(?:[, ][0-9]{3})+")


class FieldError(CubenbError):
    """A refusal, and the field beside which it belongs."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


@contextmanager
def blaming(field: str) -> Iterator[None]:
    try:
        yield
    except FieldError:
        raise
    except CubenbError as error:
        raise FieldError(field, str(error)) from error


def problem_at(error: FieldError | None, field: str) -> str:
    return with_directions(str(error)) if error and error.field == field else ""


def whole_number(text: str) -> int:
    if not _WHOLE.fullmatch(text.strip()) or len(text) > 1000:
        raise CubenbError(f"Type a whole number, in digits only{_instead_of(text)}.")
    return int(re.sub("[, ]", "", text.strip()))


def number(text: str) -> float:
    """0.25, 0,25, 25% or 1/4."""
    plain = text.strip().replace("%", "/100")
    try:
        if re.search(r"[1-9][0-9]*,[0-9]{3}\b", plain):
            raise ValueError("the comma may mark thousands or decimals")
        top, slash, bottom = plain.replace(",", ".").partition("/")
        value = float(top) / (float(bottom) if slash else 1)
    except (ValueError, ZeroDivisionError):
        value = math.nan
    if not math.isfinite(value):
        raise CubenbError(f"Type a number such as 0.25, 25% or 1/4{_instead_of(text)}.")
    return value


def names(text: str) -> tuple[str, ...]:
    """A list separated by commas. An item that holds a comma goes in double quotes."""
    rows = csv.reader(io.StringIO(text, newline=""), skipinitialspace=True)
    return tuple(item.strip() for row in rows for item in row if item.strip())


def names_text(items: Iterable[str]) -> str:
    def quoted(item: str) -> str:
        csv.writer(line := io.StringIO()).writerow([item])
        return line.getvalue().removesuffix("\r\n")

    return ", ".join(map(quoted, items))


def number_text(value: object) -> str:
    """The text from which `number` gives back exactly this value."""
    return "" if value is None else str(value).removesuffix(".0")


def frozen(value: Any) -> Any:
    """An entry that came back from JSON, with its lists as tuples again."""
    if isinstance(value, dict):
        return {key: frozen(each) for key, each in value.items()}
    return tuple(map(frozen, value)) if isinstance(value, list) else value


def _instead_of(text: str) -> str:
    return f", not '{text.strip()[:40]}'" if text.strip() else ""
