"""What the design wizard's steps share."""

from cubenb.designs.plan.fields import FIELDS
from cubenb_widgets.controls.form import Form
from cubenb_widgets.controls.frame import Status, Step, Wizard
from cubenb_widgets.controls.plan_form import PlanForm
from cubenb_widgets.design.wizard import OUTLINE
from cubenb_widgets.state.design.checked import Checked
from cubenb_widgets.state.design.state import DesignState
from cubenb_widgets.state.typed import FieldError

IN_DATA_STEP = ("id", "eligible")  # the fields of the design that stand there
_FIRST_AFTER_DESIGN = 2
_STEP_OF_GROUP = {"power": "Design", "analysis": "Plan", "trial": "Export"}


class DesignStep(Step):
    def __init__(self, wizard: Wizard) -> None:
        super().__init__(wizard)
        assert isinstance(wizard.state, DesignState)
        self.state, self.ui = wizard.state, Form(wizard)

    @property
    def checked(self) -> Checked:
        """While data and design are being edited they are checked in the background, and this may lag behind."""
        return self.state.check() if self.state.step >= _FIRST_AFTER_DESIGN else self.state.last_check

    def plan_form(self) -> PlanForm:
        """The plan's fields, with the first of their problems."""
        state, design, problem = self.state, self.checked.design, None
        assert state.table is not None
        try:
            if design and state.is_checked:
                state.plan(design)
        except FieldError as error:
            problem = error
        return PlanForm(self.ui, state.entries, state.enter, problem, state.table.columns)

    def status_after_draw(self, done: bool) -> Status:
        if self.checked.stale:
            return "stale"
        return "done" if done and self.state.saved else "waiting"

    def obstacle(self) -> str:
        if self.state.table is None:
            return OUTLINE.obstacle
        problem = self.checked.problem
        step = "Data" if problem and problem.field in IN_DATA_STEP else "Design"
        return f"The design has a problem. It is marked in the {step} step." if problem else ""


def where_to_mend(problem: FieldError | None) -> str:
    if problem is None:
        return ""
    spec = FIELDS[problem.field]
    return f"Correct “{spec.label}” in the {_STEP_OF_GROUP[spec.group]} step first. {problem}"
