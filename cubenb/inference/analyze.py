"""The whole analysis, as the study's plan specified it; anything else is marked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import pandas as pd

from cubenb.data.options import ReadKeywords
from cubenb.data.provenance import Provenance, provenance_of
from cubenb.designs.baseline import Baseline
from cubenb.designs.design import Assignment
from cubenb.designs.drawing import whole_number
from cubenb.display import Prose
from cubenb.engine.seeds import checked_seed
from cubenb.inference.attrition.bounds import AttritionBounds, bounds_of
from cubenb.inference.attrition.counts import Attrition
from cubenb.inference.attrition.flow import Flow
from cubenb.inference.describe import unused_precision
from cubenb.inference.effects import Effects, effects_of
from cubenb.inference.endline import EndlineId, EndlineSource, as_table
from cubenb.inference.options import (
    ArmPairs,
    ControlNames,
    Families,
    Indices,
    Kinds,
    Names,
    WeightNames,
    checked_options,
    options_over_plan,
)
from cubenb.inference.planned import SETTINGS, Planned, changed
from cubenb.inference.randomization.fisher import RandomizationTest, tests_of
from cubenb.inference.trial import Trial
from cubenb.progress import Progress

TEST_SEED = 0  # fixed, so that everyone who runs the planned analysis gets the same p-values
_NO_PLAN = "The study's plan names no outcomes, so nothing in this analysis is pre-specified."


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Prose):
    """Estimates and tests, whose tables have a column `prespecified`, and each departure from the plan in words."""

    assignment: Assignment
    effects: Effects
    tests: RandomizationTest | None  # None if no draws were asked for
    attrition: Attrition
    departures: tuple[str, ...]
    endline: Provenance  # the file that the outcomes came from
    flow: Flow
    bounds: AttritionBounds | None = None  # if they were asked for

    def _parts(self) -> Sequence[str | pd.DataFrame]:
        standing = self.departures or ("This analysis follows the study's plan.",)
        results = filter(None, [self.effects, self.tests, self.bounds])
        return [*standing, *(part for result in results for part in result._parts())]


def analyze(
    assignment: Assignment,
    endline: EndlineSource,
    *,
    outcomes: Names | None = None,
    subgroups: Names | None = None,
    contrasts: ArmPairs | None = None,
    estimator: str | None = None,
    controls: ControlNames = None,
    variance: str | None = None,
    weights: WeightNames = None,
    received: str | None = None,
    reweight: bool | Names | None = None,
    indices: Indices = None,
    index_method: str | None = None,
    families: Families = None,
    rounds: str | None = None,
    bounds: bool | None = None,
    alpha: float | None = None,
    draws: int | None = None,
    seed: int | None = None,
    id: EndlineId = None,
    baseline: Baseline | None = None,
    progress: Progress = True,
    kinds: Kinds = None,
    **reading: Unpack[ReadKeywords],
) -> Analysis:
    """Estimate, test and count attrition as `assignment.plan` says.

    An option left as None is the plan's. One that is given takes the plan's place, and what it changes is marked as
    not pre-specified; "" or {} turns one off. `draws=0` leaves the randomization test out, and `bounds=True` adds Lee
    bounds. See `estimate_effects` for the other options.
    """
    options = options_over_plan(
        assignment,
        outcomes,
        indices,
        index_method,
        subgroups=subgroups,
        estimator=estimator,
        controls=controls,
        variance=variance,
        weights=weights,
        received=received,
        reweight=reweight,
        families=families,
        rounds=rounds,
        bounds=bounds,
        kinds=kinds,
        alpha=alpha,
    )
    plan = assignment.plan
    draws = plan.test_draws if draws is None else whole_number("draws", draws, least=0)
    draws = draws and checked_options(test_draws=draws).test_draws
    seed = TEST_SEED if seed is None else checked_seed(seed)
    trial = Trial(assignment, as_table(endline, **reading), options, id, baseline)
    pairs = trial.pairs(plan.contrasts if contrasts is None else contrasts)

    effects, planned = effects_of(trial, pairs, options, bar=progress is True), Planned(trial, options)
    table, notes = planned.marked(effects.table, effects.notes, planned.agrees(*SETTINGS))
    advice = "" if plan.analysed_outcomes or estimator is not None else unused_precision(trial.design, options)
    effects, tests, bounded = replace(effects, table=table, notes=notes, advice=advice), None, None
    if options.bounds:  # before the tests, which are slow, since it may refuse
        bounded = bounds_of(trial, pairs, options)
        as_planned = planned.agrees("bounds", "weights", "rounds", "alpha")
        bounded = replace(bounded, table=planned.flagged(bounded.table, as_planned))
    departures = planned.changes(effects.table, pairs)
    if draws:
        with_draws = replace(options, test_draws=draws)
        tests = tests_of(trial, pairs, with_draws, seed=seed, progress=progress, apart=planned.named)
        adjusting = ("estimator", "controls") if plan.takes_controls or options.takes_controls else ()
        settings = {"the number of test draws is": (draws, plan.test_draws), "the test's seed is": (seed, TEST_SEED)}
        others = [changed(opening, *values) for opening, values in settings.items() if values[0] != values[1]]
        as_planned = not others and planned.agrees("weights", "reweight", "rounds", "alpha", *adjusting)
        table, notes = planned.marked(tests.table, tests.notes, as_planned)
        tests, departures = replace(tests, table=table, notes=notes), departures + others
    else:
        departures.append("Planned but left out: the randomization test.")
    said = tuple(filter(None, [assignment.plan_departure, *(departures if plan.analysed_outcomes else [_NO_PLAN])]))
    source, flow = provenance_of(trial.endline.table), Flow.of(trial.outcomes)
    return Analysis(assignment, effects, tests, effects.attrition, said, source, flow, bounded)
