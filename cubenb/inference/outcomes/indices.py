"""One outcome from several: the mean of z-scores (Kling, Liebman and Katz 2007), or Anderson's (2008) weighted mean."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from cubenb.arrays import Bools, Floats
from cubenb.errors import CubenbError

# A combination of z-scores with less variance than this is the difference between near-copies, which are correlated
# above 0.99. Inverting it would give them huge weights of opposite signs, by chance alone.
_LEAST_VARIANCE = 0.01


@dataclass(frozen=True, eq=False)
class Index:
    values: Floats  # by row; NaN where every item is missing
    weights: dict[str, float]  # of the items' z-scores; they add up to 1
    incomplete: int  # rows that have some items and lack others


@dataclass(frozen=True)
class IndexMethod:
    weigh: Callable[[Floats, Floats], Floats]  # from z-scores and the rows' weights
    description: str


def _equal(scores: Floats, row_weights: Floats) -> Floats:
    return np.ones(scores.shape[1])


def _inverse_covariance(scores: Floats, row_weights: Floats) -> Floats:
    """The row sums of the inverse of the covariance matrix, each of whose entries uses the rows with both items."""
    present = ~np.isnan(scores)
    weighted = present * row_weights[:, None]
    centred = np.where(present, scores - (np.nan_to_num(scores) * weighted).sum(axis=0) / weighted.sum(axis=0), 0)
    together = weighted.T @ present
    covariance = (centred * row_weights[:, None]).T @ centred / np.where(together > 0, together, 1)
    variances, directions = np.linalg.eigh(covariance)
    kept = variances > _LEAST_VARIANCE
    weights: Floats = directions[:, kept] @ (directions[:, kept].sum(axis=0) / variances[kept])
    return weights if weights.sum() > 1e-9 else _equal(scores, row_weights)


INDEX_METHODS: Mapping[str, IndexMethod] = {
    "mean": IndexMethod(_equal, "the mean of its items' z-scores (Kling, Liebman and Katz 2007)"),
    "anderson": IndexMethod(
        _inverse_covariance,
        "the mean of its items' z-scores, weighted by the inverse of their covariance matrix (Anderson 2008)",
    ),
}


def make_index(name: str, items: Mapping[str, Floats], control: Bools, row_weights: Floats, method: str) -> Index:
    """`items` already carry their signs. A z-score uses the control arm's mean and standard deviation."""
    scores = np.column_stack([_z_scores(name, item, values, control, row_weights) for item, values in items.items()])
    weights = INDEX_METHODS[method].weigh(scores, row_weights)
    weights = weights / weights.sum()
    present = ~np.isnan(scores)
    complete = present.sum(axis=1) == len(items)
    # Among only some of the items, negative weights could cancel the rest.
    used = np.where(complete[:, None], weights, np.maximum(weights, 1e-9)) * present
    some = present.any(axis=1)
    values = (np.nan_to_num(scores) * used).sum(axis=1) / np.where(some, used.sum(axis=1), np.nan)
    incomplete = int((some & ~complete & (row_weights > 0)).sum())
    return Index(values, dict(zip(items, weights.tolist(), strict=True)), incomplete)


def _z_scores(index: str, item: str, values: Floats, control: Bools, row_weights: Floats) -> Floats:
    rows = control & ~np.isnan(values) & (row_weights > 0)
    count = int(rows.sum())
    if count < 2 or np.ptp(values[rows]) == 0:
        raise CubenbError(
            f"The item '{item}' of the index '{index}' does not vary in the control arm, so it has no z-score. "
            "Leave it out of the index."
        )
    deviations = values - np.average(values[rows], weights=row_weights[rows])
    deviations /= np.abs(deviations[rows]).max()  # so that squares of very large values do not overflow
    scores: Floats = deviations / np.sqrt(
        np.average(deviations[rows] ** 2, weights=row_weights[rows]) * count / (count - 1)
    )
    return scores
