"""An assignment and its endline, checked and ready to analyse."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from cubenb.arrays import Bools, Floats
from cubenb.data.meaning.columns import Column, find_column
from cubenb.designs.design import Assignment
from cubenb.designs.plan import Plan
from cubenb.errors import CubenbError, suggest
from cubenb.inference.analyst import Analyst, DrawnContrast, Fit
from cubenb.inference.contrast import Totals
from cubenb.inference.endline import EndlineSource, join_endline
from cubenb.inference.estimators.table import ESTIMATORS
from cubenb.inference.regression.columns import Columns
from cubenb.inference.regression.sample import Controls, Sample
from cubenb.inference.row_notes import Row
from cubenb.notes import Note

Names = str | Sequence[str]
ArmPairs = Sequence[Sequence[str]]
ControlNames = Names | Mapping[str, Names] | None
WeightNames = str | Mapping[str, str] | None

_Option = TypeVar("_Option")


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
        self._notes = (*self.endline.notes, *dict.fromkeys(note for _, note in read if note))
        self.unit_codes = assignment.unit_codes
        self.analyst = Analyst(self.design.units, self.design.method, self.design.sampler)
        self._last_fit: Fit | None = None

    @property
    def notes(self) -> tuple[Note, ...]:
        """On the endline, and on the columns read so far."""
        return (*self._notes, *self.columns.notes)

    @cached_property
    def columns(self) -> Columns:
        return Columns(self.design, self.endline, self.analyst.balanced.stratum)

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

    def sample(self, outcome: Column, options: Plan) -> Sample:
        """Who has this outcome, with the weights and the controls that `options` give it."""
        name = self.for_outcome("weights", options.weights, outcome.name)
        weights = None if name is None else self.columns.weights(name, ~np.isnan(outcome.values))
        return Sample.of(
            outcome.values, self.design.unit_of_row, weights=weights, controls=self._controls(outcome, options)
        )

    def _controls(self, outcome: Column, options: Plan) -> Controls:
        if not options.takes_controls:
            return (
                self._blocks
                if self.design.procedure.balances == "blocks"
                else self.columns.controls((), with_design=False)
            )
        names = self.for_outcome("controls", options.controls, outcome.name)
        self.columns.require_other_than(outcome, names or ())
        with_design = names is None or (bool(names) and ESTIMATORS[options.estimator].keeps_design)
        return self.columns.controls(names or (), with_design=with_design)

    @cached_property
    def _blocks(self) -> Controls:
        blocks = self.analyst.balanced.stratum[self.design.unit_of_row]
        return replace(Controls.none(self.design.n), categories={"the blocks": blocks})

    def for_outcome(self, option: str, given: _Option | Mapping[str, _Option] | None, outcome: str) -> _Option | None:
        """The value of an option that may be given by outcome. One that it leaves out has the default, None."""
        if not isinstance(given, Mapping):
            return given
        analysed = [column.name for column in self.outcomes]
        found: dict[str, _Option] = {}
        for name, value in given.items():
            try:
                found[name if name in analysed else str(find_column(self.endline.table, name))] = value
            except CubenbError:
                if name not in self.assignment.plan.outcomes:
                    raise CubenbError(
                        f"The {option} are given for '{name}', which is not an outcome. {suggest(name, analysed)}"
                    ) from None
        return found.get(outcome)

    def fit(self, drawn: DrawnContrast, sample: Sample, options: Plan) -> Fit:
        """`drawn.fit`, which outcomes share if they follow one another with the same rows, weights and controls."""
        last = self._last_fit
        wanted = (options.estimator, options.variance, options.alpha)
        if (
            last is None
            or last.drawn is not drawn
            or (last.setting.estimator.name, last.setting.variance, last.alpha) != wanted
            or not last.sample.equals(sample)
        ):
            last = self._last_fit = drawn.fit(sample, options)
        return last

    def totals(self, values: Floats, among: Bools | None = None) -> Totals:
        return Totals.of_rows(values, self.design.unit_of_row, among)

    def row(self, outcome: str, arm: int, against: int, subgroup: str = "") -> Row:
        arms = self.design.arms
        return Row(outcome, f"{arms[arm]} against {arms[against]}" if len(arms) > 2 else "", subgroup)
