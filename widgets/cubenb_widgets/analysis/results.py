"""Step 4: estimates and randomization tests."""

from collections.abc import Sequence

from markupsafe import Markup

from cubenb.errors import collect_cautions
from cubenb.inference.analyze import Analysis
from cubenb.progress import ProgressCallback
from cubenb_widgets.analysis.step import AnalysisStep
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.analysis_form import analysis_folds
from cubenb_widgets.controls.frame import Part, Status
from cubenb_widgets.controls.markup import tag
from cubenb_widgets.controls.plan_form import PlanForm
from cubenb_widgets.state.typed import FieldError

_HEADINGS = {
    "outcome": "Outcome",
    "arm": "Arm",
    "against": "Against",
    "subgroup": "Subgroup",
    "against_mean": "Control mean",
    "estimate": "Estimate",
    "std_error": "Std. error",
    "ci_low": "Interval from",
    "ci_high": "to",
    "p_value": "p",
    "p_holm": "Holm's p",
    "observed": "N",
    "prespecified": "Pre-specified",
}


class ResultsStep(AnalysisStep):
    heading = "Estimates and tests"
    lead = "Both take account of how the assignment was drawn."

    def render(self) -> Sequence[Part]:
        ui, state, task, problem = self.ui, self.state, self.ui.task("results"), None
        assert state.study is not None and state.table is not None
        try:
            state.settings()
        except FieldError as error:
            problem = error
        form = PlanForm(ui, state.entries, state.enter, problem, state.study.columns, state.table.columns)

        def settings() -> list[Part]:
            reset = ui.row("reset", ui.button("Return to the plan", state.follow_plan))
            return [*analysis_folds(form, state.assignment().design.arms), reset]

        label = "Estimating, and drawing again for the tests"
        found = task.result(label, state.inputs, lambda progress: None if problem else self._run(progress), pause=0.2)
        return [
            ui.fold("Change the analysis", "controls, subgroups, estimator and more", settings, refused=problem),
            task,
            ui.panel("results", found or "", announces=True),
        ]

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
        + markup.table(effects.summary.join(effects.table[["against_mean", "observed"]]), "Estimates", _HEADINGS)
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
