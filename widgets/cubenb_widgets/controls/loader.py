"""Choosing, uploading and previewing a table: the baseline, or the endline."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import ipywidgets
from markupsafe import Markup

from cubenb import display
from cubenb.data.meaning.columns import KINDS
from cubenb.data.options import READ_OPTIONS, SUFFIXES
from cubenb.data.provenance import provenance_of
from cubenb.errors import CubenbError
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.field import Field, choice_field, text_field
from cubenb_widgets.controls.files import FileList
from cubenb_widgets.controls.frame import Wizard, explained
from cubenb_widgets.controls.layout import Fold, button, column, grid, row, set_visible
from cubenb_widgets.controls.markup import tag
from cubenb_widgets.controls.panel import Panel
from cubenb_widgets.controls.task import Task
from cubenb_widgets.controls.upload import Upload
from cubenb_widgets.state.directions import names_a_reading_option, with_directions
from cubenb_widgets.state.source import Loading, Source, Table
from cubenb_widgets.state.typed import FieldError, problem_at

_FIRST_ROWS, _FIRST_COLUMNS = 5, 200


class Loader(ipywidgets.VBox):  # type: ignore[misc]
    """With `set_kind`, the user may overrule how a column is read."""

    def __init__(
        self, wizard: Wizard, state: Loading, example: str, set_kind: Callable[[str, str], object] | None = None
    ) -> None:
        self._wizard, self._state, self._settable = wizard, state, set_kind is not None
        self._choosing = False
        self._previewed: Table | None = None
        self._task = Task(wizard)
        self._files = FileList(wizard, "data file", _describe, self._open)
        self.example = button(example, lambda: wizard.act(lambda: self._load(Source("example"))))
        upload = Upload(state.home, lambda path: wizard.act(lambda: self._open(path)), self._upload_failed)
        self._chooser = column(self._files, row(upload, self.example))
        self._summary = Panel(announces=True, another=lambda *_: wizard.act(self._choose_another))
        self._options = {name: self._option_field(name) for name in READ_OPTIONS}
        self._fold = Fold("Reading options", [grid(*self._options.values())])
        self._preview = Panel(kind=lambda name, kind: wizard.act(lambda: set_kind and set_kind(name, kind)))
        super().__init__([self._chooser, self._task, self._summary, self._preview, self._fold])

    def refresh(self, kinds: Mapping[str, str]) -> None:
        source, table = self._state.source, self._state.table
        set_visible(self._chooser, self._choosing or table is None)
        set_visible(self._fold, source and source.kind in ("file", "frame"))
        self._summary.show(_summary(table) if table else "")
        if table is not self._previewed:
            # Only for a new table: the search and the scrolling survive a change of kind.
            self._previewed = table
            self._preview.show(_preview(table, kinds, self._settable) if table else "")
        if source:
            self._show_options(source)

    def preview_again(self) -> None:
        self._previewed = None

    def _show_options(self, source: Source) -> None:
        problem = None
        try:
            source.read_options()
        except FieldError as error:
            problem = error
        for name, field in self._options.items():
            values = _choices(name, self._state.sheets)
            options = {"": "Decide for me"} | {value: value for value in values} if values is not None else None
            field.show(source.options.get(name, ""), problem_at(problem, name), options=options)
        set_visible(self._options["sheet"], self._state.sheets)
        given = [f"{READ_OPTIONS[name].label}: {text}" for name, text in source.options.items() if text]
        asked_for = names_a_reading_option(str(self._task.error))
        summary = "; ".join(given) or "sheet, header row, codes for missing values, decimal mark"
        self._fold.summarize(summary, refused=bool(problem) or asked_for)

    def _option_field(self, name: str) -> Field:
        make = text_field if _choices(name, []) is None else choice_field
        return make(self._wizard, READ_OPTIONS[name].label, partial(self._set_option, name), READ_OPTIONS[name].help)

    def _set_option(self, name: str, text: str) -> None:
        if self._state.source:
            self._load(self._state.source.with_option(name, text))

    def _choose_another(self) -> None:
        self._choosing = not self._choosing
        self._files.list_again()

    def _upload_failed(self, error: Exception) -> None:
        self._task.show(explained(error if isinstance(error, CubenbError) else CubenbError(f"Upload failed: {error}")))

    def _open(self, path: Path) -> None:
        source, current = self._state.file(path), self._state.source
        self._load(current if current and current.path == source.path else source)

    def _load(self, source: Source) -> None:
        self._choosing = False
        self._state.select(source)
        self._task.start(f"Reading {source.name}", lambda _: self._state.read(source), self._state.use)


def _choices(name: str, sheets: list[str]) -> list[str] | None:
    """A reading option's values, if they can be listed."""
    if name == "sheet":
        return sheets
    return ["yes", "no"] if READ_OPTIONS[name].kind is bool else list(READ_OPTIONS[name].choices) or None


def _describe(path: Path) -> str:
    if path.suffix.lower() not in SUFFIXES or not path.is_file():
        return ""
    size = path.stat().st_size
    return f"{size / 1e6:,.1f} MB" if size >= 1e6 else f"{max(size / 1e3, 1):.0f} kB"


def _summary(table: Table) -> Markup:
    size = f": {display.counted(len(table.data), 'row')} and {display.counted(len(table.columns), 'column')}. "
    another = tag("button", "Choose another file", type="button", class_="cubenb-link", data_action="another")
    decided = [text for text in provenance_of(table.data).decisions if text not in table.cautions]
    return (
        markup.message("good", tag("b", table.title), size, another)
        + markup.messages("caution", map(with_directions, table.cautions))
        + markup.messages("note", map(with_directions, decided))
    )


def _label(name: str, label: str) -> Markup:
    return tag("span", "" if label == name else label, class_="cubenb-two-lines", title=label)


def _preview(table: Table, kinds: Mapping[str, str], settable: bool) -> Markup:
    def kind_of(name: str, found: str) -> Markup:
        if not settable:
            return tag("span", found)
        chosen = kinds.get(name, found)
        options = [tag("option", kind, selected=kind == chosen) for kind in KINDS]
        if not found:
            options.insert(0, tag("option", "unclear", value="", selected=not chosen))
        return tag("select", *options, data_action="kind", data_key=name, aria_label=f"Read {name} as")

    rows = [
        tag(
            "tr",
            tag("td", tag("b", each.name)),
            tag("td", _label(each.name, each.label), tag("small", with_directions(each.problem))),
            tag("td", kind_of(each.name, "" if each.problem and settable else each.kind)),
            tag("td", display.percent(each.missing_share) if each.missing_share else "–", class_="cubenb-number"),
            tag("td", f"{each.distinct:,}", class_="cubenb-number"),
            data_search=f"{each.name} {each.label}".lower(),
        )
        for each in table.columns.itertuples()
    ]
    words = (tag("th", text, scope="col") for text in ("Column", "Label", "Read as"))
    numbers = (tag("th", text, scope="col", class_="cubenb-number") for text in ("Missing", "Distinct"))
    columns = tag("table", tag("thead", tag("tr", *words, *numbers)), tag("tbody", *rows))
    first = table.data.iloc[:_FIRST_ROWS, :_FIRST_COLUMNS].astype(object)
    first = first.where(first.notna(), "").map(lambda cell: str(cell)[:60])
    return (
        tag("input", type="search", placeholder="Search names and labels", aria_label="Search the columns")
        + markup.scrolling("Columns", columns)
        + markup.folded("Show the first rows", tag("div", markup.table(first, "First rows"), class_="cubenb-rows"))
    )
