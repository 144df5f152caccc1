"""Where chunks of replicates run: this computer's cores, or a Dask cluster. Both yield results as they finish."""

import pickle
from collections.abc import Callable, Generator, Sequence

from cubenb.arrays import Floats
from cubenb.errors import CubenbError, caution
from cubenb.notes import private_note

Work = Callable[[range], tuple[range, Floats]]
Finished = Generator[tuple[range, Floats], None, None]


def on_this_computer(work: Work, chunks: Sequence[range], workers: int) -> Finished:
    from joblib import Parallel, delayed

    if workers == 1 or len(chunks) == 1:
        yield from map(work, chunks)
        return
    parallel = Parallel(n_jobs=min(workers, len(chunks)), return_as="generator_unordered", batch_size=1)
    yield from parallel(delayed(work)(chunk) for chunk in chunks)


def on_cluster(work: Work, chunks: Sequence[range], scheduler: str) -> Finished:
    try:
        import cloudpickle
        from distributed import Client, KilledWorker, as_completed
    except ImportError as error:
        raise CubenbError(
            'Running on a cluster needs Dask. Install it with: pip install "dask[distributed]"'
        ) from error
    try:
        client = Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CubenbError(
            f"No Dask scheduler answered at '{scheduler}' ({error}). Give the address that `dask scheduler` prints, "
            "or leave the scheduler out to use this computer."
        ) from error
    with client:
        if not client.nthreads():
            caution(
                private_note(
                    "system", f"The Dask scheduler at '{scheduler}' has no workers yet. The run waits for one."
                )
            )
        # Sent once, and as a task rather than scattered data, so that it outlives any worker that holds it.
        shared = client.submit(pickle.loads, cloudpickle.dumps(work), pure=False)
        futures = [client.submit(_call, shared, chunk, pure=False) for chunk in chunks]
        try:
            for future in as_completed(futures, loop=client.loop):
                yield future.result()
        except (ImportError, KilledWorker) as error:
            raise CubenbError(
                f"The cluster could not run the simulation ({error}). Check that every worker has this version of "
                "cubenb and enough memory."
            ) from error


def _call(work: Work, chunk: range) -> tuple[range, Floats]:
    return work(chunk)
