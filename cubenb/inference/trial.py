"""An assignment and its endline, checked and ready to analyse."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from cubenb.arrays import Bools, Floats
from cubenb.data.meaning.columns import Column
from cubenb.data.meaning.kinds import kinds_in, with_kinds
from cubenb.designs.baseline import Baseline, has_column
from cubenb.designs.design import Assignment
from cubenb.designs.plan import Plan
from cubenb.errors import CubenbError, suggest
from cubenb.inference.analyst import Analyst, DrawnContrast, Fit
from cubenb.inference.contrast import Totals
from cubenb.inference.endline import Endline, EndlineId, EndlineSource, as_table
from cubenb.inference.estimators.table import ESTIMATORS
from cubenb.inference.options import ArmPairs, checked_options
from cubenb.inference.outcomes.measures import Measure, MeasureReader
from cubenb.inference.outcomes.rounds import join_one_round, join_rounds
from cubenb.inference.regression.columns import Columns
from cubenb.inference.regression.sample import Controls, Sample
from cubenb.inference.row_notes import Row
from cubenb.inference.subgroups.groups import find_subgroups
from cubenb.notes import Note


class Trial:
    """What every analysis shares: the outcomes and subgroups by assigned row, and the design's estimator."""

    def __init__(
        self,
        assignment: Assignment,
        endline: EndlineSource,
        options: Plan,
        id: EndlineId = None,
        baseline: Baseline | None = None,
    ) -> None:
        """`options` come from `options_for`."""
        self.assignment, self.design, self._options = assignment, assignment.design, options
        endline = as_table(endline)
        endline = with_kinds(endline, kinds_in(endline, options.kinds))
        self.endline: Endline = (
            join_one_round(self.design, endline, id)
            if options.rounds is None
            else join_rounds(self.design, endline, id, options.rounds, options.analysed_columns)
        )
        self.unit_codes = assignment.unit_codes
        self.analyst = Analyst(self.design.units, self.design.method, self.design.sampler)
        self.columns = Columns(self.design, self.endline, self.analyst.balanced.stratum, baseline, options.kinds)
        for name in options.kinds.keys() - assignment.plan.kinds.keys():
            if not (has_column(endline, name) or self.columns.baseline.find(name)):
                known = [*map(str, endline.columns), *map(str, self.columns.baseline.names)]
                raise CubenbError(f"The option kinds names '{name}', which is no column. {suggest(name, known)}")
        self.reader = MeasureReader(assignment, self.endline, self.columns, options)
        self.outcomes, self.actual = self.reader.measures, self.reader.actual
        self.labels = {outcome.name: outcome.label for outcome in self.outcomes}
        self.families = {name: [*map(self.actual, members)] for name, members in options.families.items()}
        self.groups, self.subgroup_notes = find_subgroups(self.columns, options.subgroups, self.design.n)
        self._last_fit: Fit | None = None

    @property
    def notes(self) -> tuple[Note, ...]:
        """On the endline, and on the columns read so far."""
        return (*self.endline.notes, *self.reader.notes, *self.columns.notes)

    @property
    def reweights(self) -> bool:
        return bool(self._options.reweight)

    def pairs(self, contrasts: ArmPairs | None) -> list[tuple[int, int]]:
        """Codes of each arm against the control, and of the further pairs asked for."""
        arms = self.design.arms
        if contrasts and len(contrasts) == 2 and all(isinstance(arm, str) for arm in contrasts):
            contrasts = [contrasts]  # type: ignore[list-item]  # one pair, without the list around it
        named = checked_options(contrasts=contrasts).contrasts
        for arm in (arm for pair in named for arm in pair if arm not in arms):
            raise CubenbError(f"The trial has no arm '{arm}' to compare. {suggest(arm, arms)}")
        replace(self._options, contrasts=named).check_compliers(arms[0])
        pairs = [(code, 0) for code in range(1, len(arms))]
        return list(dict.fromkeys(pairs + [(arms.index(arm), arms.index(against)) for arm, against in named]))

    def between(self, arm: int, against: int) -> DrawnContrast:
        return self.analyst.between(self.unit_codes, arm, against)

    def sample(self, outcome: Measure, options: Plan) -> Sample:
        """Who has this outcome, with its weights and the controls that `options` give it."""
        controls = self._controls(outcome, options)
        return Sample.of(outcome.values, self.design.unit_of_row, weights=outcome.weights, controls=controls)

    def _controls(self, outcome: Column, options: Plan) -> Controls:
        if not options.takes_controls:
            return (
                self._blocks
                if self.design.procedure.balances == "blocks"
                else self.columns.controls((), with_design=False)
            )
        names = self.reader.for_outcome("controls", options.controls, outcome.name)
        self.columns.require_other_than(outcome, names or ())
        with_design = names is None or (bool(names) and ESTIMATORS[options.estimator].keeps_design)
        return self.columns.controls(names or (), with_design=with_design)

    @cached_property
    def _blocks(self) -> Controls:
        blocks = self.analyst.balanced.stratum[self.design.unit_of_row]
        return replace(Controls.none(self.design.n), categories={"the blocks": blocks})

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

    def row(self, outcome: Measure, arm: int, against: int, subgroup: str = "") -> Row:
        arms = self.design.arms
        pair = f"{arms[arm]} against {arms[against]}" if len(arms) > 2 else ""
        return Row(outcome.name, pair, subgroup, outcome.round)

    def keys(self, outcome: Measure, pair: tuple[int, int]) -> dict[str, Any]:
        """As a table of results names a comparison."""
        arm, against = (self.design.arms[code] for code in pair)
        return {"outcome": outcome.name, "round": outcome.round, "arm": arm, "against": against}
