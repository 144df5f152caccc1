"""A wizard: its steps, the bar that lists them, and the one lock that every change goes through."""

import threading
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal

import ipywidgets
from markupsafe import Markup

from cubenb.errors import CubenbError
from cubenb_widgets.controls.markup import folded, hint, message, tag
from cubenb_widgets.controls.panel import Panel
from cubenb_widgets.controls.scripted import Scripted, script, static_text
from cubenb_widgets.state.directions import with_directions
from cubenb_widgets.state.job import Job
from cubenb_widgets.state.remembered import Remembered

Status = Literal["waiting", "done", "stale"]
Part = object  # a widget, or a false value in place of one that does not apply


def explained(error: Exception) -> Markup:
    """An error in words. One that cubenb did not foresee comes with its traceback, folded away."""
    if isinstance(error, CubenbError):
        return message("problem", with_directions(str(error)))
    if isinstance(error, OSError):
        return message("problem", f"{error.filename or 'The file'}: {error.strerror or error}.")
    details = folded("Details", tag("pre", "".join(traceback.format_exception(error))))
    return message("problem", "cubenb met a fault of its own. What you entered is kept.", details)


class _Page(Scripted):
    _esm = script("page.js")
    _css = static_text("wizard.css")


def place(box: ipywidgets.Box, parts: Iterable[Part]) -> ipywidgets.Box:
    """The browser draws again all that follows a changed child, so parts that come and go get a box of their own."""
    box.children = [part for part in parts if isinstance(part, ipywidgets.Widget)]
    return box


class Step:
    """One page of a wizard."""

    heading: str
    lead: str

    def __init__(self, wizard: "Wizard") -> None:
        self.wizard = wizard

    def titles(self) -> tuple[str, str]:
        return self.heading, self.lead

    def render(self) -> Sequence[Part]:
        """The page as the state has it now. It is called after every change, for the step in view."""
        raise NotImplementedError

    def status(self) -> Status:
        raise NotImplementedError

    def obstacle(self) -> str:
        """Why the step cannot be used yet, if it cannot."""
        return ""


Steps = Mapping[str, Callable[[Any], Step]]  # by name, each made from its wizard


class Wizard(ipywidgets.VBox):  # type: ignore[misc]
    """Shows one step at a time. `state` holds everything that the user chose."""

    def __init__(self, title: str, state: Remembered, steps: Steps) -> None:
        super().__init__(_dom_classes=["cubenb"])
        self.lock = threading.RLock()
        self.jobs: list[Job] = []
        self._title = title
        self._page = _Page()
        self._top = Panel(go=lambda key, _: self.go(int(key))).add_class("cubenb-top")
        self._heading, self._fault = Panel().add_class("cubenb-heading"), Panel(announces=True)
        self._content = ipywidgets.Box(_dom_classes=["cubenb-content"])
        self._back, self._next = ipywidgets.Button(description="Back"), ipywidgets.Button(button_style="primary")
        self._back.on_click(lambda _: self.go(self.state.step - 1))
        self._next.on_click(lambda _: self.go(self.state.step + 1))
        body = ipywidgets.Box([self._heading, self._fault, self._content], _dom_classes=["cubenb-stack", "cubenb-body"])
        foot = ipywidgets.Box([self._back, self._next], _dom_classes=["cubenb-row", "cubenb-foot"])
        self.children = [self._page, self._top, body, foot]
        self.take_up(state, steps)
        self.act()

    def take_up(self, state: Remembered, steps: Steps) -> None:
        self.state = state
        self._names = list(steps)
        self.steps = [make(self) for make in steps.values()]
        self._bodies: dict[Step, ipywidgets.Box] = {}
        state.step = self._within(state.step)

    def __repr__(self) -> str:
        return f"<cubenb: {self._title}. Run this cell in JupyterLab to show the wizard.>"

    def act(self, change: Callable[[], object] = lambda: None, report: Panel | None = None) -> None:
        """Make a change, show any error in `report`, remember the choices and bring the page up to date."""
        with self.lock:
            self._fault.show("")
            self._attempt(change, report or self._fault)
            self._attempt(self._refresh, self._fault)
            self._attempt(self.state.remember, self._fault)

    def go(self, step: int) -> None:
        self._page.send({"top": True})
        self.act(lambda: self.state.go(self._within(step)))

    def download(self, name: str, content: bytes) -> None:
        self._page.send({"download": name}, [content])

    def wait(self) -> None:
        """Return when no work is left in the background."""
        while self.jobs:
            self.jobs.pop().thread.join()

    def _within(self, step: int) -> int:
        """A second click on Next can arrive after the last step is reached."""
        return min(max(step, 0), len(self.steps) - 1)

    @staticmethod
    def _attempt(action: Callable[[], object], report: Panel) -> None:
        try:
            action()
        except Exception as error:
            report.show(explained(error))

    def _refresh(self) -> None:
        index = self.state.step
        step = self.steps[index]
        obstacle = step.obstacle()
        links = (self._link(number, name) for number, name in enumerate(self._names))
        title = tag("div", tag("strong", self._title), tag("span", self.state.subtitle), class_="cubenb-title")
        self._top.show(title + tag("nav", *links, aria_label="Steps"))
        heading, lead = step.titles()
        notices = message("note", self.state.notice) + message("caution", obstacle)
        self._heading.show(tag("h2", heading) + hint(lead) + notices)
        self._back.layout.visibility = None if index else "hidden"
        _set_visible(self._next, index + 1 < len(self.steps))
        if index + 1 < len(self.steps):
            self._next.description = f"Next: {self._names[index + 1]}"
            self._next.disabled = bool(self.steps[index + 1].obstacle())
        _set_visible(self._content, not obstacle)
        for each, body in self._bodies.items():
            if each is not step:
                _set_visible(body, False)
        if not obstacle:
            if step not in self._bodies:
                self._bodies[step] = ipywidgets.Box(_dom_classes=["cubenb-stack"])
            _set_visible(place(self._bodies[step], step.render()), True)
            self._content.children = list(self._bodies.values())

    def _link(self, number: int, name: str) -> Markup:
        status = self.steps[number].status()
        sign = {"waiting": str(number + 1), "done": "✓", "stale": "!"}[status]
        return tag(
            "button",
            tag("span", sign, class_="cubenb-sign"),
            name,
            tag("small", "out of date") if status == "stale" else None,
            type="button",
            class_=f"cubenb-{status}",
            data_action="go",
            data_key=number,
            aria_current="step" if number == self.state.step else None,
            aria_label=f"Step {number + 1}, {name}" + {"done": ", done", "stale": ", out of date"}.get(status, ""),
        )


def _set_visible(widget: ipywidgets.Widget, visible: bool) -> None:
    (widget.remove_class if visible else widget.add_class)("cubenb-hidden")
