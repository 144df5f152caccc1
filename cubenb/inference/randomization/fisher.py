"""Fisher's randomization test, with draws from the trial's own design."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from cubenb.arrays import Floats, Ints
from cubenb.data.meaning.columns import Column
from cubenb.data.options import ReadKeywords
from cubenb.designs.baseline import Baseline
from cubenb.designs.design import Assignment
from cubenb.designs.plan import Plan
from cubenb.display import Prose, counted, round_name
from cubenb.engine.seeds import checked_seed
from cubenb.errors import CubenbError, require_choice, suggest
from cubenb.inference.analyst import DrawnContrast, Estimate
from cubenb.inference.attrition.counts import count_attrition
from cubenb.inference.describe import describe_test
from cubenb.inference.endline import EndlineId, EndlineSource, as_table
from cubenb.inference.multiplicity.families import family_names, family_note, layers, within_families
from cubenb.inference.multiplicity.holm import holm
from cubenb.inference.multiplicity.stepdown import stepdown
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
from cubenb.inference.outcomes.measures import Measure
from cubenb.inference.randomization.inversion import accepted_interval, share_as_extreme
from cubenb.inference.randomization.statistics import (
    AdjustedDifference,
    DifferenceInMeans,
    NullStatistic,
    OwnStatistic,
    Residualizer,
    UserStatistic,
)
from cubenb.inference.result_rows import NO_RESPONDENT, holm_note, require_every_outcome, shown_columns
from cubenb.inference.row_notes import RowNotes
from cubenb.inference.trial import Trial
from cubenb.inference.variances.rules import CONSTANT_OUTCOME
from cubenb.notes import Note, public_note
from cubenb.progress import Progress, track

if TYPE_CHECKING:
    from cubenb.charts.style import Chart

STATISTICS = {
    "studentized": "the difference in means over its standard error, taken after removing what the design balanced",
    "difference": "the difference in means",
}
_ADJUSTED_STATISTICS = {
    "studentized": "the difference between the arms' mean residuals over its standard error, from a regression of the "
    "outcome on the controls that ignores which of the two arms a unit is in (Rosenbaum 2002)",
    "difference": "the difference between the arms' mean residuals, from a regression of the outcome on the controls",
}

_COLUMNS = ["outcome", "arm", "estimate", "p_value", "ci_low", "ci_high", "p_holm", "against", "statistic", "draws"]
_CHUNK_CELLS = 4_000_000  # draws × units held at once
_CHUNK_DRAWS = 500  # so that progress and cancelling stay lively
_MOST_PANELS = 12
_NO_RESPONDENT_DRAWN = public_note("test", "Draws that leave an arm with no observed outcome do not count.")
_UNBOUNDED = public_note(
    "test",
    "The test cannot reject even a very large effect, so the interval is unbounded. "
    "It needs more draws, or a design with more possible assignments.",
)


@dataclass(frozen=True, eq=False, repr=False)
class RandomizationTest(Prose):
    """A row of `table` for each outcome and pair of arms.

    `statistics` holds each row's null distribution under the key (outcome, arm, against), the observed value first.
    With rounds, the key ends with the round.
    """

    table: pd.DataFrame
    statistics: Mapping[tuple[str, ...], Floats]
    notes: tuple[Note, ...]
    statistic: str  # "studentized", "difference" or "own"
    draws: int
    seed: int
    alpha: float
    labels: Mapping[str, str]  # of the outcomes

    @property
    def summary(self) -> pd.DataFrame:
        """`table` without the columns that say nothing here."""
        return shown_columns(self.table, ["estimate", "ci_low", "ci_high", "p_value"])

    def chart(self, *, outcome: str | None = None, arm: str | None = None) -> "Chart":
        """The statistic's distribution if the arm had no effect, beside the observed value; twelve panels at most."""
        from cubenb.charts.null_distribution import NullPanel, null_distribution_plot

        rows = self.table
        for column, wanted in (("outcome", outcome), ("arm", arm)):
            known = list(dict.fromkeys(rows[column]))
            if wanted is not None and wanted not in known:
                raise CubenbError(f"The test has no {column} '{wanted}'. {suggest(wanted, known)}")
            rows = rows if wanted is None else rows[rows[column] == wanted]
        panels = [
            NullPanel(
                ", ".join([self.labels[key[0]], *map(round_name, key[3:])]),
                f"{key[1]} against {key[2]}",
                self.statistics[key],
                p_value,
            )
            for key, p_value in zip(_keys(rows), rows["p_value"], strict=True)
        ]
        axis = {"studentized": "Studentized difference", "difference": "Difference in means", "own": "Statistic"}
        return null_distribution_plot(panels[:_MOST_PANELS], axis[self.statistic], left_out=len(panels[_MOST_PANELS:]))

    def _parts(self) -> Sequence[str | pd.DataFrame]:
        return [
            f"Randomization test, from {counted(self.draws, 'draw')} (seed {self.seed}).",
            self.summary,
            *self.notes,
        ]


