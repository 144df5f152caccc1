"""Complete randomization: the arms' sizes are fixed, in each stratum and overall, and nothing else is."""

from dataclasses import dataclass

import numpy as np

from cubenb.arrays import Codes, Ints, Words
from cubenb.designs.methods.method import Method
from cubenb.designs.units import Units
from cubenb.engine.rounding import Rounding, fill_rounded, plan_rounding


@dataclass(frozen=True, eq=False)
class CompleteSampler:
    rounding: Rounding

    def fill(self, key: Words, first: int, out: Codes) -> None:
        fill_rounded(key, first, self.rounding, out)


def prepare(units: Units) -> CompleteSampler:
    """Any arms, strata and probabilities: each count is the floor or ceiling of its target."""
    return CompleteSampler(plan_rounding(units.probabilities, held_groups(units)))


def held_groups(units: Units) -> list[Ints]:
    """The strata, if there are any, and then the whole sample."""
    everyone = np.zeros(units.count, np.int64)
    return [units.stratum, everyone] if units.stratum_count > 1 else [everyone]


METHOD = Method(
    name="complete",
    title="Complete randomization",
    short_title="Complete",
    prepare=prepare,
    balances="nothing",
    holds_sizes=True,
    waves="apart",
)
