"""Controlled rounding: whole counts in every arm, at the floor or ceiling of their targets in nested groups of units.

The targets are a flow, from each cell of interchangeable units through the groups that hold it to a sink. What enters a
node leaves it, so the edges whose flow is not whole form cycles. Pushing flow round a cycle, one way or the other with
the odds that keep its mean, makes one more edge whole (Cox 1987; Gandhi, Khuller, Parthasarathy and Srinivasan 2006).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cubenb.arrays import Codes, Floats, Ints, Words
from cubenb.engine.compiled import glue, inlined, lane_kernel
from cubenb.engine.stream import below, open_stream, uniform

# Flows are whole multiples of 2⁻⁴⁰, so that they add up exactly; limits.MAX_ROWS of them fit in 63 bits.
_ONE = 1 << 40


class Rounding(NamedTuple):
    """The network. Edge e has two ends: 2e at the node that it leaves, and 2e + 1 at the node that it enters."""

    members: Ints  # the units, cell by cell
    floors: Ints  # (cells, arms): each target, rounded down
    slots: Ints  # for the first edges, which start at cells: the place in `floors`, flattened, that each adds to
    fractions: Ints  # by edge: the part of its flow that is not whole; edges with none are left out
    node_of_end: Ints
    ends: Ints  # node by node
    node_starts: Ints  # (nodes + 1,) into `ends`


def number_groups(keys: Sequence[Ints | Floats]) -> Ints:
    """Number the distinct combinations of `keys` from 0, in sorted order; the first key sorts first."""
    order = np.lexsort(tuple(reversed(keys)))
    changes = np.zeros(len(order), np.bool_)
    for key in keys:
        ordered = key[order]
        changes[1:] |= ordered[1:] != ordered[:-1]
    numbers = np.empty(len(order), np.int64)
    numbers[order] = np.cumsum(changes)
    return numbers


def plan_rounding(probabilities: Floats, groupings: Sequence[Ints]) -> Rounding:
    """Hold every arm's count in each group of each grouping. They are numbered from 0 and nested, finest first."""
    arms = np.arange(probabilities.shape[1])
    cell = number_groups([groupings[0], *probabilities.T])
    example, sizes = np.unique(cell, return_index=True, return_counts=True)[1:]
    targets = np.rint(probabilities[example] * sizes[:, None] * _ONE).astype(np.int64)
    flows = [_snapped(targets, sizes)]
    floors = flows[0] // _ONE

    # Nodes: the cells, then one for each arm in each group, then the sink.
    tails, heads = [np.repeat(np.arange(len(sizes)), len(arms))], []
    node_count = len(sizes)
    for grouping in groupings:
        parent = grouping[example]
        example, sizes = np.unique(grouping, return_index=True, return_counts=True)[1:]
        totals = np.zeros((len(sizes), len(arms)), np.int64)
        np.add.at(totals, parent, targets)
        targets = totals
        heads.append((node_count + parent[:, None] * len(arms) + arms).ravel())
        tails.append(node_count + np.arange(targets.size))
        flows.append(_snapped(targets, sizes))
        node_count += targets.size
    heads.append(np.full(targets.size, node_count))

    fractions = np.concatenate([flow.ravel() for flow in flows]) % _ONE
    open_edges = np.flatnonzero(fractions)
    touched = np.column_stack([np.concatenate(tails), np.concatenate(heads)])[open_edges].ravel()
    # Walks start from the lowest node. With the cells last, no cell comes before another.
    node_of_end, degrees = np.unique(-touched, return_inverse=True, return_counts=True)[1:]
    return Rounding(
        members=np.argsort(cell, kind="stable").astype(np.int64),
        floors=floors,
        slots=open_edges[open_edges < floors.size].astype(np.int64),
        fractions=fractions[open_edges],
        node_of_end=node_of_end.astype(np.int64),
        ends=np.argsort(node_of_end, kind="stable").astype(np.int64),
        node_starts=np.concatenate([[0], np.cumsum(degrees)]).astype(np.int64),
    )


