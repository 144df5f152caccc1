"""The trial to analyse: a saved study, or a file with a treatment column."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cubenb.data.meaning.columns import describe_columns
from cubenb.data.provenance import provenance_of
from cubenb.designs.design import Assignment
from cubenb.designs.external import existing_assignment
from cubenb.designs.sample.eligibility import ANY
from cubenb.errors import collect_cautions
from cubenb.study.load import load_study
from cubenb.study.verify import Verification, verify_study
from cubenb_widgets.state import typed
from cubenb_widgets.state.ids import id_option
from cubenb_widgets.state.source import Table


@dataclass(frozen=True)
class Elsewhere:
    """How a trial was randomized with other software, as the form has it."""

    treatment: str = ""
    control: str = ""
    id: tuple[str, ...] = ()
    method: str = "complete"  # which takes no credit for balance
    cluster: str = ""
    strata: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()
    probability: str = ""
    only_assigned: bool = False

    def options(self) -> dict[str, Any]:
        given = vars(self) | {"id": id_option(self.id)}
        given["eligible"] = given.pop("only_assigned") and {self.treatment: ANY}
        return {name: list(value) if isinstance(value, tuple) else value for name, value in given.items() if value}

    @classmethod
    def from_json(cls, record: dict[str, Any]) -> "Elsewhere":
        return cls(**{name: typed.frozen(value) for name, value in record.items()})


@dataclass(frozen=True, eq=False)
class Study:
    assignment: Assignment
    columns: pd.DataFrame
    verification: Verification | None = None  # None for a file with a treatment column
    cautions: tuple[str, ...] = ()

    @classmethod
    def open(cls, folder: Path) -> "Study":
        with collect_cautions():  # the verification says the same
            assignment = load_study(folder)
        return cls(assignment, describe_columns(assignment.design.data), verify_study(folder))

    @classmethod
    def described(cls, table: Table, how: Elsewhere) -> "Study":
        with collect_cautions() as cautions:
            assignment = existing_assignment(table.data, **how.options())
        return cls(assignment, table.columns, cautions=tuple(cautions))

    @property
    def folder(self) -> Path | None:
        return None if self.verification is None else self.verification.folder

    @property
    def differs(self) -> bool:
        return self.verification is not None and not self.verification.ok

    @property
    def simulated(self) -> bool:
        return provenance_of(self.assignment.design.data).simulated
