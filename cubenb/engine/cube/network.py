"""The cube for strata and for three or more arms.

A unit's chances flow to its stratum's cell of each arm, on to the arm, and back to a root. In such a network any
fractional flow can be rounded so that every cell and every arm ends at the floor or the ceiling of its target. Units
first fly inside their strata, two arms at a time. What is left then flies as cycles of the network, so that the cost
does not grow with the number of strata, and the last few edges land together.
"""

from itertools import combinations, pairwise

import numpy as np

from cubenb.arrays import Codes, Floats, Ints, Words
from cubenb.engine.compiled import kernel
from cubenb.engine.cube import checks
from cubenb.engine.cube.cycles import disjoint_cycles, push, room
from cubenb.engine.cube.flight import fly
from cubenb.engine.cube.landing import EXACT, LANDING, drop_covariates, least_harm
from cubenb.engine.cube.linear_program import MOST_MOVES, land_by_program
from cubenb.engine.cube.moves import span_of
from cubenb.engine.cube.ordering import central_last, remoteness, squared_norms
from cubenb.engine.cube.outliers import find_outliers, offset_outliers
from cubenb.engine.cube.steps import DECIDED, undecided_among
from cubenb.engine.cube.two_arms import RESERVE
from cubenb.engine.lanes import padded
from cubenb.engine.stream import open_stream, shuffle

_UNTRACED = np.empty((0, 0))
_WORTHWHILE = 8  # a round of cycles is flown if it will decide at least this many
# The landing's cost is cubic in its edges. With more, which takes very many arms, the last covariates give way first.
_MOST_LANDING_EDGES = 4000


