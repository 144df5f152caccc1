"""Average effects with standard errors that know the design."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cubenb.arrays import Floats
from cubenb.designs.design import Assignment
from cubenb.designs.plan import Plan
from cubenb.display import Prose, counted
from cubenb.errors import CubenbError
from cubenb.inference.analyst import DrawnContrast, Estimate
from cubenb.inference.attrition import Attrition, count_attrition
from cubenb.inference.describe import describe_inference, unused_precision
from cubenb.inference.endline import EndlineSource
from cubenb.inference.multiplicity import holm
from cubenb.inference.normality import normality_notes
from cubenb.inference.regression.observations import CannotAdjust
from cubenb.inference.regression.sample import Sample
from cubenb.inference.row_notes import RowNotes
from cubenb.inference.subgroups import Subgroup, find_subgroups
from cubenb.inference.trial import ArmPairs, ControlNames, Names, Trial, WeightNames, checked_options
from cubenb.notes import Note, public_note

if TYPE_CHECKING:
    from cubenb.charts.style import Chart

EVERYONE = "all"  # in the column `subgroup`
NO_RESPONDENT = public_note("attrition", "An arm has no observed outcome, so there is no result.")

_COLUMNS = ["outcome", "arm", "estimate", "std_error", "ci_low", "ci_high", "p_value", "p_holm", "against", "subgroup"]
_DETAILS = ["subgroup_column", "against_mean", "observed", "missing", "df", "variance"]


@dataclass(frozen=True, eq=False, repr=False)
class Effects(Prose):
    """A row of `table` for each outcome, pair of arms and subgroup. `notes` say how they were estimated."""

    table: pd.DataFrame
    attrition: Attrition
    notes: tuple[Note, ...]
    options: Plan  # the choices of analysis; its other fields say nothing
    labels: Mapping[str, str]  # of the outcomes
    advice: str = ""  # to someone who chose no estimator; it is printed, and is no part of a report

    @property
    def estimator(self) -> str:
        return self.options.estimator

    @property
    def variance(self) -> str:
        return self.options.variance

    @property
    def alpha(self) -> float:
        return self.options.alpha

    @property
    def summary(self) -> pd.DataFrame:
        """`table` without the columns that say nothing here."""
        return shown_columns(self.table, ["estimate", "std_error", "ci_low", "ci_high", "p_value"])

    def chart(self) -> "Chart":
        """A forest plot, with a panel and a scale for each outcome."""
        from cubenb.charts.forest import forest_plot

        return forest_plot(self.table, self.labels, self.alpha, everyone=EVERYONE)

    def _parts(self) -> Sequence[str | pd.DataFrame]:
        return [f"Average effects, with {100 * (1 - self.alpha):g}% intervals.", self.summary, self.advice, *self.notes]


def estimate_effects(
    assignment: Assignment,
    endline: EndlineSource,
    *,
    outcomes: Names | None = None,
    estimator: str | None = None,
    controls: ControlNames = None,
    variance: str = "corrected",
    weights: WeightNames = None,
    subgroups: Names | None = (),
    contrasts: ArmPairs | None = (),
    alpha: float = 0.05,
    id: str | None = None,
) -> Effects:
    """Estimate each arm's average effect against the control.

    Args:
        assignment: the real draw, or a saved study as `load_study` returns it.
        endline: a table or a file with the IDs and the outcomes, in any row order.
        outcomes: columns of the endline; by default those of the assignment's plan.
        estimator: "adjusted", which needs the fewest participants; the textbook regressions "ancova" and "lin"; or
            without controls, "hajek" (the default) and "ht" (Horvitz-Thompson).
        controls: columns of the baseline or the endline that predate treatment, or `{outcome: columns}`. None means
            the design's covariates and strata, and [] none at all. Named ones join the design's for "adjusted", and
            replace them for "ancova" and "lin". A category gets a fixed effect for each level.
        variance: "corrected" for small samples, "hc2" as R's estimatr, "hc1" as Stata, or the "paper"'s formula. Each
            is clustered if the design is.
        weights: a column of how much each row counts, or `{outcome: column}`. They multiply the design's own.
        subgroups: baseline columns whose groups also get their own estimates.
        contrasts: further pairs of arms, as `[("cash", "voucher")]` for cash minus voucher.
        alpha: one minus the intervals' coverage.
        id: the endline's ID column, if its name is not the baseline's.
    """
    options = checked_options(
        estimator=Plan.estimator if estimator is None else estimator,
        controls=controls,
        variance=variance,
        weights=weights,
        subgroups=subgroups,
        alpha=alpha,
    )
    trial = Trial(assignment, endline, outcomes, id)
    effects = effects_of(trial, trial.pairs(contrasts), options)
    return effects if estimator is not None else replace(effects, advice=unused_precision(trial.design, options))


def effects_of(trial: Trial, pairs: list[tuple[int, int]], options: Plan) -> Effects:
    """The estimates for a prepared trial, as the fields of `options` that concern them say."""
    subgroups, subgroup_notes = find_subgroups(trial, options.subgroups)
    groups = [Subgroup("", "", np.ones(trial.design.n, dtype=bool)), *subgroups]
    samples = [trial.sample(outcome, options) for outcome in trial.outcomes]
    arms, rows, remarks = trial.design.arms, {}, {}
    joined = 0
    for pair_place, pair in enumerate(pairs):
        drawn = trial.between(*pair)
        joined = max(joined, drawn.joined_strata)
        in_arm = [trial.assignment.arm_codes == code for code in pair]
        for (group_place, group), (outcome_place, outcome) in product(enumerate(groups), enumerate(trial.outcomes)):
            sample, name = samples[outcome_place].within(group.rows), trial.row(outcome.name, *pair, group.name)
            found = estimate_or_reason(trial, drawn, sample, outcome.values, options, in_subgroup=bool(group.name))
            if isinstance(found, Note):
                remarks[pair_place, outcome_place, group_place] = name, [found]
                continue
            by_arm = [outcome.values[sample.observed & here] for here in in_arm]
            remarks[pair_place, outcome_place, group_place] = name, [*found.notes, *normality_notes(by_arm)]
            observed, size = sum(map(len, by_arm)), int((sample.among & (in_arm[0] | in_arm[1])).sum())
            rows[outcome_place, group_place, pair_place] = (
                *(outcome.name, arms[pair[0]], found.estimate, found.std_error, found.ci_low, found.ci_high),
                *(found.p_value, np.nan, arms[pair[1]], group.name or EVERYONE, group.column, found.against_mean),
                *(observed, size - observed, found.df, found.method),
            )
    table = pd.DataFrame([rows[place] for place in sorted(rows)], columns=_COLUMNS + _DETAILS)
    require_every_outcome(trial, table)
    table["p_holm"] = holm(table["p_value"].to_numpy(), (table["subgroup_column"] == "").tolist())
    attrition, row_notes = count_attrition(trial), RowNotes()
    for place in sorted(remarks):
        row_notes.add(*remarks[place])
    elsewhere = f"The trial was randomized elsewhere, and is taken to have used the method '{trial.design.method}'."
    notes = [
        *([public_note("design", elsewhere)] if trial.assignment.seed is None else []),
        public_note("estimator", " ".join(describe_inference(trial.design, options))),
        *holm_note(table),
        *row_notes.sentences(len(remarks)),
        *_joining_note(joined, table),
        *subgroup_notes,
        *trial.notes,
        *(attrition.notes if attrition.any_missing else ()),
    ]
    return Effects(table, attrition, tuple(notes), options, {outcome.name: outcome.label for outcome in trial.outcomes})


def estimate_or_reason(
    trial: Trial, drawn: DrawnContrast, sample: Sample, values: Floats, options: Plan, *, in_subgroup: bool
) -> Estimate | Note:
    """The effect on any values by row, or why there is none. Controls that the whole sample cannot bear are refused."""
    try:
        fit = trial.fit(drawn, sample, options)
    except CannotAdjust as refusal:
        if not in_subgroup:
            raise
        return public_note("estimator", f"There is no result. {refusal}")
    return fit.estimate(values) if fit.has_both_arms else NO_RESPONDENT


def _joining_note(joined: int, table: pd.DataFrame) -> list[Note]:
    if not joined or not table["variance"].isin(["corrected", "paper"]).any():
        return []
    strata = f"{'up to ' if table['arm'].nunique() > 1 and joined > 1 else ''}{counted(joined, 'stratum', 'strata')}"
    said = f"An arm has no unit in {strata}. The standard error joins such strata to others, which is conservative."
    return [public_note("variance", said)]


def require_every_outcome(trial: Trial, table: pd.DataFrame) -> None:
    """Refuse an outcome for which no pair of arms could be compared."""
    for outcome in trial.outcomes:
        if not (table["outcome"] == outcome.name).any():
            seen = np.unique(trial.assignment.arm_codes[~np.isnan(outcome.values)])
            where = ", ".join(f"'{trial.design.arms[code]}'" for code in seen)
            raise CubenbError(
                f"The outcome '{outcome.name}' is observed only in {where}, so no arms can be compared. "
                "Check that the endline covers the control too, or leave this outcome out."
            )


def holm_note(table: pd.DataFrame) -> list[Note]:
    """What the adjusted p-values adjust for, if there is more than one row."""
    in_subgroups = int((table["subgroup_column"] != "").sum()) if "subgroup_column" in table else 0
    overall = len(table) - in_subgroups
    families = [f"the {overall:,} tests on the whole sample"] if overall > 1 else []
    families += [f"the {in_subgroups:,} tests in subgroups"] if in_subgroups > 1 else []
    said = f"Holm's p-values adjust for {', and separately for '.join(families)}."
    return [public_note("multiplicity", said)] if families else []


def shown_columns(table: pd.DataFrame, figures: list[str]) -> pd.DataFrame:
    """The columns of a table of results that are worth printing."""
    varying = [name for name in ("against", "subgroup") if name in table and table[name].nunique() > 1]
    extras = ["p_holm"] if len(table) > 1 else []
    extras += ["prespecified"] if "prespecified" in table else []
    return table[["outcome", "arm", *varying, *figures, *extras]]
