"""Everything that the analysis wizard knows."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cubenb.data.example import example_endline
from cubenb.data.meaning.columns import describe_columns
from cubenb.data.provenance import provenance_of
from cubenb.designs.design import Assignment
from cubenb.designs.plan import Plan
from cubenb.errors import CubenbError, collect_cautions
from cubenb.inference.analyze import Analysis, analyze
from cubenb.inference.attrition import Attrition, count_attrition
from cubenb.inference.endline import join_endline
from cubenb.inference.trial import Trial
from cubenb.progress import Progress
from cubenb.report.export import render_analysis
from cubenb.study.atomic import PathLike
from cubenb.study.load import load_study
from cubenb.study.verify import Verification, verify_study
from cubenb_widgets.state import typed
from cubenb_widgets.state.outbox import Outbox
from cubenb_widgets.state.plan_entries import build_plan, entries_from_json, entries_of, study_mark
from cubenb_widgets.state.source import Loading, Source


@dataclass(frozen=True, eq=False)
class Study:
    """A saved study, verified as it is opened."""

    folder: Path
    assignment: Assignment
    verification: Verification
    columns: pd.DataFrame

    @classmethod
    def open(cls, folder: Path) -> "Study":
        with collect_cautions():  # the verification says the same
            assignment = load_study(folder)
        verification = verify_study(folder)
        return cls(verification.folder, assignment, verification, describe_columns(assignment.design.data))

    @property
    def simulated(self) -> bool:
        return provenance_of(self.assignment.design.data).simulated


class AnalysisState(Loading):
    """Takes up the remembered choices, where they exist. Reports go in `folder`."""

    def __init__(
        self,
        study: PathLike | None = None,
        endline: pd.DataFrame | PathLike | None = None,
        *,
        folder: PathLike = "analysis",
    ) -> None:
        super().__init__(folder, endline)
        self.study: Study | None = None
        self.accepts_differences = False
        self.id = ""
        self.entries = entries_of(Plan())
        self.outbox = Outbox(self.folder)
        self._result: tuple[object, Analysis] | None = None
        self._entered_for = ["", ""]  # the folder and the mark of the study that the entries are about
        self._resume(study)

    @property
    def subtitle(self) -> str:
        return " · ".join(
            [*([self.study.folder.name] if self.study else []), *([self.table.title] if self.table else [])]
        )

    def use_study(self, study: Study | None) -> None:
        self.study, self.accepts_differences = study, False
        if study is None:
            return
        if self._entered_for != (opened := [self.shown(study.folder), study_mark(study.assignment)]):
            self._entered_for, self.id = opened, ""
            self.follow_plan()
        if self.source and self.source.kind == "example":  # it is simulated from the draw
            self.table = None
            self._load_again()

    def follow_plan(self) -> None:
        self.entries = entries_of(self.assignment(verified=False).plan)

    def enter(self, **entries: Any) -> None:
        self.entries = {**self.entries, **entries}

    @property
    def outcomes(self) -> tuple[str, ...]:
        return typed.names(self.entries["outcomes"])

    def assignment(self, *, verified: bool = True) -> Assignment:
        if self.study is None:
            raise CubenbError("Open a study first, in the Study step.")
        if verified and not (self.study.verification.ok or self.accepts_differences):
            raise CubenbError("The study does not verify. See what differs in the Study step.")
        return self.study.assignment

    def endline(self) -> pd.DataFrame:
        if self.table is None:
            raise CubenbError("Load the endline first, in the Endline step.")
        return self.table.data

    def settings(self) -> Plan:
        """What to analyse, in the form of a plan; or a `FieldError`."""
        return build_plan(self.entries, self.assignment().plan, ("analysis",))

    def attrition(self) -> Attrition:
        """Joins the endline, so this is where unknown IDs and unusable outcomes are refused."""
        assignment, endline, id = self.assignment(), self.endline(), self.id or None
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
        inputs, settings = self.inputs, self.settings()
        chosen = ("outcomes", "subgroups", "contrasts", "estimator", "variance", "alpha")
        analysis = analyze(
            self.assignment(),
            self.endline(),
            **{name: getattr(settings, name) for name in chosen},
            draws=settings.test_draws,
            id=self.id or None,
            progress=progress,
        )
        if inputs == self.inputs:
            self._result = inputs, analysis
        return analysis

    def report(self, suffix: str) -> bytes:
        analysis = self.analysis
        content = b"" if analysis is None else render_analysis(analysis, suffix)
        if analysis is None or analysis is not self.analysis:
            raise CubenbError("The results are not those of your present choices. Go to the Results step first.")
        return content

    def export(self, suffix: str) -> Path:
        return self.outbox.save(f"report{suffix}", self.report(suffix))

    def _made(self, source: Source) -> pd.DataFrame:
        return example_endline(self.assignment(verified=False))

    def _resume(self, study: PathLike | None) -> None:
        if self._recall():
            self._tell("These are the choices that you had made so far.")
        if study := study or self._entered_for[0]:
            try:
                self.use_study(Study.open(self.locate(study)))
            except CubenbError as error:
                self._tell(str(error))
                self.step = 0
        if self.table is None:
            self._load_again()

    def _record(self) -> dict[str, Any] | None:
        if self.study is None:
            return None
        source = self.source and asdict(self.source)
        return {"study": self._entered_for, "source": source, "id": self.id, "settings": self.entries}

    def _restore(self, record: dict[str, Any]) -> None:
        folder, mark = record["study"]
        self.id, self.entries = record["id"], entries_from_json(record["settings"])
        self._entered_for = [str(folder), mark]
        self._restore_source(record["source"])
