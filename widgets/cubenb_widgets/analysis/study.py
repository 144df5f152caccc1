"""Step 1: the saved study, verified; or a trial that was randomized elsewhere."""

from collections.abc import Sequence
from pathlib import Path

from markupsafe import Markup

from cubenb.study.verify import Verification
from cubenb_widgets.analysis.elsewhere import ElsewhereForm
from cubenb_widgets.analysis.step import AnalysisStep
from cubenb_widgets.analysis.wizard import OUTLINE
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.chooser import study_chooser
from cubenb_widgets.controls.frame import Part, Status
from cubenb_widgets.controls.markup import tag
from cubenb_widgets.controls.summary import arm_sizes, design_facts
from cubenb_widgets.state.analysis.study import Study

_ELSEWHERE = "Describe the trial", "Load a file with one row for each participant, and a column that gives the arm."


class StudyStep(AnalysisStep):
    def open(self, folder: Path) -> None:
        self.ui.task("opening").start(f"Verifying {folder.name}", lambda _: Study.open(folder), self.state.use_study)

    def start_elsewhere(self) -> None:
        self.ui.task("opening").reset()
        self.state.describe()

    def titles(self) -> tuple[str, str]:
        return _ELSEWHERE if self.state.elsewhere else (OUTLINE.heading, OUTLINE.lead)

    def render(self) -> Sequence[Part]:
        ui, state, study = self.ui, self.state, self.state.study
        if state.elsewhere:
            return ui.keep("elsewhere", "", lambda: ElsewhereForm(self.wizard, state)).render(state.elsewhere)
        if study is None or study.verification is None:
            return [study_chooser(ui, self.open, self.start_elsewhere), ui.task("opening")]
        about = self._verdict(study.verification) + arm_sizes(study.assignment) + design_facts(study.assignment.design)
        accept = study.differs and ui.tick(
            "Analyse it all the same",
            state.accepts_differences,
            lambda ticked: setattr(state, "accepts_differences", ticked),
            "The analysis uses the arms in the study's own record.",
        )
        return [ui.panel("study", about, announces=True, another=lambda *_: state.use_study(None)), accept]

    def _verdict(self, found: Verification) -> Markup:
        name, another = tag("b", self.state.shown(found.folder)), markup.link("Choose another study", "another")
        verdict = tag("p", "The study in ", name, " is verified. " if found.ok else " does not verify. ", another)
        details = (tag("p", text) for text in found.differences or found.confirmed)
        tone: markup.Tone = "good" if found.ok else "problem"
        return markup.message(tone, verdict, *details) + markup.messages("note", found.notes)

    def status(self) -> Status:
        return "done" if self.state.study and not self.state.study.differs else "waiting"

    def obstacle(self) -> str:
        return ""
