"""The pairing of points with the least total squared distance: Edmonds' (1965) primal-dual blossom algorithm.

It runs on all pairs, so the result is the optimum, and it is part of the engine so that no library's version can change
which of several optima a design gets. Costs are even whole numbers below 2⁵⁰: every price is then whole, and exact.

Each unit has a price, and the slack of an edge between two outermost nodes is its cost less its units' prices. Slack is
never negative, and is zero on matched edges. A search tree grows from one unmatched unit; its even units' prices rise
and its odd units' prices fall until an edge loses its slack, and so on until it reaches another unmatched unit.
"""

import numpy as np
from numpy.typing import NDArray

from cubenb.arrays import Floats, Ints
from cubenb.engine.compiled import kernel
from cubenb.engine.matching.blossoms import (
    EVEN,
    FIRST,
    MATCH_IN,
    MATCH_OUT,
    NONE,
    ODD,
    SIDE,
    TOP,
    TREE_IN,
    TREE_OUT,
    augment,
    match,
    open_blossom,
    open_in_tree,
    shrink,
    single_nodes,
)

Costs = NDArray[np.float32]  # seven digits of each distance, in half the memory

_LARGEST_COST = 2.0**49


def optimal_partners(points: Floats) -> Ints:
    """Each point's partner. Of an odd number, the point that is best left out has NONE."""
    count = len(points)
    shifted = points / 2 - points.min(axis=0) / 2  # halved, so that no range overflows
    axes = np.ascontiguousarray((shifted / (shifted.max() or 1.0)).T)
    # An odd number gains a stand-in, at no distance from anyone.
    costs = np.zeros((count + count % 2, count + count % 2), np.float32)
    _fill_costs(axes, _LARGEST_COST / 2 / len(axes), costs)
    nodes = single_nodes(len(costs))
    _match_all(costs, nodes)
    partners = nodes[MATCH_OUT, :count]
    return np.where(partners < count, partners, NONE)


@kernel
def _fill_costs(axes: Floats, scale: float, costs: Costs) -> None:
    count = axes.shape[1]
    squares = np.empty(count, np.float64)
    for unit in range(count):
        for other in range(count):
            squares[other] = 0.0
        for axis in range(len(axes)):
            places, place = axes[axis], axes[axis, unit]
            for other in range(count):
                squares[other] += (places[other] - place) * (places[other] - place)
        for other in range(count):
            costs[unit, other] = 2.0 * np.floor(squares[other] * scale)


def _match_all(costs: Costs, nodes: Ints) -> None:
    """Not compiled, so that a long matching can be interrupted between searches."""
    count = len(costs)
    prices = np.zeros(2 * count, np.float64)  # a unit's includes those of the blossoms around it
    _match_greedily(costs, nodes, prices)
    for root in range(count):
        if nodes[MATCH_IN, root] == NONE and nodes[TOP, root] == root:
            _search(costs, nodes, prices, root)
    _open_all(nodes, count)


@kernel
def _open_all(nodes: Ints, count: int) -> None:
    for unit in range(count):
        while nodes[TOP, unit] != unit:
            open_blossom(nodes, nodes[TOP, unit])


@kernel
def _match_greedily(costs: Costs, nodes: Ints, prices: Floats) -> None:
    """A head start: price each unit at half its cheapest edge, then as high as it can go, and match what is tight."""
    count = len(costs)
    for sweep in range(2):
        for unit in range(count):
            least, partner = np.inf, NONE
            for other in range(count):
                slack = np.float64(costs[unit, other]) - (prices[other] if sweep else 0.0)
                if slack <= least and other != unit:
                    if slack < least:
                        least, partner = slack, NONE
                    if partner == NONE and nodes[MATCH_IN, other] == NONE:
                        partner = other
            prices[unit] = least if sweep else least / 2
            if sweep and partner != NONE and nodes[MATCH_IN, unit] == NONE:
                match(nodes, unit, partner)


@kernel
def _offer(costs: Costs, prices: Floats, even: int, turn: Ints, slacks: Floats, nearest: Ints) -> None:
    """Show the units that are not even their edge to a new even one. Free of branches, so that it is vectorized."""
    price = prices[even]
    for other in range(len(costs)):
        slack, best, source = costs[other] - prices[other] - price, slacks[other], nearest[other]
        better = (slack < best) & (turn[other] == NONE)
        slacks[other] = slack if better else best
        nearest[other] = even if better else source


@kernel
def _search(costs: Costs, nodes: Ints, prices: Floats, root: int) -> None:
    count = len(costs)
    top, side = nodes[TOP], nodes[SIDE]
    # For each unit, its edge of least slack to an even unit; for an even unit, to one that became even before it.
    slacks, nearest = np.empty(count, np.float64), np.empty(count, np.int64)
    evens, turn = np.empty(count, np.int64), np.empty(count, np.int64)
    even_count = 0
    for unit in range(count):
        slacks[unit], nearest[unit], turn[unit] = np.inf, NONE, NONE
    side[root], nodes[TREE_OUT, root] = EVEN, NONE

    while True:
        for unit in range(count):
            if side[top[unit]] == EVEN and turn[unit] == NONE:
                evens[even_count], turn[unit] = unit, even_count
                even_count += 1
                _offer(costs[unit], prices, unit, turn, slacks, nearest)
                nearest[unit] = unit  # stale, so that it is looked up below

        change, chosen = np.inf, NONE
        for unit in range(count):
            node = top[unit]
            if side[node] == 0:
                room = slacks[unit]
            elif side[node] == ODD:
                room = prices[node] if node != unit else np.inf
            else:
                if nearest[unit] != NONE and top[nearest[unit]] == node:
                    least, found = np.inf, NONE
                    for earlier in range(turn[unit]):
                        other = evens[earlier]
                        if top[other] != node and costs[unit, other] - prices[other] < least:
                            least, found = costs[unit, other] - prices[other], other
                    slacks[unit], nearest[unit] = least - prices[unit], found
                room = slacks[unit] / 2
            if room < change or (room == change and side[node] == 0 and nodes[MATCH_IN, node] == NONE):
                change, chosen = room, unit

        if change > 0:
            for unit in range(count):
                node = top[unit]
                prices[unit] += side[node] * change
                slacks[unit] -= (side[node] + 1) * change
                if node != unit and nodes[FIRST, node] == unit:
                    prices[node] += side[node] * change

        node = top[chosen]
        if side[node] == EVEN:
            prices[shrink(nodes, chosen, nearest[chosen])] = 0.0
        elif side[node] == ODD:
            open_in_tree(nodes, node)
        elif nodes[MATCH_IN, node] != NONE:
            inside, outside = nodes[MATCH_OUT, node], nodes[MATCH_IN, node]
            side[node], nodes[TREE_IN, node], nodes[TREE_OUT, node] = ODD, chosen, nearest[chosen]
            side[top[inside]], nodes[TREE_IN, top[inside]], nodes[TREE_OUT, top[inside]] = EVEN, inside, outside
        else:
            augment(nodes, nearest[chosen], chosen)
            for unit in range(count):
                side[top[unit]] = 0
            return
