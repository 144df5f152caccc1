"""The whole analysis, as the study's plan specified it; anything else is marked."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from cubenb.data.meaning.columns import find_column
from cubenb.data.provenance import Provenance, provenance_of
from cubenb.designs.design import Assignment
from cubenb.designs.drawing import whole_number
from cubenb.designs.plan import ESTIMATOR_TAKES, Plan
from cubenb.display import Prose, listed
from cubenb.engine.seeds import checked_seed
from cubenb.errors import CubenbError
from cubenb.inference.attrition import Attrition
from cubenb.inference.describe import unused_precision
from cubenb.inference.effects import Effects, effects_of
from cubenb.inference.endline import EndlineSource
from cubenb.inference.multiplicity import holm
from cubenb.inference.randomization.fisher import RandomizationTest, tests_of
from cubenb.inference.trial import (
    ArmPairs,
    ControlNames,
    Names,
    Trial,
    WeightNames,
    checked_options,
    require_assignment,
)
from cubenb.notes import Note, public_note
from cubenb.progress import Progress

TEST_SEED = 0  # fixed, so that everyone who runs the planned analysis gets the same p-values
_SETTINGS = ("estimator", "controls", "variance", "weights", "alpha")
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

    def _parts(self) -> Sequence[str | pd.DataFrame]:
        standing = self.departures or ("This analysis follows the study's plan.",)
        return [*standing, *self.effects._parts(), *(self.tests._parts() if self.tests else ())]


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
    alpha: float | None = None,
    draws: int | None = None,
    seed: int | None = None,
    id: str | None = None,
    progress: Progress = True,
) -> Analysis:
    """Estimate, test and count attrition as `assignment.plan` says.

    An option left as None is the plan's. One that is given takes the plan's place, and what it changes is marked as
    not pre-specified. `draws=0` leaves the randomization test out. See `estimate_effects` for the other options.
    """
    require_assignment(assignment)
    plan = assignment.plan
    options = _over_plan(
        plan,
        subgroups=subgroups,
        estimator=estimator,
        controls=controls,
        variance=variance,
        weights=weights,
        alpha=alpha,
    )
    draws = plan.test_draws if draws is None else whole_number("draws", draws, least=0)
    draws = draws and checked_options(test_draws=draws).test_draws
    seed = TEST_SEED if seed is None else checked_seed(seed)
    trial = Trial(assignment, endline, outcomes, id)
    pairs = trial.pairs(plan.contrasts if contrasts is None else contrasts)

    effects = effects_of(trial, pairs, options)
    planned = _Planned(trial)
    table, notes = planned.marked(effects.table, effects.notes, _agree(plan, options, _SETTINGS))
    advice = "" if plan.outcomes or estimator is not None else unused_precision(trial.design, options)
    effects, tests = replace(effects, table=table, notes=notes, advice=advice), None
    if draws:
        tests = tests_of(trial, pairs, replace(options, test_draws=draws), seed=seed, progress=progress)
        adjusting = ("estimator", "controls") if plan.takes_controls or options.takes_controls else ()
        as_planned = (draws, seed) == (plan.test_draws, TEST_SEED) and _agree(
            plan, options, ("weights", "alpha", *adjusting)
        )
        table, notes = planned.marked(tests.table, tests.notes, as_planned)
        tests = replace(tests, table=table, notes=notes)
    departures = [*planned.changes(effects.table, pairs), *_changed_settings(plan, options, draws, seed)]
    said = tuple(filter(None, [assignment.plan_departure, *(departures if plan.outcomes else [_NO_PLAN])]))
    return Analysis(assignment, effects, tests, effects.attrition, said, provenance_of(trial.endline.table))


def _over_plan(plan: Plan, **given: object) -> Plan:
    """The options that were given, and the plan's for the rest, less what another estimator cannot take."""
    options = {name: getattr(plan, name) if value is None else value for name, value in given.items()}
    takes = ESTIMATOR_TAKES[checked_options(estimator=options["estimator"]).estimator]
    if given["controls"] is None and "controls" not in takes:
        options["controls"] = None
    if given["variance"] is None and plan.variance not in takes:
        options["variance"] = Plan.variance
    return checked_options(**options)


def _agree(plan: Plan, options: Plan, names: tuple[str, ...]) -> bool:
    return all(getattr(plan, name) == getattr(options, name) for name in names)


