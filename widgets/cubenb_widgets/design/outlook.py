"""Part of the Design step: what to expect of the design as it stands. Trial draws only, never the real one."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from markupsafe import Markup

import cubenb
from cubenb import display
from cubenb.designs.design import Design
from cubenb.designs.plan.fields import FIELDS
from cubenb.errors import CubenbError, collect_cautions
from cubenb.power_analysis.options import compared_options, planned_options
from cubenb.progress import ProgressCallback
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.frame import Part
from cubenb_widgets.controls.markup import figure
from cubenb_widgets.controls.plan_form import PlanForm
from cubenb_widgets.design.power import power_fold
from cubenb_widgets.design.step import where_to_mend
from cubenb_widgets.state.design.state import DesignState
from cubenb_widgets.state.directions import with_directions
from cubenb_widgets.state.typed import FieldError

if TYPE_CHECKING:
    from cubenb.power_analysis.result import Power

_TITLES = _CONSTRAINTS, _BALANCE, _EFFECT = "Sample", "Largest difference between arms", "Minimum detectable effect"
_PAUSE = 0.2  # seconds; ticking several columns in a row starts the work once


@dataclass
class _Found:
    figures: dict[str, Markup] = field(default_factory=dict)
    power: "Power | None" = None
    about_power: Markup = field(default_factory=Markup)


class Outlook:
    """`figures`, `power` and `comparison` are placed apart on the page."""

    def __init__(self, state: DesignState, form: PlanForm) -> None:
        self._state, self._form, self._ui = state, form, form.ui
        bearing = {name: entry for name, entry in state.entries.items() if FIELDS[name].group != "trial"}
        self._inputs = state.table, state.choices, bearing
        self._found = self._ui.keep("found", "", _Found)

    def figures(self) -> Part:
        task, found = self._ui.task("outlook"), self._found
        if task.is_new(*self._inputs):
            found.figures = {title: figure(title, "…") for title in _TITLES}
            found.power, found.about_power = None, Markup()
            task.start("Checking the design", lambda _: self._state.check().design, self._checked, pause=_PAUSE)
        panel = self._ui.panel("figures", markup.figures(*found.figures.values()), announces=True)
        return self._ui.box("outlook", "stack outlook", panel, task)

    def power(self) -> Part:
        return power_fold(self._state, self._form, self._found.power, self._found.about_power)

    def comparison(self) -> Part:
        ui, state, task = self._ui, self._state, self._ui.task("comparison")
        design = state.last_check.design

        def compare(progress: ProgressCallback) -> Markup:
            design = state.design()
            options = compared_options(state.plan(design), design)
            found = cubenb.compare_designs(design, **options, progress=progress)
            return (
                markup.message("note", found.verdict)
                + markup.picture(found.chart(), found.verdict)
                + markup.table(found.summary, "Comparison of methods")
                + markup.hint(f"It rests on: {'; '.join(map(str, found.assumptions))}." if found.assumptions else "")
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
        found, task = self._found, self._ui.task("outlook")
        if design is None:
            found.figures = {title: figure(title, display.GAP, "The design has a problem.") for title in _TITLES}
            return
        found.figures[_CONSTRAINTS] = _constraints(design)

        def worked_out(result: "tuple[Power | None, Markup]") -> None:
            found.power, found.about_power = result
            found.figures[_EFFECT] = _effect(found.power)
            task.start(
                "Trying the design",
                lambda progress: _expected(design, progress),
                lambda expected: found.figures.update({_BALANCE: expected}),
            )

        task.start("Working out the power", lambda _: self._detectable(design), worked_out)

    def _detectable(self, design: Design) -> "tuple[Power | None, Markup]":
        try:
            with collect_cautions() as cautions:
                found = cubenb.minimum_detectable_effect(design, **planned_options(self._state.plan(design), design))
        except CubenbError as error:
            refusal = where_to_mend(error) if isinstance(error, FieldError) else with_directions(str(error))
            return None, markup.message("problem", refusal)
        return found, markup.messages("caution", cautions)


def _effect(found: "Power | None") -> Markup:
    if found is None:
        return figure(_EFFECT, display.GAP, "See “Power and sample size” below.")
    own_units = "" if found.sd is None else f"{display.number(found.effect)} in {found.outcome or 'its own units'}, "
    detail = f"{own_units}at {display.percent(found.power)} power, on the assumptions below"
    return figure(_EFFECT, f"{display.number(found.standardized_effect)} SD", detail)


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