def randomization_test(
    assignment: Assignment,
    endline: EndlineSource,
    *,
    outcomes: Names | None = None,
    estimator: str = "hajek",
    controls: ControlNames = None,
    variance: str = "corrected",
    weights: WeightNames = None,
    received: str | None = None,
    reweight: bool | Names = False,
    indices: Indices = None,
    index_method: str | None = None,
    families: Families = None,
    rounds: str | None = None,
    draws: int = 2000,
    seed: int | None = None,
    statistic: str | UserStatistic = "studentized",
    contrasts: ArmPairs | None = (),
    alpha: float = 0.05,
    interval: bool = True,
    id: EndlineId = None,
    baseline: Baseline | None = None,
    progress: Progress = True,
    kinds: Kinds = None,
    **reading: Unpack[ReadKeywords],
) -> RandomizationTest:
    """Test that an arm has no effect on anyone, by drawing the assignment again.

    Args:
        assignment: the real draw, or a saved study as `load_study` returns it.
        endline: a table or a file with the IDs and the outcomes, in any row order.
        outcomes: columns of the endline; by default those of the assignment's plan.
        estimator, controls, weights: as in `estimate_effects`. With controls, the arms' residuals are compared.
        reweight, indices, index_method, rounds, baseline: as there, too.
        received: changes only who is analysed, since no effect of treatment means no effect of assignment.
        families: outcomes whose p-values are adjusted together into `p_stepdown`, as `{"spending": [outcomes]}`.
        variance: is accepted so that one set of options serves both functions. The test does not depend on it.
        draws: how many assignments to draw for each pair of arms.
        seed: for those draws. Without one, a fresh one is taken and recorded in the result.
        statistic: "studentized", "difference", or a function `statistic(outcome, in_arm)` of the two arms' observed
            outcomes and of flags for the rows in the arm. A large absolute value must speak against no effect.
        contrasts: further pairs of arms, as `[("cash", "voucher")]` for cash minus voucher.
        alpha: the level at which the test is inverted for the interval.
        interval: False leaves the interval empty, which spares a slow function of your own some twenty passes.
        id: the endline's ID column, if its name is not the baseline's.
        progress: a bar for long runs, nothing, or a function to call with (done, total).
        kinds, reading: how to read the endline, as in `estimate_effects`.
    """
    options = options_for(
        assignment,
        outcomes,
        indices,
        index_method,
        estimator=estimator,
        controls=controls,
        variance=variance,
        weights=weights,
        received=received,
        reweight=reweight,
        families=families,
        rounds=rounds,
        test_draws=draws,
        kinds=kinds,
        alpha=alpha,
    )
    trial = Trial(assignment, as_table(endline, **reading), options, id, baseline)
    attrition, pairs = count_attrition(trial), trial.pairs(contrasts)
    tests = tests_of(
        trial, pairs, options, seed=checked_seed(seed), progress=progress, statistic=statistic, interval=interval
    )
    unfollowed = unfollowed_plan(assignment, options) if outcomes is None else []
    return replace(
        tests, notes=(*unfollowed, *tests.notes, *trial.notes, *(attrition.notes if attrition.any_missing else ()))
    )


