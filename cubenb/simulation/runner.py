"""The Monte Carlo runner. Replicate k has a seed of its own, so nothing depends on workers, chunks or interruptions."""

import time
from collections.abc import Callable, Hashable, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import cpu_count
from threadpoolctl import threadpool_limits

from cubenb.arrays import Bools, Floats
from cubenb.errors import CubenbError
from cubenb.progress import Progress, track
from cubenb.simulation.backends import on_cluster, on_this_computer
from cubenb.simulation.checkpoints import Checkpoints, job_fingerprint
from cubenb.simulation.checks import whole_number
from cubenb.version import __version__

# Takes all its randomness from the generator, and returns the same named numbers every time.
Replicate = Callable[[np.random.Generator], Mapping[Any, float]]

_CHUNK_SECONDS = 5.0  # about the most work that an interruption loses on each worker
_LEAST_CHUNKS = 32  # keeps every worker busy to the end
_MOST_CHUNKS = 1000  # the first replicate also loads the engine, and so looks slower than the rest


@dataclass(frozen=True, kw_only=True)
class Runner:
    """How replicates are run. No field changes a result."""

    workers: int | None = None  # processes on this computer; None is one for each core
    scheduler: str | None = None  # the address of a Dask scheduler, to use its workers instead
    checkpoints: str | Path | None = None  # a folder; finished replicates are kept there and never run twice
    progress: Progress = False

    def __post_init__(self) -> None:
        if self.workers is not None:
            whole_number("workers", self.workers, least=1, most=1024)

    def run(self, replicate: Replicate, count: int, *, seed: int) -> pd.DataFrame:
        """A row for each of `count` replicates, and a column for each number that `replicate` returns."""
        count = whole_number("The number of replicates", count, least=1)
        seed = whole_number("seed", seed, least=0, most=2**63 - 1)
        # Running the first here fails early on bad settings.
        started = time.process_time()
        with threadpool_limits(1):
            first = {name: float(value) for name, value in replicate(_generator(seed, 0)).items()}
        seconds = time.process_time() - started

        results, done = np.empty((count, len(first))), np.zeros(count, dtype=bool)

        def keep(start: int, values: Floats) -> None:
            results[start : start + len(values)] = values[: max(count - start, 0)]
            done[start : start + len(values)] = True

        keep(0, np.array([list(first.values())]))
        store = None
        if self.checkpoints:
            store = Checkpoints(Path(self.checkpoints), job_fingerprint(replicate, seed, first))
            for start, values in store.saved():
                keep(start, values)

        workers = self.workers or cpu_count()
        size = min(_CHUNK_SECONDS / max(seconds, 1e-6), count / max(_LEAST_CHUNKS, 4 * workers))
        if chunks := _chunks(done, max(int(size), count // _MOST_CHUNKS, 1)):
            work = _Work(replicate, seed, tuple(first), __version__)
            source = (
                on_cluster(work, chunks, self.scheduler) if self.scheduler else on_this_computer(work, chunks, workers)
            )
            with closing(source) as finished, track(self.progress, count, "Replicates") as advance:
                for chunk, values in finished:
                    if store:
                        store.save(chunk.start, values)
                    keep(chunk.start, values)
                    advance(int(done.sum()))
        return pd.DataFrame(results, columns=pd.Index(list(first))).rename_axis(index="replicate")


@dataclass(frozen=True)
class _Work:
    replicate: Replicate
    seed: int
    names: tuple[Hashable, ...]
    version: str

    def __call__(self, chunk: range) -> tuple[range, Floats]:
        if self.version != __version__:
            raise CubenbError(
                f"A worker has cubenb {__version__}, not {self.version}. Install the same version on all."
            )
        # One thread: the workers fill the cores, and a threaded sum would depend on how many there are.
        with threadpool_limits(1):
            return chunk, np.array([self._row(index) for index in chunk], dtype=np.float64)

    def _row(self, index: int) -> list[float]:
        result = self.replicate(_generator(self.seed, index))
        if result.keys() != set(self.names):
            raise CubenbError(
                f"Replicate {index} returned other names than the first. Return NaN for a missing number."
            )
        return [result[name] for name in self.names]


def _generator(seed: int, index: int) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(index,))))


def _chunks(done: Bools, size: int) -> list[range]:
    """What is left to do, as runs of consecutive replicates."""
    edges = np.flatnonzero(np.diff(done, prepend=True, append=True)).tolist()
    gaps = zip(edges[::2], edges[1::2], strict=True)
    return [range(at, min(at + size, stop)) for start, stop in gaps for at in range(start, stop, size)]
