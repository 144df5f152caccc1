"""The estimator that we recommend: a regression on what the design balanced, among the units that it assigned.

Its form follows from the controls of those who have an outcome. No outcome, and nobody's arm, has a say.
"""

import numpy as np

from cubenb.arrays import Floats, Ints
from cubenb.designs.design import Design
from cubenb.display import counted
from cubenb.inference.estimators import hajek
from cubenb.inference.estimators.estimator import Estimator
from cubenb.inference.regression.least_squares import LeastSquares
from cubenb.inference.regression.model import Form
from cubenb.inference.regression.observations import Regressors, renumbered
from cubenb.notes import Note, public_note

RANK_PENALTY = 40  # a rank's coefficient is shrunk as if this many more units showed none
LEAST_WEIGHT = 0.01
FEWEST_SPARE = 4  # residual degrees of freedom that the controls must leave; they take at most half
_FEW_VALUES = 3  # as many as a yes/no column has once its gaps are filled
_TIE = 1e-12  # of a column's size: clusters' means that differ by less differ by rounding

_WITHOUT_FIXED_EFFECTS = public_note(
    "estimator", "Too few units share a stratum for fixed effects, so the estimate goes without them."
)


def most_terms(spare: int) -> int:
    """How many terms are adjusted for, if the arms and the fixed effects leave `spare` degrees of freedom."""
    return max(min(spare // 2, spare - FEWEST_SPARE), 0)


def _shape(given: Regressors, arm_count: int) -> Regressors:
    count = len(given.cell)
    notes: list[Note] = []
    # A fixed effect of its own would throw a lone unit away, so all such units share one.
    cell = renumbered(np.where(np.bincount(given.cell)[given.cell] > 1, given.cell + 1, 0))
    if cell.any() and count - cell.max() - arm_count < FEWEST_SPARE:
        cell, notes = np.zeros_like(cell), [_WITHOUT_FIXED_EFFECTS]
    independent = LeastSquares(given.columns, cell, np.ones(count)).kept  # a repeat takes no room and gets no rank
    room, kept = most_terms(count - int(cell.max()) - arm_count), given.columns.shape[1]
    if len(independent) > room:
        used = f"only the first {counted(room, 'term')} of the controls" if room else "none of the controls"
        notes.append(public_note("estimator", f"With so few units, the estimate is adjusted for {used}."))
        kept = int(independent[room])
    columns = given.columns[:, :kept]
    ranks, distinct = _ranks(columns)
    numbers = (distinct > _FEW_VALUES) & np.isin(np.arange(kept), independent)
    numbers[given.of_levels] = False  # or it would matter which of a category's levels has no column
    leverage = LeastSquares(columns[:, numbers], np.zeros_like(cell), np.ones(count)).leverage
    return Regressors(
        cell,
        np.hstack([columns, ranks[:, numbers]]),
        given.names[:kept] + ("",) * int(numbers.sum()),
        given.absorbed,
        penalties=np.repeat([0.0, RANK_PENALTY], [kept, numbers.sum()]),
        weights=np.maximum(1 - leverage, LEAST_WEIGHT),
        notes=tuple(notes),
    )


def _ranks(columns: Floats) -> tuple[Floats, Ints]:
    """Each column's ranks, ties sharing their mean, with variance 1; and how many different values it has."""
    ranks, distinct = np.zeros_like(columns), np.ones(columns.shape[1], dtype=np.int64)
    for place, values in enumerate(columns.T):
        order = np.argsort(values)
        ascending = values[order]
        tie = np.concatenate([[0], np.cumsum(np.diff(ascending) > _TIE * max(-ascending[0], ascending[-1]))])
        sizes = np.bincount(tie)
        ranks[order, place], distinct[place] = (np.cumsum(sizes) - sizes / 2)[tie], len(sizes)
    return ranks / np.where(distinct > 1, ranks.std(axis=0), 1), distinct


def _describe(design: Design) -> str:
    of = "the outcome" if design.cluster is None else "the clusters' mean outcomes"
    return (
        f"Effects are adjusted for the baseline by a regression of {of} on the arm, the controls and their ranks, in "
        "which units with extreme values of the controls weigh less."
    )


ESTIMATOR = Estimator(
    name="adjusted",
    linearize=hajek.linearize,
    describe=_describe,
    regression=Form(by_unit=True, even_levels=True, shape=_shape),
    keeps_design=True,
)