class NetworkCube:
    """Keeps the totals of `covariates * weights[:, arm]` in every arm. With two arms the second stands for both."""

    def __init__(self, probabilities: Floats, covariates: Floats, weights: Floats, stratum: Ints, landing: str) -> None:
        self.probabilities, self.stratum, self.landing = probabilities, stratum, landing
        count, arm_count = probabilities.shape
        self.covariates, self.weights = np.ascontiguousarray(covariates), np.ascontiguousarray(weights)
        self.tracked = slice(arm_count - weights.shape[1], arm_count)
        self.held = covariates.shape[1] * weights.shape[1]
        alike = arm_count == 2 or bool((weights == weights[0]).all())
        self.rank = covariates.shape[1] * (arm_count - 1 if alike else arm_count)
        self.shared_columns = padded(np.column_stack([np.ones(count), covariates])) if alike else None
        norms = squared_norms(self.covariates, 0)
        self.remote = remoteness(norms * squared_norms(self.weights, 0))
        self.outliers = find_outliers(norms, covariates.shape[1])
        self.cell_targets = np.column_stack([checks.targets(chances, stratum) for chances in probabilities.T])
        self.arm_targets = np.concatenate([checks.targets(chances, stratum * 0) for chances in probabilities.T])
        self._lay_edges()

    def _lay_edges(self) -> None:
        """Edges are numbered units first, then cells, then arms; nodes are the root, arms, cells, then units."""
        count, tracked = self.weights.shape
        arms = 1 + np.arange(tracked)
        cells = 1 + tracked + np.arange(len(self.cell_targets) * tracked).reshape(-1, tracked)
        units = np.zeros(count, np.int64) if tracked == 1 else cells.max() + 1 + np.arange(count)
        self.tail = np.concatenate([np.repeat(units, tracked), cells.ravel(), arms]).astype(np.int64)
        self.head = np.concatenate([cells[self.stratum].ravel(), np.tile(arms, len(cells)), arms * 0]).astype(np.int64)
        self.node_count = int(self.tail.max()) + 1
        sizes = np.append(self.cell_targets[:, self.tracked], self.arm_targets[self.tracked])
        self.size_flow = sizes - np.floor(sizes)

    def fill(self, key: Words, first: int, out: Codes) -> None:
        for index, codes in enumerate(out):
            codes[:] = self._draw(open_stream(key, first + index))

    def _draw(self, stream: Words) -> Ints:
        count, tracked = self.weights.shape
        order = self._order(self.remote, stream)
        flying = max(count - RESERVE // tracked, 0) if self.landing == "auto" else count
        x = self.probabilities.copy()
        for arms in combinations(range(x.shape[1]), 2):
            self._fly_within_strata(x, arms, order[:flying], stream)
        flow = np.append(x[:, self.tracked], self.size_flow)
        reserved = (order[flying:, None] * tracked + np.arange(tracked)).ravel()
        exact = self._fly_cycles(flow, np.delete(np.arange(len(flow)), reserved), stream)
        self._land(flow, exact, stream)

        shares = flow[: count * tracked].reshape(count, tracked)
        codes: Ints = (shares[:, 0] > 0.5).astype(np.int64) if tracked == 1 else shares.argmax(axis=1)
        if not (np.abs(shares - (codes[:, None] == np.arange(x.shape[1])[self.tracked])) <= checks.WHOLE).all():
            raise checks.failed(checks.LANDING_UNFINISHED)
        cells = np.bincount(self.stratum * x.shape[1] + codes, minlength=self.cell_targets.size).reshape(-1, x.shape[1])
        if np.abs(cells - self.cell_targets).max() >= 1 or np.abs(cells.sum(axis=0) - self.arm_targets).max() >= 1:
            raise checks.failed(checks.SIZES_UNMET)
        return codes

    def _order(self, remote: Floats, stream: Words) -> Ints:
        if self.landing == "auto":
            return central_last(remote, stream)
        order = np.arange(len(remote), dtype=np.int64)
        shuffle(stream, order)
        return order

    def _fly_within_strata(self, x: Floats, arms: tuple[int, int], order: Ints, stream: Words) -> None:
        """Move each unit's chances between two arms until one of the two has none."""
        columns, held = self.shared_columns, 1 + self.covariates.shape[1]
        if columns is None:
            weighted = [self.covariates * self.weights[:, [arm]] for arm in arms]
            columns, held = padded(np.column_stack([np.ones(len(x)), *weighted])), 2 * held - 1
        second, both = x[:, arms[1]].copy(), x[:, arms[0]] + x[:, arms[1]]
        if self.landing == "auto" and len(self.outliers):
            offset_outliers(columns, held, self.stratum, self.outliers, second, both, stream, _UNTRACED)
        order = order[np.minimum(second, both - second)[order] > DECIDED]
        order = order[np.argsort(self.stratum[order], kind="stable")]
        for start, end in pairwise([0, *np.cumsum(np.bincount(self.stratum[order])).tolist()]):
            if end - start > held:
                fly(columns, held, True, order[start:end], second, both, stream, _UNTRACED)
        x[:, arms[0]], x[:, arms[1]] = both - second, second

    def _fly_cycles(self, flow: Floats, edges: Ints, stream: Words) -> bool:
        """Fly rounds of disjoint cycles as if each were a unit. Return whether every constraint was kept."""
        exact, before = True, len(edges) + 1
        while len(edges := undecided_among(edges, flow)) < before:
            before = len(edges)
            shuffle(stream, edges)
            starts, members, signs = disjoint_cycles(self.tail, self.head, self.node_count, edges)
            cycles, held = len(starts) - 1, self.held
            if cycles < self.rank + _WORTHWHILE:
                if len(edges) <= _MOST_LANDING_EDGES or cycles == 0:
                    break
                exact, held = False, min(held, cycles * 9 // 10)
            effects = _effects(self.covariates, self.weights, starts, members, signs, held)
            backwards, forwards = room(flow, starts, members, signs)
            position = backwards.copy()
            order = self._order(remoteness(squared_norms(effects, 0)), stream)
            fly(effects, held, False, order, position, backwards + forwards, stream, _UNTRACED)
            push(flow, starts, members, signs, position - backwards)
        return exact

    def _land(self, flow: Floats, exact: bool, stream: Words) -> None:
        edges = undecided_among(np.arange(len(flow)), flow)
        columns, fixed = self._landing_columns(edges)
        values = flow[edges]
        least_harm(columns, fixed, fixed + self.held, np.arange(len(edges)), values, EXACT, stream, _UNTRACED)
        flow[edges] = values
        if exact:
            self._check_flight(flow)

        edges = undecided_among(edges, flow)
        columns, fixed = self._landing_columns(edges)
        values, members, held = flow[edges], np.arange(len(edges)), fixed + self.held
        if self.landing == "auto":
            least_harm(columns, fixed, held, members, values, LANDING, stream, _UNTRACED)
        else:
            spare = MOST_MOVES if self.landing == "lp" else 0
            drop_covariates(columns, fixed, held, members, values, spare, stream, _UNTRACED)
            if spare:
                land_by_program(columns, fixed, held, undecided_among(members, values), values, stream)
        flow[edges] = values

    def _landing_columns(self, edges: Ints) -> tuple[Floats, int]:
        """For each edge, the nodes that it touches, units first to keep the moves sparse, and then its effects."""
        nodes, ends = np.unique(-np.append(self.tail[edges], self.head[edges]), return_inverse=True)
        incidence = np.zeros((len(edges), len(nodes)))
        incidence[np.arange(len(edges)), ends.reshape(2, -1)] = [[1.0], [-1.0]]
        effects = _effects(
            self.covariates, self.weights, np.arange(len(edges) + 1), edges, np.ones(len(edges)), self.held
        )
        return np.hstack([incidence, effects]), len(nodes)

    def _check_flight(self, flow: Floats) -> None:
        changes = flow[: self.weights.size] - self.probabilities[:, self.tracked].ravel()
        whole = np.array([0, len(changes)])
        drift = _effects(self.covariates, self.weights, whole, np.arange(len(changes)), changes, self.held)
        if not (np.abs(drift) <= checks.flight_tolerance(len(self.weights)) * self.weights.max()).all():
            raise checks.failed(checks.FLIGHT_UNMET)


@kernel
def _effects(covariates: Floats, weights: Floats, starts: Ints, edges: Ints, changes: Floats, held: int) -> Floats:
    """What each group of changes to edges does to the first `held` totals, listed by covariate and then by arm."""
    tracked = weights.shape[1]
    effects = np.zeros((len(starts) - 1, span_of(held)))
    for group in range(len(effects)):
        for place in range(starts[group], starts[group + 1]):
            unit, arm = edges[place] // tracked, edges[place] % tracked
            if unit < len(weights):
                change = changes[place] * weights[unit, arm]
                for term in range((held - arm + tracked - 1) // tracked):
                    effects[group, term * tracked + arm] += change * covariates[unit, term]
    return effects
