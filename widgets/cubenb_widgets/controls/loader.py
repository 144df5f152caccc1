"""Choosing, uploading and previewing a table: a baseline, an endline or a wave."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

from markupsafe import Markup

from cubenb import display
from cubenb.data.kinds import KINDS
from cubenb.data.meaning.columns import interpret
from cubenb.data.options import READ_OPTIONS
from cubenb.data.provenance import provenance_of
from cubenb.errors import CubenbError
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.chooser import file_chooser
from cubenb_widgets.controls.form import Form
from cubenb_widgets.controls.frame import Part, Wizard
from cubenb_widgets.controls.markup import tag
from cubenb_widgets.state.directions import kind_name, names_a_reading_option, with_directions
from cubenb_widgets.state.source import Loading, Source, Table
from cubenb_widgets.state.typed import FieldError, problem_at

_FIRST_ROWS, _FIRST_COLUMNS = 5, 200
_KINDS = {kind: kind_name(kind) for kind in KINDS}


class Loader:
    """Three parts for a step to place: `choice`, `preview` and `options`. `loaded` is called after each reading."""

    def __init__(self, wizard: Wizard, state: Loading, loaded: Callable[[], object] = lambda: None) -> None:
        self._ui, self._state, self._loaded = Form(wizard), state, loaded
        self._choosing = False
        self._previewed: tuple[Table | None, Mapping[str, str] | None, Markup] = (None, None, Markup())

    def open(self, path: Path) -> None:
        source, current = self._state.file(path), self._state.source
        self.load(current if current and current.path == source.path else source)

    def load(self, source: Source) -> None:
        def use(table: Table) -> None:
            self._state.use(table)
            self._loaded()

        self._choosing = False
        self._state.select(source)
        self._ui.task("reading").start(f"Reading {source.name}", lambda _: self._state.read(source), use)

    def choice(self, *buttons: Part) -> Part:
        """The files to choose from and other `buttons`, or else the file that was chosen."""
        ui, table = self._ui, self._state.table
        chooser = (self._choosing or table is None) and file_chooser(ui, self.open, *buttons)
        summary = ui.panel("summary", _summary(table) if table else "", announces=True, another=self._choose_another)
        return ui.column("choice", ui.column("choosing", chooser), ui.task("reading"), summary)

    def _choose_another(self, *_: str) -> None:
        self._choosing = not self._choosing

    def preview(
        self, kinds: Mapping[str, str] | None = None, set_kinds: Callable[[dict[str, str]], object] | None = None
    ) -> Part:
        """The columns. With `set_kinds`, the user may overrule how each is read."""
        table = self._state.table

        def set_kind(name: str, kind: str) -> None:
            changed = {name: kind for name, kind in {**(kinds or {}), name: kind}.items() if kind}
            self._previewed = table, changed, self._previewed[2]  # so that the search and the scrolling survive
            if set_kinds:
                set_kinds(changed)

        if self._previewed[:2] != (table, kinds):
            self._previewed = table, kinds, _preview(table, kinds or {}, bool(set_kinds)) if table else Markup()
        return self._ui.panel("preview", self._previewed[2], kind=set_kind)

    def options(self) -> Part:
        source, problem = self._state.source, None
        if source is None or source.kind not in ("file", "frame"):
            return None
        try:
            source.read_options()
        except FieldError as error:
            problem = error
        given = [f"{READ_OPTIONS[name].label}: {text}" for name, text in source.options.items() if text]
        return self._ui.fold(
            "Reading options",
            "; ".join(given) or "sheet, header row, codes for missing values, decimal mark",
            lambda: [self._ui.grid("options", *self._fields(source, problem))],
            refused=problem or names_a_reading_option(str(self._ui.task("reading").error)),
        )

    def _fields(self, source: Source, problem: FieldError | None) -> Iterator[Part]:
        for name, option in READ_OPTIONS.items():
            text, values = source.options.get(name, ""), _choices(name, self._state.sheets)
            rest = partial(self._set_option, name), option.help, problem_at(problem, name)
            if values is None:
                yield self._ui.text(option.label, text, *rest)
            elif values or text:
                yield self._ui.choice(option.label, text, {"": "Decide for me"} | {v: v for v in values}, *rest)

    def _set_option(self, name: str, text: str) -> None:
        if self._state.source:
            self.load(self._state.source.with_option(name, text))


def _choices(name: str, sheets: list[str]) -> list[str] | None:
    """A reading option's values, if they can be listed."""
    if name == "sheet":
        return sheets
    return ["yes", "no"] if READ_OPTIONS[name].kind is bool else list(READ_OPTIONS[name].choices) or None


def _summary(table: Table) -> Markup:
    size = f": {display.counted(len(table.data), 'row')} and {display.counted(len(table.columns), 'column')}. "
    another = markup.link("Choose another file", "another")
    decided = [text for text in provenance_of(table.data).decisions if text not in table.cautions]
    return (
        markup.message("good", tag("b", table.title), size, another)
        + markup.messages("caution", map(with_directions, table.cautions))
        + markup.messages("note", map(with_directions, decided))
    )


def _label(name: str, label: str) -> Markup:
    return tag("span", "" if label == name else label, class_="cubenb-two-lines", title=label)


def _ways_to_count(table: Table, name: str) -> list[str]:
    """For a column of two values, the kinds that say which of them counts as 1."""
    try:
        return [f"binary:{level}" for level in interpret(table.data, name, "category").levels]
    except CubenbError:
        return []


def _preview(table: Table, kinds: Mapping[str, str], settable: bool) -> Markup:
    def kind_of(name: str, found: str, distinct: int) -> Markup:
        if not settable:
            return tag("span", kind_name(found))
        chosen = kinds.get(name, found)
        offered = _KINDS | {
            kind: kind_name(kind) for kind in (*(_ways_to_count(table, name) if distinct == 2 else ()), chosen) if kind
        }
        options = [tag("option", text, value=kind, selected=kind == chosen) for kind, text in offered.items()]
        if not found:
            options.insert(0, tag("option", "unclear", value="", selected=not chosen))
        return tag("select", *options, data_action="kind", data_key=name, aria_label=f"Read {name} as")

    rows = [
        tag(
            "tr",
            tag("td", tag("b", each.name)),
            tag("td", _label(each.name, each.label), tag("small", with_directions(each.problem))),
            tag("td", kind_of(each.name, "" if each.problem and settable else each.kind, each.distinct)),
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
