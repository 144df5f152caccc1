"""Matched pairs: the pairing with the least total squared distance, then a coin toss in each pair."""

from dataclasses import dataclass

import numpy as np

from cubenb.arrays import Codes, Floats, Ints, Words
from cubenb.designs.methods.method import Method
from cubenb.designs.methods.requirements import require_covariates, require_equal_arms, require_two_arms
from cubenb.designs.units import Units
from cubenb.engine.compiled import kernel
from cubenb.engine.matching.partners import optimal_partners
from cubenb.engine.standardize import whiten
from cubenb.engine.stream import below, open_stream, shuffle, stream_key
from cubenb.errors import CubenbError, require_choice

OPTIONS: dict[str, object] = {"distance": "mahalanobis"}

DISTANCES = ("mahalanobis", "euclidean")
MOST_UNITS = 12_000  # in one stratum: the table of their distances takes 576 MB


@dataclass(frozen=True, eq=False)
class PairsSampler:
    pairs: Ints  # (pairs, 2) units; rows 2j and 2j + 1 are similar pairs, for the pairs-of-pairs variance
    leftover: Ints  # the unit without a partner in each stratum of odd size
    notes: tuple[str, ...]

    def fill(self, key: Words, first: int, out: Codes) -> None:
        _toss_pairs(key, first, self.pairs, self.leftover, out)


def prepare(units: Units, *, distance: object = OPTIONS["distance"]) -> PairsSampler:
    """Two arms at probability one half. Pairs never cross strata."""
    metric = require_choice("distance", distance, DISTANCES)
    require_two_arms(units, "Matching in pairs")
    require_equal_arms(units, "Matching in pairs treats one unit of every two")
    sizes = np.bincount(units.stratum)
    if sizes.max() > MOST_UNITS:
        raise CubenbError(
            f"Matching in pairs takes at most {MOST_UNITS:,} units at a time, and this design has {sizes.max():,}"
            f"{' in one stratum' if len(sizes) > 1 else ''}. Divide them with strata, or use method 'cube'."
        )
    whitened = whiten(units.covariates)
    require_covariates(whitened.shape[1], "Matching in pairs")
    points = whitened if metric == "mahalanobis" else units.covariates

    # Among equally good pairings, a fixed scramble chooses, so that consecutive IDs are not favoured as partners.
    order = np.arange(units.count, dtype=np.int64)
    with np.errstate(over="ignore"):
        shuffle(open_stream(stream_key(0, "pairs ties"), 0), order)
    order = order[np.argsort(units.stratum[order], kind="stable")]

    close_pairs, lone_pairs, lone_units = [], [], []
    for members in np.split(order, np.cumsum(sizes)[:-1]):
        matched, lone = _match(points[members])
        pairs = np.sort(members[matched], axis=1)
        neighbours, lone_pair = _match(points[pairs[:, 0]] / 2 + points[pairs[:, 1]] / 2)
        close_pairs.append(pairs[neighbours.ravel()])
        lone_pairs.append(pairs[lone_pair])
        lone_units.append(members[lone])
    leftover = np.concatenate(lone_units)
    return PairsSampler(np.concatenate(close_pairs + lone_pairs), leftover, _notes(len(leftover)))


def _match(points: Floats) -> tuple[Ints, Ints]:
    """The optimal pairs as rows, and the point left over, if any."""
    rows = np.arange(len(points), dtype=np.int64)
    partners = optimal_partners(points) if len(points) else rows
    return np.column_stack([rows, partners])[partners > rows], rows[partners < 0]


def _notes(leftover_count: int) -> tuple[str, ...]:
    if leftover_count == 0:
        return ()
    if leftover_count == 1:
        return ("One unit has no partner, and is assigned by a coin toss.",)
    return (f"{leftover_count:,} strata each leave one unit without a partner; a random half of those is treated.",)


@kernel
def _toss_pairs(key: Words, first: int, pairs: Ints, leftover: Ints, out: Codes) -> None:
    for draw in range(len(out)):
        stream = open_stream(key, first + draw)
        for pair in range(len(pairs)):
            arm = below(stream, 2)
            out[draw, pairs[pair, 0]], out[draw, pairs[pair, 1]] = arm, 1 - arm
        arm = below(stream, 2)
        for dealt in range(len(leftover)):  # alternate arms, dealt in a random order
            other = leftover[below(stream, dealt + 1)]
            out[draw, leftover[dealt]] = out[draw, other]
            out[draw, other] = (arm + dealt) % 2


METHOD = Method(
    name="pairs",
    title="Matched pairs",
    short_title="Matched pairs",
    prepare=prepare,
    options=OPTIONS,
    balances="pairs",
)
