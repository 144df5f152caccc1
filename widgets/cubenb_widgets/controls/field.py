"""A control with its label, its help and, in the help's place, what is wrong with it."""

from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets

from cubenb_widgets.controls.frame import Wizard
from cubenb_widgets.controls.markup import hint, message
from cubenb_widgets.controls.panel import Panel

Changed = Callable[[Any], object]


class Field(ipywidgets.VBox):  # type: ignore[misc]
    """Calls `changed` for the user's edits, and not for values that `show` puts in."""

    def __init__(self, wizard: Wizard, control: ipywidgets.Widget, changed: Changed) -> None:
        super().__init__([control], _dom_classes=["cubenb-field"])
        self.control, self.changed = control, changed
        self._wizard = wizard
        self._help: ipywidgets.HTML | None = None
        self._problem: Panel | None = None  # it may quote the data, so it stays out of the notebook
        self._showing = False
        self._value = control.value
        control.observe(self._edited, "value")

    def show(self, value: Any, help: str = "", problem: str = "", options: Mapping[Any, str] | None = None) -> None:
        """Put in a value, and for a dropdown its options as {value: label}."""
        self._showing = True
        try:
            if options is not None:
                # A choice that is no longer on offer stays in sight, beside the message about it.
                labelled = {**options, value: options.get(value, str(value))}
                pairs = tuple((label, each) for each, label in labelled.items())
                if pairs != self.control.options:
                    self.control.options, self._value = pairs, None
            # Not against the control's value: that may be an edit which is still waiting for the lock.
            if value != self._value:
                self.control.value = self._value = value
        finally:
            self._showing = False
        self.children = [self.control, *self._note(help, problem)]
        (self.add_class if problem else self.remove_class)("cubenb-refused")

    def _note(self, help: str, problem: str) -> list[ipywidgets.Widget]:
        if problem:
            self._problem = self._problem or Panel(announces=True)
            self._problem.show(message("problem", problem))
            return [self._problem]
        if help:
            self._help = self._help or ipywidgets.HTML(str(hint(help)))
            self._help.value = str(hint(help))
            return [self._help]
        return []

    def _edited(self, change: dict[str, Any]) -> None:
        with self._wizard.lock:
            if not self._showing:
                self._value = change["new"]
                self._wizard.act(lambda: self.changed(change["new"]))
