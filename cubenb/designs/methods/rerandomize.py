"""Rerandomization (Morgan and Rubin 2012): complete randomization, repeated until the Mahalanobis distance is small."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import comb, fsum
from typing import Any

import numpy as np

from cubenb.arrays import Codes, Floats, Ints, Words
from cubenb.designs.methods import complete
from cubenb.designs.methods.method import Method
from cubenb.designs.methods.requirements import checked_count, checked_share, require_covariates, require_equal_arms
from cubenb.designs.units import Units
from cubenb.engine.compiled import kernel
from cubenb.engine.rounding import Rounding, draw_rounded
from cubenb.engine.standardize import whiten
from cubenb.engine.stream import open_stream, shuffle
from cubenb.errors import CubenbError

OPTIONS: dict[str, object] = {"acceptance": 0.01, "max_tries": 10_000}

_MOST_TRIES = 100_000_000
_FEW_ASSIGNMENTS = 200  # below this, a two-sided p-value cannot reach 0.01


@dataclass(frozen=True, eq=False)
class RerandomizeSampler:
    rounding: Rounding
    scores: Floats  # (units, dimensions): the distance is the sum over the arms of their squared totals of these
    threshold: float
    max_tries: int
    notes: tuple[str, ...]
    cautions: tuple[str, ...]

    def fill(self, key: Words, first: int, out: Codes) -> None:
        _rerandomize(key, first, self.rounding, self.scores, self.threshold, self.max_tries, out)

    def between(self, shared: Units, members: Ints, unit_codes: Codes) -> "RerandomizeSampler":
        """Redraw two arms' members so that the whole assignment, with the other arms as they are, stays acceptable."""
        parts = np.zeros(self.rounding.floors.shape[1])
        for values in self.scores.T:
            parts += np.square(np.bincount(unit_codes, values, len(parts)))
        others = fsum(np.delete(parts, unit_codes[members]))
        limit = max(self.threshold, fsum(parts)) - others
        return replace(self, rounding=complete.prepare(shared).rounding, scores=self.scores[members], threshold=limit)


def prepare(
    units: Units, *, acceptance: object = OPTIONS["acceptance"], max_tries: object = OPTIONS["max_tries"]
) -> RerandomizeSampler:
    """Any number of equally likely arms, with or without strata."""
    share = checked_share("acceptance", acceptance, "the share of complete randomizations that count as balanced")
    tries = checked_count("max_tries", max_tries, 1, _MOST_TRIES, "how many randomizations one draw may try")
    if share * tries < 1:
        raise CubenbError(
            f"At acceptance {share:g} a balanced assignment takes about {1 / share:,.0f} tries, but max_tries is "
            f"{tries:,}. Raise acceptance or max_tries."
        )
    require_equal_arms(units, "Rerandomization changes the units' probabilities unless the arms are equally likely")
    scores = _scores(units)
    where = " within strata" if units.stratum_count > 1 else ""
    require_covariates(scores.shape[1], "Rerandomization" + where)
    limit = threshold(share, scores.shape[1] * (units.arm_count - 1))
    return RerandomizeSampler(
        complete.prepare(units).rounding, scores, limit, tries, _notes(share, limit, tries), _cautions(units, share)
    )


def threshold(acceptance: float, degrees_of_freedom: int) -> float:
    """The χ² quantile, to six digits: SciPy's versions differ only near the sixteenth."""
    from scipy.special import gammaincinv

    return float(f"{2 * gammaincinv(degrees_of_freedom / 2, acceptance):.5e}")


def _scores(units: Units) -> Floats:
    """Covariates centred in each stratum and whitened, so that the distance is about χ² before any rejection."""
    _, example, sizes = np.unique(units.stratum, return_index=True, return_counts=True)
    # Measured from a member, what is constant in a stratum is exactly zero, not rounding noise to be whitened.
    centred = units.covariates - units.covariates[example[units.stratum]]
    for values in centred.T:
        values -= (np.bincount(units.stratum, values) / sizes)[units.stratum]  # bincount adds in the units' order
    inflation = np.sqrt(sizes / np.maximum(sizes - 1, 1))[units.stratum, None]  # for drawing without replacement
    return np.ascontiguousarray(whiten(centred * inflation) / inflation * np.sqrt(units.arm_count / units.count))


def _notes(acceptance: float, limit: float, tries: int) -> tuple[str, ...]:
    if acceptance == 1:
        return ("At acceptance 1 the first try is always kept, which is complete randomization.",)
    return (
        f"Complete randomization is repeated until the Mahalanobis distance between the arms is at most {limit:g}; "
        f"if none of {tries:,} tries is that close, the closest is kept.",
    )


def _cautions(units: Units, acceptance: float) -> tuple[str, ...]:
    if acceptance == 1 or _at_least_assignments(units, _FEW_ASSIGNMENTS / acceptance):
        return ()
    return (
        f"With so few units, acceptance {acceptance:g} may leave only a handful of possible assignments, and a "
        "randomization test then cannot reach small p-values. Raise acceptance, or use method 'cube'.",
    )


def _at_least_assignments(units: Units, wanted: float) -> bool:
    """Whether complete randomization has that many outcomes, not counting the choice of the arms with odd units."""
    ways = 1
    for size in np.bincount(units.stratum).tolist():
        left = min(size, 200)  # more than enough, and keeps the numbers short
        for arms_left in range(units.arm_count, 1, -1):
            ways *= comb(left, left // arms_left)
            left -= left // arms_left
        if ways >= wanted:
            return True
    return False


@kernel
def _rerandomize(key: Words, first: int, plan: Rounding, scores: Floats, limit: float, tries: int, out: Codes) -> None:
    count, width = scores.shape
    arm_count = plan.floors.shape[1]
    codes, labels = np.empty(count, np.int8), np.empty(arm_count, np.int64)
    totals = np.empty((arm_count, width), np.float64)
    for draw in range(len(out)):
        stream = open_stream(key, first + draw)
        # Renaming the arms at random gives each unit its exact probability, however ties between mirror images fall.
        for arm in range(arm_count):
            labels[arm] = arm
        shuffle(stream, labels)
        least = np.inf
        for _ in range(tries):
            draw_rounded(stream, plan, codes)
            for arm in range(arm_count):
                for column in range(width):
                    totals[arm, column] = 0.0
            for unit in range(count):
                arm = codes[unit]
                for column in range(width):
                    totals[arm, column] += scores[unit, column]
            distance = 0.0
            for arm in range(arm_count):
                for column in range(width):
                    distance += totals[arm, column] * totals[arm, column]
            if distance < least:
                least = distance
                for unit in range(count):
                    out[draw, unit] = labels[codes[unit]]
                if distance <= limit:
                    break


def _work(units: Units, constraints: int, options: Mapping[str, Any]) -> float:
    return units.count * ((20 + constraints) / float(options["acceptance"]))


METHOD = Method(
    name="rerandomize",
    title="Rerandomization",
    short_title="Rerandomization",
    prepare=prepare,
    options=OPTIONS,
    balances="means",
    work=_work,
)
