"""Part of the Design step: the arms and their probabilities."""

from dataclasses import replace

import pandas as pd

from cubenb import limits
from cubenb_widgets.controls.form import Form, column_options
from cubenb_widgets.controls.frame import Part
from cubenb_widgets.controls.markup import message
from cubenb_widgets.state.design.choices import Arm
from cubenb_widgets.state.design.state import DesignState
from cubenb_widgets.state.typed import FieldError, problem_at

_ALLOCATIONS = {
    "probability": "Treatment and control",
    "treated": "Two, with an exact number treated",
    "column": "Two, with a probability for each row",
    "ratio": "Two or more, named, in a ratio",
    "columns": "Two or more, with probabilities for each row",
}
_TYPED = {
    "probability": ("Probability of treatment", "As 0.5, 50% or 1/2."),
    "treated": ("Number treated", "Of clusters, if there are any."),
}


def arms_form(ui: Form, state: DesignState, columns: pd.DataFrame, problem: FieldError | None) -> Part:
    choices, refusal, way = state.choices, problem_at(problem, "arms"), state.choices.allocation
    numbers = column_options(columns, "Choose a column", ("number",))
    allocation = ui.choice("Arms", way, _ALLOCATIONS, lambda value: state.choose(allocation=value))

    def changed(entry: str) -> None:
        state.choose(**{way: entry})

    single = None
    if way in _TYPED:
        single = ui.text(_TYPED[way][0], getattr(choices, way), changed, _TYPED[way][1], refusal)
    elif way == "column":
        single = ui.choice("Column of probabilities", choices.column, numbers, changed, problem=refusal)
    first = ui.grid("arms", allocation, single, wide=True)
    if single:
        return ui.column("arms", first)
    arms = choices.arms
    add = ui.button(
        "Add an arm",
        lambda: state.choose(arms=(*arms, Arm(f"treatment {len(arms)}"))),
        enabled=len(arms) < limits.MAX_ARMS,
    )
    rows = ui.column("rows", *(_arm(ui, state, place, numbers) for place in range(len(arms))))
    return ui.column(
        "arms", first, rows, ui.panel("arms", message("problem", refusal), announces=True), ui.row("add", add)
    )


def _arm(ui: Form, state: DesignState, place: int, numbers: dict[str, str]) -> Part:
    arms, called = state.choices.arms, f"arm {place}" if place else "the control"
    arm = arms[place]

    def put(*others: Arm) -> None:
        state.choose(arms=(*arms[:place], *others, *arms[place + 1 :]))

    name = ui.text(f"Name of {called}", arm.name, lambda text: put(replace(arm, name=text)))
    if state.choices.allocation == "ratio":
        share = ui.text(f"Ratio for {called}", arm.ratio, lambda text: put(replace(arm, ratio=text)))
    else:
        share = ui.choice(f"Probabilities of {called}", arm.column, numbers, lambda to: put(replace(arm, column=to)))
    remove = ui.button("Remove", put, enabled=len(arms) > 2, key=f"remove {called}")
    remove.tooltip = f"Remove {called}"
    return ui.box(called, "entry", name, share, remove)
