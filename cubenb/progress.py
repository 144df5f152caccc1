"""Progress of long work, shown as a bar or passed to the caller."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Called with (done, total). It may raise to cancel the work.
ProgressCallback = Callable[[int, int], None]
# True shows a bar once the work has taken a while; False shows nothing.
Progress = bool | ProgressCallback

COMPILING_NOTICE = "cubenb is compiling part of its engine for this computer. That takes a few seconds, once."
# The engine's functions that are being compiled now, for an interface that shows no standard error.
being_compiled: list[object] = []

_QUIET_SECONDS = 2.0


@contextmanager
def track(progress: Progress, total: int, description: str) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with the amount of work done so far."""
    if callable(progress):
        yield lambda done: progress(done, total)
    elif progress:
        from tqdm import tqdm

        with tqdm(total=total, desc=description, delay=_QUIET_SECONDS, leave=False) as bar:
            yield lambda done: bar.update(done - bar.n)
    else:
        yield lambda done: None
