"""What the reader knows about a table, carried along in `DataFrame.attrs`."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import pandas as pd

from cubenb.errors import CubenbError
from cubenb.notes import Kind, Note, private_note

_KEY = "cubenb"
_DAMAGED = "The record of how the data was read is damaged. Read the original file again."


@dataclass(frozen=True)
class Provenance:
    """Where a table came from and how it was read. A table made in memory has the empty one."""

    file_name: str = ""
    sha256: str = ""
    read_options: dict[str, Any] = field(default_factory=dict)  # passed to read_table, they read the file again
    decisions: tuple[str, ...] = ()  # each a Note
    labels: dict[str, str] = field(default_factory=dict)
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)  # column -> code, as text -> label
    # Numbers and dates not typed in their plainest form: the decimals that every cell had, or None if that is not all.
    respelled: dict[str, int | None] = field(default_factory=dict)
    # A saved study's columns, which are never guessed at again: column -> {"kind": ..., "levels": [...]}.
    settled: dict[str, dict[str, Any]] = field(default_factory=dict)
    kinds: dict[str, str] = field(default_factory=dict)  # as the user gave them to read_table
    # Columns such as 1,3 and 2, with their mark. As text they are still in doubt; as numbers they can be turned back.
    answer_marks: dict[str, str] = field(default_factory=dict)
    rounded: dict[str, str] = field(default_factory=dict)  # columns that may have lost digits, and how
    period_formats: dict[str, str] = field(default_factory=dict)  # Stata's %tm and the like, of counts since 1960
    digits_trusted: bool = False  # set to compare a file with a study that was drawn from it as it is
    simulated: bool = False

    def decided(self, kind: Kind) -> list[Note]:
        """The decisions of one kind."""
        return [note for note in self.decisions if isinstance(note, Note) and note.kind == kind]

    def to_json(self) -> dict[str, Any]:
        """Plain dictionaries and lists, ready for `json.dumps`."""
        kinds = [getattr(decision, "kind", "reading") for decision in self.decisions]
        return {**asdict(self), "decisions": list(map(str, self.decisions)), "decision_kinds": kinds}

    @classmethod
    def from_json(cls, record: Mapping[str, Any]) -> "Provenance":
        """The inverse of `to_json`."""
        found = _checked(deepcopy(record))
        tables = (*found.value_labels.values(), *found.settled.values())
        if not all(isinstance(table, dict) for table in tables):
            raise CubenbError(_DAMAGED)
        labels = (label for codes in found.value_labels.values() for label in codes.values())
        if not all(isinstance(text, str) for text in (*found.labels.values(), *labels)):
            raise CubenbError(_DAMAGED)
        return found


def provenance_of(table: pd.DataFrame) -> Provenance:
    """What is known about `table`."""
    return _checked(table.attrs.get(_KEY, {}))


def with_provenance(table: pd.DataFrame, provenance: Provenance) -> pd.DataFrame:
    """A table with the same cells that carries `provenance`; `table` itself is unchanged."""
    marked = table.copy(deep=False)
    marked.attrs = {**table.attrs, _KEY: provenance.to_json()}
    return marked


def _checked(record: object) -> Provenance:
    if not isinstance(record, Mapping):
        raise CubenbError(_DAMAGED)
    given = {item.name: record[item.name] for item in fields(Provenance) if item.name in record}
    if isinstance(given.get("decisions"), list):
        sentences, kinds = given["decisions"], record.get("decision_kinds")
        if not all(isinstance(sentence, str) for sentence in sentences):
            raise CubenbError(_DAMAGED)
        if not isinstance(kinds, list) or len(kinds) != len(sentences):
            kinds = ["reading"] * len(sentences)
        given["decisions"] = tuple(map(private_note, kinds, sentences))
    empty = Provenance()
    if not all(isinstance(value, type(getattr(empty, name))) for name, value in given.items()):
        raise CubenbError(_DAMAGED)
    return Provenance(**given)
