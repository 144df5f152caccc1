"""Notes on rows of results. One that holds for several rows is said once, and names them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cubenb.display import listed
from cubenb.errors import caution, first_few
from cubenb.notes import Note

_MOST_NAMED = 5


@dataclass(frozen=True)
class Row:
    """A row of results, as a note refers to it."""

    outcome: str
    arms: str = ""  # empty if the trial has only two
    subgroup: str = ""
    round: str = ""

    def __str__(self) -> str:
        details = "; ".join(filter(None, [self.round, self.arms, self.subgroup]))
        return f"{self.outcome} ({details})" if details else self.outcome


def _named_count(names: Sequence[object]) -> int:
    return len(names) if len(names) <= _MOST_NAMED else _MOST_NAMED - 1


def quoted(names: list[str]) -> str:
    """`'a' and 'b'`, or the first few of many."""
    count = _named_count(names)
    return first_few(names, count) if count < len(names) else listed(f"'{name}'" for name in names)


class RowNotes:
    def __init__(self) -> None:
        self._rows: dict[Note, list[Row]] = {}

    def add(self, row: Row, notes: Iterable[Note]) -> None:
        for note in notes:
            self._rows.setdefault(note, []).append(row)

    def sentences(self, row_count: int) -> list[Note]:
        """The notes, which are also raised as cautions: a script that reads only the table must still hear of them."""
        said = [note if len(rows) == row_count else _for_some(note, rows) for note, rows in self._rows.items()]
        for note in said:
            caution(note)
        return said


def _for_some(note: Note, rows: list[Row]) -> Note:
    remark = note[0].lower() + note[1:]
    return Note(
        note.kind,
        f"For {quoted([str(row) for row in rows])}: {remark}",
        columns=dict.fromkeys(row.outcome for row in rows),
        shows_data=note.shows_data,
        subgroups=(row.subgroup for row in rows[: _named_count(rows)] if row.subgroup),
        without_data=note.without_data if note.shows_data else f"For some subgroups: {remark}",
    )
