"""Bounds on an effect under any attrition, so long as assignment moves response in only one direction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Unpack

import numpy as np
import pandas as pd

from cubenb.arrays import Bools, Floats
from cubenb.data.options import ReadKeywords
from cubenb.designs.baseline import Baseline
from cubenb.designs.design import Assignment
from cubenb.designs.plan import Plan
from cubenb.display import POOLED, Prose, counted
from cubenb.errors import CubenbError, first_few
from cubenb.inference.analyst import DrawnContrast
from cubenb.inference.attrition.lee import imbens_manski_multiple, lee_bounds
from cubenb.inference.endline import EndlineId, EndlineSource, as_table
from cubenb.inference.options import ArmPairs, Indices, Kinds, Names, WeightNames, options_for
from cubenb.inference.outcomes.measures import Measure
from cubenb.inference.result_rows import NO_RESPONDENT, require_every_outcome, shown_columns
from cubenb.inference.row_notes import RowNotes
from cubenb.inference.trial import Trial
from cubenb.notes import Note, public_note

_METHOD = public_note(
    "attrition",
    "Lee's (2009) bounds trim the arm with more respondents, from the top and then from the bottom, without controls. "
    "They are for the effect of assignment on those who would respond in either arm, if assignment moves response in "
    "only one direction. The interval, that of Imbens and Manski (2004), covers that effect.",
)
_COLUMNS = ["outcome", "arm", "lower", "upper", "ci_low", "ci_high", "against", "subgroup", "subgroup_column"]
_DETAILS = ["lower_se", "upper_se", "trimmed_arm", "trimmed_share", "observed", "missing"]


@dataclass(frozen=True, eq=False, repr=False)
class AttritionBounds(Prose):
    """A row of `table` for each outcome, round, pair of arms and subgroup."""

    table: pd.DataFrame
    notes: tuple[Note, ...]
    alpha: float
    labels: Mapping[str, str]  # of the outcomes

    @property
    def caveats(self) -> tuple[Note, ...]:
        """The notes but for the method's description."""
        return tuple(note for note in self.notes if note is not _METHOD)

    @property
    def summary(self) -> pd.DataFrame:
        """`table` without the columns that say nothing here."""
        return shown_columns(self.table, ["lower", "upper", "ci_low", "ci_high", "trimmed_arm", "trimmed_share"])

    def _parts(self) -> Sequence[str | pd.DataFrame]:
        return [f"Lee bounds, with {100 * (1 - self.alpha):g}% intervals.", self.summary, *self.notes]


def attrition_bounds(
    assignment: Assignment,
    endline: EndlineSource,
    *,
    outcomes: Names | None = None,
    weights: WeightNames = None,
    indices: Indices = None,
    index_method: str | None = None,
    rounds: str | None = None,
    subgroups: Names | None = (),
    contrasts: ArmPairs | None = (),
    alpha: float = 0.05,
    id: EndlineId = None,
    baseline: Baseline | None = None,
    kinds: Kinds = None,
    **reading: Unpack[ReadKeywords],
) -> AttritionBounds:
    """Lee bounds on each arm's effect, with an interval. The options are those of `estimate_effects`."""
    chosen = {"weights": weights, "rounds": rounds, "subgroups": subgroups, "alpha": alpha, "kinds": kinds}
    options = options_for(assignment, outcomes, indices, index_method, **chosen)
    trial = Trial(assignment, as_table(endline, **reading), options, id, baseline)
    bounds = bounds_of(trial, trial.pairs(contrasts), options)
    return replace(bounds, notes=(*bounds.notes, *trial.subgroup_notes, *trial.notes))


def bounds_of(trial: Trial, pairs: list[tuple[int, int]], options: Plan) -> AttritionBounds:
    """The bounds for a prepared trial."""
    measures = [measure for measure in trial.outcomes if measure.round != POOLED]
    groups, contrasts = trial.groups, [trial.between(*pair) for pair in pairs]
    rows, row_notes = [], RowNotes()
    for measure, group, drawn in product(measures, groups, contrasts):
        name = trial.row(measure, *drawn.arms, group.name)
        own, said = _own_weights(trial, measure)
        found = _bounds(trial, drawn, measure.values, group.rows & (own > 0), own, options.alpha)
        row_notes.add(name, [NO_RESPONDENT] if found is None else said)
        rows += [] if found is None else [trial.keys(measure, drawn.arms) | group.keys | found]
    table = pd.DataFrame(rows, columns=[*_COLUMNS, *_DETAILS, *["round"] * bool(options.rounds)])
    require_every_outcome(trial, table)
    notes = [_METHOD, *row_notes.sentences(len(measures) * len(groups) * len(pairs))]
    if len(measures) < len(trial.outcomes):
        notes.append(public_note("attrition", "Each round has its own bounds; the pooled effect has none."))
    return AttritionBounds(table, tuple(notes), options.alpha, trial.labels)


def _own_weights(trial: Trial, measure: Measure) -> tuple[Floats, list[Note]]:
    if measure.own_weights is None:
        return np.ones(trial.design.n), []
    if (unknown := np.isnan(measure.own_weights)).any():
        raise CubenbError(
            f"Lee bounds need the weights of those who were lost too, and '{measure.title}' has none for "
            f"{first_few(trial.design.ids[unknown])}. Take the weights from the baseline, or leave them out."
        )
    dropped = int((np.isnan(measure.values) & (measure.own_weights == 0)).sum())
    said = f"The bounds do not allow for {counted(dropped, 'row')} with no outcome and a weight of 0."
    return measure.own_weights, [public_note("attrition", said)] * bool(dropped)


def _bounds(
    trial: Trial, drawn: DrawnContrast, values: Floats, among: Bools, own: Floats, alpha: float
) -> dict[str, object] | None:
    design, codes, seen = trial.design, trial.assignment.arm_codes, ~np.isnan(values)
    first, second = (among & (codes == code) for code in drawn.arms)
    if not ((first & seen).any() and (second & seen).any()):
        return None
    inverse = 1 / design.probabilities[np.arange(design.n), codes]
    lower, upper, trimmed = lee_bounds(values, (first, second), inverse, own)
    low, high = (drawn.estimate(trial.totals(bound.influence, among)) for bound in (lower, upper))
    error, df = max(low.std_error, high.std_error), min(low.df, high.df)
    multiple = imbens_manski_multiple(upper.value - lower.value, error, df, alpha)
    return {
        "lower": lower.value,
        "upper": upper.value,
        "ci_low": lower.value - multiple * low.std_error,
        "ci_high": upper.value + multiple * high.std_error,
        "lower_se": low.std_error,
        "upper_se": high.std_error,
        "trimmed_arm": design.arms[drawn.arms[trimmed < 0]] if trimmed else "",
        "trimmed_share": abs(trimmed),
        "observed": int(((first | second) & seen).sum()),
        "missing": int(((first | second) & ~seen).sum()),
    }
