"""One arm against another: the point estimate, and each unit's first-order share in its error."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import stdtr, stdtrit

from cubenb.arrays import Bools, Codes, Floats, Ints
from cubenb.notes import Note

_HALVINGS = 30


@dataclass(frozen=True, eq=False)
class Totals:
    """An outcome, by assigned unit. A row that is its own unit has size 1, and count 0 if its outcome is missing."""

    total: Floats  # of the observed outcomes
    count: Floats  # rows with an observed outcome
    size: Floats  # rows that the estimate is about, observed or not

    @classmethod
    def of_rows(cls, outcome: Floats, unit_of_row: Ints | None = None, among: Bools | None = None) -> "Totals":
        """Add up rows, with NaN for a missing outcome. `among` restricts them to a subgroup."""
        unit = np.arange(len(outcome)) if unit_of_row is None else unit_of_row
        among = np.ones(len(outcome), dtype=bool) if among is None else among
        observed = among & ~np.isnan(outcome)
        columns = (np.where(observed, outcome, 0.0), observed, among)
        return cls(*(np.bincount(unit, weights=column).astype(np.float64) for column in columns))

    @property
    def one_row_each(self) -> bool:
        return bool((self.count == 1).all() and (self.size == 1).all())


@dataclass(frozen=True, eq=False)
class Contrast:
    """Two arms of a drawn trial. Arrays here cover their `members`, unless said otherwise."""

    probabilities: Floats  # (all units, 2): of the arm, and of the arm it is set against
    members: Ints
    in_arm: Bools  # False: in the arm it is set against

    @classmethod
    def of(cls, probabilities: Floats, codes: Codes, arm: int, against: int) -> "Contrast":
        members = np.flatnonzero((codes == arm) | (codes == against))
        return cls(probabilities[:, [arm, against]], members, codes[members] == arm)

    @property
    def unit_count(self) -> int:
        """In the whole trial."""
        return len(self.probabilities)

    @cached_property
    def side(self) -> Ints:
        """0 in the arm and 1 in the arm it is set against, as in the columns of `probabilities`."""
        return (~self.in_arm).astype(np.int64)

    @cached_property
    def probability(self) -> Floats:
        """Of the arm received."""
        return self.probabilities[self.members, self.side]

    @cached_property
    def weights(self) -> Floats:
        """The Horvitz-Thompson estimate is `weights @ outcome`."""
        return np.where(self.in_arm, 1.0, -1.0) / (self.unit_count * self.probability)

    def by_side(self, values: Floats | Bools) -> Floats:
        """The sum of `values` in each of the two arms."""
        return np.bincount(self.side, weights=values, minlength=2).astype(np.float64)

    def by_unit(self, values: Floats) -> Floats:
        """The members' values among all the units of the trial, whose others get 0."""
        spread = np.zeros(self.unit_count)
        spread[self.members] = values
        return spread

    def shares(self, amounts: Floats) -> Floats:
        """Each member's share of its arm's inverse-probability-weighted total of `amounts`."""
        weighted = amounts / self.probability
        return weighted / self.by_side(weighted)[self.side]


@dataclass(frozen=True, eq=False)
class Linearized:
    """An estimate whose error is, to first order, `contrast.weights @ values - offset.mean()`."""

    estimate: float
    means: Floats  # of the arm, and of the arm it is set against
    values: Floats  # by member
    offset: Floats  # for all units
    count: Floats  # respondents, by member


@dataclass(frozen=True)
class Variance:
    """An estimated variance, its degrees of freedom (infinite: a normal quantile), and what the reader must know."""

    value: float
    df: float
    method: str
    notes: tuple[Note, ...] = ()
    terms: Floats | None = field(default=None, repr=False, compare=False)  # each unit's signed share in the error
    # For a score test: what multiplies the variance if the effect is the estimate plus so much.
    factor_at: Callable[[float], float] | None = field(default=None, repr=False, compare=False)
    added: float = 0.0  # the part of `value` that allows for a skewed outcome

    def interval(self, estimate: float, alpha: float) -> tuple[float, float]:
        margin, factor_at = self.margin(alpha), self.factor_at
        if factor_at is None:
            return estimate - margin, estimate + margin

        def end(direction: int) -> float:
            def is_rejected(margins: float) -> bool:
                return margins**2 > factor_at(direction * margins * margin)

            inner, outer = 0.0, 1.0
            while not is_rejected(outer):
                inner, outer = outer, 2 * outer
            for _ in range(_HALVINGS):
                middle = (inner + outer) / 2
                inner, outer = (inner, middle) if is_rejected(middle) else (middle, outer)
            return estimate + direction * outer * margin

        return end(-1), end(1)

    def p_value(self, estimate: float) -> float:
        """Of no effect."""
        error = np.sqrt(self.value * (self.factor_at(-estimate) if self.factor_at else 1.0))
        return 2 * float(stdtr(self.df, -abs(estimate) / error))

    def margin(self, alpha: float) -> float:
        """Half the width of the interval."""
        return float(np.sqrt(self.value) * stdtrit(self.df, 1 - alpha / 2))


def effective_count(scales: Floats) -> float:
    """How many equal terms would make a sum of squares as steady as terms with these expected sizes."""
    squares = float(scales @ scales)
    return float(scales.sum()) ** 2 / squares if squares > 0 else 0.0


def satterthwaite(parts: list[tuple[float, float]]) -> float:
    """The degrees of freedom of a sum of independent (variance, degrees of freedom) parts."""
    total = sum(value for value, _ in parts)
    if total <= 0:
        return 1.0
    return 1 / sum((value / total) ** 2 / max(df, 1.0) for value, df in parts)
