"""The Gram-Schmidt walk design (Harshaw et al. 2024), in which φ trades balance for the robustness of a coin toss."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cubenb.arrays import Codes, Floats, Words
from cubenb.designs.methods.method import BASE_WORK, Method
from cubenb.designs.methods.requirements import checked_share, require_covariates, require_no_strata, require_two_arms
from cubenb.designs.units import Units
from cubenb.engine.gram_schmidt_walk import fill_walks, full_factor
from cubenb.engine.standardize import whiten
from cubenb.errors import CubenbError

OPTIONS: dict[str, object] = {"phi": 0.5}

MOST_UNITS = 100_000  # a draw's cost grows with their square
_SMALLEST_PHI = 1e-6  # below this, rounding error outweighs φ in the walk's factor
_NAME = "The Gram-Schmidt walk"


@dataclass(frozen=True, eq=False)
class GramSchmidtSampler:
    vectors: Floats  # (dimensions, units); the longest has length √((1 − φ)/φ)
    factor: Floats
    shares: Floats
    fixed_size = False
    notes = (f"{_NAME} balances the arms' sizes like a covariate, so they can vary.",)

    def fill(self, key: Words, first: int, out: Codes) -> None:
        fill_walks(key, first, self.vectors, self.factor, self.shares, out)


def prepare(units: Units, *, phi: object = OPTIONS["phi"]) -> GramSchmidtSampler:
    """Two arms with any probabilities; no strata."""
    robustness = checked_share("phi", phi, "near 0 for the most balance, and 1 for a coin toss")
    if robustness < _SMALLEST_PHI:
        raise CubenbError(f"phi cannot be below {_SMALLEST_PHI:g}. For the closest balance, use method 'cube'.")
    require_two_arms(units, _NAME)
    require_no_strata(units, _NAME)
    if units.count > MOST_UNITS:
        raise CubenbError(
            f"{_NAME} takes at most {MOST_UNITS:,} units, and this design has {units.count:,}. Use method 'cube'."
        )
    whitened = whiten(units.covariates)
    require_covariates(whitened.shape[1], _NAME)

    # The difference between the arms' weighted means is the sum of (D − π) x / (π (1 − π)).
    shares = np.ascontiguousarray(units.probabilities[:, 1])
    vectors = np.ascontiguousarray(np.vstack([np.ones(units.count), whitened.T]) / (shares * (1 - shares)))
    squared_lengths = np.zeros(units.count)
    for entries in vectors:
        squared_lengths += entries * entries
    vectors *= np.sqrt((1 - robustness) / robustness / squared_lengths.max())
    return GramSchmidtSampler(vectors, full_factor(vectors), shares)


def _work(units: Units, constraints: int, options: Mapping[str, Any]) -> float:
    return units.count * (BASE_WORK + 4 * constraints**2 + units.count * constraints / 2)


METHOD = Method(
    name="gram-schmidt",
    title="Gram-Schmidt walk",
    short_title="Gram-Schmidt walk",
    prepare=prepare,
    options=OPTIONS,
    balances="means",
    takes_strata=False,
    work=_work,
)
