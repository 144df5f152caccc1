"""The widgets of one step. Each is made when it is first asked for, so a closed fold costs nothing."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import ipywidgets

from cubenb_widgets.controls.field import Changed, Field
from cubenb_widgets.controls.frame import Part, Wizard, place
from cubenb_widgets.controls.markup import hint, tag
from cubenb_widgets.controls.panel import Panel
from cubenb_widgets.controls.picker import Picker
from cubenb_widgets.controls.task import Task

if TYPE_CHECKING:
    import pandas as pd

Kept = TypeVar("Kept")


class Form:
    """Asking again with the same label or key brings that widget up to date, and returns it.

    Labels and help are saved with the notebook. Whatever may quote the data goes in a `panel` or a `problem`.
    """

    def __init__(self, wizard: Wizard) -> None:
        self.wizard = wizard
        self._kept: dict[tuple[str, object], Any] = {}
        self._actions: dict[ipywidgets.Button, Callable[[], object]] = {}
        self._open: set[str] = set()

    def keep(self, kind: str, key: object, make: Callable[[], Kept]) -> Kept:
        if (kind, key) not in self._kept:
            self._kept[kind, key] = make()
        kept: Kept = self._kept[kind, key]
        return kept

    def _field(self, kind: str, label: str, changed: Changed, control: Callable[[], ipywidgets.Widget]) -> Field:
        field = self.keep(kind, label, lambda: Field(self.wizard, control(), changed))
        field.changed = changed
        return field

    def text(
        self, label: str, value: str, changed: Changed, help: str = "", problem: str = "", *, long: bool = False
    ) -> Field:
        """Numbers are typed here too, so that a mistyped one is kept and explained."""
        kind = ipywidgets.Textarea if long else ipywidgets.Text
        field = self._field("text", label, changed, lambda: kind(value, description=label, continuous_update=False))
        field.show(value, help, problem)
        return field

    def choice(
        self, label: str, value: Any, options: Mapping[Any, str], changed: Changed, help: str = "", problem: str = ""
    ) -> Field:
        field = self._field("choice", label, changed, lambda: ipywidgets.Dropdown(description=label))
        field.show(value, help, problem, options)
        return field

    def tick(self, label: str, value: bool, changed: Changed, help: str = "", problem: str = "") -> Field:
        field = self._field("tick", label, changed, lambda: ipywidgets.Checkbox(value, description=label, indent=False))
        field.show(value, help, problem)
        return field

    def columns(
        self,
        label: str,
        names: Sequence[str],
        offered: "pd.DataFrame",
        changed: Callable[[tuple[str, ...]], object],
        help: str = "",
        problem: str = "",
    ) -> Field:
        """Several of the columns that `describe_columns` described."""

        def picked(value: list[dict[str, Any]]) -> None:
            changed(tuple(entry["name"] for entry in value))

        field = self._field("columns", label, picked, lambda: Picker(label=label))
        field.control.offer(offered)
        field.show([{"name": name, "moments": 1, "outcome": False} for name in names], help, problem)
        return field

    def button(
        self, label: str, action: Callable[[], object], *, primary: bool = False, enabled: bool = True, key: str = ""
    ) -> ipywidgets.Button:
        def make() -> ipywidgets.Button:
            made = ipywidgets.Button(description=label, button_style="primary" if primary else "")
            made.on_click(lambda _: self.wizard.act(self._actions[made]))
            return made

        button = self.keep("button", key or label, make)
        button.description, button.disabled, self._actions[button] = label, not enabled, action
        return button

    def panel(self, key: str, content: str, *, announces: bool = False, **actions: Callable[..., object]) -> Panel:
        """`actions` are called as `Panel` calls them, and the page is then brought up to date."""

        def acting(action: Callable[..., object]) -> Callable[[str, str], None]:
            return lambda key, value: self.wizard.act(lambda: action(key, value))

        panel = self.keep("panel", key, lambda: Panel(announces=announces))
        panel.actions = {name: acting(action) for name, action in actions.items()}
        panel.show(content)
        return panel

    def task(self, key: str) -> Task:
        return self.keep("task", key, lambda: Task(self.wizard))

    def section(self, title: str, explanation: str = "") -> ipywidgets.HTML:
        heading = self.keep("section", title, ipywidgets.HTML)
        heading.value = str(tag("h3", title) + hint(explanation))
        return heading

    def box(self, key: str, style: str, *parts: Part) -> ipywidgets.Box:
        """`style` names classes of the style sheet, without their prefix."""
        classes = [f"cubenb-{name}" for name in style.split()]
        return place(self.keep(style, key, lambda: ipywidgets.Box(_dom_classes=classes)), parts)

    def column(self, key: str, *parts: Part) -> ipywidgets.Box:
        return self.box(key, "stack", *parts)

    def row(self, key: str, *parts: Part) -> ipywidgets.Box:
        return self.box(key, "row", *parts)

    def grid(self, key: str, *parts: Part, wide: bool = False) -> ipywidgets.Box:
        """As many fields side by side as fit."""
        return self.box(key, "fields wide" if wide else "fields", *parts)

    def fold(
        self, title: str, summary: str, content: Callable[[], Iterable[Part]], *, refused: object = False
    ) -> ipywidgets.Box:
        """Rarer options. `summary` says what is set inside, and a fold opens when something inside is `refused`.

        `ipywidgets.Accordion` cannot be opened from the keyboard.
        """
        if refused:
            self._open.add(title)
        is_open = title in self._open
        look = {"type": "button", "class_": "cubenb-fold-head", "aria_expanded": "true" if is_open else "false"}
        button = tag("button", tag("b", title), tag("span", summary), data_action="toggle", **look)
        head = self.panel(title, button, toggle=lambda *_: self.set_open(title, title not in self._open))
        return self.box(title, "fold", head, is_open and self.column(title, *content()))

    def set_open(self, title: str, is_open: bool) -> None:
        (self._open.add if is_open else self._open.discard)(title)


def column_options(columns: "pd.DataFrame", none: str, kinds: tuple[str, ...] = ()) -> dict[str, str]:
    """A dropdown's options: no column, then each column (of these kinds) with its label."""
    offered = columns[columns["kind"].isin(kinds)] if kinds else columns
    named = zip(offered["name"], offered["label"], strict=True)
    return {"": none} | {name: name if label in ("", name) else f"{name}: {label[:60]}" for name, label in named}
