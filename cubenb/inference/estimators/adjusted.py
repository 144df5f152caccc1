"""The estimator that we recommend: a regression on what the design balanced, among the units that it assigned."""

from dataclasses import replace

import numpy as np

from cubenb.designs.design import Design
from cubenb.display import counted
from cubenb.inference.estimators import hajek
from cubenb.inference.estimators.estimator import Estimator
from cubenb.inference.regression.model import Form, first_columns
from cubenb.inference.regression.observations import Regressors, renumbered
from cubenb.notes import Note, public_note

FEWEST_SPARE = 4


def _shape(given: Regressors, arm_count: int) -> tuple[Regressors, tuple[Note, ...]]:
    count = len(given.cell)
    cell = renumbered(np.where(np.bincount(given.cell)[given.cell] > 1, given.cell + 1, 0))
    spare = count - int(cell.max()) - arm_count
    room = max(min(spare // 2, spare - FEWEST_SPARE), 0)
    terms = given.columns.shape[1]
    said = f"There are too few units to adjust for all {counted(terms, 'term')}, so only the first {room:,} are used."
    return first_columns(replace(given, cell=cell), room), (public_note("estimator", said),) if room < terms else ()


def _describe(design: Design) -> str:
    return "Effects are adjusted for the baseline by a regression on the arm and the controls."


ESTIMATOR = Estimator(
    name="adjusted",
    linearize=hajek.linearize,
    describe=_describe,
    regression=Form(by_unit=True, shape=_shape),
    keeps_design=True,
)
