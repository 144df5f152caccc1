"""A coin toss: each unit is assigned independently of the others, so even the arms' sizes are left to chance."""

from dataclasses import dataclass

import numpy as np

from cubenb.arrays import Codes, Floats, Words
from cubenb.designs.methods.method import Method
from cubenb.designs.methods.requirements import require_no_strata
from cubenb.designs.units import Units
from cubenb.engine.compiled import kernel
from cubenb.engine.stream import open_stream, uniform


@dataclass(frozen=True, eq=False)
class CoinSampler:
    thresholds: Floats  # (units, arms − 1): the probability of each arm or an earlier one
    fixed_size = False

    def fill(self, key: Words, first: int, out: Codes) -> None:
        _toss(key, first, self.thresholds, out)


def prepare(units: Units) -> CoinSampler:
    """Any arms and probabilities; no strata."""
    require_no_strata(units, "A coin toss")
    return CoinSampler(np.ascontiguousarray(np.cumsum(units.probabilities[:, :-1], axis=1)))


@kernel
def _toss(key: Words, first: int, thresholds: Floats, out: Codes) -> None:
    for draw in range(len(out)):
        stream = open_stream(key, first + draw)
        for unit in range(len(thresholds)):
            toss, arm = uniform(stream), 0
            for passed in range(thresholds.shape[1]):
                arm += 1 if toss >= thresholds[unit, passed] else 0
            out[draw, unit] = arm


METHOD = Method(
    name="coin",
    title="Coin toss",
    short_title="Coin toss",
    prepare=prepare,
    balances="nothing",
    takes_strata=False,
    independent=True,
    waves="apart",
)
