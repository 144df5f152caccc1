"""Covariates into the terms that are balanced: values, levels, gaps, powers and interactions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from cubenb import limits
from cubenb.arrays import Floats, Ints
from cubenb.data.meaning.columns import Column
from cubenb.designs.grouping import Grouping
from cubenb.engine.standardize import standardize, total, z_scores
from cubenb.errors import CubenbError, first_few
from cubenb.notes import Note, private_note

EMPTY = "it is empty"
CONSTANT = "it is constant"
COLLINEAR = "it is a linear combination of earlier terms"


@dataclass(frozen=True)
class Term:
    """One quantity whose mean is balanced."""

    name: str
    covariate: str
    role: str  # "value", "level", "answer", "missing", "power", "interaction" or "size"
    set_aside: str = ""  # why it adds no constraint, if it adds none


@dataclass(frozen=True)
class _Recipe:
    """A term whose values, in ID order, are not made until the limits have been checked."""

    term: Term
    values: Callable[[], Floats]
    indicator: bool = False


def build_terms(
    columns: Sequence[Column],
    moments: int | Mapping[str, int],
    interactions: Sequence[Sequence[str]],
    order: Ints,
    grouping: Grouping,
    arm_count: int,
) -> tuple[tuple[Term, ...], Floats, tuple[bool, ...]]:
    """The terms in order of priority, their values by unit, and which of them are indicators."""
    recipes: list[_Recipe] = []
    most = min(limits.MAX_CONSTRAINTS // (arm_count - 1), limits.MAX_CELLS // len(order))
    for recipe in _recipes(columns, moments, interactions, order):
        recipes.append(recipe)
        if len(recipes) > most:
            widest = max(columns, key=lambda column: len(column.answers))
            hint = f" '{widest.name}' alone has {len(widest.answers):,} levels." if len(widest.answers) > 20 else ""
            raise CubenbError(
                f"The covariates expand to more than {most:,} balancing constraints, the limit for {len(order):,} "
                f"rows and {arm_count} arms.{hint} Use fewer covariates, moments or interactions, or move a category "
                "to strata."
            )
    if grouping.cluster is not None:
        size = _Recipe(
            Term("cluster size", grouping.cluster.name, "size"), lambda: grouping.totals(np.ones(len(order)), order)
        )
        recipes = [size, *(_Recipe(each.term, partial(_cluster_totals, each, order, grouping)) for each in recipes)]
    matrix = np.empty((len(grouping.first_row), len(recipes)))
    for index, recipe in enumerate(recipes):
        matrix[:, index] = recipe.values()
    kept = set(standardize(matrix)[1].tolist())
    terms = tuple(
        recipe.term if index in kept else replace(recipe.term, set_aside=_reason(recipe.term, matrix[:, index]))
        for index, recipe in enumerate(recipes)
    )
    return terms, matrix, tuple(recipe.indicator for recipe in recipes)


def set_aside_cautions(terms: Sequence[Term]) -> list[Note]:
    """What the researcher asked to balance and should know adds nothing."""
    advice = {
        EMPTY: "Set aside, as wholly empty: {}. Check that the right columns were chosen.",
        CONSTANT: "Set aside, as the same for every unit: {}.",
        COLLINEAR: "Redundant, as collinear with covariates listed earlier, and balanced through them: {}.",
    }
    # Covariates from one source share their gaps, and clusters can be of one size: neither is news.
    asked = [term for term in terms if term.role not in ("missing", "size")]
    found = {reason: [term for term in asked if term.set_aside == reason] for reason in advice}
    return [
        private_note(
            "covariates",
            advice[reason].format(first_few((term.name for term in aside), 8)),
            *dict.fromkeys(term.covariate for term in aside),
        )
        for reason, aside in found.items()
        if aside
    ]


def _reason(term: Term, values: Floats) -> str:
    return term.set_aside or (COLLINEAR if _scores(values).any() else CONSTANT)


def _recipes(
    columns: Sequence[Column], moments: int | Mapping[str, int], interactions: Sequence[Sequence[str]], order: Ints
) -> Iterator[_Recipe]:
    first_moments: dict[str, list[_Recipe]] = {}
    for column in columns:
        first_moments[column.name] = _first_moments(column, order)
        yield from first_moments[column.name]
        gaps = np.isnan(column.values)
        if gaps.any() and not gaps.all():
            term = Term(f"{column.name} is missing", column.name, "missing")
            yield _Recipe(term, partial(_indicator, gaps, True, order), indicator=True)
    for degree in range(2, limits.MAX_MOMENT + 1):
        for name, (recipe, *_) in first_moments.items():
            if not recipe.indicator and degree <= (moments if isinstance(moments, int) else moments.get(name, 1)):
                term = Term(name + "⁰¹²³⁴⁵⁶"[degree], name, "power")
                yield _Recipe(term, partial(_product, [recipe] * degree))
    for left, right in interactions:
        for pair in product(first_moments[left], first_moments[right]):
            term = Term(" × ".join(factor.term.name for factor in pair), left, "interaction")
            yield _Recipe(term, partial(_product, pair), indicator=all(factor.indicator for factor in pair))


def _first_moments(column: Column, order: Ints) -> list[_Recipe]:
    """Terms that do not depend on how levels are named or coded, so that 0/1, 1/2 and No/Yes give the same draw."""
    term = Term(column.name, column.name, "value")
    present = column.values[~np.isnan(column.values)]
    if len(present) == 0 or present.min() == present.max():
        aside = replace(term, set_aside=CONSTANT if len(present) else EMPTY)
        return [_Recipe(aside, lambda: np.zeros(len(order)), indicator=True)]
    if column.kind == "multiple":
        return [
            _Recipe(
                Term(f"{column.name} includes {answer}", column.name, "answer"),
                partial(_answer, column, answer, order),
                indicator=True,
            )
            for answer in _answers_by_first_use(column, order)[: limits.MAX_CONSTRAINTS + 1]
        ]
    two_valued = ((present == present.min()) | (present == present.max())).all()
    if column.kind != "category" and not two_valued:
        return [_Recipe(term, lambda: _filled(column.values[order]))]
    ordered = column.values[order]
    codes, found = pd.factorize(ordered[~np.isnan(ordered)])
    levels = np.delete(found, np.bincount(codes).argmax())  # the commonest level is implied by the others
    if two_valued:
        return [_Recipe(term, partial(_two_valued, column.values, levels[0], order), indicator=True)]
    return [
        _Recipe(
            Term(f"{column.name} = {column.levels[int(level)]}", column.name, "level"),
            partial(_indicator, column.values, level, order),
            indicator=True,
        )
        for level in levels[: limits.MAX_CONSTRAINTS + 1]
    ]


def _answers_by_first_use(column: Column, order: Ints) -> list[str]:
    """An order that the answers' names play no part in, so that codes and words give the same draw."""
    ordered = column.values[order]
    met = pd.unique(ordered[~np.isnan(ordered)])
    return sorted(column.answers, key=lambda answer: np.isin(met, column.answers[answer], invert=True).tobytes())


