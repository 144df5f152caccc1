"""What is analysed: each outcome or index in each round, with its weights and its take-up."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd

from cubenb.arrays import Bools, Floats
from cubenb.data.meaning.columns import Column
from cubenb.data.names import find_column
from cubenb.designs.baseline import has_column
from cubenb.designs.design import Assignment
from cubenb.designs.plan import Plan
from cubenb.display import POOLED, counted, listed
from cubenb.errors import CubenbError, caution, suggest
from cubenb.inference.attrition.reweighting import SMALLEST_CHANCE, ResponseModel
from cubenb.inference.endline import Endline
from cubenb.inference.outcomes.indices import make_index
from cubenb.inference.outcomes.rounds import LongEndline, lasting_values, pooled_means, rounds_to_pool
from cubenb.inference.regression.columns import Columns
from cubenb.notes import Note, public_note

_Option = TypeVar("_Option")


@dataclass(frozen=True, eq=False)
class Measure(Column):
    """Its arrays are by assigned row."""

    round: str = ""
    own_weights: Floats | None = None  # the researcher's
    weights: Floats | None = None  # times any for the chance of response, or for the number of rounds
    received: Floats | None = None  # known wherever `values` is

    @property
    def title(self) -> str:
        return f"{self.name} ({self.round})" if self.round else self.name


class MeasureReader:
    """Reads the outcomes that `options` name. Afterwards `notes` and `index_weights` say how."""

    def __init__(self, assignment: Assignment, endline: Endline, columns: Columns, options: Plan) -> None:
        self._assignment, self._endline, self._columns, self._options = assignment, endline, columns, options
        self._inverse_probability = (
            1 / assignment.design.probabilities[np.arange(assignment.design.n), assignment.arm_codes]
        )
        self._rounds = list(endline.rounds) if isinstance(endline, LongEndline) else [""]
        self._pooled, self.pooling_notes = rounds_to_pool(self._rounds)
        self.notes = dict.fromkeys(self.pooling_notes)
        self._index_weights: list[tuple[str, str, str, int, float]] = []
        for name in (name for name in options.indices if name in endline.table.columns):
            raise CubenbError(f"The endline already has a column '{name}'. Give the index another name.")
        names = dict.fromkeys(map(self.actual, options.analysed_outcomes))
        self.measures = tuple(measure for name in names for measure in self._measures_of(name))

    def actual(self, name: str) -> str:
        """An outcome's name as the endline spells it."""
        own = name in self._options.indices or not has_column(self._endline.table, name)
        return name if own else str(find_column(self._endline.table, name))

    def for_outcome(self, option: str, given: _Option | Mapping[str, _Option] | None, outcome: str) -> _Option | None:
        """The value of an option that may be given by outcome. One that it leaves out has the default, None."""
        if not isinstance(given, Mapping):
            return given
        analysed = self._options.analysed_outcomes
        for name in given:
            known = name in (*analysed, *self._assignment.plan.analysed_outcomes)
            if not known and not has_column(self._endline.table, name):
                raise CubenbError(
                    f"The {option} are given for '{name}', which is not an outcome. {suggest(name, analysed)}"
                )
        return {self.actual(name): value for name, value in given.items()}.get(outcome)

    @property
    def index_weights(self) -> pd.DataFrame:
        table = pd.DataFrame(self._index_weights, columns=["outcome", "round", "item", "sign", "weight"])
        return table if self._options.rounds else table.drop(columns="round")

    def _measures_of(self, name: str) -> list[Measure]:
        label, by_round = (name, self._index(name)) if name in self._options.indices else self._read(name)
        measures = [
            self._measure(name, label, place, values)
            for place, values in enumerate(by_round)
            if not np.isnan(values).all()
        ]
        pooled = [measure for measure in measures if measure.round in self._pooled]
        return [*measures, self._pool(pooled)] if len(pooled) > 1 else measures

    def _read(self, name: str, endline: Endline | None = None) -> tuple[str, Floats]:
        """A column's label, and its numbers as (rounds, rows)."""
        endline = endline or self._endline
        column, note = (endline.file if isinstance(endline, LongEndline) else endline).outcome(name)
        self.notes |= dict.fromkeys(filter(None, [note]))
        return column.label, endline.by_round(column.values) if isinstance(endline, LongEndline) else column.values[
            None
        ]

    def _own_weights(self, outcome: str, place: int, needed: Bools) -> Floats | None:
        name = self.for_outcome("weights", self._options.weights, outcome)
        if name is None:
            return None
        endline = self._endline
        if isinstance(endline, LongEndline) and endline.changes(name):
            return self._columns.at(endline.in_round(self._rounds[place])).weights(name, needed)
        return self._columns.weights(name, needed)

    def _index(self, name: str) -> Floats:
        signs = self._options.indices[name]
        items = {item: sign * self._read(item)[1] for item, sign in signs.items()}
        by_round = np.full((len(self._rounds), len(self._inverse_probability)), np.nan)
        for place, round_name in enumerate(self._rounds):
            asked = {item: values[place] for item, values in items.items() if not np.isnan(values[place]).all()}
            if not asked:
                continue
            own = self._own_weights(name, place, ~np.isnan(np.fmax.reduce(list(asked.values()))))
            weights = self._inverse_probability * (1 if own is None else np.nan_to_num(own))
            index = make_index(name, asked, self._assignment.arm_codes == 0, weights, self._options.index_method)
            by_round[place] = index.values
            self._index_weights += [(name, round_name, item, signs[item], w) for item, w in index.weights.items()]
            shares = listed(
                f"'{item}'{' (reversed)' * (signs[item] < 0)} {weight:.3f}" for item, weight in index.weights.items()
            )
            title = f"The index '{name}'" + f", in the round '{round_name}'," * bool(round_name)
            gaps = f" It has only some of them in {counted(index.incomplete, 'row')}." * bool(index.incomplete)
            self._note(f"{title} weights its items' z-scores by {shares}.{gaps}", name)
            if min(index.weights.values()) < 0:
                self._note(f"{title} has a negative weight, so that a gain in that item lowers it.", name, warn=True)
        return by_round

    def _measure(self, name: str, label: str, place: int, values: Floats) -> Measure:
        received = None if self._options.received is None else self._received[place]
        if received is not None and (unknown := np.isnan(received) & ~np.isnan(values)).any():
            values = np.where(unknown, np.nan, values)
            self._note(
                f"The treatment received, '{self._options.received}', is missing in "
                f"{counted(int(unknown.sum()), 'row')} with an outcome, which count as missing. If an empty cell "
                "means not received, fill it with 0.",
                warn=True,
            )
        observed = ~np.isnan(values)
        if not observed.any():
            raise CubenbError(f"Nobody has both the outcome '{name}' and the treatment received. Check the endline.")
        weights = own = self._own_weights(name, place, observed)
        if self._options.reweight:
            weights = self._reweighted(name, observed, np.ones(len(values)) if own is None else own)
        return Measure(
            name,
            label,
            "number",
            values,
            round=self._rounds[place],
            own_weights=own,
            weights=weights,
            received=received,
        )

    @cached_property
    def _received(self) -> Floats:
        name, design = str(self._options.received), self._assignment.design
        source = self._endline
        if not has_column(source.table, name):
            if not has_column(design.data, name):
                known = list(map(str, source.table.columns))
                raise CubenbError(f"The endline lacks the treatment received, '{name}'. {suggest(name, known)}")
            source = Endline(design.data, np.arange(design.n), ())
        try:
            by_round = self._read(name, source)[1]
        except CubenbError as refusal:
            raise CubenbError(str(refusal).replace("The outcome", "The treatment received")) from None
        if (lasting := lasting_values(by_round)) is not None:
            by_round = np.tile(lasting, (len(self._rounds), 1))
        control = self._assignment.arm_codes == 0
        if np.isnan(by_round[:, control]).all():
            by_round[:, control] = 0
            self._note(f"The treatment received, '{name}', is empty for the whole control arm, and counts as 0 there.")
        if np.nanmin(by_round) == np.nanmax(by_round):
            raise CubenbError(f"The treatment received, '{name}', is the same for everyone, so nobody is a complier.")
        return by_round

    @cached_property
    def _response(self) -> ResponseModel:
        design, named = self._assignment.design, self._options.reweight
        names = named if isinstance(named, tuple) else tuple(dict.fromkeys((*design.covariates, *design.strata)))
        if not names:
            raise CubenbError(
                "The design has no covariates or strata from which to predict response. Name the baseline columns "
                'for it, as in reweight=["age", "district"].'
            )
        columns = [self._columns.baseline.require(name, "to reweight by") for name in names]
        strata = () if isinstance(named, tuple) else design.strata
        columns = [replace(column, kind="category") if column.name in strata else column for column in columns]
        return ResponseModel(columns, self._assignment.arm_codes)

    def _reweighted(self, name: str, observed: Bools, own: Floats) -> Floats:
        chances = self._response.chances(observed, own != 0)
        if unlikely := int((chances < SMALLEST_CHANCE).sum()):
            self._note(
                f"For '{name}', {counted(unlikely, 'row')} had a chance of response below {SMALLEST_CHANCE:.0%}. Too "
                "few respondents are like them for reweighting to represent them; see Lee bounds instead.",
                name,
                warn=True,
            )
        # A gap, unlike 0, leaves a row among those whom the estimate is about.
        return np.where(observed | (own == 0), own / np.maximum(chances, SMALLEST_CHANCE), np.nan)

    def _pool(self, measures: list[Measure]) -> Measure:
        given = np.array([np.ones(len(each.values)) if each.weights is None else each.weights for each in measures])
        weights = np.where(np.isnan([each.values for each in measures]), 0, given)

        def mean(by_round: list[Floats | None]) -> Floats:
            return pooled_means(np.array(by_round), weights, self._assignment.arm_codes, self._inverse_probability)

        total = weights.sum(axis=0)
        return replace(
            measures[0],
            round=POOLED,
            values=mean([each.values for each in measures]),
            own_weights=None,
            weights=np.where((total > 0) | (given == 0).all(axis=0), total, np.nan),
            received=None if measures[0].received is None else mean([each.received for each in measures]),
        )

    def _note(self, text: str, *columns: str, warn: bool = False) -> None:
        note: Note = public_note("outcome", text, *columns)
        if warn and note not in self.notes:
            caution(note)
        self.notes[note] = None
