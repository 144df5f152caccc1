"""A note to the user: a sentence that knows what it is about, and whether it may be published."""

from collections.abc import Collection, Iterable
from typing import Any, Literal, Self

Kind = Literal[
    "reading",
    "missing_codes",  # the reader turned codes such as NA or -99 into gaps
    "ids",
    "row_order",  # an endline joined by position, with nothing to confirm it
    "covariates",
    "design",
    "balance",
    "power",
    "outcome",
    "subgroups",
    "estimator",
    "variance",
    "test",
    "multiplicity",
    "attrition",
    "plan",
    "study",
    "export",
    "system",
]


class Note(str):
    """It is a string to whoever prints it. Text made from it is a plain string again, and declares nothing."""

    kind: Kind
    columns: tuple[str, ...]  # that it is about
    shows_data: bool  # an ID, a level, somebody's value
    subgroups: tuple[str, ...]  # that it names; it shows data if a document withholds one of them
    without_data: str  # what may be published in its place

    def __new__(
        cls,
        kind: Kind,
        text: str,
        columns: Iterable[str] = (),
        shows_data: bool = True,
        subgroups: Iterable[str] = (),
        without_data: str = "",
    ) -> Self:
        note = super().__new__(cls, text)
        note.kind, note.columns, note.shows_data = kind, tuple(columns), shows_data
        note.subgroups, note.without_data = tuple(subgroups), without_data
        return note

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.kind, str(self)


def public_note(kind: Kind, text: str, *columns: str) -> Note:
    """One that holds nothing but counts, names of columns and arms, and our own words."""
    return Note(kind, text, columns, shows_data=False)


def private_note(kind: Kind, text: str, *columns: str, without_data: str = "") -> Note:
    """One that quotes the data, or may."""
    return Note(kind, text, columns, without_data=without_data)


def publishable(notes: Iterable[str], shown_subgroups: Collection[str] = ()) -> list[str]:
    """What a public document may say of these notes. One that declares nothing is withheld."""
    said = (
        note.without_data if note.shows_data or not set(note.subgroups).issubset(shown_subgroups) else note
        for note in notes
        if isinstance(note, Note)
    )
    return [text for text in said if text]
