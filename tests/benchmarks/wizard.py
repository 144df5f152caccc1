"""How long the design wizard keeps a user waiting, in JupyterLab and Chromium.

    python -m tests.benchmarks.wizard [--runs 3] [SOURCE ...]

Each SOURCE is a checkout of cubenb, by default this one. Every run starts a new kernel. The user takes two seconds to
find the file. Figures are medians, in seconds.
"""

import argparse
import os
import re
import shutil
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

import cubenb
from tests.browser.lab import SOURCE, serving, visiting

LOOKING = 2.0  # seconds


def waits(lab):
    """Each wait of one run, by name."""
    page, found = lab.page, {}

    def wait(name, since, locator):
        locator.wait_for()
        found[name] = time.monotonic() - since

    lab.command("launcher:create", {"cwd": lab.folder.name})
    tile, file = page.locator(".jp-LauncherCard:visible", has_text="Design an"), lab.button(re.compile("baseline.csv"))
    tile.wait_for()
    start = time.monotonic()
    tile.click()
    wait("tile to anything but code", start, page.locator(".cubenb-standby, .cubenb nav").locator("visible=true").first)
    wait("tile to a usable first step", start, file)
    time.sleep(LOOKING)
    start = time.monotonic()
    file.click()
    wait("file to its summary", start, lab.wizard.get_by_text("1,200 rows and"))
    time.sleep(LOOKING)
    start = time.monotonic()
    lab.button("Next: Design").click()
    lab.field("Probability of treatment").wait_for()
    wait("Next to a usable second step", start, lab.field("Search covariates"))
    return found


def measured(browser, source, runs):
    os.environ["PYTHONPATH"] = os.pathsep.join([str(source), str(source / "widgets")])
    with tempfile.TemporaryDirectory() as temporary:
        home, root = Path(temporary), Path(temporary) / "root"
        root.mkdir()
        with serving(["jupyterlab"], home, root, source) as (address, token):
            for run in range(runs):
                (folder := root / f"run-{run}").mkdir()
                cubenb.example_data().to_csv(folder / "baseline.csv", index=False)
                with visiting(browser, f"{address}/lab/workspaces/{run}/tree/{folder.name}", token, folder) as lab:
                    yield waits(lab)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="*", type=Path, default=[SOURCE])
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    with sync_playwright() as playwright:
        program = shutil.which("chromium") or shutil.which("chromium-browser")
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-background-networking"])
        for source in args.sources:
            runs = list(measured(browser, source.resolve(), args.runs))
            print(source)
            for name in runs[0]:
                times = [run[name] for run in runs]
                print(f"  {name:30}{statistics.median(times):5.1f}  ({min(times):.1f} to {max(times):.1f})", flush=True)


if __name__ == "__main__":
    main()