def tests_of(
    trial: Trial,
    pairs: list[tuple[int, int]],
    options: Plan,
    *,
    seed: int,
    progress: Progress,
    statistic: str | UserStatistic = "studentized",
    interval: bool = True,
    apart: Callable[[pd.DataFrame], Sequence[bool]] = lambda table: (),
) -> RandomizationTest:
    """The tests for a prepared trial. All outcomes of a pair of arms share one set of draws.

    `apart` divides the rows of each family in two, as a plan does.
    """
    kind = "own" if callable(statistic) else require_choice("statistic", statistic, list(STATISTICS))
    if callable(statistic) and (options.takes_controls or options.weights or options.reweight or options.rounds):
        raise CubenbError(
            "A statistic of your own sees only the outcomes, so it cannot be combined with weights, reweight, rounds "
            "or an estimator that takes controls. Leave those out, or use the built-in statistic."
        )
    draws, alpha = options.test_draws, options.alpha
    rows, by_draw, row_notes = {}, {}, RowNotes()
    with track(progress, draws * len(pairs), "Randomization test") as report:
        for pair_place, pair in enumerate(pairs):
            drawn = trial.between(*pair)
            nulls = _null_statistics(trial, drawn, options, statistic)
            for done in _feed_draws(trial, drawn, pair, [null for null, _ in nulls.values()], draws, seed):
                report(pair_place * draws + done)
            for outcome_place, outcome in enumerate(trial.outcomes):
                if outcome not in nulls:
                    row_notes.add(trial.row(outcome, *pair), [NO_RESPONDENT])
                    continue
                null, found = nulls[outcome]
                values, ends, said = _outcome_test(null, found, alpha if interval else None)
                row_notes.add(trial.row(outcome, *pair), said)
                by_draw[outcome_place, pair_place] = values
                rows[outcome_place, pair_place] = trial.keys(outcome, pair) | {
                    "estimate": found.estimate,
                    "p_value": share_as_extreme(values),
                    "ci_low": ends[0],
                    "ci_high": ends[1],
                    "statistic": values[0],
                    "draws": int((~np.isnan(values)).sum()) - 1,
                }
    places = sorted(rows)
    table = pd.DataFrame([rows[place] for place in places], columns=_COLUMNS + ["round"] * bool(options.rounds))
    require_every_outcome(trial, table)
    table["p_holm"] = holm(table["p_value"].to_numpy(), layers(table))

    def stepped_down(members: Ints) -> Floats:
        tests = [places[member] for member in members]
        statistics = [by_draw[test] for test in tests]
        return stepdown(statistics, [pair for _, pair in tests], studentized=kind == "studentized")

    if trial.families:
        table["family"] = family_names(table, trial.families)
        table["p_stepdown"] = within_families(table, stepped_down, apart(table))
    notes = [
        public_note("test", _method_note(trial, options, kind, alpha if interval else None)),
        *holm_note(table),
        *family_note(trial.families, "Step-down p-values control the chance of any false rejection"),
        *row_notes.sentences(len(pairs) * len(trial.outcomes)),
        *([_NO_RESPONDENT_DRAWN] if (table["draws"] < draws).any() else []),
    ]
    usable = (by_draw[place][~np.isnan(by_draw[place])] for place in places)
    distributions = dict(zip(_keys(table), usable, strict=True))
    return RandomizationTest(table, distributions, tuple(notes), kind, draws, seed, alpha, trial.labels)


def _keys(table: pd.DataFrame) -> list[tuple[str, ...]]:
    names = [name for name in ("outcome", "arm", "against", "round") if name in table]
    return list(table[names].itertuples(index=False, name=None))


def describe_statistic(options: Plan, kind: str = "studentized") -> str:
    return (_ADJUSTED_STATISTICS if options.takes_controls else STATISTICS).get(kind, "your own")


