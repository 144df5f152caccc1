"""Probabilities of treatment that make the estimate most precise: the paper's section 2.1.

Both helpers minimize Σ sd₁²/π + sd₀²/(1 − π), the part of the estimate's variance that the probabilities decide.
"""

from math import fsum
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cubenb import limits
from cubenb.arrays import Floats
from cubenb.checks import is_real
from cubenb.designs.methods.requirements import checked_count
from cubenb.errors import CubenbError, first_few

_HALVINGS = 54  # of an interval, until double precision can split it no further


def neyman_probabilities(*, treated_sd: ArrayLike, control_sd: ArrayLike, minimum: float = 0.1) -> Any:
    """Neyman allocation: treat with probability sd₁/(sd₁ + sd₀), kept inside [minimum, 1 − minimum].

    Each standard deviation of the outcome is a number, or has one value a unit. The result is a number if both are, a
    Series if either is one, and an array otherwise.
    """
    given = {"treated_sd": treated_sd, "control_sd": control_sd}
    treated, control = _aligned(given, None)
    return _shaped_like(given, _neyman(treated, control, _checked_minimum(minimum)))


def budget_probabilities(
    *,
    budget: float,
    treated_cost: ArrayLike,
    control_cost: ArrayLike = 0.0,
    treated_sd: ArrayLike = 1.0,
    control_sd: ArrayLike = 1.0,
    unit_count: int | None = None,
    minimum: float = 0.1,
) -> Any:
    """The most precise probabilities inside [minimum, 1 − minimum] whose expected total cost is within `budget`.

    Costs and standard deviations are numbers, or have one value a unit; if all are numbers, give `unit_count`. A budget
    that allows Neyman allocation gives it, and is not all spent. The result is shaped as in `neyman_probabilities`.
    """
    given = {
        "treated_sd": treated_sd,
        "control_sd": control_sd,
        "treated_cost": treated_cost,
        "control_cost": control_cost,
    }
    if unit_count is not None:
        unit_count = checked_count("unit_count", unit_count, 1, limits.MAX_ROWS, "the number of units in the trial")
    columns = _aligned(given, unit_count)
    if unit_count is None and all(np.ndim(value) == 0 for value in given.values()):
        raise CubenbError("With the same costs for everyone, the budget needs the number of units: give unit_count.")
    if not is_real(budget) or not budget >= 0:
        raise CubenbError(f"budget must be a number, 0 or more, in the same currency as the costs. It is {budget!r}.")
    kinds, kind_of_unit, counts = np.unique(np.column_stack(columns), axis=0, return_inverse=True, return_counts=True)
    probabilities = _within_budget(kinds, counts.astype(np.float64), float(budget), _checked_minimum(minimum))
    return _shaped_like(given, probabilities[kind_of_unit.ravel()])


def _neyman(treated_sd: Floats, control_sd: Floats, minimum: float) -> Floats:
    return np.clip(treated_sd / (treated_sd + control_sd), minimum, 1 - minimum)


def _within_budget(kinds: Floats, counts: Floats, budget: float, minimum: float) -> Floats:
    """Search for the price of money, in variance, at which the units' own best probabilities spend the budget."""
    treated_sd, control_sd, treated_cost, control_cost = np.ascontiguousarray(kinds.T)
    extra_cost = treated_cost - control_cost

    def cost(probabilities: Floats) -> float:
        return fsum((counts * (control_cost + probabilities * extra_cost)).tolist())

    best = _neyman(treated_sd, control_sd, minimum)
    if cost(best) <= budget:
        return best
    cheapest = np.where(extra_cost == 0, best, np.where(extra_cost > 0, minimum, 1 - minimum))
    if cost(cheapest) > budget * (1 + 1e-12):
        raise CubenbError(
            f"A budget of {budget:,.10g} is too small: with every probability between {minimum:g} and {1 - minimum:g}, "
            f"the trial costs at least {cost(cheapest):,.10g}. Raise the budget, lower minimum, or enrol fewer units."
        )
    if cost(cheapest) >= budget * (1 - 1e-12):
        return cheapest

    scale = max(treated_sd.max(), control_sd.max())
    variances = np.square(treated_sd / scale), np.square(control_sd / scale)

    def at(price: float) -> Floats:
        return _best_at_cost(*variances, price * (extra_cost / np.abs(extra_cost).max()), minimum)

    low, high = 0.5, 1.0
    while cost(at(high)) > budget:
        low, high = high, 2 * high
    while low > 0 and cost(at(low)) <= budget:
        low, high = low / 2, low
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if cost(at(middle)) > budget else (low, middle)
    return at(high)


