"""Average effects with standard errors that know the design."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from cubenb.data.options import ReadKeywords
from cubenb.data.provenance import provenance_of
from cubenb.designs.baseline import Baseline
from cubenb.designs.design import Assignment
from cubenb.designs.plan import Plan
from cubenb.display import Prose, counted
from cubenb.inference.attrition.counts import REWEIGHTED, Attrition, count_attrition
from cubenb.inference.comparisons import compare
from cubenb.inference.describe import describe_briefly, describe_inference, unused_precision
from cubenb.inference.endline import EndlineId, EndlineSource, as_table
from cubenb.inference.multiplicity.families import family_names, family_note, layers, q_values
from cubenb.inference.multiplicity.holm import holm
from cubenb.inference.options import (
    ArmPairs,
    ControlNames,
    Families,
    Indices,
    Kinds,
    Names,
    WeightNames,
    options_for,
    unfollowed_plan,
)
from cubenb.inference.outcomes.indices import INDEX_METHODS
from cubenb.inference.result_rows import holm_note, require_every_outcome, shown_columns
from cubenb.inference.row_notes import RowNotes
from cubenb.inference.subgroups.groups import EVERYONE
from cubenb.inference.trial import Trial
from cubenb.notes import Note, public_note
from cubenb.progress import track

if TYPE_CHECKING:
    from cubenb.charts.style import Chart

_COLUMNS = ["outcome", "arm", "estimate", "std_error", "ci_low", "ci_high", "p_value", "p_holm", "against", "subgroup"]
_DETAILS = ["subgroup_column", "against_mean", "observed", "missing", "df", "variance"]
_TAKE_UP = ["first_stage", "first_stage_se", "first_stage_f", "itt", "itt_se"]
_DIFFERENCES = ["outcome", "round", "arm", "against", "subgroup", "versus", *_COLUMNS[2:7], "p_difference"]


@dataclass(frozen=True, eq=False, repr=False)
class Effects(Prose):
    """A row of `table` for each outcome, round, pair of arms and subgroup. `notes` say how they were estimated."""

    table: pd.DataFrame
    attrition: Attrition
    notes: tuple[Note, ...]
    options: Plan  # the choices of analysis; its other fields say nothing
    labels: Mapping[str, str]  # of the outcomes
    differences: pd.DataFrame  # of each subgroup's effect from that of its column's first group
    subgroup_labels: Mapping[str, str]  # of those columns
    index_weights: pd.DataFrame  # of each index's items
    description: tuple[Note, ...]  # how it was estimated, in brief, for a table's note
    simulated: bool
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
        kind = "Effects on compliers" if self.options.received else "Average effects"
        parts: list[str | pd.DataFrame] = [f"{kind}, with {100 * (1 - self.alpha):g}% intervals.", self.summary]
        if len(self.differences):
            figures = ["estimate", "std_error", "p_value", "p_difference"]
            shown = [name for name in _DIFFERENCES[:6] if name in self.differences and name != "against"]
            shown += ["against"] * (self.differences["against"].nunique() > 1)
            heading = "Differences between subgroups. p_difference tests that all of a column's groups have one effect."
            parts += [heading, self.differences[[*shown, *figures]]]
        return [*parts, self.advice, *self.notes]


def estimate_effects(
    assignment: Assignment,
    endline: EndlineSource,
    *,
    outcomes: Names | None = None,
    estimator: str | None = None,
    controls: ControlNames = None,
    variance: str = "corrected",
    weights: WeightNames = None,
    received: str | None = None,
    reweight: bool | Names = False,
    indices: Indices = None,
    index_method: str | None = None,
    families: Families = None,
    rounds: str | None = None,
    subgroups: Names | None = (),
    contrasts: ArmPairs | None = (),
    alpha: float = 0.05,
    id: EndlineId = None,
    baseline: Baseline | None = None,
    kinds: Kinds = None,
    **reading: Unpack[ReadKeywords],
) -> Effects:
    """Estimate each arm's average effect against the control. To follow the study's plan, use `analyze`.

    Args:
        assignment: the real draw, or a saved study as `load_study` returns it.
        endline: a table or a file with the IDs and the outcomes, in any row order.
        outcomes: columns of the endline; by default those of the assignment's plan.
        estimator: "adjusted", which needs the fewest participants; the textbook regressions "ancova" and "lin"; or
            without controls, "hajek" (the default) and "ht" (Horvitz-Thompson).
        controls: columns of the baseline or the endline that predate treatment, or `{outcome: columns}`. None means
            the design's covariates and strata, and [] none at all. Named ones join the design's for "adjusted", and
            replace them for "ancova" and "lin". A category gets a fixed effect for each level.
        variance: "corrected" for small samples, "hc2" as R's estimatr, "hc1" as Stata, or "paper" as the cube paper.
            Each is clustered if the design is.
        weights: a column of how much each row counts, or `{outcome: column}`. They multiply the design's own.
        received: a column of the treatment received, for the effect on compliers and its `first_stage`.
        reweight: weight respondents by one over their chance of response, given the design's covariates and strata
            (True) or these baseline columns.
        indices: further outcomes made of z-scores, as `{"health": {"walks": 1, "smokes": -1}}`.
        index_method: their "mean" (the default), or "anderson" to weight them by their inverse covariance matrix.
        families: outcomes whose p-values are adjusted together into a `q_value`, as `{"spending": [outcomes]}`.
        rounds: the column that names the survey round, if the endline has several rows for each ID.
        subgroups: baseline columns whose groups also get their own estimates, and a test of their difference.
        contrasts: further pairs of arms, as `[("cash", "voucher")]` for cash minus voucher.
        alpha: the significance level; 0.05 gives 95% confidence intervals.
        id: the endline's ID column, if its name is not the baseline's.
        baseline: a saved study's original file, for columns that it did not keep.
        kinds: how to read columns, beyond what the plan says. `{"work": "binary:Employed"}` counts that value as 1.
        reading: options of `read_table` for the endline, such as `decimal=","` or `missing=[-99]`.
    """
    options = options_for(
        assignment,
        outcomes,
        indices,
        index_method,
        estimator=Plan.estimator if estimator is None else estimator,
        controls=controls,
        variance=variance,
        weights=weights,
        received=received,
        reweight=reweight,
        families=families,
        rounds=rounds,
        subgroups=subgroups,
        kinds=kinds,
        alpha=alpha,
    )
    trial = Trial(assignment, as_table(endline, **reading), options, id, baseline)
    effects = effects_of(trial, trial.pairs(contrasts), options)
    if outcomes is None and (unfollowed := unfollowed_plan(assignment, options)):
        return replace(effects, notes=(*unfollowed, *effects.notes))
    return effects if estimator is not None else replace(effects, advice=unused_precision(trial.design, options))


def effects_of(trial: Trial, pairs: list[tuple[int, int]], options: Plan, *, bar: bool = False) -> Effects:
    """The estimates for a prepared trial, as the fields of `options` that concern them say."""
    done, joined, row_notes = {}, 0, RowNotes()
    with track(bar, len(pairs) * len(trial.outcomes) * len(trial.groups), "Estimates") as report:
        made = count(1)
        for pair_place, pair in enumerate(pairs):
            drawn = trial.between(*pair)
            joined = max(joined, drawn.joined_strata)
            for places, each in sorted(compare(trial, drawn, options, lambda: report(next(made))).items()):
                done[*places, pair_place] = each
                row_notes.add(each.name, each.notes)
    in_order = [done[places] for places in sorted(done)]
    optional = [(["round"], options.rounds), (_TAKE_UP, options.received)]
    columns = [*_COLUMNS, *_DETAILS, *(name for names, wanted in optional if wanted for name in names)]
    table = pd.DataFrame([each.row for each in in_order if each.row], columns=columns)
    require_every_outcome(trial, table)
    table["p_holm"] = holm(table["p_value"].to_numpy(), layers(table))
    if trial.families:
        table["family"] = family_names(table, trial.families)
        table["q_value"] = q_values(table)
    differences = pd.DataFrame(
        [each.difference for each in in_order if each.difference],
        columns=[name for name in (*_DIFFERENCES, "subgroup_column") if name != "round" or options.rounds],
    )
    attrition, described = count_attrition(trial), describe_inference(trial.design, options)
    further = _further_methods(options)
    elsewhere = f"The trial was randomized elsewhere, and is taken to have used the method '{trial.design.method}'."
    notes = [
        *([public_note("design", elsewhere)] if trial.assignment.seed is None else []),
        public_note("estimator", " ".join(described)),
        *further,
        *holm_note(table),
        *family_note(trial.families, "Sharpened q-values control the false discovery rate"),
        *row_notes.sentences(len(done)),
        *_joining_note(joined, table),
        *trial.subgroup_notes,
        *trial.notes,
        *(attrition.notes if attrition.any_missing else ()),
    ]
    description = [
        *(public_note("estimator", sentence) for sentence in describe_briefly(trial.design, options)),
        *further,
    ]
    description += [*[REWEIGHTED] * trial.reweights, *trial.reader.pooling_notes]
    simulated = any(provenance_of(data).simulated for data in (trial.design.data, trial.endline.table))
    subgroup_labels = {group.column: group.label for group in trial.groups if group.column}
    details = (differences, subgroup_labels, trial.reader.index_weights, tuple(description), simulated)
    return Effects(table, attrition, tuple(notes), options, trial.labels, *details)


def _further_methods(options: Plan) -> list[Note]:
    sentences = {
        f"Effects are on compliers, by two-stage least squares with assignment as the instrument for "
        f"“{options.received}”; intervals and p-values are those of Anderson and Rubin (1949).": options.received,
        f"An index is {INDEX_METHODS[options.index_method].description}. A z-score uses the control arm's "
        "mean and standard deviation.": options.indices,
    }
    return [public_note("estimator", sentence) for sentence, applies in sentences.items() if applies]


def _joining_note(joined: int, table: pd.DataFrame) -> list[Note]:
    if not joined or not table["variance"].isin(["corrected", "paper"]).any():
        return []
    strata = f"{'up to ' if table['arm'].nunique() > 1 and joined > 1 else ''}{counted(joined, 'stratum', 'strata')}"
    said = f"An arm has no unit in {strata}. The standard error joins such strata to others, which is conservative."
    return [public_note("variance", said)]
