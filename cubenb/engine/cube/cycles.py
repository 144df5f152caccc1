"""Cycles of a network. Pushing flow round one changes no node's balance, so it keeps every size that is fixed."""

import numpy as np

from cubenb.arrays import Floats, Ints
from cubenb.engine.compiled import kernel
from cubenb.engine.cube.steps import DECIDED


@kernel
def disjoint_cycles(tail: Ints, head: Ints, node_count: int, edges: Ints) -> tuple[Ints, Ints, Floats]:
    """Cycles among `edges` that share no edge, until none is left: where each starts, its edges, and their signs."""
    # Each node's list of half-edges: 2k leaves by the tail of edges[k], 2k + 1 by its head.
    first_half, next_half = np.full(node_count, -1), np.empty(2 * len(edges), np.int64)
    for half in range(2 * len(edges)):
        node = head[edges[half // 2]] if half % 2 else tail[edges[half // 2]]
        next_half[half] = first_half[node]
        first_half[node] = half
    used, depth_of = np.zeros(len(edges), np.bool_), np.full(node_count, -1)
    path_nodes, path_halves = np.empty(node_count + 1, np.int64), np.empty(node_count + 1, np.int64)
    starts, members, signs = np.zeros(len(edges) + 1, np.int64), np.empty(len(edges), np.int64), np.empty(len(edges))
    cycles = filled = 0

    for edge in edges:
        depth, path_nodes[0] = 0, tail[edge]
        depth_of[tail[edge]] = 0
        while depth >= 0:
            node = path_nodes[depth]
            half = first_half[node]
            while half >= 0 and used[half // 2]:
                half = next_half[half]
            first_half[node] = half
            if half < 0:  # a dead end
                depth_of[node] = -1
                depth -= 1
                continue
            used[half // 2], path_halves[depth] = True, half
            reached = tail[edges[half // 2]] if half % 2 else head[edges[half // 2]]
            if depth_of[reached] < 0:
                depth += 1
                path_nodes[depth], depth_of[reached] = reached, depth
                continue
            closed = depth_of[reached]
            for place in range(closed, depth + 1):
                members[filled] = edges[path_halves[place] // 2]
                signs[filled] = -1.0 if path_halves[place] % 2 else 1.0
                filled += 1
                depth_of[path_nodes[place]] = -1
            depth = depth_of[reached] = closed
            cycles += 1
            starts[cycles] = filled
    return starts[: cycles + 1], members[:filled], signs[:filled]


def room(flow: Floats, starts: Ints, members: Ints, signs: Floats) -> tuple[Floats, Floats]:
    """How far each cycle can be pushed backwards and forwards before an edge reaches 0 or 1."""
    backwards = np.where(signs > 0, flow[members], 1.0 - flow[members])
    return np.minimum.reduceat(backwards, starts[:-1]), np.minimum.reduceat(1.0 - backwards, starts[:-1])


def push(flow: Floats, starts: Ints, members: Ints, signs: Floats, lengths: Floats) -> None:
    moved = flow[members] + signs * np.repeat(lengths, np.diff(starts))
    flow[members] = np.where((moved > DECIDED) & (moved < 1.0 - DECIDED), moved, np.rint(moved))