def _best_at_cost(treated_variance: Floats, control_variance: Floats, cost: Floats, minimum: float) -> Floats:
    """For each unit, the probability at which a little more of it saves as much variance as it costs."""

    def worth_more(share: Floats) -> Any:
        return treated_variance / (share * share) - control_variance / ((1 - share) * (1 - share)) > cost

    low, high = np.full(len(cost), minimum), np.full(len(cost), 1 - minimum)
    low = np.where(worth_more(high), high, low)
    width = high - low
    for _ in range(_HALVINGS):
        width /= 2
        low += width * worth_more(low + width)
    return np.where(low < high, low, high)


def _checked_minimum(minimum: object) -> float:
    if not isinstance(minimum, Real) or not 1e-6 <= float(minimum) <= 0.5:
        raise CubenbError(
            f"minimum is the least probability that either arm may have, from 0.000001 to 0.5. It is {minimum!r}."
        )
    return float(minimum)


def _aligned(given: dict[str, ArrayLike], unit_count: int | None) -> list[Floats]:
    """Each argument, checked, with one value a unit."""
    arrays = {name: _checked_values(name, value) for name, value in given.items()}
    lengths = {name: len(array) for name, array in arrays.items() if array.ndim}
    if unit_count is not None:
        lengths["unit_count"] = unit_count
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length:,}" for name, length in lengths.items())
        raise CubenbError(f"Give one value for each unit, or a single number: {found}.")
    indexes = [value.index for value in given.values() if isinstance(value, pd.Series)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise CubenbError(
            "The columns have different indexes, so their rows may not be the same units. Take them from one table."
        )
    return [np.broadcast_to(array, max(lengths.values(), default=1)) for array in arrays.values()]


def _checked_values(name: str, value: Any) -> Floats:
    wanted = f"{name} must be a number, or a column of numbers such as data['{name}']"
    try:
        array = np.asarray(value.astype(np.float64) if isinstance(value, pd.Series) else value, np.float64)
    except (TypeError, ValueError):
        found = repr(value) if isinstance(value, str) else "something else"
        raise CubenbError(f"{wanted}, with no text or missing values. It holds {found}.") from None
    if array.ndim > 1 or array.size == 0:
        raise CubenbError(f"{wanted}. It has the shape {array.shape}.")
    is_cost = name.endswith("cost")
    bad = np.flatnonzero(~(np.isfinite(array) & (array >= 0 if is_cost else array > 0)))
    if len(bad):
        rows = f" in {'row' if len(bad) == 1 else 'rows'} {first_few((bad + 1).tolist())}" if array.ndim else ""
        raise CubenbError(
            f"{name} must be {'0 or more' if is_cost else 'above 0'}, with no missing values, but it is "
            f"{first_few(array.ravel()[bad].tolist())}{rows}. Correct it, with a best guess where it is unknown."
        )
    return array


def _shaped_like(given: dict[str, ArrayLike], probabilities: Floats) -> Any:
    for value in given.values():
        if isinstance(value, pd.Series):
            return pd.Series(probabilities, index=value.index, name="probability")
    return probabilities if any(np.ndim(value) for value in given.values()) else float(probabilities[0])
