import importlib
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest

import cubenb
from cubenb.engine import compiled
from cubenb.engine.compiler import background, dispatchers, stamps

INNER = """
from cubenb.engine.compiled import inlined

@inlined
def step():
    return {}
"""
OUTER = """
from cubenb.engine.compiled import driver, kernel
from inner import step

@kernel
def add(values, times):
    for _ in range(times):
        for at in range(len(values)):
            values[at] += step()

@kernel
def divide(values, by):
    values[0] += 1.0
    return 1.0 / by

@driver
def add_twice(values):
    add(values, 1)
    add(values, 1)
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Imports a few small kernels afresh, as a new process would."""

    def forget():
        for name in ("inner", "outer"):
            sys.modules.pop(name, None)
            stamps._stamps.pop(name, None)

    def load(step=1):
        forget()
        (tmp_path / "inner.py").write_text(INNER.format(step), encoding="utf-8")
        importlib.invalidate_caches()
        return importlib.import_module("outer")

    load.background = background.start
    (tmp_path / "outer.py").write_text(OUTER, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(dispatchers.config, "CACHE_DIR", "")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(compiled, "_eager", ())
    monkeypatch.setattr(compiled, "_uncompiled", {})
    monkeypatch.setattr(compiled, "_UNCOMPILED_SECONDS", 0.1)
    monkeypatch.setattr(compiled, "_SECONDS_EACH", 0.05)
    monkeypatch.setattr(background, "start", lambda *_: True)
    yield load
    forget()


def how(kernel):
    dispatcher = kernel.form(compiled=True)
    return "compiled" if dispatcher.stats.cache_misses else "loaded" if dispatcher.overloads else "Python"


def added(module, times):
    values = np.zeros(100)
    module.add(values, times)
    return set(values), how(module.add)


def test_small_work_is_not_compiled_and_long_work_is_undone_and_compiled(start):
    module = start()
    assert added(module, 2) == ({2}, "Python")
    assert added(module, 10**6) == ({10**6}, "compiled")


def test_a_slow_computer_gives_python_longer(start, monkeypatch):
    monkeypatch.setattr(compiled, "_UNCOMPILED_SECONDS", 1e-6)
    monkeypatch.setattr(compiled, "_SECONDS_EACH", 1e-6)
    monkeypatch.setattr(compiled, "_slowness", lambda: 1e9)
    module = start()
    assert added(module, 50) == ({50}, "Python")
    monkeypatch.setattr(compiled, "_slowness", lambda: 1.0)
    assert added(module, 50) == ({50}, "compiled")


def test_many_small_calls_on_many_threads_are_compiled_in_the_end_and_none_counts_twice(start):
    module, rows = start(), np.zeros((4, 100))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda row: [module.add(row, 3) for _ in range(5000)], rows))
    assert (set(rows.ravel()), how(module.add)) == ({15000}, "compiled")


def test_what_python_would_refuse_is_left_to_the_compiler(start):
    values = np.zeros(1)
    assert (start().divide(values, 0.0), values[0]) == (np.inf, 1.0)


@pytest.mark.parametrize("folder", [None, "chosen"])
def test_the_cache_is_used_until_a_callee_changes(start, folder, tmp_path, monkeypatch):
    if folder:
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / folder))
        monkeypatch.setattr(dispatchers.config, "CACHE_DIR", str(tmp_path / folder))
    added(start(), 10**6)
    assert added(start(), 1) == ({1}, "loaded")
    assert added(start(step=2), 1) == ({2}, "Python")


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0.0, 0.5])
def test_cache_files_that_were_cut_short_are_compiled_again(start, tmp_path, suffix, kept):
    added(start(), 10**6)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    assert added(start(), 10**6) == ({10**6}, "compiled")
    assert added(start(), 1) == ({1}, "loaded")


def test_a_full_disk_only_loses_the_cache(start, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(dispatchers.caching.IndexDataCacheFile, "_open_for_write", fail)
    assert added(start(), 10**6) == ({10**6}, "compiled")


@pytest.mark.parametrize(("home_is_writable", "second_run"), [(True, "loaded"), (False, "compiled")])
def test_an_install_that_cannot_be_written(start, tmp_path, monkeypatch, home_is_writable, second_run):
    (tmp_path / "__pycache__").touch()  # a file in the folder's place stops even an administrator
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / ("home" if home_is_writable else "__pycache__")))
    assert [added(start(), 10**6)[1] for _ in range(2)] == ["compiled", second_run]


def test_a_driver_is_not_waited_for_and_is_taken_from_the_background(start, monkeypatch):
    module, values, calls = start(), np.zeros(100), 0
    monkeypatch.setattr(background, "start", start.background)
    deadline = time.monotonic() + 120
    while how(module.add_twice) == "Python" and time.monotonic() < deadline:
        module.add_twice(values)
        calls += 1
        time.sleep(0.01 * module.add_twice.handed_over)
    assert (set(values), how(module.add_twice)) == ({2 * calls}, "loaded")


def test_a_driver_is_compiled_in_the_end_even_with_no_other_process(start, monkeypatch):
    module, values = start(), np.zeros(100)
    monkeypatch.setattr(compiled, "_DRIVER_SECONDS", 0.2)
    for _ in range(10_000):
        module.add_twice(values)
    assert (set(values), how(module.add_twice)) == ({20_000}, "compiled")


@pytest.mark.skipif(sys.platform == "win32", reason="the locks are POSIX's")
def test_the_background_leaves_a_kernel_that_another_process_is_compiling(start):
    add = start().add
    wanted = [(add, dispatchers.signature((np.zeros(1), 1)))]
    with dispatchers._turn(add.form(compiled=True), 0.0):
        compiled._compile(wanted)
    assert how(add) == "Python"
    compiled._compile(wanted)
    assert how(add) == "compiled"


FIRST_DRAW = """
import os, sys, time, psutil, cubenb
from cubenb.designs.warm_up import warm_up
design = cubenb.Design(cubenb.example_data()[:300], id="hhid", covariates=["income", "head_age"], strata=["district"])
print(*design.randomize(seed=1).arm_codes, sep="")
print("numba" in sys.modules)
warm_up()
while not any(name.endswith(".nbc") for *_, names in os.walk(os.environ["NUMBA_CACHE_DIR"]) for name in names):
    time.sleep(0.05)
print(*(child.pid for child in psutil.Process().children()))
"""


def test_a_first_draw_needs_no_compiler_and_a_warm_up_ends_quietly_with_its_parent(tmp_path):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(Path(cubenb.__file__).parents[1])}
    command = [sys.executable, "-c", FIRST_DRAW]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, "")
    arms, imported, child = done.stdout.split()
    design = cubenb.Design(cubenb.example_data()[:300], id="hhid", covariates=["income", "head_age"], strata="district")
    assert (arms, imported) == ("".join(map(str, design.randomize(seed=1).arm_codes)), "False")
    assert not psutil.pid_exists(int(child))
