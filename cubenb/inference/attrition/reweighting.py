"""Weights that let respondents stand in for those like them who were lost."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.special import expit

from cubenb.arrays import Bools, Codes, Floats
from cubenb.data.meaning.columns import Column

SMALLEST_CHANCE = 0.05  # so that no respondent stands for more than 20
_PENALTY = 1e-4  # on the coefficients; it only keeps them finite where everyone in a category responded
_MOST_STEPS = 50


class ResponseModel:
    """A logit of response on baseline columns, fitted in each arm. A gap in a column gets an indicator."""

    def __init__(self, columns: Sequence[Column], arm_codes: Codes) -> None:
        self._arm_codes = arm_codes
        parts = [sparse.csr_array(np.ones((len(arm_codes), 1))), *map(_regressors, columns)]
        self._matrix = sparse.hstack(parts, format="csr")
        self._known: dict[bytes, Floats] = {}

    def chances(self, responded: Bools, among: Bools) -> Floats:
        """Each row's fitted chance of response; 1 outside `among`. Outcomes with the same gaps share a fit."""
        key = responded.tobytes() + among.tobytes()
        if key not in self._known:
            chances = np.ones(len(responded))
            for code in np.unique(self._arm_codes):
                rows = np.flatnonzero(among & (self._arm_codes == code))
                if responded[rows].any() and not responded[rows].all():
                    chances[rows] = _fitted(self._matrix[rows], responded[rows])
            self._known[key] = chances
        return self._known[key]


def _regressors(column: Column) -> sparse.csr_array:
    values, gaps = column.values, np.isnan(column.values)
    if column.kind == "category":
        level = np.unique(np.where(gaps, -1, values), return_inverse=True)[1]
        return sparse.csr_array((np.ones(len(level)), (np.arange(len(level)), level)))
    if column.kind == "multiple":
        answers = (np.nan_to_num(column.indicator(answer)) for answer in column.answers)
        return sparse.csr_array(np.column_stack([*answers, gaps]))
    centred = np.zeros(len(values)) if gaps.all() else np.where(gaps, 0, values - np.nanmean(values))
    centred /= np.abs(centred).max() or 1
    return sparse.csr_array(np.column_stack([centred / (centred.std() or 1), gaps]))


def _fitted(matrix: sparse.csr_array, responded: Bools) -> Floats:
    """Newton's steps, halved until they gain."""

    def loss(coefficients: Floats) -> float:
        index = matrix @ coefficients
        return float(np.logaddexp(0, np.where(responded, -index, index)).sum() + _PENALTY / 2 * (coefficients**2).sum())

    coefficients, ridge = np.zeros(matrix.shape[1]), _PENALTY * sparse.identity(matrix.shape[1])
    current = loss(coefficients)
    for _ in range(_MOST_STEPS):
        chances = expit(matrix @ coefficients)
        slope = matrix.T @ (responded - chances) - _PENALTY * coefficients
        curvature = matrix.T @ matrix.multiply((chances * (1 - chances))[:, None]) + ridge
        step = np.atleast_1d(spsolve(curvature.tocsc(), slope))
        if slope @ step < 1e-10:
            break
        while (improved := loss(coefficients + step)) > current and np.abs(step).max() > 1e-12:
            step /= 2
        coefficients, current = coefficients + step, improved
    fitted: Floats = expit(matrix @ coefficients)
    return fitted
