"""The paper's landing: among all lotteries over the remaining allocations, the one with least expected imbalance."""

import numpy as np
from numpy.typing import NDArray

from cubenb.arrays import Floats, Ints, Words
from cubenb.engine.compiled import kernel
from cubenb.engine.cube.checks import failed
from cubenb.engine.cube.landing import EXACT
from cubenb.engine.cube.moves import find_moves
from cubenb.engine.stream import uniform

# The allocations double with each move that is left. With this many a draw takes a fraction of a second.
MOST_MOVES = 18

_BATCH = 300  # allocations that join the program in one round
_TIE_BREAK = 1e-4
_PENALTY = 1e4  # the price of missing a probability, against costs of at most 1
_TOLERANCE = 1e-9

Allocations = NDArray[np.int8]


def land_by_program(columns: Floats, fixed: int, held: int, members: Ints, x: Floats, stream: Words) -> None:
    """Decide `members`; arguments as in `landing`."""
    if len(members) == 0:
        return
    values = x[members]
    moves, first, _, end = find_moves(columns, fixed, fixed, members, EXACT)
    allocations = _allocations(moves[first:end, : len(members)].copy(), values)
    if len(allocations) == 0:
        raise failed("no allocation keeps the arms' sizes")
    costs = _costs(allocations, values, np.ascontiguousarray(columns[members, fixed:held]), stream)
    chosen, chances = _best_lottery(allocations, costs, values)
    cumulative = np.cumsum(chances)
    x[members] = allocations[chosen[np.searchsorted(cumulative, uniform(stream) * cumulative[-1], "right")]]


def _allocations(moves: Floats, values: Floats) -> Allocations:
    """Every vector of 0s and 1s that the moves reach from `values`.

    Once each move is the only one to change its own pivot, all its entries are −1, 0 or 1: sizes form a network.
    """
    corner = values
    pivots = []
    for row in range(len(moves)):
        pivots.append(int(np.abs(moves[row]).argmax()))
        move = moves[row] / moves[row, pivots[-1]]
        moves -= moves[:, pivots[-1], None] * move
        moves[row] = move
    for pivot, move in zip(pivots, moves, strict=True):
        corner = corner - values[pivot] * move
    reached = np.rint(corner).astype(np.int8)[None]
    for move in np.rint(moves).astype(np.int8):
        reached = np.concatenate([reached, reached + move])
    return reached[(reached.view(np.uint8) <= 1).all(axis=1)]


@kernel
def _costs(allocations: Allocations, values: Floats, covariates: Floats, stream: Words) -> Floats:
    """Squared imbalance, scaled to at most 1. A little noise makes the optimum unique, whatever the solver's habits."""
    costs, imbalance = np.zeros(len(allocations)), np.zeros(covariates.shape[1])
    highest = 1e-12
    for index in range(len(allocations)):
        for column in range(len(imbalance)):
            imbalance[column] = 0.0
        for member in range(len(values)):
            change = allocations[index, member] - values[member]
            for column in range(len(imbalance)):
                imbalance[column] += change * covariates[member, column]
        for column in range(len(imbalance)):
            costs[index] += imbalance[column] * imbalance[column]
        highest = max(highest, costs[index])
    for index in range(len(allocations)):
        costs[index] = costs[index] / highest + _TIE_BREAK * uniform(stream)
    return costs


@kernel
def _reduced_costs(allocations: Allocations, costs: Floats, prices: Floats) -> Floats:
    reduced = np.empty(len(costs))
    for index in range(len(costs)):
        reduced[index] = costs[index] - prices[-1]
        for member in range(allocations.shape[1]):
            reduced[index] -= allocations[index, member] * prices[member]
    return reduced


def _best_lottery(allocations: Allocations, costs: Floats, values: Floats) -> tuple[Ints, Floats]:
    """Column generation: solve over a few allocations, add those that would lower the cost, and solve again."""
    from scipy.optimize import linprog

    targets = np.append(values, 1.0)
    misses = np.hstack([np.eye(len(targets)), -np.eye(len(targets))])
    chosen, joining = np.empty(0, np.int64), np.argsort(costs, kind="stable")[:_BATCH]
    while len(joining):
        chosen = np.union1d(chosen, joining)
        solution = linprog(
            np.append(costs[chosen], np.full(misses.shape[1], _PENALTY)),
            A_eq=np.hstack([np.vstack([allocations[chosen].T, np.ones(len(chosen))]), misses]),
            b_eq=targets,
            method="highs-ds",
            options={
                "presolve": False,
                "primal_feasibility_tolerance": _TOLERANCE,
                "dual_feasibility_tolerance": _TOLERANCE,
            },
        )
        if not solution.success:
            raise failed(f"the linear program was not solved ({solution.message})")
        reduced = _reduced_costs(allocations, costs, np.ascontiguousarray(solution.eqlin.marginals))
        reduced[chosen] = 0.0
        better = np.flatnonzero(reduced < -_TOLERANCE)
        joining = better[np.argsort(reduced[better], kind="stable")[:_BATCH]]
    if solution.x[len(chosen) :].max() > 1e-6:
        raise failed("the linear program did not keep the probabilities")
    return chosen, np.maximum(solution.x[: len(chosen)], 0.0)
