"""The option `kinds`, with which a user overrules how a column is read. Nothing heavy is imported here."""

from collections.abc import Mapping

from cubenb.errors import CubenbError, require_choice

KIND_WORDS = {
    "number": "a number",
    "binary": "a yes or no",
    "category": "categories",
    "date": "a date",
    "multiple": "several answers to one question",
}
KINDS = tuple(KIND_WORDS)


def split_kind(name: str, kind: object) -> tuple[str, str]:
    """The kind, and the value that counts as 1 if one is named, as in 'binary:Employed'."""
    if isinstance(kind, str) and kind.startswith("binary:"):
        return "binary", kind.removeprefix("binary:").strip()
    return require_choice(f"The kind of column '{name}'", kind, KINDS), ""


def checked_kinds(kinds: object) -> dict[str, str]:
    """The option as a plain dictionary."""
    if kinds is not None and not isinstance(kinds, Mapping):
        raise CubenbError(f"kinds must map columns to kinds, such as {{'district': 'category'}}. It is {kinds!r}.")
    checked = {str(name): kind for name, kind in (kinds or {}).items()}
    for name, kind in checked.items():
        split_kind(name, kind)
    return checked
