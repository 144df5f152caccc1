"""An assignment and its endline, checked and ready to analyse."""

from collections.abc import Sequence
from typing import Any

from cubenb.arrays import Bools, Floats
from cubenb.data.meaning.columns import Column
from cubenb.designs.design import Assignment
from cubenb.designs.plan import Plan
from cubenb.errors import CubenbError, suggest
from cubenb.inference.analyst import Analyst, DrawnContrast
from cubenb.inference.contrast import Totals
from cubenb.inference.endline import EndlineSource, join_endline
from cubenb.inference.row_notes import Row

Names = str | Sequence[str]
ArmPairs = Sequence[Sequence[str]]


def checked_options(**options: Any) -> Plan:
    """Options of an analysis, checked by the rules for the same fields of a plan."""
    try:
        return Plan(**options, power=1 - 1e-12)
    except CubenbError as refusal:
        message = str(refusal).replace("The plan's ", "").replace("the plan's ", "the ")
        raise CubenbError(message.replace("test_draws", "draws")) from None


def require_assignment(assignment: object) -> None:
    if not isinstance(assignment, Assignment):
        raise CubenbError(
            f"An analysis needs the Assignment, not a {type(assignment).__name__}. Get it from design.randomize(), "
            "cubenb.load_study(folder), or cubenb.existing_assignment() for a trial randomized elsewhere."
        )


class Trial:
    """What every analysis shares: the outcomes by assigned row, and the design's estimator."""

    def __init__(self, assignment: Assignment, endline: EndlineSource, outcomes: Names | None, id: str | None) -> None:
        require_assignment(assignment)
        self.assignment, self.design = assignment, assignment.design
        names = assignment.plan.outcomes if outcomes is None else checked_options(outcomes=outcomes).outcomes
        if not names:
            unplanned = " The study's plan names none." if outcomes is None else ""
            raise CubenbError(f'Name the endline columns to analyse, as in outcomes=["income"].{unplanned}')
        self.endline = join_endline(self.design, endline, id)
        read = [self.endline.outcome(name) for name in names]
        self.outcomes: tuple[Column, ...] = tuple({column.name: column for column, _ in read}.values())
        self.notes = (*self.endline.notes, *dict.fromkeys(note for _, note in read if note))
        self.unit_codes = assignment.unit_codes
        self.analyst = Analyst(self.design.units, self.design.method, self.design.sampler)

    def pairs(self, contrasts: ArmPairs | None) -> list[tuple[int, int]]:
        """Codes of each arm against the control, and of the further pairs asked for."""
        arms = self.design.arms
        if contrasts and len(contrasts) == 2 and all(isinstance(arm, str) for arm in contrasts):
            contrasts = [contrasts]  # type: ignore[list-item]  # one pair, without the list around it
        named = checked_options(contrasts=contrasts).contrasts
        for arm in (arm for pair in named for arm in pair if arm not in arms):
            raise CubenbError(f"The trial has no arm '{arm}' to compare. {suggest(arm, arms)}")
        pairs = [(code, 0) for code in range(1, len(arms))]
        return list(dict.fromkeys(pairs + [(arms.index(arm), arms.index(against)) for arm, against in named]))

    def between(self, arm: int, against: int) -> DrawnContrast:
        return self.analyst.between(self.unit_codes, arm, against)

    def totals(self, values: Floats, among: Bools | None = None) -> Totals:
        return Totals.of_rows(values, self.design.unit_of_row, among)

    def row(self, outcome: str, arm: int, against: int, subgroup: str = "") -> Row:
        arms = self.design.arms
        return Row(outcome, f"{arms[arm]} against {arms[against]}" if len(arms) > 2 else "", subgroup)
