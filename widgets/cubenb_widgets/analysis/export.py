"""Step 5: the report, the tables and the code."""

from collections.abc import Sequence
from functools import partial

from cubenb_widgets.analysis.step import AnalysisStep
from cubenb_widgets.controls.exporter import DOCUMENTS, Exporter
from cubenb_widgets.controls.frame import Part, Status
from cubenb_widgets.state.analysis import exports


class ExportStep(AnalysisStep):
    heading = "Export the results"
    lead = "A report of the whole analysis, tables for the paper, and the code that repeats both."

    def render(self) -> Sequence[Part]:
        ui, state = self.ui, self.state
        files, inputs = ui.keep("files", "", lambda: Exporter(ui)), (state.analysis, state.title)
        title = state.title or state.assignment().plan.title
        report = "It says what was pre-specified and what was not."
        return [
            ui.text("Title of the report", title, lambda text: setattr(state, "title", text.strip())),
            ui.section("Files", f"They are saved in the folder {state.shown(state.folder)}."),
            files.document("Report", report, DOCUMENTS, lambda suffix, _: exports.export(state, suffix), inputs=inputs),
            files.downloading(),
            files.preview("report", partial(exports.report_preview, state), inputs),
            files.code(partial(exports.code, state), "For a replication package.", partial(exports.export_code, state)),
        ]

    def status(self) -> Status:
        return self.status_after_analysis(bool(self.state.exported))

    def obstacle(self) -> str:
        waiting = "The results are out of date." if self.state.stale else "There are no results yet."
        return super().obstacle() or ("" if self.state.analysis else f"{waiting} Go to the Results step.")
