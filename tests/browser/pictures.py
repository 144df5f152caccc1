"""The manual's pictures of the wizards, from the simulated example.

    python -m tests.browser.pictures [--all FOLDER]

`--all` also writes every step to FOLDER in both themes, as it first shows and with every fold open, and lists any
control that has no name or that the keyboard cannot reach.
"""

import argparse
import re
import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import cubenb
from tests.browser.lab import SOURCE, serving, visiting

IMAGES = SOURCE / "docs" / "images"
IN_THE_MANUAL = {"design": "covariates", "balance": "balance", "export": "export", "results": "results"}
MOST_HEIGHT = 960


def steps(lab):
    """Walks through both wizards, and yields a name wherever there is something to see."""
    lab.launch("Design an experiment")
    yield "start"
    lab.button("Use the simulated example").click()
    lab.unfold("Who is eligible")
    lab.choose("Add a condition on", "district")
    yield "data"
    lab.button("Remove the condition on district").click()
    lab.go("Design")
    lab.pick("covariates", "income", "consumption", "food_security", "hh_size", "head_age", "district")
    lab.field("income is an outcome, measured at baseline").check()
    yield "design"
    lab.go("Plan")
    lab.type("Outcomes", "income_end, consumption_end")
    yield "plan"
    lab.go("Randomize")
    yield "randomize"
    lab.choose("Seed", "My own")
    lab.type("Your seed", "481516")
    lab.type("Where it came from", "dice")
    lab.button("Draw and save").click()
    lab.see("and locked")
    yield "drawn"
    lab.go("Balance")
    yield "balance"
    lab.go("Export")
    lab.type("Title of the trial", "Cash transfers and household income")
    yield "export"
    lab.wizard.get_by_role("button", name="Save it now").click()
    lab.settle()
    lab.launch("Analyse an experiment")
    yield "studies"
    lab.button(re.compile("Cash transfers")).click()
    lab.see("is verified")
    yield "study"
    lab.go("Endline")
    lab.button("Use the simulated endline").click()
    yield "endline"
    lab.go("Outcomes")
    yield "outcomes"
    lab.go("Results")
    yield "results"
    lab.go("Export")
    yield "report"
    lab.go("Outcomes")
    if not lab.button("Add an index").is_visible():
        lab.unfold("Indices and families")
    lab.button("Add an index").click()
    lab.pick("items of index 1", "food_security_end")
    yield "index"
    cubenb.example_data().assign(treated=[0, 1] * 600).to_csv(lab.folder / "trial.csv", index=False)
    lab.go("Study")
    lab.button("Choose another study").click()
    lab.button("My trial was randomized elsewhere").click()
    lab.button(re.compile("trial.csv")).click()
    lab.choose("Treatment column", "treated")
    yield "elsewhere"


def take(lab, path, most_height=None):
    lab.settle()
    height = lab.wizard.bounding_box()["height"]
    lab.page.set_viewport_size({"width": 1280, "height": max(int(height) + 300, 800)})
    lab.page.evaluate("document.activeElement.blur()")
    lab.page.mouse.move(0, 0)
    lab.wizard.scroll_into_view_if_needed()
    box = lab.wizard.bounding_box()
    lab.page.screenshot(path=path, clip=box | {"height": min(box["height"], most_height or box["height"])})


def switch_theme(lab, theme):
    lab.command("apputils:change-theme", {"theme": f"JupyterLab {theme.title()}"})
    lab.page.locator(f"body[data-jp-theme-name='JupyterLab {theme.title()}']").wait_for(state="attached")
    lab.page.locator("#jupyterlab-splash").wait_for(state="detached")


def photograph(lab, everything):
    themes = ["light", "dark"]
    for number, name in enumerate(steps(lab)):
        for theme in themes if everything else themes[:1]:
            if theme != themes[0]:
                switch_theme(lab, theme)
            if theme == "light" and name in IN_THE_MANUAL:
                take(lab, IMAGES / f"wizard-{IN_THE_MANUAL[name]}.png", MOST_HEIGHT)
            if everything:
                take(lab, everything / f"{number:02}-{name}-{theme}.png")
        if everything:
            themes.reverse()  # one switch a step
            lab.unfold_all()
            take(lab, everything / f"{number:02}-{name}-open.png")
            print(name, lab.inaccessible(), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", type=Path, metavar="FOLDER")
    everything = parser.parse_args().all
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as temporary:
        program = shutil.which("chromium") or shutil.which("chromium-browser")
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-background-networking"])
        (folder := Path(temporary) / "root" / "trial").mkdir(parents=True)
        with (
            serving(["jupyterlab"], Path(temporary), folder.parent, SOURCE) as (address, token),
            visiting(browser, f"{address}/lab/tree/trial", token, folder) as lab,
        ):
            photograph(lab, everything)


if __name__ == "__main__":
    main()
