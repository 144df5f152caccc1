"""Section 5.2's superpopulation: both potential outcomes of many people, imputed from one real trial."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cubenb import limits
from cubenb.arrays import Bools, Floats, Ints
from cubenb.data.meaning.columns import Column, find_column, interpret
from cubenb.data.provenance import provenance_of, with_provenance
from cubenb.designs.design import Design
from cubenb.display import Prose, counted, listed, number, percent
from cubenb.errors import CubenbError, collect_cautions, first_few, suggest
from cubenb.simulation.checks import finite_number, whole_number

ERROR_CORRELATION = 0.5
_FOLDS = 5
_FEWEST_IN_ARM = 4 * _FOLDS
_PENALTIES = 30
_CONTROL_NAMES = ("0", "no", "false", "control")


@dataclass(frozen=True, eq=False)
class Population:
    """Each person is a copy of one of the trial's rows, with errors of their own."""

    terms: Floats  # (rows, terms) to balance: first moments, then squares
    term_rank: Ints  # the place of each term's covariate in the order of priority, from 1
    is_square: Bools
    row: Ints  # (people,), sorted
    outcomes: Floats  # (2, people): Y(0) and Y(1)

    @property
    def effect(self) -> float:
        return float((self.outcomes[1] - self.outcomes[0]).mean())

    def sample(self, rng: np.random.Generator, n: int, count: int) -> tuple[Floats, Floats]:
        """The terms of n people, and outcomes (2, count, n) for `count` samples of people who share those terms.

        Each of these samples, taken alone, is a simple random sample with replacement.
        """
        rows = self.row[rng.integers(len(self.row), size=n)]
        people = rng.integers(np.searchsorted(self.row, rows), np.searchsorted(self.row, rows, "right"), (count, n))
        return self.terms[rows], self.outcomes[:, people]


@dataclass(frozen=True, eq=False, repr=False)
class Superpopulation(Prose):
    population: Population
    covariates: tuple[str, ...]
    fits: pd.DataFrame  # a row for each arm's lasso
    notes: tuple[str, ...]

    def _parts(self) -> list[str | pd.DataFrame]:
        return [" ".join(self.notes), self.fits]


def build_superpopulation(
    data: pd.DataFrame,
    *,
    treatment: str,
    outcome: str,
    covariates: Sequence[str],
    predictors: Sequence[str] = (),
    control: str = "",
    size: int = 50_000,
    effect: float | None = None,
    seed: int = 1,
) -> Superpopulation:
    """Fit a lasso in each arm on a second-order dictionary of `covariates` and `predictors`, and draw `size` people.

    `effect`, in standard deviations of Y(0), shifts Y(1) to give that average effect instead of the lassos' own.
    """
    size = whole_number("population", size, least=100)
    rng = np.random.default_rng(whole_number("seed", seed, least=0, most=2**63 - 1))
    balanced = list(dict.fromkeys(find_column(data, name) for name in covariates))
    baseline = list(dict.fromkeys([*balanced, *(find_column(data, name) for name in predictors)]))
    if not balanced:
        raise CubenbError("Name the covariates to balance, most important first.")
    if misplaced := [name for name in (find_column(data, treatment), find_column(data, outcome)) if name in baseline]:
        raise CubenbError(f"{first_few(misplaced)} is the treatment or the outcome, so it cannot be a covariate too.")
    arms, observed = _arms(interpret(data, treatment), control), interpret(data, outcome, "number").values
    usable = ~np.isnan(arms) & ~np.isnan(observed)
    arms, observed = arms[usable], observed[usable]
    if min((arms == 0).sum(), (arms == 1).sum()) < _FEWEST_IN_ARM or np.ptp(observed) == 0:
        raise CubenbError(f"'{outcome}' must vary, and have at least {_FEWEST_IN_ARM} values in each arm.")

    with collect_cautions():  # they advise on randomizing this table, which is not what happens here
        rows_used = with_provenance(data.loc[usable, baseline], provenance_of(data))
        design = Design(rows_used, covariates=baseline, moments=2, method="complete")
    kept = [k for k, term in enumerate(design.terms) if not term.set_aside]
    terms = design.units.covariates[design.unit_of_row][:, kept]
    rank = np.array([baseline.index(design.terms[k].covariate) + 1 for k in kept], dtype=np.int64)
    is_square = np.array([design.terms[k].role == "power" for k in kept], dtype=bool)
    if 1 not in rank:
        raise CubenbError(f"The first covariate, '{balanced[0]}', is empty or constant. Put one that varies first.")

    dictionary = _second_order(terms[:, ~is_square])
    fits = [_lasso(dictionary, observed, arms == arm, rng) for arm in (0, 1)]
    row = np.sort(rng.integers(len(observed), size=size))
    errors = rng.standard_normal((2, size))
    errors[1] = ERROR_CORRELATION * errors[0] + np.sqrt(1 - ERROR_CORRELATION**2) * errors[1]
    outcomes = np.array([fit.predicted[row] + fit.spread * error for fit, error in zip(fits, errors, strict=True)])
    fitted_effect, spread = float((outcomes[1] - outcomes[0]).mean()), float(outcomes[0].std())
    if effect is not None:
        outcomes[1] += finite_number("effect", effect) * spread - fitted_effect

    notes = (
        "The trial is simulated." * provenance_of(data).simulated,
        f"{len(observed):,} of the trial's {counted(len(data), 'row')} have a treatment and the outcome '{outcome}'.",
        f"The dictionary has {counted(dictionary.shape[1], 'term')}, and the superpopulation {size:,} people.",
        f"The lassos' average effect is {number(fitted_effect)}, and Y(0)'s standard deviation {number(spread)}.",
        "" if effect is None else f"Y(1) is shifted to make the effect {number(effect * spread)}.",
        f"Covariates are balanced in this order: {listed(balanced)}.",
    )
    table = pd.DataFrame([fit.summary for fit in fits])
    table.insert(0, "Arm", ["control", "treatment"])
    wanted = rank <= len(balanced)
    population = Population(terms[:, wanted], rank[wanted], is_square[wanted], row, outcomes)
    return Superpopulation(population, tuple(balanced), table, tuple(filter(None, notes)))


