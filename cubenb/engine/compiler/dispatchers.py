"""numba's dispatchers, with a cache that survives damage and that processes fill without repeating each other."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core import caching, compiler, compiler_machinery, config, lowering, typed_passes, types

from cubenb.engine.compiler import vectors

SWITCHED_OFF = bool(config.DISABLE_JIT)

# After waiting this long for another process, which may have been suspended, compile the kernel here too.
_MOST_SECONDS_WAITED = 20.0

vectors.teach_numba()


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """A file that is cut short or cannot be written only means compiling again."""

    def __init__(self, function: FunctionType) -> None:
        super().__init__(function)
        self.lock_file = Path(self.cache_path, f"{function.__qualname__}.lock")

    def holds(self, signature: Any, context: Any) -> bool:
        try:
            return self._cache_file.load(self._index_key(signature, context.codegen())) is not None
        except Exception:  # unpickling a damaged file can raise nearly anything
            return False

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, result)


class _CompactLower(lowering.Lower):  # type: ignore[misc]
    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.add("optsize")
        self.function.attributes.add("noimplicitfloat")  # LLVM's way to say: no vectors but those in the source
        if not self.flags.forceinline:
            self.function.attributes.add("noinline")


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _CompactLowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "cubenb_compact_lowering"
    lowering_class = _CompactLower


class _Compact(compiler.Compiler):  # type: ignore[misc]
    """Leaves loops as they are written. Unrolling and vectorizing them is slow, and is repeated in every caller."""

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes[:] = [
            (_CompactLowering if step is typed_passes.NativeLowering else step, text) for step, text in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


_OPTIONS: dict[str, dict[str, Any]] = {
    "kernel": {"nogil": True},
    "lane kernel": {"nogil": True, "pipeline_class": _Compact},
    # Most of a small function's compiling would go on its wrapper and on counting references to its arrays.
    "inlined": {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False, "pipeline_class": _Compact},
    "glue": {"inline": "always"},
}


def dispatcher(function: FunctionType, role: str, stamp: str) -> Any:
    function.__qualname__ = f"{function.__name__}_{stamp}"
    made = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **_OPTIONS[role])(function)
    if role in ("kernel", "lane kernel"):
        with suppress(RuntimeError):  # neither the install nor the user's cache folder can be written
            made._cache = _Cache(function)
    # numba would compile a callee once more for each whole number that a caller spells out.
    template = made.get_call_template
    made.get_call_template = lambda arguments, keywords: template(tuple(map(types.unliteral, arguments)), keywords)
    return made


def signature(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(map(numba.typeof, arguments))


def has_cache(kernel: Any) -> bool:
    return isinstance(kernel._cache, _Cache)


def is_ready(kernel: Any, signature: tuple[Any, ...]) -> bool:
    return signature in kernel.overloads or (has_cache(kernel) and kernel._cache.holds(signature, kernel.targetctx))


def is_taken(kernel: Any) -> bool:
    """Whether another process is compiling it now."""
    with _turn(kernel, 0.0) as free:
        return not free


def compile_once(kernel: Any, signature: tuple[Any, ...]) -> None:
    with _turn(kernel, _MOST_SECONDS_WAITED):
        kernel.compile(signature)


@contextmanager
def _turn(kernel: Any, patience: float) -> Iterator[bool]:
    """Wait for whoever else is compiling the kernel. Without file locks the work is merely done twice."""
    with ExitStack() as stack:
        free, deadline = True, time.monotonic() + patience
        if sys.platform != "win32" and has_cache(kernel):
            import fcntl

            with suppress(OSError):
                file = stack.enter_context(kernel._cache.lock_file.open("ab"))
                while True:
                    with suppress(BlockingIOError):
                        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        stack.callback(fcntl.flock, file, fcntl.LOCK_UN)
                        break
                    if time.monotonic() >= deadline:
                        free = False
                        break
                    time.sleep(0.02)
        yield free
