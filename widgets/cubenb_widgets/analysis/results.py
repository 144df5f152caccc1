"""Step 4: estimates and randomization tests."""

from collections.abc import Sequence

from markupsafe import Markup

from cubenb.designs.plan.fields import FIELDS
from cubenb.errors import collect_cautions
from cubenb.progress import ProgressCallback
from cubenb_widgets.analysis.findings import findings
from cubenb_widgets.analysis.step import AnalysisStep
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.analysis_form import analysis_folds
from cubenb_widgets.controls.frame import Part, Status
from cubenb_widgets.controls.loader import Loader


class ResultsStep(AnalysisStep):
    heading = "Estimates and tests"
    lead = "Both take account of how the assignment was drawn."

    def render(self) -> Sequence[Part]:
        ui, state, task, form = self.ui, self.state, self.ui.task("results"), self.plan_form()
        problem = form.problem

        def settings() -> list[Part]:
            reset = ui.row("reset", ui.button("Return to the plan", state.follow_plan))
            folds = analysis_folds(form, state.assignment().design.arms)
            return [*folds, not state.elsewhere and self._baseline(), reset]

        summary = f"{FIELDS['estimator'].choices[state.entries['estimator']]}; controls, subgroups, take-up and more"
        label = "Estimating, and drawing again for the tests"
        found = task.result(label, state.inputs, lambda progress: None if problem else self._run(progress), pause=0.2)
        return [
            ui.fold("Change the analysis", summary, settings, refused=problem),
            task,
            ui.panel("results", markup.message("problem", problem and str(problem)) or found or "", announces=True),
        ]

    def _baseline(self) -> Part:
        ui, baseline = self.ui, self.state.baseline
        loader = ui.keep("loader", "", lambda: Loader(self.wizard, baseline))
        summary = (
            baseline.table.title if baseline.table else "load its file for a subgroup or control that is not listed"
        )
        return ui.fold("More baseline columns", summary, lambda: [loader.choice(), loader.options()])

    def _run(self, progress: ProgressCallback) -> Markup:
        with collect_cautions() as cautions:
            analysis = self.state.run(progress)
        return findings(analysis, cautions)

    def status(self) -> Status:
        return self.status_after_analysis(done=True)

    def obstacle(self) -> str:
        return super().obstacle() or ("" if self.state.outcomes else "Choose an outcome first, in the Outcomes step.")
