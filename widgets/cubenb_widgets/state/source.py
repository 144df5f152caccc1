"""Where a table comes from, and the table once it is read."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from cubenb.data.meaning.columns import describe_columns
from cubenb.data.options import READ_OPTIONS
from cubenb.data.provenance import provenance_of
from cubenb.data.reader import read_table, sheet_names
from cubenb.errors import CubenbError, collect_cautions
from cubenb.study.atomic import PathLike
from cubenb_widgets.state import typed
from cubenb_widgets.state.directions import with_directions
from cubenb_widgets.state.remembered import Located
from cubenb_widgets.state.script import call_text


@dataclass(frozen=True)
class Source:
    kind: Literal["file", "example", "frame", "study"]
    path: str = ""
    options: dict[str, str] = field(default_factory=dict)  # of read_table, as typed

    @property
    def name(self) -> str:
        named = {"example": "Simulated example", "frame": "Your data frame", "study": "The saved study's data"}
        return named.get(self.kind) or Path(self.path).name

    def with_option(self, name: str, text: str) -> "Source":
        return replace(self, options={**self.options, name: text})

    def read_options(self) -> dict[str, Any]:
        parse: dict[type, Callable[[str], object]] = {
            str: str,
            int: typed.whole_number,
            bool: lambda text: text == "yes",
            list: lambda text: list(typed.names(text)),
        }
        options = {}
        for name, text in self.options.items():
            if text:
                with typed.blaming(name):
                    options[name] = parse[READ_OPTIONS[name].kind](text)
        return options


@dataclass(frozen=True, eq=False)
class Table:
    source: Source
    data: pd.DataFrame
    columns: pd.DataFrame  # from describe_columns
    cautions: tuple[str, ...]

    @classmethod
    def read(
        cls, source: Source, origin: Path | pd.DataFrame, reader: Callable[..., pd.DataFrame] = read_table
    ) -> "Table":
        options = source.read_options()
        with collect_cautions() as cautions:
            data = reader(origin, **options) if options or isinstance(origin, Path) else origin
            if data.empty:
                raise CubenbError("The table is empty. Check the file, and any filter that made it.")
            columns = describe_columns(data)
        return cls(source, data, columns, tuple(cautions))

    @property
    def names(self) -> list[str]:
        return list(self.columns["name"])

    @property
    def code(self) -> str | None:
        """Python that reads it as it was read here, if it came from a file."""
        options = provenance_of(self.data).read_options
        return call_text("read_table", repr(self.source.path), **options) if self.source.kind == "file" else None

    @property
    def title(self) -> str:
        marked = provenance_of(self.data).simulated and self.source.kind != "example"
        return f"{self.source.name} (simulated)" if marked else self.source.name


class Loading(Located):
    """A table to load: a baseline, an endline or a wave."""

    def __init__(self, home: Path | None, data: pd.DataFrame | PathLike | None = None) -> None:
        Located.__init__(self, home)
        self.source: Source | None = None
        self.table: Table | None = None
        self.sheets: list[str] = []
        self._frame = data.copy() if isinstance(data, pd.DataFrame) else None
        if self._frame is not None:
            self.source = Source("frame")
        elif isinstance(data, str | os.PathLike):
            self.source = self.file(self.locate(data))
        elif data is not None:
            raise CubenbError(f"Give the wizard a data frame or the path of a file, not {type(data).__name__}.")

    def file(self, path: Path) -> Source:
        return Source("file", self.shown(path))

    def select(self, source: Source) -> None:
        """From here until `use`, there is no table: nothing can be made from the one before."""
        self.source, self.table, self.sheets = source, None, []

    def read(self, source: Source) -> Table:
        """The slow part of loading."""
        if source.kind == "file":
            self.sheets = sheet_names(self.locate(source.path))
            return Table.read(source, self.locate(source.path), self.read_file)
        return Table.read(source, self._frame if source.kind == "frame" else self._made(source))

    def read_file(self, origin: Path, **options: Any) -> pd.DataFrame:
        return read_table(origin, **options)

    def use(self, table: Table) -> None:
        self.source, self.table = table.source, table

    def load(self, source: Source) -> None:
        self.select(source)
        self.use(self.read(source))

    def _made(self, source: Source) -> pd.DataFrame:
        """The table of a source that is neither a file nor the user's data frame."""
        raise NotImplementedError

    def restore_source(self, record: dict[str, Any] | None) -> None:
        """A source that the wizard was called with comes first, and keeps its reading options."""
        remembered = Source(**record) if record else None
        if remembered is None or (self.source is None and remembered.kind == "frame"):
            return
        if self.source in (None, replace(remembered, options={})):
            self.source = remembered

    def load_again(self) -> str:
        """Returns what went wrong, if anything did."""
        try:
            if self.source:
                self.load(self.source)
        except CubenbError as error:
            return with_directions(str(error))
        return ""

    def code(self) -> str | None:
        return self.table.code if self.table else None
