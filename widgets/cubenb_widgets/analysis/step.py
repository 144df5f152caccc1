"""What the analysis wizard's steps share."""

from cubenb.errors import CubenbError
from cubenb_widgets.controls.form import Form
from cubenb_widgets.controls.frame import Status, Step, Wizard
from cubenb_widgets.controls.plan_form import PlanForm
from cubenb_widgets.state.analysis.state import AnalysisState
from cubenb_widgets.state.typed import FieldError


class AnalysisStep(Step):
    needs_endline = True

    def __init__(self, wizard: Wizard) -> None:
        super().__init__(wizard)
        assert isinstance(wizard.state, AnalysisState)
        self.state, self.ui = wizard.state, Form(wizard)

    def plan_form(self) -> PlanForm:
        """The fields of the analysis, with the first of their problems."""
        state, problem = self.state, None
        assert state.study is not None and state.table is not None
        try:
            state.settings()
        except FieldError as error:
            problem = error
        baseline = (state.further_columns or state.study).columns
        return PlanForm(self.ui, state.entries, state.enter, problem, baseline, state.table.columns)

    def status_after_analysis(self, done: bool) -> Status:
        if self.state.stale:
            return "stale"
        return "done" if done and self.state.analysis else "waiting"

    def obstacle(self) -> str:
        try:
            self.state.assignment()
            if self.needs_endline:
                self.state.endline()
        except CubenbError as error:
            return str(error)
        return ""
