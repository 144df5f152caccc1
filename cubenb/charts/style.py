"""One look for every chart."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, TypeAlias, TypeVar
from unicodedata import east_asian_width

import altair as alt

from cubenb.charts.render import to_svg

Chart: TypeAlias = alt.Chart | alt.LayerChart | alt.FacetChart | alt.HConcatChart | alt.VConcatChart | alt.ConcatChart
ChartT = TypeVar("ChartT", bound=Chart)

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness. The control comes first.
ARM_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#999999")
SHAPES = ("circle", "square", "triangle-up", "diamond", "cross", "triangle-down", "triangle-right")
ACCENT = "#0072B2"  # this design, this draw
CONTRAST = "#D55E00"  # what the reader should notice
MUTED = "#6B7280"  # what it is compared with
BAND = "#D5D9E0"  # a range behind the marks
INK = "#1F2933"
WIDTH = 460  # of the plotting area, so that a chart with its labels fits a page or a laptop's notebook
NUMBERS = ",~f"  # for ticks: written out, with the decimals that their spacing needs. "g" would turn 30 into 3e+1.

_FONT = "Arial, Helvetica, Liberation Sans, sans-serif"
_LABELS = {"labelFontSize": 11, "labelColor": INK, "titleFontSize": 11, "titleColor": INK}
_CONFIG = {
    "font": _FONT,
    # A chart carries its own white card, so that it reads the same on a dark theme and on paper.
    "background": "white",
    "padding": 14,
    "view": {"stroke": None, "continuousWidth": WIDTH, "continuousHeight": 240},
    "mark": {"color": ACCENT},
    "text": {"color": INK, "fontSize": 11},
    "range": {"category": list(ARM_COLOURS)},
    "title": {
        "anchor": "start",
        "color": INK,
        "fontSize": 14,
        "offset": 12,
        "subtitleColor": MUTED,
        "subtitleFontSize": 11,
        "subtitleLineHeight": 15,
        "subtitlePadding": 5,
    },
    "axis": {
        **_LABELS,
        "titleFontWeight": "normal",
        "titlePadding": 8,
        "labelLimit": 400,
        "gridColor": "#ECEEF1",
        "domainColor": "#AEB4BD",
        "tickColor": "#AEB4BD",
    },
    "axisQuantitative": {"labelSeparation": 8},
    "legend": {**_LABELS, "orient": "top", "labelLimit": 320, "offset": 10, "columnPadding": 14},
    "header": {**_LABELS, "labelFontWeight": "bold", "labelLimit": WIDTH},
}


class _ShownOffline:
    def _repr_mimebundle_(self: Any, *args: Any, **kwargs: Any) -> Any:
        return {"image/svg+xml": to_svg(self), "text/plain": "<chart>"}


# Subclasses, because changing Altair's renderer would change the user's own charts too.
class _Single(_ShownOffline, alt.Chart): ...


class _Layered(_ShownOffline, alt.LayerChart): ...


class _Faceted(_ShownOffline, alt.FacetChart): ...


class _SideBySide(_ShownOffline, alt.HConcatChart): ...


class _Stacked(_ShownOffline, alt.VConcatChart): ...


class _Wrapped(_ShownOffline, alt.ConcatChart): ...


_OFFLINE = {kind.__bases__[1]: kind for kind in (_Single, _Layered, _Faceted, _SideBySide, _Stacked, _Wrapped)}


def styled(chart: ChartT) -> ChartT:
    """The finished chart in cubenb's look. It is still an Altair chart, and a notebook shows it offline."""
    finished: Any = chart.copy(deep=False)
    finished.config = _CONFIG
    object.__setattr__(finished, "__class__", _OFFLINE.get(type(chart), type(chart)))
    result: ChartT = finished
    return result


def heading(title: str, subtitle: str = "", *, characters: int = 105) -> alt.TitleParams:
    """A title and a subtitle, wrapped so that they do not widen the chart."""
    lines = textwrap.wrap(title, characters * 7 // 10)
    return alt.TitleParams(lines, subtitle=textwrap.wrap(subtitle, characters) or alt.Undefined)


def colour_scale(names: Sequence[str]) -> alt.Scale:
    """A colour for each name, in order. Past eight the colours repeat, so add `shape_scale`."""
    return alt.Scale(domain=list(names), range=[ARM_COLOURS[k % len(ARM_COLOURS)] for k in range(len(names))])


def shape_scale(names: Sequence[str]) -> alt.Scale:
    """A shape for each name, in order, for readers who see no colour."""
    return alt.Scale(domain=list(names), range=[SHAPES[k % len(SHAPES)] for k in range(len(names))])


def short_labels(labels: Sequence[str], characters: int = 48) -> list[str]:
    """Labels that fit an axis, cut in the middle, and all different: equal labels would share one row."""
    whole = [" ".join(label.split()) for label in labels]
    cut = [_cut(text, characters) for text in whole]
    alike: defaultdict[str, set[str]] = defaultdict(set)
    for text, short in zip(whole, cut, strict=True):
        alike[short].add(text)
    cut = [_from_difference(text, alike[short], characters) or short for text, short in zip(whole, cut, strict=True)]
    taken: set[str] = set()
    repeats: Counter[str] = Counter()
    distinct = []
    for text in cut:
        candidate = text
        while candidate in taken:
            repeats[text] += 1
            candidate = f"{text} ({repeats[text] + 1})"
        taken.add(candidate)
        distinct.append(candidate)
    return distinct


def _from_difference(text: str, alike: set[str], characters: int) -> str:
    """For survey questions that differ only in the middle: the start, and then the words where they part."""
    head = characters // 3
    shared = next((place for place, chars in enumerate(zip(*alike, strict=False)) if len(set(chars)) > 1), 0)
    parting = text.rfind(" ", 0, shared) + 1
    if parting <= head:
        return ""
    kept = f"{text[:head].rstrip()}…{text[parting:]}"
    return kept if len(kept) <= characters else f"{kept[: characters - 1].rstrip()}…"


def _cut(text: str, characters: int) -> str:
    """The end is kept, since that is where levels and survey rounds are named."""
    widths = [2.0 if east_asian_width(char) in "WF" else 1.35 if char.isupper() else 1.0 for char in text]
    if sum(widths) <= characters + 2:
        return text
    room = max(int(characters * len(text) / sum(widths)) - 1, 2)
    level = len(text) - text.rfind(": ")
    tail = level if level <= room * 3 // 5 else max(room * 2 // 5, 1)
    return f"{text[: room - tail].rstrip()}…{text[-tail:].lstrip()}"
