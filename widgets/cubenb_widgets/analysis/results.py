"""Step 4: estimates and randomization tests."""

from collections.abc import Sequence

import ipywidgets
from markupsafe import Markup

from cubenb.errors import collect_cautions
from cubenb.inference.analyze import Analysis
from cubenb.progress import ProgressCallback
from cubenb_widgets.analysis.step import AnalysisStep
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.frame import Status
from cubenb_widgets.controls.layout import Fold, button, row
from cubenb_widgets.controls.markup import tag
from cubenb_widgets.controls.panel import Panel
from cubenb_widgets.controls.plan_form import SETTINGS, PlanForm, changed_entries
from cubenb_widgets.controls.task import Task
from cubenb_widgets.state.typed import FieldError

_HEADINGS = {
    "outcome": "Outcome",
    "arm": "Arm",
    "against": "Against",
    "subgroup": "Subgroup",
    "estimate": "Estimate",
    "std_error": "Std. error",
    "ci_low": "Interval from",
    "ci_high": "to",
    "p_value": "p",
    "p_holm": "Holm's p",
    "prespecified": "Pre-specified",
}


class ResultsStep(AnalysisStep):
    name = "Results"
    heading = "Estimates and tests"
    lead = "Both take account of how the assignment was drawn."

    def build(self) -> Sequence[ipywidgets.Widget]:
        wizard = self.wizard
        self._form = PlanForm(wizard, self.state.enter)
        reset = button("Return to the plan", lambda: wizard.act(self.state.follow_plan))
        self._settings = Fold("Subgroups, estimator and tests", [*self._form.settings(), row(reset)])
        self._task, self._found = Task(wizard), Panel(announces=True)
        return [self._settings, self._task, self._found]

    def refresh(self) -> None:
        state, problem = self.state, None
        assert state.study is not None
        try:
            state.settings()
        except FieldError as error:
            problem = error
        self._form.show(state.entries, problem, state.study.columns, state.assignment().design.arms)
        self._settings.summarize(changed_entries(state.entries, SETTINGS) or "the defaults", refused=bool(problem))
        if self._task.is_new(*state.inputs):
            self._found.show("")
            if problem is None:
                self._task.start("Estimating, and drawing again for the tests", self._run, self._found.show, pause=0.2)

    def _run(self, progress: ProgressCallback) -> Markup:
        with collect_cautions() as cautions:
            analysis = self.state.run(progress)
        return _standing(analysis) + markup.messages("caution", cautions) + _results(analysis)

    def status(self) -> Status:
        return self.status_after_analysis(done=True)

    def obstacle(self) -> str:
        return super().obstacle() or ("" if self.state.outcomes else "Choose an outcome first, in the Outcomes step.")


def _standing(analysis: Analysis) -> Markup:
    return markup.messages("caution", analysis.departures) or markup.message("good", "This analysis follows the plan.")


def _results(analysis: Analysis) -> Markup:
    effects, tests = analysis.effects, analysis.tests
    shown = (
        tag("h3", f"Average effects, with {100 * (1 - effects.alpha):g}% intervals")
        + markup.table(effects.summary, "Estimates", _HEADINGS)
        + markup.picture(effects.chart(), "Forest plot of the estimates in the table above")
        + markup.notes("How they were estimated, and what they assume", effects.notes)
    )
    if tests is None:
        return shown
    return (
        shown
        + tag("h3", f"Randomization tests, from {tests.draws:,} draws")
        + markup.table(tests.summary, "Randomization tests", _HEADINGS)
        + markup.picture(tests.chart(), "Each statistic against its distribution if there were no effect")
        + markup.notes("What is tested", tests.notes)
    )