class _Planned:
    """What the plan names, under the names that the data gives the same things."""

    def __init__(self, trial: Trial) -> None:
        plan, self._trial = trial.assignment.plan, trial
        self._outcomes = [_actual(name, trial.endline.table) for name in plan.outcomes]
        self._subgroups = [_actual(name, trial.design.data, trial.endline.table) for name in plan.subgroups]
        self._pairs = trial.pairs(plan.contrasts)

    def marked(
        self, table: pd.DataFrame, notes: tuple[Note, ...], settings_as_planned: bool
    ) -> tuple[pd.DataFrame, tuple[Note, ...]]:
        """The table with its column `prespecified`. Added rows leave the planned rows' Holm p-values as they were."""
        arms = self._trial.design.arms
        pairs = {frozenset((arms[arm], arms[against])) for arm, against in self._pairs}
        columns = table["subgroup_column"].tolist() if "subgroup_column" in table else [""] * len(table)
        named = [
            outcome in self._outcomes and frozenset((arm, against)) in pairs and column in ("", *self._subgroups)
            for outcome, arm, against, column in zip(
                table["outcome"], table["arm"], table["against"], columns, strict=True
            )
        ]
        families = [(planned, column == "") for planned, column in zip(named, columns, strict=True)]
        marked = table.assign(
            p_holm=holm(table["p_value"].to_numpy(), families),
            prespecified=[planned and settings_as_planned for planned in named],
        )
        if len(set(named)) > 1:
            apart = public_note(
                "multiplicity",
                "Holm's p-values adjust within families: the tests that the plan names apart from the others"
                f"{', and the whole sample apart from subgroups' if any(columns) else ''}.",
            )
            notes = tuple(apart if note.kind == "multiplicity" else note for note in notes)
        return marked, notes

    def changes(self, table: pd.DataFrame, pairs: list[tuple[int, int]]) -> list[str]:
        """What was added to the plan's outcomes, subgroups and comparisons, and what was left out."""
        arms = self._trial.design.arms
        subgroups = [name for name in dict.fromkeys(table["subgroup_column"]) if name]
        done_pairs, planned_pairs = (
            [" and ".join(f"'{arms[code]}'" for code in sorted(pair)) for pair in some] for some in (pairs, self._pairs)
        )
        return [
            *_differences("outcome", list(dict.fromkeys(table["outcome"])), self._outcomes, "'{}'".format),
            *_differences("subgroup column", subgroups, self._subgroups, "'{}'".format),
            *_differences("comparison", done_pairs, planned_pairs, "between {}".format),
        ]


def _actual(name: str, *tables: pd.DataFrame) -> str:
    for table in tables:
        try:
            return str(find_column(table, name))
        except CubenbError:
            continue
    return name


def _differences(noun: str, done: list[str], planned: list[str], shown: Callable[[str], str]) -> list[str]:
    def naming(names: list[str]) -> str:
        return f"the {noun}{'s' if len(names) > 1 else ''} {listed(map(shown, names))}"

    added, dropped = [name for name in done if name not in planned], [name for name in planned if name not in done]
    sentences = [f"Not pre-specified: {naming(added)}."] if added else []
    if dropped:
        sentences.append(f"Planned but left out, also from Holm's adjustment: {naming(dropped)}.")
    return sentences


def _shown(name: str, value: object) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{_shown(name, each)} for '{outcome}'" for outcome, each in value.items())
    if isinstance(value, tuple):
        return listed(map(repr, value)) if value else "none"
    return repr(value) if value is not None else "the default ones" if name == "controls" else "none"


def _changed_settings(plan: Plan, options: Plan, draws: int, seed: int) -> list[str]:
    settings: list[tuple[str, object, object]] = [
        (name, getattr(options, name), getattr(plan, name)) for name in _SETTINGS
    ]
    if draws:
        settings += [("number of test draws", draws, plan.test_draws), ("test's seed", seed, TEST_SEED)]
    sentences = [
        f"Not pre-specified: the {name} {'are' if name in ('controls', 'weights') else 'is'} {_shown(name, used)}, "
        f"where the plan has {_shown(name, intended)}."
        for name, used, intended in settings
        if used != intended
    ]
    return sentences if draws else [*sentences, "Planned but left out: the randomization test."]
