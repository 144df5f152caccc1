"""Who was followed up and who was analysed, for the participant flow diagram."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cubenb.arrays import Bools
from cubenb.inference.outcomes.measures import Measure
from cubenb.inference.regression.sample import Sample


@dataclass(frozen=True, eq=False)
class Flow:
    followed: Bools  # by assigned row: it has at least one of the outcomes
    analysed: Mapping[str, Bools]  # for each outcome, the rows that its estimate uses

    @classmethod
    def of(cls, outcomes: Sequence[Measure]) -> "Flow":
        followed = np.any([~np.isnan(outcome.values) for outcome in outcomes], axis=0)
        return cls(followed, {each.title: Sample.of(each.values, weights=each.weights).observed for each in outcomes})
