"""Fixtures for what the tests need from outside the project."""

import os
import shutil
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

from cubenb.engine.compiled import compile_eagerly

compile_eagerly()  # or which code a test runs would depend on the tests before it

# Tests run side by side, and a linear algebra library's idle threads would spin on the other worker's core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
threadpool_limits(1)

REAL_DATA = Path(os.environ.get("CUBENB_REAL_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def unavailable():
    """Skip for lack of a browser, a program or a file. In CI that lack is a failure."""

    def stop(reason):
        if os.environ.get("CI", "").lower() == "true":
            pytest.fail(reason)
        pytest.skip(reason)

    return stop


@pytest.fixture(scope="session")
def real_file(unavailable):
    """The path of one of the public trial files, which are never committed."""

    def find(name):
        if not (REAL_DATA / name).is_file():
            unavailable(f"{name} is not in {REAL_DATA}; set CUBENB_REAL_DATA to the folder that holds it")
        return REAL_DATA / name

    return find


@pytest.fixture(scope="session")
def illinois(real_file):
    """The Illinois Workplace Wellness file and its 21 baseline columns."""
    import cubenb

    data = cubenb.read_table(real_file("illinois_claims.dta"))
    return data, ["male", "age50", "age37_49", "white", *(name for name in data.columns if name.endswith("_0716"))]


@pytest.fixture(scope="session")
def chromium(unavailable):
    """One for all tests: Playwright cannot be started twice in a process."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        unavailable("the browser tests need chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-background-networking"])
        yield browser
        browser.close()
