"""What the analysis wizard's steps share."""

from cubenb.errors import CubenbError
from cubenb_widgets.controls.form import Form
from cubenb_widgets.controls.frame import Status, Step, Wizard
from cubenb_widgets.state.analysis.state import AnalysisState


class AnalysisStep(Step):
    needs_endline = True

    def __init__(self, wizard: Wizard) -> None:
        super().__init__(wizard)
        assert isinstance(wizard.state, AnalysisState)
        self.state, self.ui = wizard.state, Form(wizard)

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
