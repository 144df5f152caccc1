"""The forest plot: estimates and intervals, in a panel for each outcome."""

import math
from collections.abc import Mapping

import altair as alt
import pandas as pd

from cubenb.charts.style import INK, MUTED, WIDTH, Chart, colour_scale, heading, shape_scale, short_labels, styled
from cubenb.display import counted, number, round_name

_MOST_ROWS = 150
_ROW_HEIGHT = 20
_WIDEST = 12  # times the narrowest interval of the panel


def forest_plot(table: pd.DataFrame, labels: Mapping[str, str], alpha: float, *, everyone: str) -> Chart:
    """From a table of effects. Outcomes have their own units, so each panel has its own scale."""
    shown = table.head(_MOST_ROWS)
    on_compliers = "first_stage" in table
    one_control = shown["against"].nunique() == 1
    pairs = shown["arm"] if one_control else shown["arm"] + " − " + shown["against"]
    names = list(dict.fromkeys(pairs))
    groups = shown["subgroup"].where(shown["subgroup"] != everyone, "Everyone")
    if "round" in shown:
        rounds = shown["round"].map(round_name)
        groups = rounds + ", " + groups if groups.nunique() > 1 else rounds
    several_groups = groups.nunique() > 1
    rows = (groups + ": " + pairs if len(names) > 1 else groups) if several_groups else pairs
    unplanned = ~shown["prespecified"] if "prespecified" in shown else pd.Series(False, index=shown.index)
    marked = unplanned.any() and not unplanned.all()
    points = shown[["outcome", "estimate", "ci_low", "ci_high"]].assign(
        pair=pairs, row=rows, mark=[" †" if marked and flag else "" for flag in unplanned]
    )
    panels = [
        _panel(part, labels[outcome], names) for outcome, part in points.groupby("outcome", sort=False, observed=True)
    ]
    cut_off = any(_too_wide(part).any() for _, part in points.groupby("outcome", observed=True))
    subtitle = [
        f"{f'Arm {names[0]}' if len(names) == 1 else 'Each arm'} against {shown['against'].iloc[0]}."
        if one_control
        else "",
        f"With {100 * (1 - alpha):g}% intervals, in each outcome's own units.",
        "An interval that reaches the edge goes on beyond it." if cut_off else "",
        "† Not pre-specified." if marked else "Not pre-specified." if unplanned.all() else "",
        f"The table has {counted(len(table) - len(shown), 'more row')}." if len(table) > len(shown) else "",
    ]
    chart: alt.VConcatChart = alt.vconcat(*panels, spacing=18).resolve_scale(
        x="independent", color="shared", shape="shared"
    )
    chart.title = heading(
        "Effects on compliers" if on_compliers else "Average effects", " ".join(filter(None, subtitle))
    )
    return styled(chart)


def _too_wide(points: pd.DataFrame) -> pd.Series:
    """A tiny subgroup's interval must not squeeze all the others into a dot."""
    widths = points["ci_high"] - points["ci_low"]
    return (widths > _WIDEST * widths[widths > 0].min()) | (widths == math.inf)


def _panel(points: pd.DataFrame, title: str, pairs: list[str]) -> alt.LayerChart:
    width = WIDTH - 100  # the figures on the right take the rest
    figures = [
        f"{number(estimate)} [{number(low)}, {number(high)}]"
        for estimate, low, high in points[["estimate", "ci_low", "ci_high"]].itertuples(index=False)
    ]
    rows = [row + mark for row, mark in zip(short_labels(points["row"].tolist(), 56), points["mark"], strict=True)]
    ends = [
        0.0,
        *points["estimate"].dropna(),
        *points.loc[~_too_wide(points), ["ci_low", "ci_high"]].to_numpy().ravel(),
    ]
    low, high = min(ends), max(ends)
    margin = 0.05 * (high - low) or 1.0
    scale = alt.Scale(domain=[low - margin, high + margin], nice=False, clamp=True)
    points = points.replace({"ci_low": {-math.inf: low - margin}, "ci_high": {math.inf: high + margin}})
    base = alt.Chart(points.assign(row=rows, figures=figures).drop(columns=["outcome", "mark"])).encode(
        y=alt.Y("row:N", sort=None, title=None, axis=alt.Axis(ticks=False, domain=False, labelPadding=8))
    )
    colour = alt.Color("pair:N", scale=colour_scale(pairs), legend=None)
    axis = alt.Axis(tickCount=6, title=None)
    layers = [
        alt.Chart(pd.DataFrame({"zero": [0.0]}))
        .mark_rule(color=MUTED)
        .encode(x=alt.X("zero:Q", scale=scale, axis=axis)),
        base.mark_rule(strokeWidth=2).encode(x="ci_low:Q", x2="ci_high:Q", color=colour),
        base.mark_point(filled=True, size=60, opacity=1).encode(
            x="estimate:Q", color=colour, shape=alt.Shape("pair:N", scale=shape_scale(pairs), legend=None)
        ),
        base.mark_text(align="left", color=INK).encode(x=alt.value(width + 10), text="figures:N"),
    ]
    name = alt.TitleParams(short_labels([title], 70)[0], fontSize=12, offset=6, frame="group")
    return alt.LayerChart(layer=layers, width=width, height=_ROW_HEIGHT * len(points) + 6, title=name)
