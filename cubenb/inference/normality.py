"""Outcomes for which an interval that rests on the normal approximation covers too seldom."""

import numpy as np

from cubenb.arrays import Floats
from cubenb.notes import Note, public_note

FEWEST_EVENTS = 5
_VERY_SKEWED = 3.0
_ROWS_A_SQUARED_SKEW = 25  # Cochran's rule for the sample size that a mean needs
_ADVICE = "so the interval and p-value may be too confident. Rely on the randomization test."


def normality_notes(arms: list[Floats]) -> list[Note]:
    """From the observed outcomes of each of two arms."""
    both = np.concatenate(arms)
    low, high = both.min(), both.max()
    if low == high:
        return []
    if ((both == low) | (both == high)).all():
        rarest = min(int((values == end).sum()) for values in arms for end in (low, high))
        few = f"An arm has fewer than {FEWEST_EVENTS} cases of one of the outcome's two values, {_ADVICE}"
        return [public_note("outcome", few)] if rarest < FEWEST_EVENTS else []
    skewed = any(
        skew > _VERY_SKEWED and len(values) < _ROWS_A_SQUARED_SKEW * skew**2
        for values, skew in ((values, _skewness(values)) for values in arms)
    )
    return (
        [public_note("outcome", f"The outcome is very skewed for a sample of this size, {_ADVICE}")] if skewed else []
    )


def _skewness(values: Floats) -> float:
    if np.ptp(values) == 0:
        return 0.0
    deviations = (values - values.mean()) / np.ptp(values)
    return float(abs(np.mean(deviations**3)) / np.mean(deviations**2) ** 1.5)
