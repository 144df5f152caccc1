"""Fisher's randomization test, with draws from the trial's own design."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cubenb.arrays import Floats
from cubenb.data.meaning.columns import Column
from cubenb.designs.design import Assignment
from cubenb.designs.plan import Plan
from cubenb.display import Prose, counted
from cubenb.engine.seeds import checked_seed
from cubenb.errors import CubenbError, require_choice, suggest
from cubenb.inference.analyst import DrawnContrast, Estimate
from cubenb.inference.attrition import count_attrition
from cubenb.inference.describe import describe_test
from cubenb.inference.effects import NO_RESPONDENT, holm_note, require_every_outcome, shown_columns
from cubenb.inference.endline import EndlineSource
from cubenb.inference.multiplicity import holm
from cubenb.inference.randomization.inversion import accepted_interval, share_as_extreme
from cubenb.inference.randomization.statistics import (
    AdjustedDifference,
    DifferenceInMeans,
    NullStatistic,
    OwnStatistic,
    Residualizer,
    UserStatistic,
)
from cubenb.inference.row_notes import RowNotes
from cubenb.inference.trial import ArmPairs, ControlNames, Names, Trial, WeightNames, checked_options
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
    """

    table: pd.DataFrame
    statistics: Mapping[tuple[str, str, str], Floats]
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
            NullPanel(self.labels[name], f"{one} against {other}", self.statistics[name, one, other], p_value)
            for name, one, other, p_value in rows[["outcome", "arm", "against", "p_value"]].itertuples(index=False)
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
    draws: int = 2000,
    seed: int | None = None,
    statistic: str | UserStatistic = "studentized",
    contrasts: ArmPairs | None = (),
    alpha: float = 0.05,
    interval: bool = True,
    id: str | None = None,
    progress: Progress = True,
) -> RandomizationTest:
    """Test that an arm has no effect on anyone, by drawing the assignment again.

    Args:
        assignment: the real draw, or a saved study as `load_study` returns it.
        endline: a table or a file with the IDs and the outcomes, in any row order.
        outcomes: columns of the endline; by default those of the assignment's plan.
        estimator, controls, weights: as in `estimate_effects`. With controls, the arms' residuals are compared.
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
    """
    options = checked_options(
        estimator=estimator, controls=controls, variance=variance, weights=weights, test_draws=draws, alpha=alpha
    )
    trial = Trial(assignment, endline, outcomes, id)
    attrition, pairs = count_attrition(trial), trial.pairs(contrasts)
    tests = tests_of(
        trial, pairs, options, seed=checked_seed(seed), progress=progress, statistic=statistic, interval=interval
    )
    return replace(tests, notes=(*tests.notes, *trial.notes, *(attrition.notes if attrition.any_missing else ())))


def tests_of(
    trial: Trial,
    pairs: list[tuple[int, int]],
    options: Plan,
    *,
    seed: int,
    progress: Progress,
    statistic: str | UserStatistic = "studentized",
    interval: bool = True,
) -> RandomizationTest:
    """The tests for a prepared trial. All outcomes of a pair of arms share one set of draws."""
    kind = "own" if callable(statistic) else require_choice("statistic", statistic, list(STATISTICS))
    if callable(statistic) and (options.takes_controls or options.weights):
        raise CubenbError(
            "A statistic of your own sees only the outcomes, so it cannot be combined with weights or with an "
            "estimator that takes controls. Leave those out, or use the built-in statistic."
        )
    draws, alpha = options.test_draws, options.alpha
    arms, rows, distributions, row_notes = trial.design.arms, {}, {}, RowNotes()
    with track(progress, draws * len(pairs), "Randomization test") as report:
        for pair_place, pair in enumerate(pairs):
            drawn = trial.between(*pair)
            nulls = _null_statistics(trial, drawn, options, statistic)
            for done in _feed_draws(trial, drawn, pair, [null for null, _ in nulls.values()], draws, seed):
                report(pair_place * draws + done)
            for outcome_place, outcome in enumerate(trial.outcomes):
                name, (arm, against) = trial.row(outcome.name, *pair), (arms[code] for code in pair)
                if outcome.name not in nulls:
                    row_notes.add(name, [NO_RESPONDENT])
                    continue
                null, found = nulls[outcome.name]
                values, ends, said = _outcome_test(null, found, alpha if interval else None)
                row_notes.add(name, said)
                distributions[outcome.name, arm, against] = values
                rows[outcome_place, pair_place] = (
                    *(outcome.name, arm, found.estimate, share_as_extreme(values), *ends),
                    *(np.nan, against, values[0], len(values) - 1),
                )
    table = pd.DataFrame([rows[place] for place in sorted(rows)], columns=_COLUMNS)
    require_every_outcome(trial, table)
    table["p_holm"] = holm(table["p_value"].to_numpy())
    notes = [
        public_note("test", _method_note(trial, options, kind, alpha if interval else None)),
        *holm_note(table),
        *row_notes.sentences(len(pairs) * len(trial.outcomes)),
        *([_NO_RESPONDENT_DRAWN] if (table["draws"] < draws).any() else []),
    ]
    labels = {outcome.name: outcome.label for outcome in trial.outcomes}
    return RandomizationTest(table, distributions, tuple(notes), kind, draws, seed, alpha, labels)


def describe_statistic(options: Plan, kind: str = "studentized") -> str:
    return (_ADJUSTED_STATISTICS if options.takes_controls else STATISTICS).get(kind, "your own")


def _null_statistics(
    trial: Trial, drawn: DrawnContrast, options: Plan, statistic: str | UserStatistic
) -> dict[str, tuple[NullStatistic, Estimate]]:
    """For each outcome that both arms have: its statistic, which has seen the real assignment, and its estimate."""
    contrast, studentized = drawn.contrast, statistic == "studentized"
    nulls: dict[str, tuple[NullStatistic, Estimate]] = {}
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
        nulls[outcome.name] = null, fit.estimate(outcome.values) if fit else drawn.estimate_plainly(totals)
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
    values = values[~np.isnan(values)]
    if found.std_error == 0:  # rounding error would pass for a statistic
        return np.zeros(len(values)), (0.0, 0.0), [CONSTANT_OUTCOME]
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
        *describe_test(trial.design, drawn_elsewhere=trial.assignment.seed is None),
        f"The statistic is {describe_statistic(options, kind)}, and the test is two-sided.{weighted}",
        "Rows count by their weights." if options.weights else "",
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
