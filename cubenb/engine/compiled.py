"""When the engine runs as plain Python, and when it is compiled.

Both give the same bits: there is no `fastmath`, so every kernel does `+ − × / sqrt` in the order written. A kernel that
is in numba's cache runs compiled. Any other runs as Python until that has cost about what compiling it would. The call
is then undone and made again compiled, while another process compiles the other kernels that are in use.
"""

import os
import sys
import threading
import time
import timeit
from collections.abc import Callable, Iterator
from functools import cache, update_wrapper
from importlib import import_module
from types import FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np

from cubenb.engine.compiler import background
from cubenb.engine.compiler.stamps import may_be_cached, stamp
from cubenb.progress import COMPILING_NOTICE, being_compiled

Function = TypeVar("Function", bound=Callable[..., Any])

# The processor time that kernels may take as Python in one process: between them, and each after that is used up.
_UNCOMPILED_SECONDS = 1.5
_SECONDS_EACH = 0.25
# Those hold where `_slowness` times its loop at this. A slower computer compiles more slowly too, and is given longer.
_LOOP_SECONDS = 0.002
_DRIVER_SECONDS = 60.0  # where no other process can compile it, as in a pool's worker
# A call with more values than this is never small, and would be costly to undo.
_MOST_UNCOMPILED_VALUES = 1_000_000
_SECONDS_BETWEEN_LOOKS = 0.1

_linking = threading.RLock()
_this_thread = threading.local()
_uncompiled: dict["_Kernel", tuple[Any, ...]] = {}  # the kernels in use as Python, with arguments like theirs
_eager: tuple[type, ...] = ()  # the kinds of kernel that never run as Python


def kernel(function: Function) -> Function:
    """A function of arrays and numbers that is compiled, without the GIL, once it has enough work to do."""
    return cast(Function, _Kernel(function, "kernel"))


def lane_kernel(function: Function) -> Function:
    """A kernel whose hot loops are written in lanes, or too short for them. It compiles much sooner."""
    return cast(Function, _Kernel(function, "lane kernel"))


def inlined(function: Function) -> Function:
    """A step inside kernels, which makes no array and returns none. Called from Python, it runs as Python."""
    return cast(Function, _Part(function, "inlined"))


def glue(function: Function) -> Function:
    """A function that only calls kernels in turn. Called from Python, it runs as Python and they need not."""
    return cast(Function, _Part(function, "glue"))


def driver(function: Function) -> Function:
    """Glue that is itself worth compiling for long batches, but seldom worth waiting for."""
    return cast(Function, _Driver(function, "lane kernel"))


def compile_eagerly(*, drivers: bool = True) -> None:
    """From now on compile every kernel at its first call, as a benchmark or a warm-up needs."""
    global _eager
    _eager = (_Kernel, _Driver) if drivers else (_Kernel,)


class _Part:
    def __init__(self, source: Callable[..., Any], role: str) -> None:
        update_wrapper(self, source)
        self.source, self.role, self.stamp = source, role, stamp(source)
        self._forms: dict[bool, Any] = {}

    def __call__(self, *arguments: Any) -> Any:
        with np.errstate(over="ignore"):  # the stream's words wrap around
            return self.source(*arguments)

    def __reduce__(self) -> str:
        return self.source.__qualname__

    def form(self, *, compiled: bool) -> Any:
        """A copy of the function that calls the same form of every other part."""
        with _linking:
            if compiled not in self._forms:
                names = dict(self.source.__globals__)
                if not compiled:
                    names["range"] = _range_in_time
                copy = FunctionType(self.source.__code__, names, None, self.source.__defaults__)
                self._forms[compiled] = _numba().dispatcher(copy, self.role, self.stamp) if compiled else copy
                for name in self.source.__code__.co_names:
                    if isinstance(names.get(name), _Part):
                        names[name] = names[name].form(compiled=compiled)
            return self._forms[compiled]


