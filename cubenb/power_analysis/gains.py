"""How much of what could be explained a design's draws still leave unbalanced, for each arm against the control."""

from collections.abc import Iterator

import numpy as np

from cubenb.arrays import Codes, Floats, Ints
from cubenb.balance.draws import batches, chosen_draws, draw_work
from cubenb.designs.design import Design
from cubenb.power_analysis.outcome import Outcome, balanced_terms, mean_square, within

_WORK = 1e9
_SEED = 0


def left_by_draws(design: Design) -> tuple[Floats, Floats]:
    """The imbalance in the strata, and in the terms within strata, as shares of complete randomization's.

    Averaging over all directions of the terms makes a few draws enough, and owes nothing to a fitted outcome.
    """
    units = design.units
    terms = _whitened(within(balanced_terms(design), units.stratum, np.ones(units.count)))
    inverse = 1 / units.probabilities
    by_chance = inverse[:, :1] + inverse[:, 1:]
    in_strata, in_terms = np.zeros((2, units.arm_count - 1))
    count = 0
    for codes in _trial_draws(design):
        count += len(codes)
        for arm in range(1, units.arm_count):
            weights = (codes == arm) * inverse[:, arm] - (codes == 0) * inverse[:, 0]
            in_terms[arm - 1] += ((weights @ terms) ** 2).sum()
            if units.stratum_count > 1:
                in_strata[arm - 1] += sum((np.bincount(units.stratum, weights=row) ** 2).sum() for row in weights)
    expected = np.maximum((terms**2).sum(axis=1) @ by_chance, np.finfo(float).tiny)
    shares = in_strata / count / by_chance.sum(axis=0), in_terms / count / expected
    return np.minimum(_pooled(design, shares[0]), 1), np.minimum(_pooled(design, shares[1]), 1)


def left_within_groups(design: Design, outcome: Outcome, groups: Ints) -> float:
    """The share of the carried variance that lies within blocks or pairs, which holds any nonlinear gain too."""
    if outcome.fit is not None:
        values, groups, weights = outcome.fit.totals, groups[outcome.fit.units], outcome.fit.weights
    else:
        weights = np.ones(len(groups))
        values = _whitened(balanced_terms(design))
        if values.shape[1] == 0:  # the R² is then that of the strata, which the groups never cross
            return 0.0
    whole = mean_square(values, np.zeros(len(groups), np.int64), weights)
    return float(np.fmin(mean_square(values, groups, weights) / whole, 1.0)) if whole > 0 else 1.0


def block_efficiency(design: Design, blocks: Ints, attrition: float) -> tuple[Floats, Floats]:
    """What block fixed effects keep of the sample's information, and their degrees of freedom.

    A block that lacks one of the two arms tells the regression nothing, and a lopsided one tells it less.
    """
    units = design.units
    stabilized = units.probabilities.mean(axis=0) / units.probabilities
    lost = attrition ** design.unit_sizes.astype(np.float64)
    generator = np.random.Generator(np.random.PCG64(_SEED))
    found = []
    for codes in (row for batch in _trial_draws(design) for row in batch):
        stays = generator.random(units.count) >= lost
        cells = blocks[stays] * units.arm_count + codes[stays]
        size, weights = (blocks.max() + 1) * units.arm_count, stabilized[stays, codes[stays]]
        amounts = np.bincount(cells, weights, size).astype(np.float64).reshape(-1, units.arm_count)
        members = np.bincount(cells, minlength=size).reshape(amounts.shape)
        both = (members[:, :1] > 0) & (members[:, 1:] > 0)
        freedom = (both * (members[:, :1] + members[:, 1:] - 1)).sum(axis=0) - 1
        found.append([_information(amounts), _information(amounts.sum(axis=0, keepdims=True)), freedom])
    kept, whole, freedom = np.mean(found, axis=0)
    return _pooled(design, kept / np.maximum(whole, np.finfo(float).tiny)), _pooled(design, freedom)


def _pooled(design: Design, by_arm: Floats) -> Floats:
    """Averaged over arms with the same probabilities, which Monte Carlo noise alone should not tell apart."""
    chances = design.units.probabilities.T[1:]
    first_alike: dict[bytes, int] = {}
    kind = np.array([first_alike.setdefault(own.tobytes(), arm) for arm, own in enumerate(chances)])
    pooled: Floats = np.bincount(kind, weights=by_arm)[kind] / np.bincount(kind)[kind]
    return pooled


def _information(amounts: Floats) -> Floats:
    control, arms = amounts[:, :1], amounts[:, 1:]
    summed: Floats = (control * arms / np.maximum(control + arms, np.finfo(float).tiny)).sum(axis=0)
    return summed


def _trial_draws(design: Design) -> Iterator[Codes]:
    work = draw_work(design)
    count = chosen_draws(None, affordable=_WORK / work, fewest=2, most=200)
    return batches(design.draw_units, count, seed=_SEED, cells=8 * design.units.count, work=work)


def _whitened(centred: Floats) -> Floats:
    variances, directions = np.linalg.eigh(centred.T @ centred / len(centred))
    kept = variances > 1e-10
    whitened: Floats = centred @ (directions[:, kept] / np.sqrt(variances[kept]))
    return whitened
