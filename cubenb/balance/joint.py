"""Joint tests of balance: where this draw's Mahalanobis distance falls among complete randomizations."""

from dataclasses import dataclass

import numpy as np

from cubenb import display
from cubenb.arrays import Floats, Ints
from cubenb.balance.statistics import Measures, joint_statistic, whitening

_TIE = 1e-9


@dataclass(frozen=True)
class JointTest:
    """A test that the arms differ in no covariate. Every unit counts, whatever its gaps."""

    statistic: float  # Mahalanobis distance; about χ² under complete randomization
    degrees_of_freedom: int
    p_value: float  # the share of complete randomizations, with this draw, that are at least as far apart
    units: int
    draws: int

    def __str__(self) -> str:
        return (
            f"Joint test: the Mahalanobis distance between the arms is {display.number(self.statistic)} on "
            f"{display.counted(self.degrees_of_freedom, 'degree')} of freedom, p = {display.fixed(self.p_value)} "
            f"against {self.draws:,} complete randomizations."
        )


class JointTests:
    """The tests for one set of terms: across all arms and then, with more than two, for each pair."""

    def __init__(self, measures: Measures, terms: Ints, observed: Floats) -> None:
        self._measures, self._terms = measures, terms
        self._whitening = whitening(measures, terms)
        self.arms = [list(range(measures.arm_count))]
        if measures.arm_count > 2:
            self.arms += [list(pair) for pair in measures.pairs]
        self._observed = self._statistics(observed)[:, 0]
        self._as_far = np.zeros(len(self.arms), np.int64)
        self._draws = 0

    def compare_with(self, means: Floats) -> None:
        """Take in the (draws, arms, terms) means of a batch of complete randomizations."""
        threshold = self._observed - _TIE * (1 + self._observed)
        self._as_far += (self._statistics(means) >= threshold[:, None]).sum(axis=1)
        self._draws += len(means)

    def results(self) -> list[JointTest]:
        """One for each entry of `arms`."""
        rank, units = self._whitening.shape[1], len(self._measures.totals)
        return [
            JointTest(
                float(statistic), rank * (len(arms) - 1), (1 + int(count)) / (1 + self._draws), units, self._draws
            )
            for arms, statistic, count in zip(self.arms, self._observed, self._as_far, strict=True)
        ]

    def _statistics(self, means: Floats) -> Floats:
        whitened = means[..., self._terms] @ self._whitening
        return np.array(
            [joint_statistic(whitened[:, arms], self._measures.effective_sizes[arms]) for arms in self.arms]
        )
