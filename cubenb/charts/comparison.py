"""Methods of randomization side by side."""

from dataclasses import dataclass

import altair as alt
import pandas as pd

from cubenb.charts.style import ACCENT, INK, Chart, heading, short_labels, styled

_OTHERS = "#A9B0BB"
_ALL_PANELS = 570


@dataclass(frozen=True)
class Panel:
    """One measure, with a value, its margin of error and its text for each method."""

    title: tuple[str, ...]
    values: list[float]
    margins: list[float]
    texts: list[str]


def comparison_chart(methods: list[str], own: list[bool], panels: list[Panel], *, subtitle: str) -> Chart:
    """A panel of labelled bars for each measure; the design's `own` method stands out."""
    names = [f"{name} (yours)" if mine else name for name, mine in zip(short_labels(methods, 28), own, strict=True)]

    def bars(panel: Panel, first: bool) -> alt.LayerChart:
        table = pd.DataFrame({"method": names, "own": own, "value": panel.values, "text": panel.texts})
        table = table.assign(low=table["value"] - panel.margins, high=table["value"] + panel.margins)
        table["low"] = table["low"].clip(lower=0 if min(panel.values) >= 0 else None)
        table["end"] = table["high"].clip(lower=0)
        axis = alt.Axis(ticks=False, labels=first, labelPadding=8)
        low = min(table["low"].min(), 0)
        # The scale stops short of the edge, to leave the longest bar room for its label.
        scale = alt.Scale(domain=[low, low + (1.35 * (table["end"].max() - low) or 1)], nice=False)
        base = alt.Chart(table).encode(
            x=alt.X("value:Q", axis=None, scale=scale),
            y=alt.Y("method:N", scale=alt.Scale(domain=names), title=None, axis=axis),
        )
        colour = alt.Color("own:N", scale=alt.Scale(domain=[True, False], range=[ACCENT, _OTHERS]), legend=None)
        return alt.LayerChart(
            layer=[
                base.mark_bar(height=15).encode(color=colour),
                base.mark_rule(color=INK).encode(x="low:Q", x2="high:Q"),
                base.mark_text(align="left", dx=4).encode(x="end:Q", text="text:N"),
            ],
            width=_ALL_PANELS // max(len(panels), 2) - 15,
            height=24 * len(names),
            title=alt.TitleParams(
                panel.title[0],
                subtitle=list(panel.title[1:]),
                fontSize=11,
                subtitleFontSize=10,
                frame="group",
                offset=8,
                subtitleLineHeight=12,
            ),
        )

    charts = [bars(panel, index == 0) for index, panel in enumerate(panels)]
    title = heading("What each method would give on this baseline", subtitle, characters=125)
    return styled(alt.HConcatChart(hconcat=charts, spacing=15, title=title))
