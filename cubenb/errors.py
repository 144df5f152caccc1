"""Every refusal and every caution, and the wording that they share."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from inspect import currentframe

from cubenb.notes import Note


class CubenbError(Exception):
    """A refusal. The message names what is wrong and what to do about it."""


class CubenbWarning(UserWarning):
    """A caution. The work went ahead, but the researcher should read this."""


_collected: ContextVar[list[Note] | None] = ContextVar("collected", default=None)


def caution(message: Note) -> None:
    """Warn, pointing at the user's own line of code."""
    collected = _collected.get()
    if collected is not None:
        collected.append(message)
        return
    frame, level = currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("cubenb."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CubenbWarning, stacklevel=level)


@contextmanager
def collect_cautions() -> Iterator[list[Note]]:
    """Gather this thread's cautions in a list instead of warning; `warnings.catch_warnings` is not thread-safe."""
    collected: list[Note] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def first_few(values: Iterable[object], shown: int = 5) -> str:
    """List offending values for a message: `'a', 'b' and 3 more`."""
    items = list(values)
    listed = ", ".join(f"'{item}'" if isinstance(item, str) else str(item) for item in items[:shown])
    return listed if len(items) <= shown else f"{listed} and {len(items) - shown:,} more"


def suggest(name: object, known: Sequence[str]) -> str:
    """A sentence that points from a mistyped name to the right one."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    close = get_close_matches(str(name).casefold(), by_folded, n=1)
    return f"Did you mean '{by_folded[close[0]]}'?" if close else f"Choose from {first_few(known, 12)}."


def require_choice(option: str, value: object, choices: Sequence[str]) -> str:
    """Return `value` if it is one of `choices`, and refuse it otherwise."""
    if not isinstance(value, str) or value not in choices:
        raise CubenbError(f"{option} cannot be {value!r}. {suggest(value, choices)}")
    return value
