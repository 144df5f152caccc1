"""Many draws from one prepared method, on every core."""

from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cubenb import limits
from cubenb.arrays import Codes, Ints, Words
from cubenb.checks import is_whole
from cubenb.designs.methods.table import prepare_sampler, resolve_options
from cubenb.designs.units import Sampler, Units
from cubenb.engine.seeds import checked_seed
from cubenb.engine.stream import stream_key
from cubenb.errors import CubenbError
from cubenb.progress import Progress, track

# Units × terms in a chunk of draws: a few hundredths of a second, so that progress and cancelling stay lively.
_CHUNK_WORK = 1_000_000


@dataclass(frozen=True, eq=False)
class Drawer:
    """Draws arm codes, one column a unit."""

    units: Units
    sampler: Sampler

    def draw(
        self,
        count: int,
        *,
        seed: int | None = None,
        first: int = 0,
        threads: int | None = None,
        progress: Progress = False,
    ) -> Codes:
        """Draws number `first` to `first + count − 1` of this seed, the same on any number of threads."""
        count = checked_draw_count(count, self.units.count)
        first = whole_number("first", first, least=0)
        key = stream_key(checked_seed(seed), "draws")
        out = np.empty((count, self.units.count), np.int8)
        workers = _cores() if threads is None else whole_number("threads", threads, least=1)
        affordable = _CHUNK_WORK // (self.units.count * (self.units.covariates.shape[1] + 4))
        size = max(1, min(affordable, -(-count // workers)))

        # In ipykernel 6, a thread that prints without its caller's context can loop for ever in search of its cell.
        context = copy_context()

        def fill_chunk(start: int) -> int:
            context.copy().run(self._fill, key, first + start, out[start : start + size])
            return min(start + size, count)

        starts = range(0, count, size)
        pool = ThreadPoolExecutor(workers)
        try:
            with track(progress, count, "Drawing") as report:
                for done in (pool.map if workers > 1 and len(starts) > 1 else map)(fill_chunk, starts):
                    report(done)
        finally:
            pool.shutdown(cancel_futures=True)
        return out

    def assign(self, seed: int) -> Codes:
        """The real draw. It has a stream of its own, so that no preview or test can show it."""
        out = np.empty((1, self.units.count), np.int8)
        self._fill(stream_key(seed, "assignment"), 0, out)
        codes: Codes = out[0]
        return codes

    def _fill(self, key: Words, first: int, out: Codes) -> None:
        with np.errstate(over="ignore"):  # with the compiler off, NumPy warns when the stream's words wrap around
            self.sampler.fill(key, first, out)


@dataclass(frozen=True, eq=False)
class TwoArmRedraw:
    """Shares the units of two arms between them again, and leaves every other unit where it is."""

    codes: Codes
    members: Ints
    arms: tuple[int, int]
    sampler: Sampler

    def fill(self, key: Words, first: int, out: Codes) -> None:
        shared = np.empty((len(out), len(self.members)), np.int8)
        self.sampler.fill(key, first, shared)
        out[:] = self.codes
        out[:, self.members] = np.array(self.arms, np.int8)[shared]


def array_drawer(
    covariates: ArrayLike,
    probabilities: ArrayLike = 0.5,
    *,
    method: str = "cube",
    landing: str = "auto",
    stratum: ArrayLike | None = None,
    **method_options: Any,
) -> Drawer:
    """A drawer without a table, for simulations. `probabilities` is of treatment, or has a column an arm."""
    matrix = np.ascontiguousarray(covariates, dtype=np.float64)
    chances = np.asarray(probabilities, dtype=np.float64)
    if chances.ndim < 2:
        chances = np.column_stack([1.0 - chances, chances])
    chances = np.array(np.broadcast_to(chances, (len(matrix), chances.shape[1])), order="C")
    strata = np.zeros(len(matrix)) if stratum is None else np.unique(np.asarray(stratum), return_inverse=True)[1]
    units = Units(chances, matrix, strata.astype(np.int64))
    return Drawer(units, prepare_sampler(units, method, landing, resolve_options(method, landing, method_options)))


def checked_draw_count(count: object, width: int) -> int:
    """Refuse a number of draws that is past the limits, before the memory is taken."""
    checked = whole_number("The number of draws", count, least=0)
    if checked > limits.MAX_DRAWS or checked * width > limits.MAX_DRAWN_CELLS:
        most = min(limits.MAX_DRAWS, limits.MAX_DRAWN_CELLS // width)
        raise CubenbError(
            f"{checked:,} draws of {width:,} units are too many at once; the limit is {most:,}. "
            "Ask for fewer, and go on from where they end with first=."
        )
    return checked


def whole_number(name: str, value: object, *, least: int) -> int:
    if not is_whole(value) or int(value) < least:
        raise CubenbError(f"{name} must be a whole number, {least} or more. It is {value!r}.")
    return int(value)


def _cores() -> int:
    from joblib import cpu_count  # unlike os.cpu_count, it respects a container's or a scheduler's share

    return int(cpu_count())
