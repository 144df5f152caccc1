"""The progress bar, Cancel button and messages of one kind of background work."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from markupsafe import Markup

from cubenb.progress import ProgressCallback, being_compiled
from cubenb_widgets.controls.frame import Wizard, explained
from cubenb_widgets.controls.markup import link, messages, tag
from cubenb_widgets.controls.panel import Panel
from cubenb_widgets.state.directions import with_directions
from cubenb_widgets.state.job import Job

Result = TypeVar("Result")

_COMPILING = "Compiling for a few seconds, this once"


class Task(Panel):
    """Runs one job at a time: starting another cancels the last, whose result is then never used."""

    def __init__(self, wizard: Wizard) -> None:
        super().__init__(announces=True, cancel=lambda *_: wizard.act(self._cancel), again=lambda *_: self._restart())
        self._wizard = wizard
        self._job: Job | None = None
        self._again: Callable[[], None] = self.reset
        self._inputs: object = None
        self._result: Any = None
        self.error: Exception | None = None

    @property
    def running(self) -> bool:
        return self._job is not None

    def start(
        self,
        label: str,
        work: Callable[[ProgressCallback], Result],
        done: Callable[[Result], object] = lambda _: None,
        *,
        cancellable: bool = True,
        pause: float = 0.0,
    ) -> None:
        """Do `work` in the background, then hand its result to `done` under the wizard's lock."""

        def report(job: Job, share: float | None) -> None:
            with self._wizard.lock:
                if job is self._job:
                    bar = tag("progress", value=share and f"{share:.2f}", aria_label=label)
                    cancel = link("Cancel", "cancel") if cancellable else None
                    doing = _COMPILING if being_compiled else label
                    self.show(tag("div", bar, f"{doing}…", cancel, class_="cubenb-progress"))

        def finish(job: Job) -> None:
            if job is self._job:
                self._job, self.error = None, job.error
                cautions = map(with_directions, job.cautions)
                self.show(explained(job.error) if job.error else messages("caution", cautions))
                if not job.error:
                    done(job.result)

        with self._wizard.lock:
            self._stop()
            self._again = partial(self.start, label, work, done, cancellable=cancellable)
            self._job = Job(
                work, report=report, finished=lambda job: self._wizard.act(lambda: finish(job), self), pause=pause
            )
            report(self._job, None)
            self._job.thread.start()
            self._wizard.jobs = [*(job for job in self._wizard.jobs if job.thread.is_alive()), self._job]

    def is_new(self, *inputs: Any) -> bool:
        """Whether these differ from the last inputs; if so, work on the last is dropped."""
        if inputs == self._inputs:
            return False
        self.reset()
        self._inputs = inputs
        return True

    def result(
        self, label: str, inputs: Sequence[object], work: Callable[[ProgressCallback], Result], *, pause: float = 0.0
    ) -> Result | None:
        """What `work` gives for these inputs; None while it is at work, or if it failed."""
        if self.is_new(*inputs):
            self.start(label, work, partial(setattr, self, "_result"), pause=pause)
        found: Result | None = self._result
        return found

    def add(self, content: Markup) -> None:
        """Show this above the job's cautions."""
        self.show(content + Markup(self.html))

    def reset(self) -> None:
        self._stop()
        self._inputs = self._result = None
        self.show("")

    def _stop(self) -> None:
        if self._job:
            self._job.cancel()
        self._job = self.error = None

    def _cancel(self) -> None:
        if self._job:
            self._stop()
            self.show(tag("div", "Cancelled.", link("Start again", "again"), class_="cubenb-progress"))

    def _restart(self) -> None:
        self._wizard.act(self._again)
