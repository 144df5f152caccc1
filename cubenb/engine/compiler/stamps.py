"""A digest of the source that a kernel's machine code depends on.

numba's cache notices edits to a kernel's own file only. It names its files after the function, so a stamp of the
callees' files in that name keeps stale code from ever being loaded.
"""

import hashlib
import inspect
import os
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


def may_be_cached(function: Callable[..., Any]) -> bool:
    """False only if numba's folder has no file for this kernel, which can be told without importing numba."""
    pattern = f"*.{function.__name__}_{stamp(function)}-*.nbi"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return any(Path(chosen).glob(f"*/{pattern}"))
    beside = Path(inspect.getfile(function)).with_name("__pycache__")
    return not (beside.is_dir() and os.access(beside, os.W_OK)) or any(beside.glob(pattern))
