"""How much of what could be explained a design's draws still leave unbalanced, for each arm against the control."""

from functools import cached_property

import numpy as np

from cubenb.arrays import Codes, Floats, Ints
from cubenb.balance.draws import chosen_draws, draw_work
from cubenb.designs.design import Design
from cubenb.power_analysis.outcome import Outcome, balanced_terms, mean_square, within

_WORK = 1e9
_SEED = 0
_BATCH_CELLS = 1_000_000


class TrialDraws:
    """Draws of a design, and what each leaves of `variables`' strata and terms (by default, its own).

    Results have a row for each draw, so that their Monte Carlo error can be told, and a column for each treated arm.
    """

    def __init__(self, design: Design, variables: Design | None = None) -> None:
        self.design, self.variables = design, variables or design
        self.count = chosen_draws(None, affordable=_WORK / draw_work(design), fewest=2, most=200)
        self._efficiencies: dict[float, tuple[Floats, Floats, Floats]] = {}

    @cached_property
    def codes(self) -> Codes:
        return self.design.draw_units(self.count, seed=_SEED)

    @cached_property
    def terms(self) -> Floats:
        """Uncorrelated, and with a variance of 1."""
        return _whitened(balanced_terms(self.variables))

    @cached_property
    def imbalance(self) -> tuple[Floats, Floats]:
        """In the strata, and in the terms within strata, as shares of complete randomization's.

        Averaging over all directions of the terms makes a few draws enough, and owes nothing to a fitted outcome.
        """
        units, stratum = self.design.units, self.variables.units.stratum
        terms = _whitened(within(balanced_terms(self.variables), stratum, np.ones(units.count)))
        inverse = 1 / units.probabilities
        by_chance = inverse[:, :1] + inverse[:, 1:]
        in_strata, in_terms = np.zeros((2, self.count, units.arm_count - 1))
        size = max(1, _BATCH_CELLS // units.count)
        for here in (slice(first, first + size) for first in range(0, self.count, size)):
            for arm in range(1, units.arm_count):
                weights = (self.codes[here] == arm) * inverse[:, arm] - (self.codes[here] == 0) * inverse[:, 0]
                in_terms[here, arm - 1] = ((weights @ terms) ** 2).sum(axis=1)
                if stratum.any():
                    in_strata[here, arm - 1] = [(np.bincount(stratum, weights=row) ** 2).sum() for row in weights]
        expected = np.maximum((terms**2).sum(axis=1) @ by_chance, np.finfo(float).tiny)
        return in_strata / by_chance.sum(axis=0), in_terms / expected

    def left(self, some: slice) -> tuple[Floats, Floats]:
        """The mean `imbalance` over some of the draws."""
        in_strata, in_terms = (np.minimum(self._pooled(each[some].mean(axis=0)), 1) for each in self.imbalance)
        return in_strata, in_terms

    def left_within_groups(self, outcome: Outcome, groups: Ints) -> float:
        """The share of the carried variance that lies within blocks or pairs, which holds any nonlinear gain too."""
        if outcome.fit is not None:
            values, groups, weights = outcome.fit.totals, groups[outcome.fit.units], outcome.fit.weights
        else:
            values, weights = self.terms, np.ones(len(groups))
            if values.shape[1] == 0:  # the R² is then that of the strata, which the groups never cross
                return 0.0
        whole = mean_square(values, np.zeros(len(groups), np.int64), weights)
        return float(np.fmin(mean_square(values, groups, weights) / whole, 1.0)) if whole > 0 else 1.0

    def block_efficiency(self, blocks: Ints, attrition: float, some: slice) -> tuple[Floats, Floats]:
        """What block fixed effects keep of the sample's information, and their degrees of freedom.

        A block that lacks one of the two arms tells the regression nothing, and a lopsided one tells it less. The
        `blocks` are the same in every call.
        """
        if attrition not in self._efficiencies:
            self._efficiencies[attrition] = self._information_in(blocks, attrition)
        kept, whole, freedom = (each[some].mean(axis=0) for each in self._efficiencies[attrition])
        return self._pooled(kept / np.maximum(whole, np.finfo(float).tiny)), self._pooled(freedom)

    def _information_in(self, blocks: Ints, attrition: float) -> tuple[Floats, Floats, Floats]:
        units = self.design.units
        stabilized = units.probabilities.mean(axis=0) / units.probabilities
        lost = attrition ** self.design.unit_sizes.astype(np.float64)
        generator = np.random.Generator(np.random.PCG64(_SEED))
        found = []
        for codes in self.codes:
            stays = generator.random(units.count) >= lost
            cells = blocks[stays] * units.arm_count + codes[stays]
            size, weights = (blocks.max() + 1) * units.arm_count, stabilized[stays, codes[stays]]
            amounts = np.bincount(cells, weights, size).astype(np.float64).reshape(-1, units.arm_count)
            members = np.bincount(cells, minlength=size).reshape(amounts.shape)
            both = (members[:, :1] > 0) & (members[:, 1:] > 0)
            freedom = (both * (members[:, :1] + members[:, 1:] - 1)).sum(axis=0) - 1
            found.append([_information(amounts), _information(amounts.sum(axis=0, keepdims=True)), freedom])
        kept, whole, freedom = np.swapaxes(np.array(found), 0, 1)
        return kept, whole, freedom

    @cached_property
    def first_alike(self) -> Ints:
        """For each treated arm, the first that has the same probabilities, counted from 0."""
        seen: dict[bytes, int] = {}
        chances = self.design.units.probabilities.T[1:]
        return np.array([seen.setdefault(own.tobytes(), arm) for arm, own in enumerate(chances)])

    def _pooled(self, by_arm: Floats) -> Floats:
        """Averaged over arms with the same probabilities, which Monte Carlo noise alone should not tell apart."""
        kind = self.first_alike
        pooled: Floats = np.bincount(kind, weights=by_arm)[kind] / np.bincount(kind)[kind]
        return pooled


def _information(amounts: Floats) -> Floats:
    control, arms = amounts[:, :1], amounts[:, 1:]
    summed: Floats = (control * arms / np.maximum(control + arms, np.finfo(float).tiny)).sum(axis=0)
    return summed


def _whitened(centred: Floats) -> Floats:
    variances, directions = np.linalg.eigh(centred.T @ centred / len(centred))
    kept = variances > 1e-10
    whitened: Floats = centred @ (directions[:, kept] / np.sqrt(variances[kept]))
    return whitened
