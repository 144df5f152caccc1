"""Step 5: the report."""

from collections.abc import Sequence
from pathlib import Path

import ipywidgets
from markupsafe import Markup

from cubenb.inference.analyze import Analysis
from cubenb.progress import ProgressCallback
from cubenb_widgets.analysis.step import AnalysisStep
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.exporter import DOCUMENTS, Exporter, tick
from cubenb_widgets.controls.frame import Status
from cubenb_widgets.controls.panel import Panel
from cubenb_widgets.controls.task import Task


class ExportStep(AnalysisStep):
    name = "Export"
    heading = "Export the report"
    lead = "It says what was pre-specified and what was not."
    _exported: Analysis | None = None

    def build(self) -> Sequence[ipywidgets.Widget]:
        download = tick("Download it as well", ticked=True)
        about = f"It is saved in the folder {self.state.shown(self.state.folder)}."
        self._report = Exporter(self.wizard, "Report", about, DOCUMENTS, self._export, download, download=download)
        self._task, self._preview = Task(self.wizard), Panel()
        return [self._report, self._task, self._preview]

    def _export(self, suffix: str, _: ProgressCallback) -> Path:
        path, self._exported = self.state.export(suffix), self.state.analysis
        return path

    def _write_preview(self, _: ProgressCallback) -> Markup:
        return markup.document(self.state.report(".html").decode(), "Preview of the report")

    def refresh(self) -> None:
        self._report.refresh(self.state.analysis)
        if self._task.is_new(self.state.analysis):
            self._preview.show("")
            self._task.start("Writing the preview", self._write_preview, self._preview.show)

    def status(self) -> Status:
        return self.status_after_analysis(self._exported is self.state.analysis)

    def obstacle(self) -> str:
        waiting = "The results are out of date." if self.state.stale else "There are no results yet."
        return super().obstacle() or ("" if self.state.analysis else f"{waiting} Go to the Results step.")
