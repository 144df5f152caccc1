"""A wizard's first screen, which is usable before the library has been imported.

The import takes several seconds. It runs while the user looks for a file, and the real steps take over at the first
click. A wizard with earlier work to take up shows a progress bar instead.
"""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

from cubenb.designs.warm_up import warm_up
from cubenb_widgets.controls.form import Form
from cubenb_widgets.controls.frame import Part, Status, Step, Wizard
from cubenb_widgets.state.remembered import Remembered

# What a click on the first screen does to the real first step, once there is one.
Then = Callable[[Callable[[Any], object]], None]

_HEAD_START = 0.5  # seconds in which the first screen has the kernel to itself


@dataclass(frozen=True)
class Outline:
    """What can be shown of a wizard at once."""

    title: str
    module: str  # which has `STEPS`, in the order of `names`, and `State`
    names: tuple[str, ...]
    heading: str
    lead: str
    chooser: Callable[[Form, Then], Part]
    obstacle: str  # of the later steps

    def loaded(self, *given: object, **where: object) -> tuple[Remembered, dict[str, Any]]:
        module = import_module(self.module)
        return module.State(*given, **where), dict(zip(self.names, module.STEPS, strict=True))


class _Waiting(Step):
    def __init__(self, outline: Outline, wizard: Wizard) -> None:
        super().__init__(wizard)
        self.outline = outline
        self.heading, self.lead = outline.heading, outline.lead

    def status(self) -> Status:
        return "waiting"

    def obstacle(self) -> str:
        return self.outline.obstacle


class _First(_Waiting):
    def __init__(self, outline: Outline, resuming: bool, wizard: Wizard) -> None:
        super().__init__(outline, wizard)
        self._ui, self._resuming = Form(wizard), resuming
        if resuming:
            self.heading, self.lead = "Picking up where you left off", ""

    def render(self) -> Sequence[Part]:
        task = self._ui.task("opening")
        if self._resuming and task.is_new():
            self._then(lambda _: None)
        return [not self._resuming and self.outline.chooser(self._ui, self._then), task]

    def _then(self, action: Callable[[Any], object]) -> None:
        wizard, state = self.wizard, self.wizard.state

        def take_over(loaded: tuple[Remembered, dict[str, Any]]) -> None:
            wizard.take_up(*loaded)
            action(wizard.steps[0])
            if state.step:  # the user went on while the library was loading
                wizard.go(state.step)

        load = partial(self.outline.loaded, folder=state.folder, home=state.home)
        self._ui.task("opening").start("Opening", lambda _: load(), take_over, cancellable=False)

    def obstacle(self) -> str:
        return ""


def opened(outline: Outline, given: Sequence[object], place: Remembered, *, resuming: bool) -> Wizard:
    """The wizard for `place`. Whatever it is `given` is opened now, so that a mistake in it stops the cell."""
    if any(each is not None for each in given):
        wizard = Wizard(outline.title, *outline.loaded(*given, folder=place.folder))
    else:
        steps: dict[str, Any] = dict.fromkeys(outline.names, partial(_Waiting, outline))
        wizard = Wizard(outline.title, place, steps | {outline.names[0]: partial(_First, outline, resuming)})
    ahead = threading.Timer(_HEAD_START, _prepare, [outline.module])
    ahead.daemon = True
    ahead.start()
    return wizard


def _prepare(module: str) -> None:
    with suppress(Exception):  # the step that needs it will fail again, and can say so
        import_module(module)
        warm_up()
