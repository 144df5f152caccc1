"""Step 3: the outcomes, and for whom they are missing."""

from collections.abc import Sequence

import ipywidgets
from markupsafe import Markup

from cubenb import display
from cubenb.errors import collect_cautions
from cubenb.inference.attrition import Attrition
from cubenb_widgets.analysis.step import AnalysisStep
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.field import ColumnsField, choice_field, column_options
from cubenb_widgets.controls.frame import Status
from cubenb_widgets.controls.layout import grid
from cubenb_widgets.controls.panel import Panel
from cubenb_widgets.controls.task import Task
from cubenb_widgets.state.typed import FieldError, names_text, problem_at

_HEADINGS = {
    "outcome": "Outcome",
    "arm": "Arm",
    "assigned": "Assigned",
    "observed": "Observed",
    "missing": "Missing",
    "missing_share": "Share missing",
    "p_value": "p, against the control",
}


class OutcomesStep(AnalysisStep):
    name = "Outcomes"
    heading = "Choose the outcomes and see the attrition"
    lead = "Those that the plan names are chosen already. Any other is marked as not pre-specified."
    _problem: FieldError | None = None

    def build(self) -> Sequence[ipywidgets.Widget]:
        wizard, state = self.wizard, self.state
        self._outcomes = ColumnsField(wizard, "Outcomes", lambda names: state.enter(outcomes=names_text(names)))
        self._id = choice_field(wizard, "ID in the endline", lambda name: setattr(state, "id", name))
        self._task, self._found = Task(wizard), Panel(announces=True)
        return [self._outcomes, grid(self._id, wide=True), self._task, self._found]

    def refresh(self) -> None:
        state, table = self.state, self.state.table
        assert table is not None
        if self._task.is_new(state.study, table, state.id, state.outcomes):
            self._show(Markup())
            self._task.start("Joining the endline", lambda _: self._count(), self._show, pause=0.2)
        refusal = problem_at(self._problem, "outcomes") if state.outcomes else ""
        self._outcomes.show_columns(table.columns, state.outcomes, refusal)
        options = column_options(table.columns, f"As in the study: {state.assignment().design.id_name}")
        self._id.show(state.id, problem_at(self._problem, "id"), options=options)

    def _count(self) -> Markup | FieldError:
        with collect_cautions() as cautions:
            try:
                return _attrition(self.state.attrition(), cautions)
            except FieldError as error:
                return error

    def _show(self, found: Markup | FieldError) -> None:
        self._problem = found if isinstance(found, FieldError) else None
        self._found.show("" if isinstance(found, FieldError) else found)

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
