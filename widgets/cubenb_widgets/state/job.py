"""Long work, in a thread of its own so that the wizard keeps answering."""

import threading
import time
from collections.abc import Callable
from contextvars import copy_context
from typing import Any

from cubenb.errors import collect_cautions
from cubenb.notes import Note
from cubenb.progress import ProgressCallback, being_compiled

_SECONDS_BETWEEN_REPORTS = 0.15
_SECONDS_BETWEEN_LOOKS = 0.5


class _Cancelled(BaseException):
    """Raised through the library from the progress callback."""


def _thread(target: Callable[[], None]) -> threading.Thread:
    # In ipykernel 6, a thread that prints without its caller's context can loop for ever in search of its cell.
    return threading.Thread(target=copy_context().run, args=[target], name="cubenb wizard", daemon=True)


class Job:
    """Runs `work(progress)`, then calls `finished(job)` unless it was cancelled.

    A `pause` before the start lets a quick run of changes cancel all but the last.
    """

    def __init__(
        self,
        work: Callable[[ProgressCallback], Any],
        *,
        report: Callable[["Job", float | None], None],
        finished: Callable[["Job"], None],
        pause: float = 0.0,
    ) -> None:
        self.result: Any = None
        self.error: Exception | None = None
        self.cautions: list[Note] = []
        self._work, self._report, self._finished, self._pause = work, report, finished, pause
        self._cancelled = threading.Event()
        self._reported_at = 0.0
        self.thread = _thread(self._run)

    def cancel(self) -> None:
        self._cancelled.set()

    def _progress(self, done: int, total: int) -> None:
        if self._cancelled.is_set():
            raise _Cancelled
        if time.monotonic() - self._reported_at > _SECONDS_BETWEEN_REPORTS:
            self._reported_at = time.monotonic()
            self._report(self, done / max(total, 1))

    def _report_compiling(self) -> None:
        """Work that waits for the compiler reports nothing itself."""
        while not self._cancelled.wait(_SECONDS_BETWEEN_LOOKS) and self.thread.is_alive():
            if being_compiled:
                self._report(self, None)

    def _run(self) -> None:
        if self._cancelled.wait(self._pause):
            return
        _thread(self._report_compiling).start()
        with collect_cautions() as self.cautions:
            try:
                self.result = self._work(self._progress)
            except _Cancelled:
                return
            except Exception as error:
                self.error = error
        if not self._cancelled.is_set():
            self._finished(self)
