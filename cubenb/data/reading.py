"""One reading of one file: what was asked, what was decided, and the limits that hold."""

from dataclasses import dataclass, field
from typing import Any

from cubenb import limits
from cubenb.data.meaning.cells import STORED_NUMBER
from cubenb.errors import CubenbError
from cubenb.notes import Kind, Note, private_note

# The fields, each by column, that go into the Provenance as they are.
BY_COLUMN = ("labels", "value_labels", "respelled", "answer_marks", "rounded", "period_formats")


@dataclass
class Reading:
    """Filled in as the file is read; it ends as the table's Provenance."""

    file_name: str
    options: dict[str, Any]
    kinds: dict[str, str] = field(default_factory=dict)
    decisions: list[Note] = field(default_factory=list)
    guesses: list[Note] = field(default_factory=list)  # the decisions that also deserve a warning
    labels: dict[str, str] = field(default_factory=dict)
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)
    respelled: dict[str, int | None] = field(default_factory=dict)
    answer_marks: dict[str, str] = field(default_factory=dict)
    rounded: dict[str, str] = field(default_factory=dict)
    period_formats: dict[str, str] = field(default_factory=dict)

    def decide(self, sentence: str, kind: Kind = "reading") -> None:
        """Record something that the file itself made plain."""
        self.decisions.append(private_note(kind, sentence.replace(STORED_NUMBER, "")))

    def guess(self, sentence: str, kind: Kind = "reading") -> None:
        """Record something that the user should check."""
        self.decide(sentence, kind)
        self.guesses.append(self.decisions[-1])

    def refusal(self, predicate: str) -> CubenbError:
        """An error whose sentence begins with the file's name."""
        predicate = predicate.replace(STORED_NUMBER, "")
        return CubenbError(f"'{self.file_name}' {predicate}" if self.file_name else f"The table {predicate}")

    def unreadable(self, kind: str, cause: BaseException) -> CubenbError:
        """The error for a file that its library gave up on."""
        return self.refusal(
            f"could not be read as {kind}: {str(cause).rstrip('.')[:200] or type(cause).__name__}. "
            "It may be damaged or incomplete. Save it again from the program that made it."
        )

    def check_bytes(self, count: int, state: str = "") -> None:
        """Refuse a file, or its unpacked contents, past the limit."""
        if count > limits.MAX_FILE_BYTES:
            raise self.refusal(
                f"takes {count:,} bytes{state}, and the limit is {limits.MAX_FILE_BYTES:,}. "
                "Save a copy with only the columns that you need."
            )

    def check_size(self, rows: int, columns: int) -> None:
        """Refuse a table past the limits."""
        for count, limit, noun in (
            (rows, limits.MAX_ROWS, "rows"),
            (columns, limits.MAX_COLUMNS, "columns"),
            (rows * columns, limits.MAX_CELLS, "cells"),
        ):
            if count > limit:
                raise self.refusal(
                    f"has {count:,} {noun} or more, and the limit is {limit:,}. "
                    "Save a copy with only the rows and columns that you need."
                )
