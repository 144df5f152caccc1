"""Part of the Design step: the detectable effect with its assumptions, the power curve and the sample needed."""

from typing import TYPE_CHECKING

from markupsafe import Markup

import cubenb
from cubenb.designs.design import Design
from cubenb.power_analysis.options import planned_options
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.frame import Part
from cubenb_widgets.controls.plan_form import PlanForm
from cubenb_widgets.state import typed
from cubenb_widgets.state.design.state import DesignState

if TYPE_CHECKING:
    from cubenb.power_analysis.result import Power

_FIELDS = ("power_outcome", "sd", "autocorrelation", "r_squared", "icc", "attrition", "take_up", "power", "alpha")
_UNUSED = "The correlation is not used. It needs a stand-in for the outcome, and an R² takes its place."


def power_fold(state: DesignState, form: PlanForm, found: "Power | None", findings: Markup) -> Part:
    """`found` is the minimum detectable effect, and `findings` what else came of working it out."""
    ui, entries = form.ui, form.entries
    names = [name for name in _FIELDS if name != "icc" or state.choices.cluster or entries[name]]
    if found and entries["autocorrelation"] and found.autocorrelation is None:
        findings += markup.message("caution", _UNUSED)

    def content() -> list[Part]:
        results = ui.panel("assumptions", findings + (_assumptions(found) if found else ""))
        design = state.last_check.design
        further = _further(state, form, design, found) if design and found else ()
        return [form.grid(*names), results, ui.column("further", *further)]

    summary = "; ".join(map(str, found.assumptions)) if found else form.changed(_FIELDS)
    refused = form.problem is not None and form.problem.field in _FIELDS
    return ui.fold("Power and sample size", summary, content, refused=refused)


def _assumptions(found: "Power") -> Markup:
    return (
        markup.tag("p", f"{found.verdict} {found.worth}", class_="cubenb-verdict")
        + markup.table(found.assumption_summary, "Assumptions")
        + markup.messages("note", found.caveats)
        + markup.notes("How it was worked out", (note for note in found.notes if note not in found.caveats))
    )


def _further(state: DesignState, form: PlanForm, design: Design, found: "Power") -> list[Part]:
    ui, wanted = form.ui, state.effect

    def curve(_: object) -> Markup:
        chart = cubenb.power_curve(design, **planned_options(state.plan(design), design)).chart()
        return markup.picture(chart, "Power against the size of the effect, beside complete randomization's")

    def sample(_: object) -> Markup:
        if not wanted.strip():
            return Markup()
        options = planned_options(state.plan(design), design)
        needed = cubenb.required_sample_size(design, typed.number(wanted), **options)
        return markup.message("note", needed.verdict) + markup.table(needed.assumption_summary, "Sample size needed")

    units = "standard deviations" if found.sd is None else "the outcome's units"
    help = f"In {units}. You get the sample size that it needs."
    effect = ui.text("Effect that you want to detect", wanted, lambda text: setattr(state, "effect", text), help)
    sizing, drawing = ui.task("sample size"), ui.task("curve")
    needed = sizing.result("Working out the sample size", [found, wanted], sample)
    picture = drawing.result("Drawing the power curve", [found], curve)
    return [
        ui.grid("effect", effect, wide=True),
        sizing,
        ui.panel("sample size", needed or "", announces=True),
        drawing,
        ui.panel("curve", picture or ""),
    ]
