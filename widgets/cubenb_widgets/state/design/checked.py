"""The form's design, and whether the saved draw still belongs to it."""

from dataclasses import dataclass, replace

import numpy as np

from cubenb.designs.design import Assignment, Design
from cubenb.study.fingerprint import arms_fingerprint, data_fingerprint
from cubenb_widgets.state.design.choices import Choices, build_design
from cubenb_widgets.state.source import Table
from cubenb_widgets.state.typed import FieldError


@dataclass(frozen=True, eq=False)
class Checked:
    """What follows from a table, the choices and the saved draw."""

    table: Table | None
    choices: Choices
    saved: Assignment | None
    design: Design | None = None
    problem: FieldError | None = None
    assignment: Assignment | None = None  # the saved draw over the table's rows, unless it is stale

    @classmethod
    def of(cls, table: Table | None, choices: Choices, saved: Assignment | None) -> "Checked":
        if table is None:
            return cls(table, choices, saved)
        try:
            waves = saved.design.options.get("waves") if saved and table.source.kind == "study" else None
            design = build_design(table.data, choices, waves)
        except FieldError as problem:
            return cls(table, choices, saved, problem=problem)
        return cls(table, choices, saved, design, assignment=saved and _carried_over(saved, design))

    @property
    def stale(self) -> bool:
        return self.saved is not None and self.assignment is None


def same_draw(one: Assignment, other: Assignment) -> bool:
    return (one.seed, one.drawn_at, arms_fingerprint(one)) == (other.seed, other.drawn_at, arms_fingerprint(other))


def _carried_over(saved: Assignment, design: Design) -> Assignment | None:
    # Through Choices, since options have several spellings: moments=2, or 2 for each number.
    if not (
        Choices.of(saved.design, ()) == Choices.of(design, ())
        and data_fingerprint(saved.design) == data_fingerprint(design)
        and np.array_equal(saved.design.units.covariates, design.units.covariates)
    ):
        return None
    codes = np.empty_like(saved.arm_codes)
    codes[design.order] = saved.arm_codes[saved.design.order]  # the file may have been sorted since
    return replace(saved, design=design, arm_codes=codes)