def _null_statistics(
    trial: Trial, drawn: DrawnContrast, options: Plan, statistic: str | UserStatistic
) -> dict[Measure, tuple[NullStatistic, Estimate]]:
    """For each outcome that both arms have: its statistic, which has seen the real assignment, and its estimate."""
    contrast, studentized = drawn.contrast, statistic == "studentized"
    nulls: dict[Measure, tuple[NullStatistic, Estimate]] = {}
    residualizer = cache(lambda: Residualizer(contrast, trial.analyst) if studentized else None)
    for outcome in trial.outcomes:
        sample = trial.sample(outcome, options)
        totals = sample.totals(outcome.values)
        if drawn.responding_units(totals).min() == 0:
            continue
        fit = trial.fit(drawn, sample, options) if options.takes_controls else None
        null: NullStatistic
        if callable(statistic):
            null = _own_statistic(trial, drawn, outcome, statistic)
        elif fit and fit.regression:
            null = AdjustedDifference(fit, fit.regression, outcome.values, studentized=studentized)
        else:
            null = DifferenceInMeans(contrast, totals, residualizer())
        null.add(contrast.in_arm[None])
        nulls[outcome] = null, fit.estimate(outcome.values) if fit else drawn.estimate_plainly(totals)
    return nulls


def _feed_draws(
    trial: Trial, drawn: DrawnContrast, pair: tuple[int, int], nulls: list[NullStatistic], draws: int, seed: int
) -> Iterator[int]:
    """Show each statistic the draws, a chunk at a time, and yield how many it has seen."""
    if not nulls:
        return
    chunk = int(np.clip(_CHUNK_CELLS // trial.design.units.count, 2, _CHUNK_DRAWS))
    drawer = trial.design.redraw_units(trial.unit_codes, between=pair)
    for first in range(0, draws, chunk):
        in_arm = drawer.draw(min(chunk, draws - first), seed=seed, first=first)[:, drawn.contrast.members] == pair[0]
        for null in nulls:
            null.add(in_arm)
        yield first + len(in_arm)


def _outcome_test(
    null: NullStatistic, found: Estimate, alpha: float | None
) -> tuple[Floats, tuple[float, float], list[Note]]:
    """The statistics if there is no effect, the interval if there is an `alpha`, and notes."""
    values = null.at(0.0)
    if found.std_error == 0:  # rounding error would pass for a statistic
        return np.where(np.isnan(values), np.nan, 0.0), (0.0, 0.0), [CONSTANT_OUTCOME]
    ends = (np.nan, np.nan) if alpha is None else _interval(null, found.estimate, found.std_error, alpha)
    return values, ends, [_UNBOUNDED] if np.isinf(ends).any() else []


def _own_statistic(trial: Trial, drawn: DrawnContrast, outcome: Column, function: UserStatistic) -> OwnStatistic:
    design, members = trial.design, drawn.contrast.members
    rows = design.order[~np.isnan(outcome.values[design.order]) & np.isin(design.unit_of_row[design.order], members)]
    member_of_row = np.searchsorted(members, design.unit_of_row[rows]).astype(np.int64)
    return OwnStatistic(function, outcome.values[rows], member_of_row, drawn.contrast)


def _interval(null: NullStatistic, estimate: float, error: float, alpha: float) -> tuple[float, float]:
    centre, quick = null.likeliest(estimate, error), not isinstance(null, OwnStatistic)
    return accepted_interval(lambda shift: share_as_extreme(null.at(shift)), centre, error, alpha, thorough=quick)


def _method_note(trial: Trial, options: Plan, kind: str, alpha: float | None) -> str:
    weighted = "" if trial.design.units.equal_probabilities else " Means are weighted by inverse probabilities."
    sentences = [
        *describe_test(trial.design, options, drawn_elsewhere=trial.assignment.seed is None),
        f"The statistic is {describe_statistic(options, kind)}, and the test is two-sided.{weighted}",
        "Rows count by their weights." if options.weights else "",
        "It is about the effect of assignment, not the effect on compliers." if options.received else "",
        "No interval was asked for."
        if alpha is None
        else f"The {100 * (1 - alpha):g}% interval holds the effects, the same for everyone, that it does not reject.",
    ]
    if kind == "studentized" and len(trial.design.arms) > 2 and not options.takes_controls:
        sentences.append(
            "With several arms, what was balanced is removed from the difference too, but not from the estimate."
        )
    elif trial.design.procedure.balances == "blocks" and not options.takes_controls:
        sentences.append("The estimate beside it is the difference in means, without fixed effects.")
    if any(np.isnan(outcome.values).any() for outcome in trial.outcomes):
        sentences.append("The hypothesis includes that the arm does not change whose outcome is missing.")
    return " ".join(filter(None, sentences))
