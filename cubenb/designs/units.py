"""What a method of randomization is given, and what it gives back: arrays only."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from cubenb.arrays import Codes, Floats, Ints, Words


@dataclass(frozen=True, eq=False)
class Units:
    """The things that are assigned (rows, or whole clusters), in an order that does not depend on the file's."""

    probabilities: Floats  # (units, arms); each row adds up to 1
    covariates: Floats  # (units, terms), most important first; no gaps; not standardized, and possibly collinear
    stratum: Ints  # (units,) from 0; all 0 without strata
    categorical: tuple[bool, ...] = ()  # for each term, whether it is an indicator; empty if none is
    period: Ints | None = None  # (units,) from 0: the wave, small ones joined to their neighbours; None without waves

    @property
    def count(self) -> int:
        return len(self.stratum)

    @property
    def arm_count(self) -> int:
        return int(self.probabilities.shape[1])

    @property
    def stratum_count(self) -> int:
        return int(self.stratum.max()) + 1

    @property
    def equal_probabilities(self) -> bool:
        return bool((self.probabilities == self.probabilities[0]).all())

    def among(self, members: Ints) -> "Units":
        """These members alone."""
        stratum = np.unique(self.stratum[members], return_inverse=True)[1].astype(np.int64)
        return Units(self.probabilities[members], self.covariates[members], stratum, self.categorical)

    def between(self, members: Ints, arms: tuple[int, int]) -> "Units":
        """These members alone, to be shared between two of the arms in proportion to their probabilities."""
        pair = self.probabilities[members][:, list(arms)]
        return replace(self.among(members), probabilities=pair / (pair[:, :1] + pair[:, 1:]))


class Sampler(Protocol):
    """A method, prepared for one set of units."""

    def fill(self, key: Words, first: int, out: Codes) -> None:
        """Write draw number `first + k` into `out[k]`, from `open_stream(key, first + k)` alone. Thread-safe."""
