"""Step 3: the outcomes, and for whom they are missing."""

from collections.abc import Sequence
from functools import partial

from markupsafe import Markup

from cubenb import display
from cubenb.errors import collect_cautions
from cubenb.inference.attrition.counts import Attrition
from cubenb_widgets.analysis.step import AnalysisStep
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.frame import Part, Status
from cubenb_widgets.controls.id_form import id_fields
from cubenb_widgets.controls.outcome_groups import groups_fold
from cubenb_widgets.controls.plan_form import PlanForm
from cubenb_widgets.state.typed import FieldError, names, names_text, problem_at

_GROUPS = "Every index below, and every outcome in a family, is analysed too."
_IN_ORDER = "The endline's rows are in the same order as the baseline's"
_HEADINGS = {
    "outcome": "Outcome",
    "round": "Round",
    "arm": "Arm",
    "assigned": "Assigned",
    "observed": "Observed",
    "missing": "Missing",
    "missing_share": "Share missing",
    "p_value": "p, against the control",
}


class OutcomesStep(AnalysisStep):
    heading = "Choose the outcomes and see the attrition"
    lead = "Those that the plan names are chosen already. Any other is marked as not pre-specified."
    _problem: FieldError | None = None

    def render(self) -> Sequence[Part]:
        ui, state, task, form = self.ui, self.state, self.ui.task("joining"), self.plan_form()
        found = task.result("Joining the endline", state.inputs, lambda _: self._count(), pause=0.2)
        self._problem = problem = found if isinstance(found, FieldError) else None
        outcomes = ui.columns(
            "Outcomes",
            names(state.entries["outcomes"]),
            form.outcome_columns,
            lambda chosen: state.enter(outcomes=names_text(chosen)),
            _GROUPS if state.entries["indices"] or state.entries["families"] else "",
            problem_at(problem, "outcomes") if state.outcomes else "",
        )
        attrition = ui.panel("attrition", found if isinstance(found, Markup) else "", announces=True)
        unsure = problem_at(problem, "row_order")
        order = (unsure or state.in_order) and ui.tick(_IN_ORDER, state.in_order, state.vouch_for_order, "", unsure)
        return [
            outcomes,
            ui.column("order", order),
            groups_fold(form),
            self._matching(form, problem_at(problem, "id")),
            task,
            attrition,
        ]

    def _matching(self, form: PlanForm, refusal: str) -> Part:
        ui, state = self.ui, self.state
        same = f"As in the study: {display.listed(state.assignment().design.id_names)}"

        def content() -> list[Part]:
            fields = id_fields(ui, "ID in the endline", state.id, form.endline, partial(setattr, state, "id"), same)
            refused = ui.panel("id", markup.message("problem", refusal), announces=True)
            return [refused, ui.grid("id", *fields, wide=True), form.grid("rounds")]

        summary = [display.listed(state.id) if state.id else same, form.changed(["rounds"])]
        return ui.fold("ID and survey rounds", "; ".join(filter(None, summary)), content, refused=refusal)

    def _count(self) -> Markup | FieldError:
        with collect_cautions() as cautions:
            try:
                return _attrition(self.state.attrition(), cautions)
            except FieldError as error:
                return error

    def status(self) -> Status:
        return "done" if self.state.table and self.state.outcomes and not self._problem else "waiting"


def _attrition(attrition: Attrition, cautions: Sequence[str]) -> Markup:
    table = attrition.table.assign(missing_share=[display.percent(share, 1) for share in attrition.table.missing_share])
    notes = (note for note in attrition.notes if not any(note in caution for caution in cautions))
    return (
        markup.tag("h3", "Attrition")
        + markup.messages("caution", cautions)
        + markup.table(table, "Attrition by arm", _HEADINGS)
        + markup.hint(" ".join(notes))
    )
