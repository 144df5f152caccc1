"""Stratification: complete randomization within blocks formed by crossing the covariates' categories and quantiles."""

from dataclasses import dataclass

import numpy as np

from cubenb.arrays import Bools, Codes, Floats, Ints, Words
from cubenb.designs.methods.complete import CompleteSampler, held_groups
from cubenb.designs.methods.method import Method
from cubenb.designs.methods.requirements import checked_count, require_covariates
from cubenb.designs.units import Units
from cubenb.engine.rounding import Rounding, fill_rounded, number_groups, plan_rounding

OPTIONS: dict[str, object] = {"quantiles": 2}

_MOST_QUANTILES = 1_000
_TOLERATED_LONE_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class StratifiedSampler:
    blocks: Ints
    rounding: Rounding
    fixed_size: bool

    def fill(self, key: Words, first: int, out: Codes) -> None:
        fill_rounded(key, first, self.rounding, out)

    def between(self, shared: Units, members: Ints, unit_codes: Codes) -> CompleteSampler:
        """Redraw two arms' members in the design's own blocks; their own quantiles would be other ones."""
        return CompleteSampler(_plan(shared, number_groups([self.blocks[members]])))

    @property
    def notes(self) -> tuple[str, ...]:
        within = f"Units are randomized within {self.blocks.max() + 1:,} blocks."
        varying = (
            "Units left over when a block does not divide evenly are assigned independently of other "
            "blocks, so the arms' sizes can vary."
        )
        return (within,) if self.fixed_size else (within, varying)

    @property
    def cautions(self) -> tuple[str, ...]:
        lone = np.count_nonzero(np.bincount(self.blocks) == 1)
        if lone < 2 or lone <= _TOLERATED_LONE_SHARE * len(self.blocks):
            return ()
        return (
            f"Crossing the covariates leaves {lone:,} of the {len(self.blocks):,} units alone in their block, where "
            "stratification balances nothing. Use fewer covariates or quantiles, or method 'cube'.",
        )


def prepare(units: Units, *, quantiles: object = OPTIONS["quantiles"]) -> StratifiedSampler:
    """Any arms and probabilities. Blocks are independent, as in the paper, unless the design names strata."""
    parts = checked_count(
        "quantiles", quantiles, 2, _MOST_QUANTILES, "the number of groups that each numeric covariate is cut into"
    )
    keys = [units.stratum]
    for term, values in enumerate(units.covariates.T):
        counted = ~_filled_in(units, term)
        keys.append(np.zeros(units.count, np.int64))
        keys[-1][counted] = _bins(values[counted], parts)
    blocks = number_groups(keys)
    require_covariates(int(blocks.max()), "Stratification")
    rounding = _plan(units, blocks)
    # An edge after those of the cells carries a block's count that is not whole.
    fixed_size = units.stratum_count > 1 or len(rounding.fractions) == len(rounding.slots)
    return StratifiedSampler(blocks, rounding, fixed_size)


def _plan(units: Units, blocks: Ints) -> Rounding:
    return plan_rounding(units.probabilities, [blocks, *held_groups(units)] if units.stratum_count > 1 else [blocks])


def _filled_in(units: Units, term: int) -> Bools:
    """Gaps, which must not shift the quantiles: they share one value, and the next term is their indicator."""
    if units.categorical[term : term + 2] == (False, True):
        marked: Bools = units.covariates[:, term + 1] == 1
        if not marked.all() and len(np.unique(units.covariates[marked, term])) == 1:
            return marked
    return np.zeros(units.count, np.bool_)


def _bins(values: Floats, parts: int) -> Ints:
    """Each unit's quantile group. Equal values stay together, and a few distinct values are categories already."""
    _, level, counts = np.unique(values, return_inverse=True, return_counts=True)
    if len(counts) <= parts:
        return level.astype(np.int64)
    twice_the_midrank = 2 * np.cumsum(counts, dtype=np.int64) - counts
    bins: Ints = (parts * twice_the_midrank // (2 * len(values)))[level]
    return bins


METHOD = Method(
    name="stratified",
    title="Stratification on the covariates",
    short_title="Stratified",
    prepare=prepare,
    options=OPTIONS,
    balances="blocks",
)
