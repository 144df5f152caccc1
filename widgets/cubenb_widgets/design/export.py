"""Step 6: what the plan says of the trial, the files and the code."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from markupsafe import Markup

from cubenb.progress import ProgressCallback
from cubenb.study.exports import EXPORT_SUFFIXES
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.exporter import DOCUMENTS, Exporter
from cubenb_widgets.controls.frame import Part, Status, Wizard
from cubenb_widgets.controls.plan_form import PlanForm
from cubenb_widgets.design.field_list import list_options
from cubenb_widgets.design.step import DesignStep, where_to_mend
from cubenb_widgets.state.design import exports
from cubenb_widgets.state.design.state import STALE

_BEFORE = "Nothing has been drawn yet. You can already export the plan, to register it before the draw."
_UNSAVED = "The saved study has an earlier version of the plan. Exporting saves this one, with today's date. "
_CODE = "For a replication package. It holds the seed, so keep it as private as the list."


class ExportStep(DesignStep):
    heading = "Export the plan and the list"
    lead = "cubenb writes the design into the plan. Add what only you know; a field left empty is marked as such."

    def __init__(self, wizard: Wizard) -> None:
        super().__init__(wizard)
        self._files = Exporter(self.ui)

    def render(self) -> Sequence[Part]:
        ui, state, files, form = self.ui, self.state, self._files, self.plan_form()
        saved, saving = state.saved, ui.task("saving")
        inputs = state.design(), saved and saved.seed, state.entries, state.promise and state.promise.plan.commitment

        def document(what: str, title: str, about: str, suffixes: Sequence[str], *options: Part) -> Part:
            export = partial(self._export, what)
            return files.document(title, about, suffixes, export, *options, inputs=inputs, enabled=not form.problem)

        def save(*_: str) -> None:
            saving.start("Saving the plan", lambda _: state.save_plan(), cancellable=False)

        plan = document(
            "plan",
            "Pre-analysis plan",
            "For the registry. It holds no rows, IDs or seed.",
            DOCUMENTS,
            saved and files.tick("restricted", "Restricted version, with the seed"),
            files.tick("fragment", "LaTeX as a fragment, without a preamble"),
        )
        assignment = saved and files.document(
            "Field list",
            "For the field team: each ID with its arm. The Excel file is ready to print.",
            (".csv",) if state.field_list.format else EXPORT_SUFFIXES,
            partial(self._export, "assignment"),
            below=list_options(ui, state),
            inputs=(*inputs, state.field_list),
            enabled=not form.problem,
        )
        merged = saved and document("merged", "Baseline with the arms", "For your own analysis.", EXPORT_SUFFIXES)
        balance = saved and document(
            "balance",
            "Balance table",
            "For the paper, as journals print it.",
            (".tex", ".xlsx", ".csv"),
            files.tick("every line", "Restricted version, with lines on very few people"),
        )
        repeatable = saved and saved.seed is not None and not form.problem
        return [
            form.grid("title", "investigators"),
            self._details(form),
            ui.panel("standing", self._standing(form), announces=True, save=save),
            saving,
            ui.section("Files", f"They are saved in the folder {state.shown(state.outbox.folder)}."),
            plan,
            assignment,
            balance,
            merged,
            files.downloading(),
            not form.problem and files.preview("plan", partial(exports.plan_preview, state), inputs),
            repeatable and files.code(partial(exports.code, state), _CODE, partial(exports.export_code, state)),
        ]

    def _details(self, form: PlanForm) -> Part:
        names = ["registration", "drawn_by", "unit", *["cluster_unit"] * bool(self.state.choices.cluster)]
        names += ["concealment", "access", "blinding"]
        filled = sum(bool(form.entries[name].strip()) for name in names)
        summary = f"{filled} of {len(names)} fields filled in"
        return self.ui.fold("Registration, concealment and blinding", summary, lambda: [form.grid(*names)])

    def _export(self, what: str, suffix: str, progress: ProgressCallback) -> list[Path]:
        return exports.export(self.state, what, suffix, list(self._files.ticked), progress)

    def _standing(self, form: PlanForm) -> Markup:
        state = self.state
        if form.problem:
            return markup.message("problem", where_to_mend(form.problem))
        if state.saved and state.plan(state.design()) != state.saved.plan:
            return markup.message("note", _UNSAVED, markup.link("Save it now", "save"))
        return markup.message("note", "" if state.saved else _BEFORE)

    def status(self) -> Status:
        return self.status_after_draw(bool(self.state.exported))

    def obstacle(self) -> str:
        return STALE if self.checked.stale else super().obstacle()
