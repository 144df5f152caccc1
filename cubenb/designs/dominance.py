"""Values so extreme that, to balance them, other units must be assigned so as to offset them."""

from collections.abc import Sequence

import numpy as np

from cubenb.arrays import Floats
from cubenb.designs.terms import Term
from cubenb.designs.units import Units
from cubenb.errors import first_few
from cubenb.notes import Note, public_note

_FEWEST_OTHERS = 10


def dominance(units: Units) -> Floats:
    """For each term, the most that one extreme value's square weighs against all smaller ones together.

    To offset that unit multiplies by this much the variance that complete randomization gives the others' imbalance.
    """
    indicators = units.categorical or (False,) * units.covariates.shape[1]
    columns = zip(units.covariates.T, indicators, strict=True)
    return np.array([0.0 if indicator else _dominance(values) for values, indicator in columns])


def dominance_cautions(units: Units, terms: Sequence[Term]) -> list[Note]:
    """For the default landing, which does offset such units."""
    weighed = zip(terms, dominance(units), strict=True)
    names = [term.name for term, weight in weighed if weight > 1 and term.role == "value" and not term.set_aside]
    if not names:
        return []
    text = (
        f"A few extreme values outweigh all the others in {first_few(names)}. To balance them, other units are "
        "assigned so as to offset the outliers, which costs precision unless the outliers' outcomes are just as "
        "extreme. Check the values for typing slips and codes such as 999, balance a logarithm instead, or use "
        "landing='drop', which changes how the cube method assigns its last few units."
    )
    return [public_note("covariates", text, *names)]


def _dominance(values: Floats) -> float:
    deviations = np.abs(values - np.median(values[:: 1 + len(values) // 10_000]))
    ascending = np.sort(deviations[deviations > 0])
    first = max(_FEWEST_OTHERS, len(ascending) * 4 // 5)
    if len(ascending) <= first:
        return 0.0
    squares = (ascending / ascending[-1]) ** 2
    return float((squares[first:] / np.maximum(np.cumsum(squares)[first - 1 : -1], 1e-300)).max())
