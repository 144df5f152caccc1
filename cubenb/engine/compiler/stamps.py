"""A digest of the source that a kernel's machine code depends on.

numba's cache notices edits to a kernel's own file only. It names its files after the function, so a stamp of the
callees' files in that name keeps stale code from ever being loaded.
"""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

_SHARED_FILES = ("dispatchers.py", "vectors.py")
_stamps: dict[str, str] = {}


def stamp(function: Callable[..., Any]) -> str:
    module = function.__module__
    if module not in _stamps:
        imported = {getattr(value, "__module__", "") for value in function.__globals__.values()}
        callees = "".join(known for name, known in sorted(_stamps.items()) if name in imported)
        files = [Path(inspect.getfile(function)), *(Path(__file__).with_name(name) for name in _SHARED_FILES)]
        _stamps[module] = hashlib.sha256(b"".join(map(Path.read_bytes, files)) + callees.encode()).hexdigest()[:8]
    return _stamps[module]