def _answer(column: Column, answer: str, order: Ints) -> Floats:
    return _filled(column.indicator(answer)[order])


def _indicator(values: Floats, level: float, order: Ints) -> Floats:
    return np.equal(values, level)[order].astype(np.float64)


def _two_valued(values: Floats, level: float, order: Ints) -> Floats:
    return _filled(np.where(np.isnan(values[order]), np.nan, _indicator(values, level, order)))


def _filled(values: Floats) -> Floats:
    """Gaps take the mean. With the indicator of a gap balanced too, any constant would do."""
    gaps = np.isnan(values)
    return np.where(gaps, total(values[~gaps] / np.count_nonzero(~gaps)), values) if gaps.any() else values


def _scores(values: Floats) -> Floats:
    return z_scores(values[:, None])[:, 0]


def _product(factors: Sequence[_Recipe]) -> Floats:
    """Numbers are standardized first: the square of a raw year of birth is all but collinear with the year."""
    result = np.ones(1)
    for factor in factors:
        result = result * (factor.values() if factor.indicator else _scores(factor.values()))
    return result


def _cluster_totals(recipe: _Recipe, order: Ints, grouping: Grouping) -> Floats:
    """Totals of deviations from the mean, so that a total does not merely repeat the cluster's size."""
    totals = grouping.totals(_scores(recipe.values()), order)
    # Where every cluster has the sample's mean, the totals are rounding error and must not be scaled up.
    return totals if np.abs(totals).max() > 1e-9 else np.zeros(len(totals))