class _Kernel(_Part):
    spent_by_all = 0.0

    def __init__(self, source: Callable[..., Any], role: str) -> None:
        super().__init__(source, role)
        self.spent, self.handed_over = 0.0, False
        self._next_look = 0.0
        self._run: Callable[..., Any] = self._run_before_compiling

    def __call__(self, *arguments: Any) -> Any:
        return self._run(*arguments)

    def _run_before_compiling(self, *arguments: Any) -> Any:
        if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
            return super().__call__(*arguments)
        if not (type(self) in _eager or self._is_cached(arguments)):
            try:
                return self._run_as_python(arguments)
            except _NeedsCompiler:
                self._share_compiling()
        self._compile(_numba().signature(arguments))
        return self._run(*arguments)

    def _share_compiling(self) -> None:
        """Keep two cores compiling: start another process or, if one is at work on this kernel, take on others."""
        if not self.is_taken:
            _hand_over(but=self)
        for each, signature in _in_use():
            if type(each) is _Kernel and self.is_taken and not each.is_taken:
                each._compile(signature)

    @property
    def is_taken(self) -> bool:
        """Whether another process or thread is compiling it now."""
        return bool(_numba().is_taken(self.form(compiled=True)))

    def _is_cached(self, arguments: tuple[Any, ...]) -> bool:
        """Another process may be compiling, so look again now and then."""
        if time.monotonic() < self._next_look:
            return False
        _uncompiled[self] = _specimen(arguments)
        if may_be_cached(self.source) and _numba().is_ready(self.form(compiled=True), _numba().signature(arguments)):
            return True
        self._next_look = time.monotonic() + _SECONDS_BETWEEN_LOOKS
        return False

    def _run_as_python(self, arguments: tuple[Any, ...]) -> Any:
        arrays = list(_arrays_in(arguments))
        allowed = max(
            _UNCOMPILED_SECONDS * _slowness() - _Kernel.spent_by_all, _SECONDS_EACH * _slowness() - self.spent
        )
        if allowed <= 0 or sum(array.size for array in arrays) > _MOST_UNCOMPILED_VALUES:
            raise _NeedsCompiler
        start = time.thread_time()
        saved = [(array, array.copy()) for array in arrays if array.flags.writeable]
        _this_thread.deadline, _this_thread.soonest = start + allowed, time.monotonic() + allowed
        try:
            # Python and the compiler treat NaN and division by zero differently, so those calls are compiled too.
            with np.errstate(divide="raise", invalid="raise", over="ignore", under="ignore"):
                return self.form(compiled=False)(*arguments)
        except (_NeedsCompiler, ArithmeticError, ValueError):
            for array, before in saved:
                array[...] = before
            raise _NeedsCompiler from None
        finally:
            seconds = time.thread_time() - start
            self.spent += seconds
            _Kernel.spent_by_all += seconds

    def _compile(self, signature: tuple[Any, ...]) -> None:
        dispatcher = self.form(compiled=True)
        waits = not _numba().is_ready(dispatcher, signature)
        if waits:
            being_compiled.append(self)
        try:
            if waits:
                _announce_compilation()
            _numba().compile_once(dispatcher, signature)
        finally:
            if waits:
                being_compiled.remove(self)
        self._run = dispatcher
        _uncompiled.pop(self, None)


class _Driver(_Kernel):
    def _run_as_python(self, arguments: tuple[Any, ...]) -> Any:
        if self.spent > _DRIVER_SECONDS:
            raise _NeedsCompiler
        start = time.thread_time()
        result = self.source(*arguments)
        self.spent += time.thread_time() - start
        if self.spent > _UNCOMPILED_SECONDS and not (self.handed_over or _eager):
            _hand_over()
        return result


class _NeedsCompiler(Exception):
    pass


def _range_in_time(*bounds: int) -> range:
    """`range` in uncompiled kernels, where every long computation calls it often."""
    if time.monotonic() > _this_thread.soonest and time.thread_time() > _this_thread.deadline:  # the first is cheap
        raise _NeedsCompiler
    return range(*bounds)


@cache
def _slowness() -> float:
    values = np.ones(5000)
    seconds = timeit.repeat(lambda: sum(values[at] * values[at] for at in range(len(values))), number=1, repeat=3)
    return max(min(seconds) / _LOOP_SECONDS, 1.0)


def _arrays_in(values: tuple[Any, ...]) -> Iterator[Any]:
    for value in values:
        if isinstance(value, tuple):
            yield from _arrays_in(value)
        elif isinstance(value, np.ndarray):
            yield value


def _specimen(value: Any) -> Any:
    """A value of the same type that holds on to no large array."""
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_specimen, value))
    if not isinstance(value, np.ndarray):
        return value
    small = np.empty((2,) * value.ndim, value.dtype, "C" if value.flags.c_contiguous else "F")
    small.flags.writeable = value.flags.writeable
    return small


def _in_use() -> list[tuple[_Kernel, tuple[Any, ...]]]:
    """The kernels that run as Python, in the order to compile them: the costliest first, and drivers last."""
    wanted = [(each, _numba().signature(arguments)) for each, arguments in _uncompiled.copy().items()]
    return sorted(wanted, key=lambda pair: (isinstance(pair[0], _Driver), -pair[0].spent))


def _hand_over(but: _Kernel | None = None) -> None:
    wanted = [(each, types) for each, types in _in_use() if each is not but and not each.handed_over]
    if any(_numba().has_cache(each.form(compiled=True)) for each, _ in wanted) and background.start(_compile, wanted):
        for each, _ in wanted:
            each.handed_over = True


def _compile(wanted: list[tuple[_Kernel, tuple[Any, ...]]]) -> None:
    for each, signature in wanted:
        if not each.is_taken:
            each._compile(signature)


@cache
def _numba() -> ModuleType:
    return import_module("cubenb.engine.compiler.dispatchers")


@cache
def _announce_compilation() -> None:
    print(COMPILING_NOTICE, file=sys.stderr, flush=True)
