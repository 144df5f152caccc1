"""Calls of the library that the wizards both make and print, so that "Show code" cannot differ from what was done."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cubenb

FOLDER = "replication"  # where a script writes, so that it replaces none of the wizard's own files
_WIDTH = 88


class Code(str):
    """An expression, where a call's text would otherwise hold a value."""

    def __repr__(self) -> str:
        return str(self)


def call_text(function: str, /, *expressions: str, **options: object) -> str:
    arguments = [*expressions, *(f"{name}={value!r}" for name, value in options.items())]
    line = f"cubenb.{function}({', '.join(arguments)})"
    if len(line) <= _WIDTH:
        return line
    return "\n".join([f"cubenb.{function}(", *(f"    {argument}," for argument in arguments), ")"])


@dataclass(frozen=True)
class Export:
    """A call such as `export_plan(study, path, restricted=True)`, as JSON values."""

    function: str
    subject: str  # the script's expression for what is exported
    options: dict[str, Any] = field(default_factory=dict)
    variables: dict[str, str] = field(default_factory=dict)  # the options whose values are expressions too

    def write(self, values: Mapping[str, object], path: Path) -> None:
        """`values` says what each expression stands for."""
        given = {option: values[name] for option, name in self.variables.items()}
        getattr(cubenb, self.function)(values[self.subject], path, **given, **self.options)

    def text(self, name: str) -> str:
        given = {option: Code(expression) for option, expression in self.variables.items()}
        return call_text(self.function, self.subject, repr(f"{FOLDER}/{name}"), **given, **self.options)


def script(*paragraphs: Iterable[str]) -> str:
    heading = f"# Written by cubenb {cubenb.__version__}. Run it in the notebook's folder.\nimport cubenb"
    return "\n\n".join(filter(None, [heading, *("\n".join(lines) for lines in paragraphs)])) + "\n"
