"""Step 5: the report, the tables and the code."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from cubenb_widgets.analysis.step import AnalysisStep
from cubenb_widgets.controls.exporter import DOCUMENTS, Exporter
from cubenb_widgets.controls.frame import Part, Status
from cubenb_widgets.state.analysis import exports

_BELOW = {"std_error": "Standard error", "interval": "Confidence interval", "p_value": "p-value"}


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
            self._table(files),
            files.document("Report", report, DOCUMENTS, lambda suffix, _: exports.export(state, suffix), inputs=inputs),
            files.downloading(),
            files.preview("report", partial(exports.report_preview, state), inputs),
            files.code(partial(exports.code, state), "For a replication package.", partial(exports.export_code, state)),
        ]

    def _table(self, files: Exporter) -> Part:
        ui, state, layout = self.ui, self.state, self.state.layout

        def setter(name: str) -> Callable[[Any], None]:
            return lambda value: setattr(state, "layout", replace(state.layout, **{name: value}))

        def options() -> list[Part]:
            adjusted = state.settings().takes_controls
            return [
                ui.grid("below", ui.choice("Under each estimate", layout.below, _BELOW, setter("below")), wide=True),
                ui.tick("Stars for 10%, 5% and 1%", layout.stars, setter("stars")),
                adjusted
                and ui.tick("Also show the estimates without controls", layout.unadjusted, setter("unadjusted")),
            ]

        chosen = [
            f"{_BELOW[layout.below].lower()} below",
            "stars" * layout.stars,
            "also without controls" * layout.unadjusted,
        ]
        return files.document(
            "Results table",
            "As journals print it. CSV and Stata hold one row for each estimate.",
            (".tex", ".docx", ".xlsx", ".html", ".csv", ".dta"),
            lambda suffix, _: exports.export_table(state, suffix),
            below=[ui.fold("Table options", "; ".join(filter(None, chosen)), options)],
            inputs=(state.analysis, layout),
        )

    def status(self) -> Status:
        return self.status_after_analysis(bool(self.state.exported))

    def obstacle(self) -> str:
        waiting = "The results are out of date." if self.state.stale else "There are no results yet."
        return super().obstacle() or ("" if self.state.analysis else f"{waiting} Go to the Results step.")
