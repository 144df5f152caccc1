"""The odd cycles of Edmonds' matching algorithm: how they are shrunk to one node and opened again.

Nodes 0..n−1 are units; nodes from n on are blossoms. Only outermost nodes record whom they are matched to. The matching
inside a blossom follows from the unit at which it is matched, and is worked out when it is opened.
"""

import numpy as np

from cubenb.arrays import Ints
from cubenb.engine.compiled import kernel

NONE = -1

# Rows of the table of nodes. An edge is held as its unit inside the node and its unit outside.
TOP = 0  # of a unit: the outermost node that holds it
FIRST, LAST, NEXT = 1, 2, 3  # a node's units, as a stretch of one linked list
MATCH_IN, MATCH_OUT = 4, 5  # the matched edge
TREE_IN, TREE_OUT = 6, 7  # the edge towards the root of the search tree
RING_IN, RING_OUT = 8, 9  # the edge to the next node round the blossom that holds this one
SIBLING = 10  # that next node; of a blossom not in use, the next one not in use
CHILD = 11  # of a blossom: one node of its cycle
SIDE = 12  # in the search tree: EVEN or ODD steps from the root; 0 outside it
EVEN, ODD = 1, -1


def single_nodes(count: int) -> Ints:
    """The table before anything is matched. Its last column heads the list of blossoms not in use."""
    nodes = np.full((SIDE + 1, 2 * count + 1), NONE, np.int64)
    nodes[[TOP, FIRST, LAST], :count] = np.arange(count)
    nodes[SIBLING, count:] = np.roll(np.arange(count, 2 * count + 1), -1)
    nodes[SIDE] = 0
    return nodes


@kernel
def match(nodes: Ints, one: int, other: int) -> None:
    """Match the outermost nodes of two units by the edge between them."""
    nodes[MATCH_IN, nodes[TOP, one]], nodes[MATCH_OUT, nodes[TOP, one]] = one, other
    nodes[MATCH_IN, nodes[TOP, other]], nodes[MATCH_OUT, nodes[TOP, other]] = other, one


@kernel
def augment(nodes: Ints, even: int, single: int) -> None:
    """Match a unit of the tree to an unmatched one, and flip every edge on the way back to the root."""
    while True:
        above = nodes[TREE_OUT, nodes[TOP, even]]
        match(nodes, even, single)
        if above == NONE:
            return
        even, single = nodes[TREE_OUT, nodes[TOP, above]], nodes[TREE_IN, nodes[TOP, above]]


@kernel
def _claim(nodes: Ints, node: int) -> None:
    unit = nodes[FIRST, node]
    nodes[TOP, unit] = node
    while unit != nodes[LAST, node]:
        unit = nodes[NEXT, unit]
        nodes[TOP, unit] = node


@kernel
def _depth(nodes: Ints, node: int) -> int:
    depth = 0
    while nodes[TREE_OUT, node] != NONE:
        node, depth = nodes[TOP, nodes[TREE_OUT, node]], depth + 1
    return depth


@kernel
def shrink(nodes: Ints, one: int, other: int) -> int:
    """Make a blossom of the cycle that the edge between two even units closes, and return it."""
    left, right = nodes[TOP, one], nodes[TOP, other]
    nodes[SIBLING, right], nodes[RING_IN, right], nodes[RING_OUT, right] = left, other, one
    lead = _depth(nodes, left) - _depth(nodes, right)
    while left != right:  # the ring runs up the left branch and down the right one
        if lead > 0:
            inside, outside = nodes[TREE_IN, left], nodes[TREE_OUT, left]
            nodes[SIBLING, left], nodes[RING_IN, left], nodes[RING_OUT, left] = nodes[TOP, outside], inside, outside
            left, lead = nodes[TOP, outside], lead - 1
        else:
            inside, outside = nodes[TREE_IN, right], nodes[TREE_OUT, right]
            above = nodes[TOP, outside]
            nodes[SIBLING, above], nodes[RING_IN, above], nodes[RING_OUT, above] = right, outside, inside
            right, lead = above, lead + 1

    unused = nodes.shape[1] - 1
    blossom: int = nodes[SIBLING, unused]
    nodes[SIBLING, unused] = nodes[SIBLING, blossom]
    for row in (FIRST, LAST, MATCH_IN, MATCH_OUT, TREE_IN, TREE_OUT, SIDE):
        nodes[row, blossom] = nodes[row, left]
    nodes[CHILD, blossom] = left
    child = nodes[SIBLING, left]
    while child != left:
        nodes[NEXT, nodes[LAST, blossom]] = nodes[FIRST, child]
        nodes[LAST, blossom] = nodes[LAST, child]
        child = nodes[SIBLING, child]
    _claim(nodes, blossom)
    return blossom


@kernel
def open_blossom(nodes: Ints, blossom: int) -> int:
    """Make a matched blossom's children outermost again, and match them. Returns the one that is matched outside."""
    child = nodes[CHILD, blossom]
    while True:
        _claim(nodes, child)
        nodes[SIDE, child] = 0
        child = nodes[SIBLING, child]
        if child == nodes[CHILD, blossom]:
            break
    match(nodes, nodes[MATCH_IN, blossom], nodes[MATCH_OUT, blossom])
    base: int = nodes[TOP, nodes[MATCH_IN, blossom]]
    child = nodes[SIBLING, base]
    while child != base:
        match(nodes, nodes[RING_IN, child], nodes[RING_OUT, child])
        child = nodes[SIBLING, nodes[SIBLING, child]]
    unused = nodes.shape[1] - 1
    nodes[SIBLING, blossom], nodes[SIBLING, unused] = nodes[SIBLING, unused], blossom
    return base


@kernel
def open_in_tree(nodes: Ints, blossom: int) -> None:
    """Open an odd blossom. Its children on the even-length way from its entry to its base stay in the tree."""
    base = open_blossom(nodes, blossom)
    entry = nodes[TOP, nodes[TREE_IN, blossom]]
    steps, child = 0, entry
    while child != base:
        steps, child = steps + 1, nodes[SIBLING, child]
    forward = steps % 2 == 0
    child, stop, side = (entry, base, ODD) if forward else (base, entry, ODD)
    while child != stop:
        following = nodes[SIBLING, child]
        if forward:
            nodes[TREE_IN, following], nodes[TREE_OUT, following] = nodes[RING_OUT, child], nodes[RING_IN, child]
        else:
            nodes[TREE_IN, child], nodes[TREE_OUT, child] = nodes[RING_IN, child], nodes[RING_OUT, child]
        nodes[SIDE, child] = side
        child, side = following, -side
    nodes[SIDE, stop] = ODD
    nodes[TREE_IN, entry], nodes[TREE_OUT, entry] = nodes[TREE_IN, blossom], nodes[TREE_OUT, blossom]
