"""Everything that the analysis wizard knows."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pandas as pd

from cubenb.data.example import example_endline
from cubenb.designs.design import Assignment
from cubenb.designs.plan import FIELDS, Plan
from cubenb.errors import CubenbError, collect_cautions
from cubenb.inference.analyze import Analysis, analyze
from cubenb.inference.attrition import Attrition, count_attrition
from cubenb.inference.endline import join_endline
from cubenb.inference.trial import Trial
from cubenb.progress import Progress
from cubenb.study.atomic import PathLike
from cubenb_widgets.state import typed
from cubenb_widgets.state.analysis.study import Elsewhere, Study
from cubenb_widgets.state.ids import id_names, id_option, likely_id
from cubenb_widgets.state.outbox import Outbox
from cubenb_widgets.state.plan_entries import NEW_PLAN, build_plan, entries_from_json, entries_of, study_mark
from cubenb_widgets.state.remembered import Remembered
from cubenb_widgets.state.script import Export
from cubenb_widgets.state.source import Loading, Source


class AnalysisState(Remembered, Loading):
    """Takes up the remembered choices, where they exist. Reports go in `folder`. Its own table is the endline."""

    def __init__(
        self,
        study: PathLike | None = None,
        endline: pd.DataFrame | PathLike | None = None,
        *,
        folder: PathLike = "analysis",
        home: Path | None = None,
    ) -> None:
        Remembered.__init__(self, folder, home)
        Loading.__init__(self, self.home, endline)
        self.study: Study | None = None
        self.study_folder = ""
        self.elsewhere: Elsewhere | None = None
        self.baseline = Loading(self.home)
        self.accepts_differences = False
        self.id: tuple[str, ...] = ()
        self.title = ""
        self.entries = entries_of(Plan())
        self.outbox = Outbox(self.folder)
        self.exported: dict[str, Export] = {}  # by the name of the file, for the script
        self._result: tuple[object, Analysis] | None = None
        self._mark = ""  # of the study that the entries are about
        self._resume(study)

    @property
    def subtitle(self) -> str:
        trial = self.baseline.table.title if self.elsewhere and self.baseline.table else ""
        if self.study and self.study.folder:
            trial = self.study.assignment.plan.title or self.study.folder.name
        return " · ".join(filter(None, dict.fromkeys([trial, self.table.title if self.table else ""])))

    def use_study(self, study: Study | None) -> None:
        self.study, self.accepts_differences = study, False
        if study is None:
            return
        opened = (self.shown(study.folder), study_mark(study.assignment)) if study.folder else ("", "elsewhere")
        if opened != (self.study_folder, self._mark):
            (self.study_folder, self._mark), self.id, self.title, self.exported = opened, (), "", {}
            self.follow_plan()
        if study.folder:
            self.elsewhere = None
        if self.source and self.source.kind == "example":  # it is simulated from the draw
            self._tell(self.load_again())

    def describe(self, **changes: Any) -> None:
        """Say how a trial was randomized elsewhere. There is no study until `described` has been used."""
        self.elsewhere, self.study = replace(self.elsewhere or Elsewhere(), **changes), None

    def suggest_id(self) -> None:
        table = self.baseline.table
        if table and self.elsewhere and not (self.elsewhere.id and set(self.elsewhere.id) <= set(table.names)):
            self.describe(id=likely_id(table))

    def described(self) -> Study | None:
        table, how = self.baseline.table, self.elsewhere
        return Study.described(table, how) if table and how and how.treatment else None

    def follow_plan(self) -> None:
        plan = self.assignment(verified=False).plan
        self.entries = entries_of(plan)
        if not plan.outcomes and plan.estimator == Plan.estimator:  # nothing was filed
            self.enter(estimator=NEW_PLAN.estimator)

    def enter(self, **entries: Any) -> None:
        self.entries = {**self.entries, **entries}

    @property
    def outcomes(self) -> tuple[str, ...]:
        return typed.names(self.entries["outcomes"])

    def assignment(self, *, verified: bool = True) -> Assignment:
        if self.study is None:
            raise CubenbError("Open a study first, in the Study step.")
        if verified and self.study.differs and not self.accepts_differences:
            raise CubenbError("The study does not verify. See what differs in the Study step.")
        return self.study.assignment

    def endline(self) -> pd.DataFrame:
        if self.table is None:
            raise CubenbError("Load the endline first, in the Endline step.")
        return self.table.data

    def settings(self) -> Plan:
        """What to analyse, in the form of a plan; or a `FieldError`."""
        return build_plan(self.entries, self.assignment().plan, ("analysis",))

    def options(self) -> dict[str, Any]:
        """The options of `analyze`: whatever is not as the study's plan has it."""
        planned, chosen = self.assignment().plan.to_json(), self.settings().to_json()
        changed = {name: chosen[name] for name in FIELDS if chosen[name] != planned[name]}
        for name in [name for name, value in changed.items() if value is None]:  # None would mean the plan's
            changed[name] = "" if FIELDS[name].kind == "column" else {}
        if "test_draws" in changed:
            changed["draws"] = changed.pop("test_draws")
        return changed | ({"id": id_option(self.id)} if self.id else {})

    def attrition(self) -> Attrition:
        """Joins the endline, so this is where unknown IDs and unusable outcomes are refused."""
        assignment, endline, id = self.assignment(), self.endline(), id_option(self.id)
        with typed.blaming("id"), collect_cautions():
            join_endline(assignment.design, endline, id)
        with typed.blaming("outcomes"):
            if not self.outcomes:
                raise CubenbError("Choose at least one outcome.")
            return count_attrition(Trial(assignment, endline, self.outcomes, id))

    @property
    def inputs(self) -> tuple[object, ...]:
        return self.study, self.accepts_differences, self.table, self.id, self.entries

    @property
    def analysis(self) -> Analysis | None:
        """The results, unless anything has changed since they were computed."""
        return self._result[1] if self._result and self._result[0] == self.inputs else None

    @property
    def stale(self) -> bool:
        return self._result is not None and self.analysis is None

    def run(self, progress: Progress = False) -> Analysis:
        inputs = self.inputs
        analysis = analyze(self.assignment(), self.endline(), **self.options(), progress=progress)
        if inputs == self.inputs:
            self._result = inputs, analysis
        return analysis

    def _made(self, source: Source) -> pd.DataFrame:
        return example_endline(self.assignment(verified=False))

    def _resume(self, study: PathLike | None) -> None:
        if self._recall():
            self._tell("These are the choices that you had made so far.")
        self._tell(self.baseline.load_again())
        try:
            if self.elsewhere and not study:
                self.use_study(self.described())
            elif study := study or self.study_folder:
                self.use_study(Study.open(self.locate(study)))
        except CubenbError as error:
            self._tell(str(error))
        if self.study is None:
            self.step = 0
        if self.table is None:
            self._tell(self.load_again())

    def _record(self) -> dict[str, Any] | None:
        if self.study is None and self.baseline.source is None:
            return None
        return {
            "study": [self.study_folder, self._mark],
            "elsewhere": self.elsewhere and asdict(self.elsewhere),
            "baseline": self.baseline.source and asdict(self.baseline.source),
            "source": self.source and asdict(self.source),
            "id": self.id,
            "title": self.title,
            "settings": self.entries,
            "exported": {name: asdict(each) for name, each in self.exported.items()},
        }

    def _restore(self, record: dict[str, Any]) -> None:
        self.study_folder, self._mark = map(str, record["study"])
        self.id, self.title = id_names(record["id"]), record.get("title", "")
        self.entries = entries_from_json(record["settings"])
        self.elsewhere = Elsewhere.from_json(record["elsewhere"]) if record.get("elsewhere") else None
        self.exported = {name: Export(**each) for name, each in record.get("exported", {}).items()}
        self.baseline.restore_source(record.get("baseline"))
        self.restore_source(record["source"])
