"""A covariate's distribution in each arm, reduced to shares before it is charted."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from cubenb.arrays import Codes, Floats, Ints
from cubenb.data.meaning.columns import Column
from cubenb.display import counted, number, percent
from cubenb.errors import CubenbError

if TYPE_CHECKING:
    from cubenb.charts.style import Chart

_MOST_LEVELS = 20
_FEW_VALUES = 6  # a number with no more distinct values than this is charted like a category
_TAIL = 0.01


def distribution_by_arm(column: Column, codes: Codes, weights: Floats, arms: Sequence[str], remark: str) -> "Chart":
    """`codes` and `weights` (one over the probability of the arm received) have an entry for each row."""
    from cubenb.charts.distribution import histogram_chart, levels_chart

    present = ~np.isnan(column.values)
    if not present.any():
        raise CubenbError(f"Column '{column.name}' is empty, so it has no distribution to show.")
    values = column.values[present]
    remarks = [remark]
    if _vary_within_arms(weights, codes):
        remarks.append("Weighted by the inverse of each row's probability.")
    if not present.all():
        gaps = int((~present).sum())
        remarks.append(f"Not shown: {counted(gaps, 'row')} with no value ({percent(gaps / len(present))}).")

    def shares(bins: Ints, count: int) -> Floats:
        cells = codes[present].astype(np.int64) * count + bins
        totals = np.bincount(cells, weights[present], len(arms) * count).reshape(len(arms), count)
        within: Floats = totals / np.maximum(totals.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        return within

    if column.kind == "multiple":
        chosen = {answer: column.indicator(answer)[present].astype(np.int64) for answer in column.answers}
        commonest = set(sorted(chosen, key=lambda answer: -chosen[answer].sum())[:_MOST_LEVELS])
        shown = [answer for answer in chosen if answer in commonest]
        remarks.append("A row can give several answers.")
        remarks += [f"Shown are the {len(shown)} commonest of {len(chosen):,}."] * (len(shown) < len(chosen))
        heights = np.column_stack([shares(chosen[answer], 2)[:, 1] for answer in shown])
        return levels_chart(heights, shown, arms, title=column.label, subtitle=" ".join(remarks))
    distinct, places = np.unique(values, return_inverse=True)
    if column.levels or len(distinct) <= _FEW_VALUES:
        bins, levels = _commonest(places, [_level_text(column, value) for value in distinct])
        return levels_chart(shares(bins, len(levels)), levels, arms, title=column.label, subtitle=" ".join(remarks))
    edges = _edges(values, smallest_arm=int(np.bincount(codes[present], minlength=len(arms)).min()))
    if beyond := int(((values < edges[0]) | (values > edges[-1])).sum()):
        remarks.append(f"The end bars include {counted(beyond, 'value')} beyond the axis.")
    bins = np.clip(np.searchsorted(edges, values, side="right") - 1, 0, len(edges) - 2)
    heights, dates = shares(bins, len(edges) - 1), column.kind == "date"
    return histogram_chart(heights, edges, arms, dates=dates, title=column.label, subtitle=" ".join(remarks))


def date_text(days: float) -> str:
    return str(np.datetime64(int(np.floor(days)), "D")) if np.isfinite(days) else number(days)


def _vary_within_arms(weights: Floats, codes: Codes) -> bool:
    return any(np.ptp(weights[codes == arm]) > 0 for arm in np.unique(codes))


def _level_text(column: Column, value: float) -> str:
    if column.levels:
        return column.levels[int(value)]
    return date_text(value) if column.kind == "date" else f"{value:,.10g}"


def _commonest(places: Ints, levels: list[str]) -> tuple[Ints, list[str]]:
    if len(levels) <= _MOST_LEVELS:
        return places, levels
    kept = np.sort(np.argsort(-np.bincount(places), kind="stable")[: _MOST_LEVELS - 1])
    bins = np.full(len(levels), len(kept))
    bins[kept] = np.arange(len(kept))
    return bins[places], [*(levels[place] for place in kept), f"({len(levels) - len(kept):,} others)"]


def _edges(values: Floats, *, smallest_arm: int) -> Floats:
    """Round edges that leave out far tails, which would squeeze everybody else into one bar."""
    least, most = float(values.min()), float(values.max())
    low, high = (float(end) for end in np.quantile(values, [_TAIL, 1 - _TAIL]))
    spread = high - low or most - least
    low = least if low - least <= spread / 2 or low == high else low
    high = most if most - high <= spread / 2 or high <= low or np.ptp(values.clip(None, high)) == 0 else high
    wanted = (high - low) / np.clip(2 * smallest_arm ** (1 / 3), 6, 24)
    steps = 10.0 ** np.floor(np.log10(wanted)) * np.array([1, 2, 5, 10])
    width = float(steps[np.abs(np.log(steps / wanted)).argmin()])
    if width <= 1 and (values == np.round(values)).all():
        return np.arange(np.floor(low), np.ceil(high) + 2) - 0.5  # a bar centred on each whole number
    return np.arange(np.floor(low / width), np.floor(high / width) + 2) * width