def _arms(column: Column, control: str) -> Floats:
    """1 for the treated, 0 for the controls, NaN for a gap."""
    if len(column.levels) != 2:
        raise CubenbError(f"The treatment '{column.name}' must have exactly two values. Keep two arms' rows only.")
    if not control and column.levels[0].casefold() not in _CONTROL_NAMES:
        raise CubenbError(f"Say which of {first_few(column.levels)} in '{column.name}' is the control, with control.")
    if control and control not in column.levels:
        raise CubenbError(f"'{column.name}' has no value '{control}'. {suggest(control, column.levels)}")
    arms: Floats = np.abs(column.values - (column.levels.index(control) if control else 0))
    return arms


def _second_order(terms: Floats) -> Floats:
    """The terms, their squares and all their products, each standardized."""
    rows, count = terms.shape
    if rows * count * (count + 3) // 2 > limits.MAX_CELLS:
        raise CubenbError(
            f"All products of {count:,} terms in {rows:,} rows would not fit in memory. Name fewer columns."
        )
    scores = (terms - terms.mean(axis=0)) / terms.std(axis=0)
    left, right = np.triu_indices(count)
    dictionary = np.hstack([scores, scores[:, left] * scores[:, right]])
    dictionary = dictionary[:, dictionary.std(axis=0) > 1e-9]
    standardized: Floats = (dictionary - dictionary.mean(axis=0)) / dictionary.std(axis=0)
    return standardized


@dataclass(frozen=True, eq=False)
class _Fit:
    predicted: Floats  # for every row, whatever its arm
    spread: float
    summary: dict[str, object]


def _lasso(dictionary: Floats, outcome: Floats, in_arm: Bools, rng: np.random.Generator) -> _Fit:
    """The penalty is chosen by cross-validation; the paper does not say how it chose its own."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LassoCV
    from sklearn.model_selection import KFold
    from threadpoolctl import threadpool_limits

    own, values = dictionary[in_arm], outcome[in_arm]
    largest = max(float(np.abs((values - values.mean()) @ own).max()) / len(values), 1e-12)
    folds = KFold(_FOLDS, shuffle=True, random_state=int(rng.integers(2**32)))
    model = LassoCV(alphas=np.geomspace(largest, largest / 300, _PENALTIES), cv=folds)
    # One thread keeps the last digits, and so the checkpoints, the same from run to run.
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the smallest penalties, on nearly collinear products
        predicted = model.fit(own, values).predict(dictionary)
    spread = float((values - predicted[in_arm]).std(ddof=1))
    summary = {
        "Rows": len(values),
        "Terms kept": int(np.count_nonzero(model.coef_)),
        "Variance explained": percent(1 - spread**2 / values.var(ddof=1) if np.ptp(values) else 0.0),
        "Error's standard deviation": spread,
    }
    return _Fit(predicted, spread, summary)
