"""Part of step 2: what to expect of the design as it stands. Trial draws only, never the real one."""

from typing import Any

import pandas as pd
from markupsafe import Markup

from cubenb import display
from cubenb.balance.expected import expected_balance
from cubenb.designs.design import Design
from cubenb.designs.plan import Plan
from cubenb.errors import CubenbError, collect_cautions
from cubenb.power_analysis.comparison import compare_designs
from cubenb.power_analysis.detectable import minimum_detectable_effect
from cubenb.progress import ProgressCallback
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.frame import Wizard
from cubenb_widgets.controls.layout import Fold, button, column, grid, row, set_visible
from cubenb_widgets.controls.markup import figure
from cubenb_widgets.controls.panel import Panel
from cubenb_widgets.controls.plan_form import PlanForm, changed_entries
from cubenb_widgets.controls.task import Task
from cubenb_widgets.state.design import DesignState
from cubenb_widgets.state.directions import with_directions
from cubenb_widgets.state.typed import FieldError

_ASSUMPTIONS = ("power_outcome", "autocorrelation", "r_squared", "icc", "attrition", "take_up", "power", "alpha")
_TITLES = _CONSTRAINTS, _BALANCE, _EFFECT = "Constraints", "Largest difference to expect", "Minimum detectable effect"
_PAUSE = 0.2  # seconds; ticking several columns in a row starts the work once


class Outlook:
    """`figures`, `assumptions` and `comparison` are placed apart on the page."""

    def __init__(self, wizard: Wizard, state: DesignState) -> None:
        self._state = state
        self._shown = dict.fromkeys(_TITLES, Markup())
        self._panel, self._notes, self._compared = Panel(announces=True), Panel(), Panel()
        self._task, self._comparing = Task(wizard), Task(wizard)
        self._form = PlanForm(wizard, state.enter)
        self._compare = button("Compare with other methods", lambda: wizard.act(self._start_comparison))
        self.figures = column(self._panel, self._task).add_class("cubenb-outlook")
        fields = grid(*(self._form[name] for name in _ASSUMPTIONS))
        self.assumptions = Fold("Assumptions for the detectable effect", [fields, self._notes])
        self.comparison = column(row(self._compare), self._comparing, self._compared)

    def refresh(self, columns: pd.DataFrame) -> None:
        state, design, problem = self._state, self._state.last_check.design, None
        try:
            if design and state.is_checked:
                state.plan(design, ("power",))
        except FieldError as error:
            problem = error
        self._form.show(state.entries, problem, columns, ())
        set_visible(self._form["icc"], state.choices.cluster or state.entries["icc"])
        summary = changed_entries(state.entries, _ASSUMPTIONS) or "80% power at the 5% level, no attrition"
        self.assumptions.summarize(summary, refused=problem is not None)
        inputs = state.table, state.choices, [state.entries[name] for name in _ASSUMPTIONS]
        if self._comparing.is_new(*inputs):
            self._compared.show("")
        if self._task.is_new(*inputs):
            self._shown = {title: figure(title, "…") for title in _TITLES}
            self._notes.show("")
            self._task.start("Checking the design", lambda _: state.check().design, self._checked, pause=_PAUSE)
        self._compare.disabled = not (design and design.covariates) or self._comparing.running
        self._panel.show(markup.figures(*self._shown.values()))

    def _checked(self, design: Design | None) -> None:
        if design is None:
            self._shown = {title: figure(title, display.GAP, "Mend the problem marked below.") for title in _TITLES}
            return
        self._shown[_CONSTRAINTS] = _constraints(design)

        def found(result: tuple[Markup, Markup]) -> None:
            self._shown[_EFFECT] = result[0]
            self._notes.show(result[1])
            self._task.start(
                "Trying the design",
                lambda progress: _expected(design, progress),
                lambda shown: self._shown.update({_BALANCE: shown}),
            )

        self._task.start("Working out the power", lambda _: self._detectable(design), found)

    def _detectable(self, design: Design) -> tuple[Markup, Markup]:
        try:
            plan = self._state.plan(design, ("power",))
            if design.cluster and plan.icc is None and plan.power_outcome is None:
                return figure(_EFFECT, display.GAP, "Mark an outcome, or give an intracluster correlation."), Markup()
            with collect_cautions() as cautions:
                found = minimum_detectable_effect(design, **_assumptions(plan))
        except CubenbError as error:
            refusal = markup.message("problem", "" if isinstance(error, FieldError) else with_directions(str(error)))
            return figure(_EFFECT, display.GAP, "See the assumptions below."), refusal
        level = f"{display.percent(plan.power)} power"
        detail = f"{display.number(found.effect)} in {found.outcome}, at {level}"
        if found.outcome is None:
            detail = f"at {level}" + ("" if plan.r_squared is not None else "; mark an outcome to count the gain")
        notes = markup.messages("caution", cautions) + markup.hint(" ".join([found.verdict, found.worth, *found.notes]))
        return figure(_EFFECT, f"{display.number(found.standardized_effect)} SD", detail), notes

    def _start_comparison(self) -> None:
        def compare(progress: ProgressCallback) -> Markup:
            design = self._state.design()
            plan = self._state.plan(design, ("power",))
            found = compare_designs(
                design, outcome=plan.power_outcome, autocorrelation=plan.autocorrelation, progress=progress
            )
            return (
                markup.message("note", found.verdict)
                + markup.picture(found.chart(), found.verdict)
                + markup.table(found.summary, "Comparison of methods")
                + markup.notes("How to read the comparison", found.notes)
            )

        self._comparing.start("Trying each method on your baseline", compare, self._compared.show)


def _assumptions(plan: Plan) -> dict[str, Any]:
    return {name.removeprefix("power_"): getattr(plan, name) for name in _ASSUMPTIONS}


def _constraints(design: Design) -> Markup:
    noun = "cluster" if design.cluster else "row"
    units = display.counted(design.units.count, noun)
    if not design.procedure.uses_covariates:
        return figure(_CONSTRAINTS, "None", f"This method does not balance covariates; {units}.")
    each = design.units.count / design.constraint_count
    strata = f", in {display.counted(design.units.stratum_count, 'stratum', 'strata')}" if design.strata else ""
    detail = f"{display.number(each, 2)} {noun}s a constraint{strata}"
    return figure(_CONSTRAINTS, f"{design.constraint_count:,} for {units}", detail)


def _expected(design: Design, progress: ProgressCallback) -> Markup:
    found = expected_balance(design, progress=progress)
    if found.table.empty:
        return figure(_BALANCE, display.GAP, "Choose covariates to see it.")
    against = f"against {display.number(found.largest_complete, 2)} SD under complete randomization"
    return figure(_BALANCE, f"{display.number(found.largest, 2)} SD", against)
