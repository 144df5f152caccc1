"""Whether the effects in the groups of one column differ."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, stdtr, stdtrit

from cubenb.arrays import Floats
from cubenb.inference.analyst import Estimate
from cubenb.inference.contrast import satterthwaite

_MOST_CORRELATED = 0.999  # keeps a difference's variance from vanishing by rounding


@dataclass(frozen=True)
class Difference:
    """A group's effect less the first group's."""

    estimate: float
    std_error: float
    ci_low: float
    ci_high: float
    p_value: float


def compare_groups(found: Sequence[Estimate], terms: Floats, alpha: float) -> tuple[list[Difference], float]:
    """Each later group against the first, and the p-value of Wald's test that all the effects are equal.

    `terms` has a row for each assigned unit and a column for each group: the unit's share in that estimate's error.
    Groups' errors are correlated where they share clusters, or where the design balanced only their sum.
    """
    errors, effects = np.array([each.std_error for each in found]), np.array([each.estimate for each in found])
    lengths = np.linalg.norm(terms, axis=0)
    directions = terms / np.where(lengths > 0, lengths, 1)
    correlation = np.clip(directions.T @ directions, -_MOST_CORRELATED, _MOST_CORRELATED)
    np.fill_diagonal(correlation, 1)
    against_first = np.column_stack([-np.ones(len(found) - 1), np.eye(len(found) - 1)])
    gaps = against_first @ effects
    covariance = against_first @ (correlation * np.outer(errors, errors)) @ against_first.T

    def freedom(places: Sequence[int]) -> float:
        """Groups that share clusters do not add their degrees of freedom up."""
        if all(np.isinf(found[k].df) for k in places):
            return np.inf
        most = max(int(np.count_nonzero(terms[:, places].any(axis=1))) - 2, 1)
        return min(satterthwaite([(found[k].std_error ** 2, found[k].df) for k in places]), float(most))

    differences = []
    for place, (gap, error) in enumerate(zip(gaps.tolist(), np.sqrt(np.diag(covariance)).tolist(), strict=True), 1):
        df = freedom([0, place])
        margin = error * float(stdtrit(df, 1 - alpha / 2))
        differences.append(Difference(gap, error, gap - margin, gap + margin, 2 * float(stdtr(df, -abs(gap) / error))))
    if len(differences) == 1:
        return differences, differences[0].p_value
    return differences, _welch(float(gaps @ np.linalg.pinv(covariance, hermitian=True) @ gaps), found)


def _welch(wald: float, found: Sequence[Estimate]) -> float:
    """Welch's (1951) F approximation, which allows for each group's variance being estimated."""
    count = len(found)
    precision = np.array([each.std_error for each in found]) ** -2.0
    noise = float(((1 - precision / precision.sum()) ** 2 / np.array([each.df for each in found])).sum())
    noise = max(noise / (count**2 - 1), 1e-9)
    return float(fdtrc(count - 1, 1 / (3 * noise), wald / (count - 1) / (1 + 2 * (count - 2) * noise)))
