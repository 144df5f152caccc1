"""Differences between arms, their customary tests and the joint statistic, for many draws at once."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.special import stdtr

from cubenb.arrays import Codes, Floats, Ints

_BLOCK = 4096  # units at a time, so that no array of draws × units is ever held as floats
_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Measures:
    """What is compared between arms, added up within each assigned unit (a row or a cluster)."""

    totals: Floats  # (units, terms) of standardized values; a gap counts as the mean, 0
    counts: Floats  # (units, kinds of count) that turn totals into means; the first is the unit's rows
    observed_count: Ints  # (terms,) the column of `counts` that leaves gaps out
    full_count: Ints  # (terms,) the column that counts everybody
    probabilities: Floats  # (units, arms)

    @property
    def arm_count(self) -> int:
        return int(self.probabilities.shape[1])

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """Every (arm, the earlier arm that it is set against); those with the control come first."""
        return [(arm, versus) for versus, arm in combinations(range(self.arm_count), 2)]

    @cached_property
    def effective_sizes(self) -> Floats:
        """For each arm, the size of a simple random sample whose mean would be as precise."""
        sizes: Floats = len(self.totals) ** 2 / (1 / self.probabilities).sum(axis=0)
        return sizes


@dataclass(frozen=True, eq=False)
class ArmMeans:
    """Probability-weighted statistics, each (draws, arms, terms). NaN where an arm has nobody to measure."""

    observed: Floats  # mean of the values that are not gaps
    filled: Floats  # mean over everybody
    weight: Floats  # the weighted count behind `filled`
    variance: Floats  # of `filled`; NaN unless asked for
    units: Floats  # (draws, arms, 1), unweighted

    def t_test(self, arm: int, versus: int) -> tuple[Floats, Floats]:
        """Welch's t and its p-value; with clusters or weights, from the linearized variance of each mean."""
        difference = self.filled[:, arm] - self.filled[:, versus]
        difference[np.abs(difference) < _ROUNDING] = 0.0
        first, second = self.variance[:, arm], self.variance[:, versus]
        with np.errstate(divide="ignore", invalid="ignore"):
            t = np.where((difference == 0) & (first + second == 0), 0.0, difference / np.sqrt(first + second))
            spread = first**2 / (self.units[:, arm] - 1) + second**2 / (self.units[:, versus] - 1)
            freedom = np.where(spread > 0, (first + second) ** 2 / spread, 1.0)
        return t, 2 * stdtr(freedom, -np.abs(t))


def arm_means(measures: Measures, codes: Codes, *, variances: bool) -> ArmMeans:
    """`codes` is (draws, units)."""
    shape = (len(codes), measures.arm_count)
    full = measures.full_count
    totals, squares, products = np.zeros((3, *shape, len(full)))
    counts, squared_counts = np.zeros((2, *shape, measures.counts.shape[1]))
    units = np.zeros((*shape, 1))
    for start in range(0, codes.shape[1], _BLOCK):
        block = slice(start, start + _BLOCK)
        values, sizes = measures.totals[block], measures.counts[block]
        second_order = (values**2, values * sizes[:, full], sizes**2) if variances else ()
        for arm in range(measures.arm_count):
            members = codes[:, block] == arm
            weights = members / measures.probabilities[block, arm]
            units[:, arm, 0] += members.sum(axis=1)
            totals[:, arm] += weights @ values
            counts[:, arm] += weights @ sizes
            if variances:
                weights *= weights
                for sums, terms in zip((squares, products, squared_counts), second_order, strict=True):
                    sums[:, arm] += weights @ terms
    with np.errstate(divide="ignore", invalid="ignore"):
        weight = counts[..., full]
        filled = totals / weight
        scatter = squares - 2 * filled * products + filled**2 * squared_counts[..., full]
        scatter[scatter < _ROUNDING * squares] = 0.0
        variance = np.where((units > 1) & variances, scatter / weight**2 * units / (units - 1), np.nan)
        return ArmMeans(totals / counts[..., measures.observed_count], filled, weight, variance, units)


def whitening(measures: Measures, terms: Ints) -> Floats:
    """A (terms, rank) matrix that gives differences in these terms' means one variance and no correlation."""
    units = len(measures.totals)
    scatter = np.zeros((len(terms), len(terms)))
    for start in range(0, units, _BLOCK):
        values = measures.totals[start : start + _BLOCK][:, terms]
        scatter += values.T @ values
    mean_count = measures.counts.mean(axis=0)[measures.full_count[terms]]
    variances, directions = np.linalg.eigh(scatter / np.outer(mean_count, mean_count) / max(units - 1, 1))
    # Terms are standardized, so a direction this flat is rounding: a total beside its parts, or a full set of levels.
    kept = variances > _ROUNDING * max(float(variances.max()), 1.0)
    transform: Floats = directions[:, kept] / np.sqrt(variances[kept])
    return transform


def joint_statistic(whitened_means: Floats, sizes: Floats) -> Floats:
    """The Mahalanobis spread of the arms' means, (draws, arms, rank), about their common mean."""
    means = np.nan_to_num(whitened_means)
    centre = np.einsum("dat,a->dt", means, sizes / sizes.sum())
    statistic: Floats = ((means - centre[:, None]) ** 2).sum(axis=2) @ sizes
    return statistic
