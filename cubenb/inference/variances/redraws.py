"""A check on the variance, for designs in which ordinary units lean against a few extreme ones.

To balance an extreme covariate value, the cube tilts everyone else the other way. If that unit's outcome is ordinary,
the tilt goes into the estimate, and no regression shows it. Drawing the design again does.
"""

import numpy as np

from cubenb.arrays import Codes
from cubenb.designs.dominance import dominance
from cubenb.designs.drawing import Drawer
from cubenb.designs.units import Sampler, Units
from cubenb.inference.contrast import Totals

_DOMINANT = 0.25
_FEWEST_DRAWS, _MOST_DRAWS = 30, 200
_WORK = 40_000_000  # units × terms × draws
_SEED = 0  # fixed, so that a standard error is the same whenever it is computed


def has_extreme_values(units: Units) -> bool:
    return bool(dominance(units).max(initial=0.0) > _DOMINANT)


class Redraws:
    """Draws of the whole design, shared by all outcomes, subgroups and pairs of arms."""

    def __init__(self, units: Units, sampler: Sampler) -> None:
        affordable = _WORK // (units.count * (units.covariates.shape[1] + 4))
        self.count = int(np.clip(affordable, _FEWEST_DRAWS, _MOST_DRAWS))
        self._probabilities = units.probabilities
        self._draws = Drawer(units, sampler).draw(self.count, seed=_SEED)

    def variance(self, totals: Totals, codes: Codes, arms: tuple[int, int]) -> float:
        """Of the linearized estimate over the draws, once each arm's mean is taken out of its outcomes."""
        inverse = 1 / self._probabilities[np.arange(len(codes)), codes]
        total, count = (np.bincount(codes, weights=inverse * column) for column in (totals.total, totals.count))
        means = total / np.where(count > 0, count, 1)
        values = (totals.total - means[codes] * totals.count) / totals.count.sum()
        first, second = ((self._draws == arm) @ (values / self._probabilities[:, arm]) for arm in arms)
        return float(np.mean((first - second) ** 2))
