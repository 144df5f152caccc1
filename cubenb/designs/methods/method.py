"""What a method of randomization declares about itself, so that no other part need ask for its name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from cubenb.designs.units import Sampler, Units

BASE_WORK = 100.0  # for each unit, in a draw that balances nothing


def _plain_work(units: Units, constraints: int, options: Mapping[str, Any]) -> float:
    return units.count * BASE_WORK


@dataclass(frozen=True, kw_only=True)
class Method:
    name: str
    title: str  # in a menu
    short_title: str  # in a table
    prepare: Callable[..., Sampler]  # (units, **options)
    options: Mapping[str, Any] = field(default_factory=dict)  # with their defaults
    # How the covariates are used: to balance their means, to group similar units, or not at all. A sampler that
    # groups has the attribute of that name.
    balances: Literal["means", "blocks", "pairs", "nothing"]
    takes_strata: bool = True
    holds_sizes: bool = False  # each arm's size is always within one of its target, in every stratum
    independent: bool = False  # no unit's arm bears on another's
    lands: bool = False  # a flight balances all but a few units exactly, and `landing=` decides those
    # What a later wave does: offset the imbalance so far, or go apart from the earlier ones as a stratum does.
    waves: Literal["offset", "apart", "refused"] = "refused"
    # Roughly the arithmetic in drawing one arm: (units, constraints, the options with the landing).
    work: Callable[[Units, int, Mapping[str, Any]], float] = _plain_work

    @property
    def uses_covariates(self) -> bool:
        return self.balances != "nothing"

    @property
    def fixes_only_sizes(self) -> bool:
        """Whether it is complete randomization, the yardstick for balance and precision."""
        return self.holds_sizes and not self.uses_covariates
