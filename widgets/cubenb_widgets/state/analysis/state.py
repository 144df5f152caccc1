"""Everything that the analysis wizard knows."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from cubenb.data.example import example_endline
from cubenb.designs.design import Assignment
from cubenb.designs.plan import Plan
from cubenb.designs.plan.fields import FIELDS
from cubenb.errors import CubenbError, collect_cautions
from cubenb.inference.analyze import Analysis, analyze
from cubenb.inference.attrition.counts import Attrition, attrition_of
from cubenb.inference.outcomes.rounds import join_one_round
from cubenb.progress import Progress
from cubenb.study.atomic import PathLike
from cubenb_widgets.state import typed
from cubenb_widgets.state.analysis.study import Elsewhere, Study
from cubenb_widgets.state.ids import id_names, id_option, likely_id
from cubenb_widgets.state.outbox import Outbox
from cubenb_widgets.state.plan_entries import (
    NEW_PLAN,
    build_plan,
    entries_from_json,
    entries_of,
    outcomes_of,
    study_mark,
)
from cubenb_widgets.state.remembered import Remembered
from cubenb_widgets.state.script import Export
from cubenb_widgets.state.source import Loading, Source, Table

_NO_IDS = (
    "The study has no ID column, so rows are matched by their position, and nothing in the endline shows that its "
    "order is the baseline's. If either file has been sorted, the results will be wrong. Confirm the order in the "
    "Outcomes step, or add a column 'row' with each participant's row number in the baseline."
)
_OUTCOMES = ("outcomes", "indices", "families")


@dataclass(frozen=True)
class TableLayout:
    below: str = "std_error"
    stars: bool = False
    unadjusted: bool = False  # a first column without controls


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
        self._in_order: tuple[object, object] | None = None  # the study and endline whose order was vouched for
        self.id: tuple[str, ...] = ()
        self.title = ""
        self.layout = TableLayout()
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
                self.baseline.source = self.baseline.table = None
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
        return outcomes_of(self.entries)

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
        plan, present = self.assignment().plan, self.table.names if self.table else []
        kinds = {
            name: kind for name, kind in self.entries["kinds"].items() if name in present
        }  # some may be an earlier file's
        return build_plan(self.entries | {"kinds": {**plan.kinds, **kinds}}, plan, ("analysis",))

    def options(self) -> dict[str, Any]:
        """The options of `analyze`: whatever is not as the study's plan has it."""
        planned, chosen = self.assignment().plan.to_json(), self.settings().to_json()
        changed = {name: chosen[name] for name in FIELDS if chosen[name] != planned[name]}
        if changed.keys() & _OUTCOMES:  # the library reads each in the light of the others
            changed |= {name: chosen[name] for name in _OUTCOMES if chosen[name]}
        for name in [name for name, value in changed.items() if value is None]:  # None would mean the plan's
            changed[name] = "" if FIELDS[name].kind == "column" else {}
        if "test_draws" in changed:
            changed["draws"] = changed.pop("test_draws")
        return changed | ({"id": id_option(self.id)} if self.id else {})

    @property
    def in_order(self) -> bool:
        """Whether the user has said that an endline without IDs has its rows in the baseline's order."""
        return self._in_order == (self.study, self.table)

    def vouch_for_order(self, vouched: bool) -> None:
        self._in_order = (self.study, self.table) if vouched else None

    def _require_match(self) -> None:
        if self.entries["rounds"]:  # such an endline has IDs, and is joined round by round
            return
        with typed.blaming("id"), collect_cautions():
            joined = join_one_round(self.assignment().design, self.endline(), id_option(self.id))
        if not self.in_order and any(note.kind == "row_order" for note in joined.notes):
            raise typed.FieldError("row_order", _NO_IDS)

    def attrition(self) -> Attrition:
        """Joins the endline, so this is where unknown IDs and unusable outcomes are refused."""
        assignment, endline, id = self.assignment(), self.endline(), id_option(self.id)
        self._require_match()
        plan = self.settings()
        with typed.blaming("outcomes"):
            if not self.outcomes:
                raise CubenbError("Choose at least one outcome.")
            named = {name: getattr(plan, name) for name in (*_OUTCOMES, "index_method", "rounds", "kinds")}
            return attrition_of(assignment, endline, id=id, **named)

    @property
    def inputs(self) -> tuple[object, ...]:
        return (
            self.study,
            self.accepts_differences,
            self.table,
            self.further_columns,
            self.in_order,
            self.id,
            self.entries,
        )

    @property
    def analysis(self) -> Analysis | None:
        """The results, unless anything has changed since they were computed."""
        return self._result[1] if self._result and self._result[0] == self.inputs else None

    @property
    def stale(self) -> bool:
        return self._result is not None and self.analysis is None

    @property
    def further_columns(self) -> Table | None:
        """The baseline's file, if it was loaded for columns that a saved study does not keep."""
        return None if self.elsewhere else self.baseline.table

    def analyze(self, options: dict[str, Any], progress: Progress = False) -> Analysis:
        further = self.further_columns
        baseline = further.data if further else None
        return analyze(self.assignment(), self.endline(), **options, baseline=baseline, progress=progress)

    def run(self, progress: Progress = False) -> Analysis:
        inputs = self.inputs
        self._require_match()
        analysis = self.analyze(self.options(), progress)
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
            "table": asdict(self.layout),
            "settings": self.entries,
            "exported": {name: asdict(each) for name, each in self.exported.items()},
        }

    def _restore(self, record: dict[str, Any]) -> None:
        self.study_folder, self._mark = map(str, record["study"])
        self.id, self.title = id_names(record["id"]), record.get("title", "")
        self.entries = entries_from_json(record["settings"])
        self.layout = TableLayout(**record.get("table", {}))
        self.elsewhere = Elsewhere.from_json(record["elsewhere"]) if record.get("elsewhere") else None
        self.exported = {name: Export(**each) for name, each in record.get("exported", {}).items()}
        self.baseline.restore_source(record.get("baseline"))
        self.restore_source(record["source"])
