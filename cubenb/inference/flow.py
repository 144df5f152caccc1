"""Who was followed up and who was analysed, for the participant flow diagram."""

from collections.abc import Mapping
from dataclasses import dataclass

from cubenb.arrays import Bools


@dataclass(frozen=True, eq=False)
class Flow:
    followed: Bools  # by assigned row: it has at least one of the outcomes
    analysed: Mapping[str, Bools]  # for each outcome, the rows that its estimate uses
