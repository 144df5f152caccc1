"""Step 3: the analysis, fixed before anyone has an arm."""

from collections.abc import Sequence

from cubenb_widgets.controls.analysis_form import analysis_folds
from cubenb_widgets.controls.frame import Part, Status
from cubenb_widgets.controls.markup import message
from cubenb_widgets.controls.outcome_groups import groups_fold
from cubenb_widgets.design.step import DesignStep
from cubenb_widgets.state.plan_entries import outcomes_of

_TIMING = ("enrolment", "rounds")
_DRAWN = "The assignment has been drawn. A change here is dated when you export, and the analysis report discloses it."


class PlanStep(DesignStep):
    heading = "Plan the analysis"
    lead = (
        "This is saved with the draw and written into the pre-analysis plan. Most trials need only name the outcomes."
    )

    def render(self) -> Sequence[Part]:
        form = self.plan_form()
        return [
            self.ui.panel("drawn", message("note", self.state.saved and _DRAWN)),
            form.field("outcomes"),
            *analysis_folds(form, self.state.design().arms),
            groups_fold(form),
            form.fold("Waves and survey rounds", _TIMING, "one draw, one endline", lambda: [form.grid(*_TIMING)]),
        ]

    def status(self) -> Status:
        return "done" if self.state.table and outcomes_of(self.state.entries) else "waiting"
