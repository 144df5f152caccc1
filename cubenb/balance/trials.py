"""How well a way of drawing balances, summarized over many trial draws."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cubenb.arrays import Floats
from cubenb.balance.draws import Draw, batches
from cubenb.balance.statistics import Measures, arm_means


@dataclass(frozen=True, eq=False)
class Trials:
    mean_squares: Floats  # (terms,) of the standardized difference, over pairs of arms and draws
    largest: float  # the median of each draw's largest standardized difference
    smallest_p_values: Floats  # (draws,) the smallest in each draw's balance table; 1 unless asked for
    relative_error: float  # the Monte Carlo error of the mean of `mean_squares`, as a share of it


def summary_work(measures: Measures) -> float:
    """Roughly the arithmetic of making one complete randomization and summarizing it."""
    units, width = measures.totals.shape
    return float(units * (200 + width * measures.arm_count) + 100 * width * len(measures.pairs))


def try_draws(
    measures: Measures,
    draw: Draw,
    count: int,
    *,
    seed: int,
    report: Callable[[int], None],
    work: float = 0.0,
    tests: bool = False,
) -> Trials:
    """There must be at least one term. `report` is told how many draws are done."""
    units, width = measures.totals.shape
    squares, largest, smallest = np.zeros(width), np.zeros(count), np.ones(count)
    done, by_draw = 0, np.zeros(count)
    for codes in batches(draw, count, seed=seed, cells=units + 8 * width * measures.arm_count, work=work):
        means, here = arm_means(measures, codes, variances=tests), slice(done, done + len(codes))
        for arm, versus in measures.pairs:
            # A draw that leaves an arm nobody with a value shows no difference.
            sizes = np.abs(np.nan_to_num(means.observed[:, arm] - means.observed[:, versus]))
            sizes[sizes < 1e-12] = 0.0
            squares += (sizes**2).sum(axis=0)
            by_draw[here] += (sizes**2).sum(axis=1)
            largest[here] = np.maximum(largest[here], sizes.max(axis=1))
            if tests:
                smallest[here] = np.fmin(smallest[here], np.fmin.reduce(means.t_test(arm, versus)[1], axis=1))
        done += len(codes)
        report(done)
    error = float(by_draw.std(ddof=1) / by_draw.mean() / count**0.5) if by_draw.any() else 0.0
    return Trials(squares / (count * len(measures.pairs)), float(np.median(largest)), smallest, error)
