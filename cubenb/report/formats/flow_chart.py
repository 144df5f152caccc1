"""A flow chart as a picture: through Altair for most formats, and in TikZ for LaTeX."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from unicodedata import east_asian_width

import altair as alt
import pandas as pd

from cubenb.charts import style
from cubenb.report.document import FlowBox, FlowChart, sound

# In pixels, from the top left.
_WIDTH, _LINE, _PADDING, _GUTTER, _ARROW = 600, 14, 7, 12, 24
_WIDEST_BOX, _CHARACTER = 250, 6.3
_POINTS = 0.66  # to a pixel, in LaTeX

_Point = tuple[float, float]


@dataclass(frozen=True)
class _Placed:
    middle: float
    top: float
    width: float
    lines: list[tuple[str, bool]]  # each with whether it is bold

    @property
    def left(self) -> float:
        return self.middle - self.width / 2

    @property
    def bottom(self) -> float:
        return self.top + len(self.lines) * _LINE + 2 * _PADDING

    def level(self, line: int) -> float:
        return self.top + _PADDING + (line + 0.5) * _LINE


def _place(box: FlowBox, middle: float, top: float, width: float) -> _Placed:
    room = (width - 2 * _PADDING) / _CHARACTER
    lines = [(line, not place) for place, text in enumerate(box) for line in _wrapped(text, room)]
    return _Placed(middle, top, width, lines)


def _wrapped(text: str, room: float) -> list[str]:
    """Broken at spaces where there are any, by the width of the letters."""
    lines = [""]
    for char in sound(text).replace("\n", " "):
        line = lines[-1] + char
        if sum(map(_breadth, line)) > room:
            head, space, tail = line.rpartition(" ")
            lines[-1:] = [head, tail] if space else [line[:-1], char]
        else:
            lines[-1] = line
    return [line.replace("\u00a0", " ") for line in lines]


def _breadth(char: str) -> float:
    if east_asian_width(char) in "WF" or char in "MW":
        return 1.8
    return 1.35 if char.isupper() or char in "mw" else 0.6 if char in "fijlrt ,.:-\u00a0" else 1.0


def _layout(flow: FlowChart) -> tuple[list[_Placed], list[Sequence[_Point]]]:
    """The boxes, and the paths between them. Each path ends in an arrow."""
    centre, boxes, paths = _WIDTH / 2, [], list[Sequence[_Point]]()
    top = 0.0
    if flow.assessed:
        first = _place(flow.assessed, centre, top, _WIDEST_BOX)
        aside = _place(flow.excluded, _WIDTH - _WIDEST_BOX / 2, first.bottom + _GUTTER, _WIDEST_BOX)
        top, level = aside.bottom + _GUTTER + 4, (aside.top + aside.bottom) / 2
        boxes += [first, aside]
        paths += [[(centre, first.bottom), (centre, top)], [(centre, level), (aside.left, level)]]
    boxes.append(root := _place(flow.assigned, centre, top, _WIDEST_BOX))
    step = (_WIDTH + _GUTTER) / len(flow.arms)
    middles = [(place + 0.5) * step - _GUTTER / 2 for place in range(len(flow.arms))]
    fork = root.bottom + _ARROW / 2
    starts: list[Sequence[_Point]] = [[(centre, root.bottom), (centre, fork), (middle, fork)] for middle in middles]
    top = fork + _ARROW * 0.75
    for stage in zip(*flow.arms, strict=True):
        width = min(step - _GUTTER, _WIDEST_BOX)
        row = [_place(box, middle, top, width) for box, middle in zip(stage, middles, strict=True)]
        paths += [[*start, (box.middle, top)] for start, box in zip(starts, row, strict=True)]
        starts, top = [[(box.middle, box.bottom)] for box in row], max(box.bottom for box in row) + _ARROW
        boxes += row
    return boxes, paths


def panel(flow: FlowChart) -> alt.LayerChart:
    boxes, paths = _layout(flow)
    height = max(box.bottom for box in boxes)
    across = alt.X("x:Q", scale=alt.Scale(domain=[0, _WIDTH], nice=False), axis=None)
    down = alt.Y("y:Q", scale=alt.Scale(domain=[height, 0], nice=False), axis=None)

    def layer(rows: Sequence[Sequence[object]], *more: str) -> alt.Chart:
        base: alt.Chart = alt.Chart(pd.DataFrame(rows, columns=["x", "y", *more])).encode(x=across, y=down)
        return base

    def texts(*, bold: bool) -> alt.Chart:
        rows = [
            (box.middle, box.level(place), text)
            for box in boxes
            for place, (text, strong) in enumerate(box.lines)
            if strong == bold
        ]
        marks: alt.Chart = layer(rows, "text").mark_text(fontWeight="bold" if bold else "normal", baseline="middle")
        return marks.encode(text="text:N")

    frames = [(box.left, box.top, box.left + box.width, box.bottom) for box in boxes]
    strokes = [(*start, *end) for path in paths for start, end in pairwise(path)]
    tips = [(x, y - 3, 180) if before == x else (x - 3, y, 90) for *_, (before, _), (x, y) in paths]
    layers = [
        layer(frames, "x2", "y2").mark_rect(filled=False, color=style.INK, strokeWidth=1).encode(x2="x2", y2="y2"),
        layer(strokes, "x2", "y2").mark_rule(color=style.INK).encode(x2="x2", y2="y2"),
        layer(tips, "angle")
        .mark_point(shape="triangle-up", filled=True, color=style.INK, opacity=1, size=50)
        .encode(angle=alt.Angle("angle:Q", scale=None)),
        texts(bold=True),
        texts(bold=False),
    ]
    return alt.LayerChart(layer=layers, width=_WIDTH, height=height)


def tikz(flow: FlowChart, escaped: Callable[[str], str]) -> str:
    boxes, paths = _layout(flow)
    units = f"x={_POINTS}pt, y=-{_POINTS}pt"
    lines = [rf"\begin{{tikzpicture}}[{units}, font=\fontsize{{7}}{{8}}\selectfont, text height=5pt, text depth=1pt]"]
    for box in boxes:
        lines.append(rf"\draw ({box.left:.1f},{box.top:.1f}) rectangle ({box.left + box.width:.1f},{box.bottom:.1f});")
        for place, (text, bold) in enumerate(box.lines):
            shown = rf"\textbf{{{escaped(text)}}}" if bold else escaped(text)
            lines.append(rf"\node[inner sep=0] at ({box.middle:.1f},{box.level(place):.1f}) {{{shown}}};")
    lines += [rf"\draw[-latex] {' -- '.join(f'({x:.1f},{y:.1f})' for x, y in path)};" for path in paths]
    return "\n".join([*lines, r"\end{tikzpicture}"])
