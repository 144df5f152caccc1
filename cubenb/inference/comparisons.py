"""The estimates for one pair of arms: a row for each outcome and subgroup, and the subgroups' differences."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from itertools import groupby, product
from typing import Any

import numpy as np

from cubenb.designs.plan import Plan
from cubenb.inference.analyst import DrawnContrast, Estimate, Fit
from cubenb.inference.normality import normality_notes
from cubenb.inference.outcomes.measures import Measure
from cubenb.inference.regression.observations import CannotAdjust
from cubenb.inference.result_rows import NO_RESPONDENT
from cubenb.inference.row_notes import Row
from cubenb.inference.subgroups.differences import compare_groups
from cubenb.inference.subgroups.groups import Subgroup
from cubenb.inference.take_up import complier_effect
from cubenb.inference.trial import Trial
from cubenb.notes import Note, public_note

_FIGURES = ("estimate", "std_error", "ci_low", "ci_high", "p_value", "against_mean", "df")


@dataclass(eq=False)
class Comparison:
    """One outcome in one group. Without an estimate, `notes` say why."""

    name: Row
    notes: list[Note]
    found: Estimate | None = None
    row: dict[str, Any] = field(default_factory=dict)
    difference: dict[str, Any] = field(default_factory=dict)  # from the first group of its column


def compare(
    trial: Trial, drawn: DrawnContrast, options: Plan, after_each: Callable[[], None]
) -> dict[tuple[int, int], Comparison]:
    """By the places of the outcome and the group. Outcomes follow one another, so that they can share a regression."""
    groups = trial.groups
    done: dict[tuple[int, int], Comparison] = {}
    for column, members in groupby(enumerate(groups), lambda entry: entry[1].column):
        places = [place for place, _ in members]
        for place, (outcome, measure) in product(places, enumerate(trial.outcomes)):
            done[outcome, place] = _comparison(trial, drawn, measure, groups[place], options)
            after_each()
        for outcome in range(len(trial.outcomes)):
            if column:
                _test_difference([(groups[place], done[outcome, place]) for place in places], options.alpha)
            for place in places:
                done[outcome, place].found = None  # its terms take a number for each unit
    return done


def _comparison(trial: Trial, drawn: DrawnContrast, measure: Measure, group: Subgroup, options: Plan) -> Comparison:
    sample, name = trial.sample(measure, options).within(group.rows), trial.row(measure, *drawn.arms, group.name)
    try:
        fit = trial.fit(drawn, sample, options)
    except CannotAdjust as refusal:
        if not group.name:
            raise
        return Comparison(name, [public_note("estimator", f"There is no result. {refusal}")])
    if not fit.has_both_arms:
        return Comparison(name, [NO_RESPONDENT])
    in_arm = [trial.assignment.arm_codes == code for code in drawn.arms]
    seen = [sample.observed & rows for rows in in_arm]
    row = trial.keys(measure, drawn.arms) | group.keys
    if measure.received is None:
        found = fit.estimate(measure.values)
    else:
        complier = complier_effect(fit.estimate, measure.values, measure.received, seen, options.alpha)
        found, row = _as_stata(complier.effect, fit), row | complier.columns
    observed, size = sum(int(rows.sum()) for rows in seen), int((sample.among & (in_arm[0] | in_arm[1])).sum())
    row |= {figure: getattr(found, figure) for figure in _FIGURES}
    row |= {"observed": observed, "missing": size - observed, "variance": found.method}
    return Comparison(name, [*found.notes, *normality_notes([measure.values[rows] for rows in seen])], found, row)


def _as_stata(effect: Estimate, fit: Fit) -> Estimate:
    """Stata's `ivregress, vce(robust)`, which papers print, goes without the n / (n − k) of its `regress`."""
    if effect.method != "hc1" or fit.regression is None:
        return effect
    return replace(effect, std_error=effect.std_error * (effect.df / (effect.df + fit.regression.fit.rank)) ** 0.5)


def _test_difference(members: list[tuple[Subgroup, Comparison]], alpha: float) -> None:
    """Among the groups whose variance could be estimated. Those without a value count only if the test needs them."""
    usable = [
        (group, each, each.found)
        for group, each in members
        if each.found and each.found.std_error > 0 and each.found.method != "pooled"
    ]
    valued = [entry for entry in usable if not entry[0].is_missing]
    usable = valued if len(valued) > 1 or len(members) > 2 else usable
    if len(usable) < 2:
        return
    found = [estimate for _, _, estimate in usable]
    differences, p_value = compare_groups(found, np.column_stack([each.terms for each in found]), alpha)
    for (_, each, _), difference in zip(usable[1:], differences, strict=True):
        each.difference = each.row | {"versus": usable[0][0].name, "p_difference": p_value} | asdict(difference)
