"""Another process, which leaves what it compiles in numba's cache.

A thread would hold the GIL against the user's own work, and could not be stopped. Nothing depends on this process: if
it fails, or is ended with its parent, each kernel is compiled when it is needed.
"""

import atexit
import multiprocessing
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

_PROGRAM = "import pickle, sys; function, arguments = pickle.load(sys.stdin.buffer); function(*arguments)"
_one_at_a_time = threading.Lock()


def start(function: Callable[..., None], *arguments: Any) -> bool:
    """Have `function(*arguments)` run. Return False if another is running, so that it is worth asking again."""
    if multiprocessing.parent_process() is not None:  # a pool's workers already use every core
        return True
    if not _one_at_a_time.acquire(blocking=False):
        return False
    try:
        task = pickle.dumps((function, arguments))
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except (OSError, TypeError, pickle.PicklingError):
        _one_at_a_time.release()
        return True

    def attend() -> None:
        try:
            process.communicate(task)
        finally:
            _one_at_a_time.release()

    atexit.register(_end, process)
    threading.Thread(target=attend, name="cubenb compiler", daemon=True).start()
    return True


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.kill()  # no harm is done, since numba renames each file into place whole
    process.wait()
