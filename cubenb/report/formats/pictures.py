"""A dot plot as a picture: through Altair for most formats, and in TikZ so that a LaTeX file needs no other."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import altair as alt
import pandas as pd

from cubenb.charts import style
from cubenb.display import fixed
from cubenb.report.document import Dot, DotPlot, FlowChart
from cubenb.report.formats import flow_chart

_LABEL_CHARACTERS = 46
_AXIS_CHARACTERS = 56  # of ticks and the gaps between them
_TALLEST = 720  # pixels; about a page
_TIKZ_MARKS = (
    "circle[radius=2pt]",
    "+(-1.8pt,-1.8pt) rectangle +(1.8pt,1.8pt)",
    "+(-2.3pt,-1.7pt) -- +(2.3pt,-1.7pt) -- +(0pt,2.3pt) -- cycle",
    "+(-2.5pt,0pt) -- +(0pt,2.5pt) -- +(2.5pt,0pt) -- +(0pt,-2.5pt) -- cycle",
)


@dataclass(frozen=True)
class _Geometry:
    """What the two drawings share. Heights are counted in rows, downwards."""

    plot: DotPlot

    @property
    def labels(self) -> list[str]:
        return style.short_labels(self.plot.rows, _LABEL_CHARACTERS)

    @property
    def series(self) -> list[str]:
        return style.short_labels(self.plot.series, 40)

    @property
    def row_pixels(self) -> float:
        spread = 7 * len(self.plot.series) if any(dot.interval for dot in self.plot.dots) else 0
        return min(18 + spread, _TALLEST / len(self.plot.rows))

    @cached_property
    def ticks(self) -> list[float]:
        """Round values that cover zero and every mark; fewer where they are long to write."""
        ends = [end for dot in self.plot.dots for end in dot.interval or ()]
        marks = [0, *(dot.value for dot in self.plot.dots), *ends, *self.plot.bands, *(-b for b in self.plot.bands)]
        low, high = (min(marks), max(marks)) if any(marks) else (-1, 1)
        decade = 10.0 ** math.floor(math.log10((high - low) / 6))
        for step in (decade * factor for factor in (1, 2, 5, 10, 20, 50) if decade * factor >= (high - low) / 6):
            ticks = [k * step for k in range(math.floor(low / step), math.ceil(high / step) + 1)]
            if (max(map(len, _written(ticks))) + 2) * (len(ticks) - 1) <= _AXIS_CHARACTERS:
                break
        return ticks

    def height_of(self, dot: Dot) -> float:
        """Series stand one above the other, so that none hides another."""
        count = len(self.plot.series)
        return dot.row + 0.6 * (dot.series - (count - 1) / 2) / count


def _decimals(ticks: Sequence[float]) -> int:
    return max(0, -math.floor(math.log10(1.01 * (ticks[1] - ticks[0]))))


def _written(ticks: Sequence[float]) -> list[str]:
    return [fixed(tick, _decimals(ticks)).replace("-", "−") for tick in ticks]


def chart(plots: Sequence[DotPlot | FlowChart]) -> style.Chart:
    panels = (flow_chart.panel(plot) if isinstance(plot, FlowChart) else _panel(plot) for plot in plots)
    return style.styled(alt.vconcat(*panels, spacing=14))


def _panel(plot: DotPlot) -> alt.LayerChart:
    shape = _Geometry(plot)
    ticks, series = shape.ticks, shape.series
    axis = alt.Axis(values=ticks, title=plot.axis, format=f",.{_decimals(ticks)}f", labelFlush=False)
    across = alt.Scale(domain=[ticks[0], ticks[-1]], nice=False)
    down = alt.Y("y:Q", scale=alt.Scale(domain=[len(plot.rows) - 0.5, -0.5], nice=False, zero=False), axis=None)

    def layer(rows: Sequence[Mapping[str, object]]) -> alt.Chart:
        base: alt.Chart = alt.Chart(pd.DataFrame(rows)).encode(x=alt.X("x:Q", scale=across, axis=axis), y=down)
        return base

    legend = alt.Legend(title=None, columns=2) if len(series) > 1 else None
    colour = alt.Color("series:N", scale=style.colour_scale(series), legend=legend)
    marker = alt.Shape("series:N", scale=style.shape_scale(series), legend=legend)
    bands = [{"x": -half, "x2": half, "y": k - 0.36, "y2": k + 0.36} for k, half in enumerate(plot.bands)]
    dots = [(dot, {"y": shape.height_of(dot), "series": series[dot.series]}) for dot in plot.dots]
    intervals = [place | {"x": dot.interval[0], "x2": dot.interval[1]} for dot, place in dots if dot.interval]
    layers = [
        *([layer(bands).mark_rect(color=style.BAND).encode(x2="x2", y2="y2")] if bands else []),
        layer([{"x": 0, "y": -0.5, "y2": len(plot.rows) - 0.5}]).mark_rule(color=style.MUTED).encode(y2="y2"),
        layer([{"x": ticks[0], "y": k, "label": label} for k, label in enumerate(shape.labels)])
        .mark_text(align="right", dx=-8)
        .encode(text="label:N"),
        *([layer(intervals).mark_rule(strokeWidth=1.5).encode(x2="x2", color=colour)] if intervals else []),
        layer([place | {"x": dot.value} for dot, place in dots])
        .mark_point(filled=True, size=45, opacity=1)
        .encode(color=colour, shape=marker),
    ]
    return alt.LayerChart(layer=layers, width=340, height=shape.row_pixels * len(plot.rows))


def tikz(plot: DotPlot | FlowChart, escaped: Callable[[str], str], *, legend: bool) -> str:
    """The same picture in TikZ, one unit wide and a unit to a row."""
    if isinstance(plot, FlowChart):
        return flow_chart.tikz(plot, escaped)
    shape = _Geometry(plot)
    ticks, bottom = shape.ticks, len(plot.rows) - 0.5

    def at(value: float, height: float) -> str:
        return f"({(value - ticks[0]) / (ticks[-1] - ticks[0]):.4f},{height:.3f})"

    def mark(series: int, place: str) -> str:
        return rf"\fill[series{series}] {place} {_TIKZ_MARKS[series % len(_TIKZ_MARKS)]};"

    lines = [rf"\begin{{tikzpicture}}[x=0.5\linewidth, y=-{0.66 * shape.row_pixels:.1f}pt, font=\scriptsize]"]
    lines.append(r"\path (-0.85,0) (1.05,0);  % so that stacked pictures line up")
    for k, name in enumerate(shape.series):
        lines.append(rf"\definecolor{{series{k}}}{{HTML}}{{{style.ARM_COLOURS[k % len(style.ARM_COLOURS)][1:]}}}")
        if legend and len(plot.series) > 1:
            place = f"([yshift={10 * (len(plot.series) - k)}pt]0,-0.5)"
            lines += [mark(k, place), rf"\node[right=3pt] at {place} {{{escaped(name)}}};"]
    for tick, written in zip(ticks, _written(ticks), strict=True):
        label = rf"node[below, black] {{{escaped(written)}}}"
        lines.append(rf"\draw[black!8] {at(tick, -0.5)} -- {at(tick, bottom)} {label};")
    lines += [
        rf"\fill[black!15] {at(-half, k - 0.36)} rectangle {at(half, k + 0.36)};" for k, half in enumerate(plot.bands)
    ]
    lines.append(rf"\draw[black!55] {at(0, -0.5)} -- {at(0, bottom)} (0,{bottom}) -- (1,{bottom});")
    lines.append(rf"\node[below=12pt] at (0.5,{bottom}) {{{escaped(plot.axis)}}};")
    lines += [rf"\node[left=3pt] at (0,{k}) {{{escaped(label)}}};" for k, label in enumerate(shape.labels)]
    for dot in plot.dots:
        height = shape.height_of(dot)
        if dot.interval:
            low, high = (at(end, height) for end in dot.interval)
            lines.append(rf"\draw[series{dot.series}, thick] {low} -- {high};")
        lines.append(mark(dot.series, at(dot.value, height)))
    return "\n".join([*lines, r"\end{tikzpicture}"])
