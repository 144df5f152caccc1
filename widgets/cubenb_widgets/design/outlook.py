"""Part of the Design step: what to expect of the design as it stands. Trial draws only, never the real one."""

from typing import Any

from markupsafe import Markup

import cubenb
from cubenb import display
from cubenb.designs.design import Design
from cubenb.designs.plan import Plan
from cubenb.errors import CubenbError, collect_cautions
from cubenb.progress import ProgressCallback
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.frame import Part
from cubenb_widgets.controls.markup import figure
from cubenb_widgets.controls.plan_form import PlanForm
from cubenb_widgets.state.design.state import DesignState
from cubenb_widgets.state.directions import with_directions
from cubenb_widgets.state.typed import FieldError

_ASSUMPTIONS = ("power_outcome", "autocorrelation", "r_squared", "icc", "attrition", "take_up", "power", "alpha")
_TITLES = _CONSTRAINTS, _BALANCE, _EFFECT = "Sample", "Largest difference between arms", "Minimum detectable effect"
_PAUSE = 0.2  # seconds; ticking several columns in a row starts the work once


class Outlook:
    """`figures`, `power` and `comparison` are placed apart on the page."""

    def __init__(self, state: DesignState, form: PlanForm) -> None:
        self._state, self._form, self._ui = state, form, form.ui
        self._inputs = state.table, state.choices, [state.entries[name] for name in _ASSUMPTIONS]
        self._shown: dict[str, Markup] = self._ui.keep("shown", "", dict)

    def figures(self) -> Part:
        task = self._ui.task("outlook")
        if task.is_new(*self._inputs):
            self._shown.update({title: figure(title, "…") for title in _TITLES}, notes=Markup())
            task.start("Checking the design", lambda _: self._state.check().design, self._checked, pause=_PAUSE)
        panel = self._ui.panel("figures", markup.figures(*(self._shown[title] for title in _TITLES)), announces=True)
        return self._ui.box("outlook", "stack outlook", panel, task)

    def power(self) -> Part:
        form = self._form
        names = [name for name in _ASSUMPTIONS if name != "icc" or self._state.choices.cluster or form.entries[name]]
        return form.fold(
            "Power and sample size",
            _ASSUMPTIONS,
            "80% power at the 5% level, no attrition",
            lambda: [form.grid(*names, wide=False), self._ui.panel("notes", self._shown["notes"])],
        )

    def comparison(self) -> Part:
        ui, state, task = self._ui, self._state, self._ui.task("comparison")
        design = state.last_check.design

        def compare(progress: ProgressCallback) -> Markup:
            design = state.design()
            plan = state.plan(design, ("power",))
            found = cubenb.compare_designs(
                design, outcome=plan.power_outcome, autocorrelation=plan.autocorrelation, progress=progress
            )
            return (
                markup.message("note", found.verdict)
                + markup.picture(found.chart(), found.verdict)
                + markup.table(found.summary, "Comparison of methods")
                + markup.notes("How to read the comparison", found.notes)
            )

        task.is_new(*self._inputs)
        start = ui.button(
            "Compare with other methods",
            lambda: task.start("Trying each method on your baseline", compare, task.add),
            enabled=bool(design and design.covariates),
        )
        return ui.column("comparison", ui.row("comparison", start), task)

    def _checked(self, design: Design | None) -> None:
        shown, task = self._shown, self._ui.task("outlook")
        if design is None:
            shown.update({title: figure(title, display.GAP, "The design has a problem.") for title in _TITLES})
            return
        shown[_CONSTRAINTS] = _constraints(design)

        def found(result: tuple[Markup, Markup]) -> None:
            shown[_EFFECT], shown["notes"] = result
            task.start(
                "Trying the design",
                lambda progress: _expected(design, progress),
                lambda expected: shown.update({_BALANCE: expected}),
            )

        task.start("Working out the power", lambda _: self._detectable(design), found)

    def _detectable(self, design: Design) -> tuple[Markup, Markup]:
        try:
            plan = self._state.plan(design, ("power",))
            if design.cluster and plan.icc is None and plan.power_outcome is None:
                return figure(_EFFECT, display.GAP, "Mark an outcome, or give an intracluster correlation."), Markup()
            with collect_cautions() as cautions:
                found = cubenb.minimum_detectable_effect(design, **_assumptions(plan))
        except CubenbError as error:
            refusal = markup.message("problem", "" if isinstance(error, FieldError) else with_directions(str(error)))
            return figure(_EFFECT, display.GAP, "See the assumptions below."), refusal
        level = f"{display.percent(plan.power)} power"
        detail = f"{display.number(found.effect)} in {found.outcome}, at {level}"
        if found.outcome is None:
            detail = f"at {level}" + ("" if plan.r_squared is not None else "; mark an outcome to count the gain")
        notes = markup.messages("caution", cautions) + markup.hint(" ".join([found.verdict, found.worth, *found.notes]))
        return figure(_EFFECT, f"{display.number(found.standardized_effect)} SD", detail), notes


def _assumptions(plan: Plan) -> dict[str, Any]:
    return {name.removeprefix("power_"): getattr(plan, name) for name in _ASSUMPTIONS}


def _constraints(design: Design) -> Markup:
    units = display.counted(design.units.count, "cluster" if design.cluster else "row")
    if not design.procedure.uses_covariates:
        return figure(_CONSTRAINTS, units, "This method does not balance covariates.")
    strata = f", in {display.counted(design.units.stratum_count, 'stratum', 'strata')}" if design.strata else ""
    return figure(
        _CONSTRAINTS, units, f"for {display.counted(design.constraint_count, 'balancing constraint')}{strata}"
    )


def _expected(design: Design, progress: ProgressCallback) -> Markup:
    found = design.covariates and cubenb.expected_balance(design, progress=progress)
    if not found or found.table.empty:
        return figure(_BALANCE, display.GAP, "Choose covariates to see it.")
    against = f"expected; {display.number(found.largest_complete, 2)} SD under complete randomization"
    return figure(_BALANCE, f"{display.number(found.largest, 2)} SD", against)
