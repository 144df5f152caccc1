"""A small baseline on disk, a state that has drawn from it, and a user who works a wizard without a browser."""

import html
import re

import ipywidgets
import numpy as np
import pandas as pd
import pytest

from cubenb_widgets.controls.field import Field
from cubenb_widgets.controls.panel import Panel
from cubenb_widgets.controls.picker import Picker
from cubenb_widgets.state.design.choices import Covariate
from cubenb_widgets.state.design.seed import DrawRequest
from cubenb_widgets.state.design.state import DesignState


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def no_second_compiler(monkeypatch):
    monkeypatch.setattr("cubenb_widgets.controls.opening.warm_up", lambda: None)


@pytest.fixture
def baseline():
    """Sixty people, also written to baseline.csv, with endline.csv beside it."""
    rng = np.random.default_rng(5)
    table = pd.DataFrame(
        {
            "pid": [f"P{k:04d}x" for k in range(60)],
            "age": rng.integers(18, 80, 60),
            "score": rng.normal(50, 10, 60).round(3),
            "region": np.tile(["north", "south", "east"], 20),
            "village": np.repeat(np.arange(20), 3),
            "chance": np.tile([0.25, 0.5], 30),
            "rest": np.tile([0.75, 0.5], 30),
        }
    )
    table.to_csv("baseline.csv", index=False)
    endline = table[["pid"]].assign(y=table["score"] + rng.normal(0, 5, 60), z=rng.normal(size=60))
    endline.iloc[4:].to_csv("endline.csv", index=False)
    return table


@pytest.fixture
def state(baseline):
    state = DesignState("baseline.csv")
    state.choose(covariates=(Covariate("age"), Covariate("score")))
    state.enter(outcomes="y", test_draws="99")
    return state


@pytest.fixture
def drawn(state):
    state.draw(DrawRequest(own_seed=True, seed="481516", seed_source="dice"))
    state.remember()
    return state


class User:
    """Finds visible controls by their labels, and waits for the background after each move."""

    def __init__(self, wizard):
        self.wizard = wizard
        self.settle()

    def settle(self):
        self.wizard.wait()
        assert "a fault of its own" not in self.sees()

    def visible(self, kind, root=None):
        root = root or self.wizard
        if "cubenb-hidden" not in root._dom_classes:
            if isinstance(root, kind):
                yield root
            for child in getattr(root, "children", ()):
                yield from self.visible(kind, child)

    def sees(self, root=None):
        shown = " ".join(panel.html for panel in self.visible(Panel, root))
        return " ".join(html.unescape(re.sub("<[^>]*>", " ", shown)).split())

    def field(self, label):
        for field in self.visible(Field):
            if label == (field.control.label if isinstance(field.control, Picker) else field.control.description):
                return field
        raise LookupError(label)

    def set(self, label, value):
        self.field(label).control.value = value
        self.settle()

    def pick(self, label, *names, outcome=None):
        self.set(label, [{"name": name, "moments": 1, "outcome": name == outcome} for name in names])

    def button(self, label):
        return next(
            button for button in self.visible(ipywidgets.Button) if label in (button.description, button.tooltip)
        )

    def press(self, label):
        assert not self.button(label).disabled
        self.button(label).click()
        self.settle()

    def follow(self, action, key="", value="", beside=""):
        """Use a link or a list inside a panel, as the browser reports it."""
        panels = (panel for panel in self.visible(Panel) if f'data-action="{action}"' in panel.html)
        panel = next(panel for panel in panels if beside in self.sees(panel))
        panel._handle_custom_msg({"action": action, "key": key, "value": value}, [])
        self.settle()

    def unfold(self, title):
        heads = (panel for panel in self.visible(Panel) if "cubenb-fold-head" in panel.html)
        head = next(head for head in heads if self.sees(head).startswith(title))
        if 'aria-expanded="false"' in head.html:
            head._handle_custom_msg({"action": "toggle"}, [])
        self.settle()

    def go(self, step):
        names = re.findall(r'aria-label="Step \d, (\w+)', self.wizard._top.html)
        self.follow("go", str(names.index(step)))


@pytest.fixture
def user():
    return User
