"""The option `kinds`, with which a user overrules how a column is read."""

from collections.abc import Mapping

from cubenb.data.meaning.cells import trimmed
from cubenb.errors import CubenbError, require_choice

KINDS = ("number", "binary", "category", "date", "multiple")


def split_kind(name: str, kind: object) -> tuple[str, str]:
    """The kind, and the value that counts as 1 if one is named, as in 'binary:Employed'."""
    if isinstance(kind, str) and kind.startswith("binary:"):
        return "binary", trimmed(kind.removeprefix("binary:"))
    return require_choice(f"The kind of column '{name}'", kind, KINDS), ""


def checked_kinds(kinds: object) -> dict[str, str]:
    """The option as a plain dictionary."""
    if kinds is not None and not isinstance(kinds, Mapping):
        raise CubenbError(f"kinds must map columns to kinds, such as {{'district': 'category'}}. It is {kinds!r}.")
    checked = {str(name): kind for name, kind in (kinds or {}).items()}
    for name, kind in checked.items():
        split_kind(name, kind)
    return checked
