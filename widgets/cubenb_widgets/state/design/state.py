"""Everything that the design wizard knows, and the rules on drawing and on what is stale."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pandas as pd

from cubenb.data.example import example_data
from cubenb.designs.design import Assignment, Design
from cubenb.designs.plan import Plan
from cubenb.display import counted
from cubenb.errors import CubenbError, collect_cautions
from cubenb.study.atomic import PathLike
from cubenb.study.load import load_study
from cubenb.study.record import RECORD_FILE
from cubenb.study.save import save_study, update_plan
from cubenb_widgets.state import typed
from cubenb_widgets.state.design.checked import Checked, same_draw
from cubenb_widgets.state.design.choices import Choices
from cubenb_widgets.state.design.field_list import FieldList
from cubenb_widgets.state.design.seed import DrawRequest, Promise, PromiseFile
from cubenb_widgets.state.ids import likely_id
from cubenb_widgets.state.outbox import Outbox
from cubenb_widgets.state.plan_entries import NEW_PLAN, build_plan, entries_from_json, entries_of, fitted_to, study_mark
from cubenb_widgets.state.remembered import Remembered
from cubenb_widgets.state.script import Export
from cubenb_widgets.state.source import Loading, Source, Table

_RANDOMIZE = 3  # the step's place
STALE = (
    "The data or the design has changed since the draw, so nothing can be checked or exported. "
    "In the Randomize step, return to the saved design or draw again."
)


class DesignState(Remembered, Loading):
    """Takes up the study saved in `folder` and the remembered choices, where they exist."""

    def __init__(
        self, data: pd.DataFrame | PathLike | None = None, *, folder: PathLike = "study", home: Path | None = None
    ) -> None:
        Remembered.__init__(self, folder, home)
        Loading.__init__(self, self.home, data)
        self.choices = Choices()
        self.entries = entries_of(NEW_PLAN)
        self.effect = ""  # as typed, for the sample size needed
        self.field_list = FieldList()
        self.wave_files: dict[int, Source] = {}  # for the columns that the study does not keep
        self.extra: tuple[str, ...] = ()  # columns to check that were not balanced on
        self.saved: Assignment | None = None
        self.outbox = Outbox(self.beside("exports"))
        self.exported: dict[str, Export] = {}  # by the name of the file, for the script
        self._promise = PromiseFile(self.beside("secret-seed.json"))
        self.last_check = Checked(None, self.choices, None)
        self._known_study = ""
        self._resume()

    @property
    def subtitle(self) -> str:
        return f"{self.table.title} · {counted(len(self.table.data), 'row')}" if self.table else ""

    def use(self, table: Table) -> None:
        first = not self.choices.covariates and not (self.choices.id and set(self.choices.id) <= set(table.names))
        if first and self.saved is None:
            self.choices = replace(self.choices, id=likely_id(table))
        self.extra = tuple(name for name in self.extra if name in table.names)
        super().use(table)

    def choose(self, **changes: Any) -> None:
        before, self.choices = self._stand_in(), replace(self.choices, **changes)
        if "covariates" in changes:
            self.enter(pretreatment_outcomes=self.choices.outcomes)
            if self.entries["power_outcome"] == before and not self.entries["r_squared"]:
                self.enter(power_outcome=self._stand_in())

    def enter(self, **entries: Any) -> None:
        self.entries = {**self.entries, **entries}

    def _stand_in(self) -> str:
        """The first marked outcome that has a mean."""
        if self.table is None:
            return ""
        kinds = dict(zip(self.table.names, self.table.columns["kind"], strict=True)) | self.choices.kinds
        return next((name for name in self.choices.outcomes if kinds.get(name) in ("number", "binary")), "")

    @property
    def is_checked(self) -> bool:
        return self._is_current(self.last_check)

    def _is_current(self, checked: Checked) -> bool:
        return (checked.table, checked.choices, checked.saved) == (self.table, self.choices, self.saved)

    def check(self) -> Checked:
        """Slow on a large table, and then only once after each change."""
        checked = self.last_check
        if not self._is_current(checked):
            checked = Checked.of(self.table, self.choices, self.saved)
            if self._is_current(checked):
                self.last_check = checked
        return checked

    def design(self) -> Design:
        checked = self.check()
        if checked.design is None:
            raise checked.problem or CubenbError("Load the baseline first.")
        return checked.design

    def plan(self, design: Design) -> Plan:
        """The plan in the form, or a `FieldError`."""
        promise = self.promise
        base = self.saved.plan if self.saved else promise.plan if promise else Plan()
        return build_plan(fitted_to(design, self.entries), base, ("trial", "analysis", "power"))

    @property
    def promise(self) -> Promise | None:
        """The seed that the plan commits to, if it commits to one."""
        return Promise.of(self.saved) if self.saved else self._promise.read()

    @property
    def promise_file(self) -> str:
        return self.shown(self._promise.path)

    def commit(self, request: DrawRequest) -> None:
        """Fix the seed now, so that a plan registered before the draw can vouch for it."""
        if self.saved or self.promise:
            raise CubenbError("The seed is fixed already.")
        self._promise.write(Promise.to(*request.checked(None, replacing=False)))

    def withdraw_commitment(self) -> None:
        self._promise.set_aside()

    def draw(self, request: DrawRequest) -> None:
        """The real draw. Nobody sees it unless it has been saved."""
        replaced, checked = self.saved, self.check()
        promise = self.promise
        (seed, source), design = request.checked(promise, replacing=replaced is not None), self.design()
        if replaced is None and (self.folder / RECORD_FILE).exists():
            raise CubenbError(
                f"'{self.shown(self.folder)}' holds a study that is not open here. Run this cell again to open it, "
                "or start another experiment from the Launcher."
            )
        plan, reason = self.plan(design), request.reason
        if promise and seed != promise.seed:
            plan = replace(plan, commitment=None, commitment_salt=None)
            reason = f"{reason.strip()} (The seed that the plan had committed to was given up.)"
        drawn = design.randomize(seed, seed_source=source, plan=plan)
        saved = save_study(drawn, self.folder, overwrite=replaced is not None, reason=reason)
        self._promise.path.unlink(missing_ok=True)  # the study holds it now
        self.saved, self.last_check = saved, replace(checked, saved=saved, assignment=saved)
        if replaced is not None and not same_draw(replaced, saved):
            self.exported, self.field_list = {}, self.field_list.for_wave(0)
            self.outbox.clear()

    def assignment(self) -> Assignment:
        """The saved draw. Refused if there is none, or if it is stale."""
        checked = self.check()
        if checked.assignment is None:
            raise CubenbError(STALE if checked.stale else "Nothing has been drawn yet. Go to the Randomize step.")
        return checked.assignment

    def save_plan(self) -> Assignment:
        """The draw with the form's plan, once the study on disk has both."""
        checked, assignment = self.check(), self.assignment()
        plan = self.plan(assignment.design)
        with collect_cautions():
            on_disk = load_study(self.folder)
        if not same_draw(on_disk, assignment):
            raise CubenbError("The saved study has been replaced from elsewhere. Run this cell again to open it.")
        if plan != on_disk.plan:
            update_plan(self.folder, plan, baseline=assignment.design.data)
        if plan != assignment.plan and self.saved is not None:
            saved, assignment = self.saved.with_plan(plan), assignment.with_plan(plan)
            self.saved, self.last_check = saved, replace(checked, saved=saved, assignment=assignment)
        return assignment

    def return_to_saved(self) -> None:
        """Undo whatever made the draw stale. The study's own copy of the data stands in for a changed file."""
        if self.saved is not None:
            self.choices = Choices.of(self.saved.design, self.saved.plan.pretreatment_outcomes)
            saved = entries_of(self.saved.plan)
            self.enter(**{name: saved[name] for name in ("pretreatment_outcomes", "power_outcome")})
            if self.check().stale:
                self.open_own_copy()

    def listed_table(self) -> Table:
        """The table whose columns the field list can carry: that of the list's wave, if it is known."""
        source = self.wave_files.get(self.field_list.wave)
        assert self.table is not None
        return self.table if source is None else Table.read(source, self.locate(source.path))

    def open_own_copy(self) -> None:
        """Take the saved study's data for the baseline."""
        self.use(self.read(Source("study")))
        self.check()

    def _made(self, source: Source) -> pd.DataFrame:
        if source.kind == "example":
            return example_data()
        if self.saved is None:
            raise CubenbError("The saved study is no longer there. Load the baseline again.")
        return self.saved.design.data

    def _resume(self) -> None:
        recalled = self._recall()
        if (self.folder / RECORD_FILE).exists():
            self._open_saved()
        elif recalled:
            self._tell("These are the choices that you had made so far.")
        if self.saved and self.saved.later_waves:  # no one file holds everyone
            self.source = Source("study")
        self._tell(self.load_again())
        if self.table is None and self.saved is not None:
            self._tell("The study's own copy of the columns that it uses is open instead." if self.source else "")
            self.load(Source("study"))
        if self.table is None:
            self.step = 0
        self.check()

    def _open_saved(self) -> None:
        with collect_cautions() as cautions:
            try:
                self.saved = saved = load_study(self.folder)
            except CubenbError as error:
                self._tell(str(error))
                return
        self._tell(" ".join([f"This is the study saved in '{self.shown(self.folder)}'.", *cautions]))
        if self._known_study != study_mark(saved):  # it was saved from elsewhere
            self.choices = Choices.of(saved.design, saved.plan.pretreatment_outcomes)
            self.entries = entries_of(saved.plan)
            self.step, self.exported = _RANDOMIZE, {}

    def _record(self) -> dict[str, Any] | None:
        if self.source is None:
            return None
        return {
            "source": asdict(self.source),
            "choices": asdict(self.choices),
            "plan": self.entries,
            "extra": self.extra,
            "effect": self.effect,
            "waves": {str(number): asdict(source) for number, source in self.wave_files.items()},
            "list": asdict(self.field_list),
            "exported": {name: asdict(each) for name, each in self.exported.items()},
            "study": study_mark(self.saved) if self.saved else "",
        }

    def _restore(self, record: dict[str, Any]) -> None:
        self.choices, self.entries = Choices.from_json(record["choices"]), entries_from_json(record["plan"])
        self._known_study, self.extra = record["study"], tuple(record["extra"])
        self.effect, self.field_list = record.get("effect", ""), FieldList(**typed.frozen(record.get("list", {})))
        self.wave_files = {int(number): Source(**source) for number, source in record.get("waves", {}).items()}
        self.exported = {name: Export(**each) for name, each in record.get("exported", {}).items()}
        self.restore_source(record["source"])