def _snapped(targets: Ints, sizes: Ints) -> Ints:
    """Make whole the targets that miss a whole number by rounding error alone: 2⁻⁴⁰ a unit."""
    nearest = (targets + _ONE // 2) // _ONE * _ONE
    return np.where(np.abs(targets - nearest) <= sizes[:, None], nearest, targets)


@inlined
def _close(edge: int, node_of_end: Ints, ends: Ints, places: Ints, stops: Ints) -> None:
    """Take an edge out of both its nodes' lists of open ends."""
    for end in range(2 * edge, 2 * edge + 2):
        node = node_of_end[end]
        stops[node] -= 1
        moved = ends[stops[node]]
        ends[places[end]] = moved
        places[moved] = places[end]


@lane_kernel
def _round_edges(stream: Words, plan: Rounding, fractions: Ints) -> None:
    """Fill `fractions` with 0 or _ONE for each edge, with the planned fraction as its mean."""
    node_of_end, starts = plan.node_of_end, plan.node_starts
    node_count, end_count = len(starts) - 1, len(node_of_end)
    ends, places = np.empty(end_count, np.int64), np.empty(end_count, np.int64)
    stops, depth_of = np.empty(node_count, np.int64), np.empty(node_count, np.int64)
    path = np.empty(node_count, np.int64)  # the end by which the walk left each node
    for place in range(end_count):
        ends[place] = plan.ends[place]
        places[ends[place]] = place
        fractions[place >> 1] = plan.fractions[place >> 1]
    for node in range(node_count):
        stops[node], depth_of[node] = starts[node + 1], -1

    for root in range(node_count):
        node, depth = root, 0
        while depth > 0 or stops[root] > starts[root]:
            choices = stops[node] - starts[node] - (1 if depth > 0 else 0)
            if choices == 0:  # a dead end: the edge that led here is whole but for rounding error
                depth -= 1
                edge, node = path[depth] >> 1, node_of_end[path[depth]]
                fractions[edge] = _ONE if 2 * fractions[edge] > _ONE else 0
                _close(edge, node_of_end, ends, places, stops)
                depth_of[node] = -1
                continue
            end = ends[starts[node] + (below(stream, choices) if choices > 1 else 0)]
            if depth > 0 and end == path[depth - 1] ^ 1:
                end = ends[stops[node] - 1]
            path[depth], depth_of[node] = end, depth
            node, depth = node_of_end[end ^ 1], depth + 1
            first = depth_of[node]
            if first < 0:
                continue

            forward, backward = _ONE, _ONE
            for step in range(first, depth):
                fraction = fractions[path[step] >> 1]
                room = fraction if path[step] & 1 else _ONE - fraction
                forward = room if room < forward else forward
                backward = _ONE - room if _ONE - room < backward else backward
            push = forward if uniform(stream) * (forward + backward) < backward else -backward
            for step in range(first, depth):
                edge = path[step] >> 1
                fractions[edge] += -push if path[step] & 1 else push
                if fractions[edge] == 0 or fractions[edge] == _ONE:
                    _close(edge, node_of_end, ends, places, stops)
                depth_of[node_of_end[path[step]]] = -1
            depth = first


@glue
def draw_rounded(stream: Words, plan: Rounding, codes: Codes) -> None:
    """One assignment: round the counts, then deal them out in each cell in a uniformly random order."""
    fractions = np.empty(len(plan.fractions), np.int64)
    _round_edges(stream, plan, fractions)
    _deal(stream, plan.members, plan.floors, plan.slots, fractions, codes)


@inlined
def _deal(stream: Words, members: Ints, floors: Ints, slots: Ints, fractions: Ints, codes: Codes) -> None:
    cell_count, arm_count = floors.shape
    filled, edge = 0, 0
    for cell in range(cell_count):
        start = filled
        for arm in range(arm_count):
            count = floors[cell, arm]
            if edge < len(slots) and slots[edge] == cell * arm_count + arm:
                count += 1 if fractions[edge] else 0
                edge += 1
            for _ in range(count):
                other = members[start + below(stream, filled - start + 1)]
                codes[members[filled]] = codes[other]
                codes[other] = arm
                filled += 1


@lane_kernel
def fill_rounded(key: Words, first: int, plan: Rounding, out: Codes) -> None:
    for draw in range(len(out)):
        draw_rounded(open_stream(key, first + draw), plan, out[draw])
