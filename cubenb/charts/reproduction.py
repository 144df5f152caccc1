"""Charts of Monte Carlo results. Each takes a table with `design`, `value` and its standard `error`."""

from typing import Any

import altair as alt
import pandas as pd

from cubenb.charts.style import ACCENT, ARM_COLOURS, INK, MUTED, NUMBERS, WIDTH, Chart, heading, shape_scale, styled

_BARS = "Bars are two Monte Carlo errors each way."
# The cube's lines are blue or black in every chart, and the other designs take the remaining colours.
_CUBE_COLOURS = (ACCENT, "#56B4E9")
_OWN_COLOUR = "#000000"
_OTHER_COLOURS = (
    *(colour for colour in ARM_COLOURS[::-1] if colour not in (*_CUBE_COLOURS, _OWN_COLOUR)),
    "#882255",
    "#999933",
)


def lines_chart(
    table: pd.DataFrame, theory: pd.DataFrame, *, title: str, subtitle: str, y_title: str, logarithmic: bool = False
) -> Chart:
    """`value` against `p`, over the dashed lines of `theory` (`label`, `p`, `value`)."""
    y = _value_axis(y_title, logarithmic)
    if logarithmic:
        y = y.axis(format=NUMBERS, tickCount=6)
    x = _covariate_axis(table)
    ends = theory[theory["p"] == theory["p"].max()].sort_values("value")
    # The lowest label hangs below its line, since the lowest two lines can end close together.
    ends = ends.assign(shift=[7] + [-2] * (len(ends) - 1))
    layers = [
        alt.Chart(theory).mark_line(color=INK, strokeDash=[4, 3], strokeWidth=1).encode(x, y, detail="label:N"),
        alt.Chart(ends)
        .mark_text(align="left", dx=8, dy=alt.expr("datum.shift"), color=MUTED)
        .encode(x, y, text="label:N"),
        *_series(alt.Chart(_with_bars(table, positive=logarithmic)), table, x, y),
    ]
    chart = alt.LayerChart(layer=layers, width=WIDTH + 80, height=380)
    return styled(chart.properties(title=heading(title, f"{subtitle}. Dashed lines are theory. {_BARS}")))


def panels_chart(
    table: pd.DataFrame,
    *,
    title: str,
    subtitle: str,
    y_title: str,
    x: str = "p",
    x_title: str = "",
    level: float,
    logarithmic: bool = False,
) -> Chart:
    """A panel for each value of `panel`, up to three in a row. `level` is drawn as a line."""
    base = alt.Chart(_with_bars(table, positive=logarithmic))
    across = _covariate_axis(table) if x == "p" else alt.X(f"{x}:Q", title=x_title)
    layers = _series(base, table, across, _value_axis(y_title, logarithmic))
    layers.append(base.mark_rule(color=MUTED, strokeDash=[4, 3]).encode(y=alt.datum(level)))
    panels = list(dict.fromkeys(table["panel"]))
    columns = len(panels) if len(panels) <= 3 else 2
    chart = alt.layer(*layers).properties(width=min(600 // columns, WIDTH), height=200)
    faceted = chart.facet(alt.Facet("panel:N", sort=panels, title=None), columns=columns)
    return styled(faceted.properties(title=heading(title, f"{subtitle}. {_BARS}")))


def histogram_chart(table: pd.DataFrame, *, title: str, subtitle: str) -> Chart:
    """A panel for each design, with the share of p-values between `low` and `high`."""
    base = alt.Chart(_with_bars(table, positive=True).assign(middle=(table["low"] + table["high"]) / 2))
    share = alt.Y("value:Q", title="Share of tests", axis=alt.Axis(format="%"))
    bars = base.mark_bar(stroke="white").encode(alt.X("low:Q", title="p-value"), share, x2="high", y2=alt.datum(0))
    errors = base.mark_rule(color=INK).encode(x="middle:Q", y="bottom:Q", y2="top")
    designs = list(dict.fromkeys(table["design"]))
    chart = alt.layer(bars, errors).properties(width=190, height=170)
    faceted = chart.facet(column=alt.Column("design:N", sort=designs, title=None))
    return styled(faceted.properties(title=heading(title, f"{subtitle}. {_BARS}")))


def _value_axis(title: str, logarithmic: bool) -> alt.Y:
    return alt.Y(
        "value:Q", title=title, scale=alt.Scale(type="log", nice=False) if logarithmic else alt.Scale(zero=False)
    )


def _covariate_axis(table: pd.DataFrame) -> alt.X:
    most = int(table["p"].max())
    scale, axis = alt.Scale(domain=[0, most], nice=False), alt.Axis(tickCount=min(most, 8), format="d")
    return alt.X("p:Q", title="Covariates balanced, p", scale=scale, axis=axis)


def _with_bars(table: pd.DataFrame, *, positive: bool) -> pd.DataFrame:
    bottom = table["value"] - 2 * table["error"]
    return table.assign(
        bottom=bottom.clip(lower=table["value"] / 10) if positive else bottom, top=table["value"] + 2 * table["error"]
    )


def _series(base: alt.Chart, table: pd.DataFrame, x: alt.X, y: alt.Y) -> list[Any]:
    designs = list(dict.fromkeys(table["design"]))
    cubes, others = iter(_CUBE_COLOURS), iter(_OTHER_COLOURS)
    colours = [_OWN_COLOUR if "cubenb" in name else next(cubes if "Cube" in name else others) for name in designs]
    legend = alt.Legend(columns=4, title=None)
    colour = alt.Color("design:N", scale=alt.Scale(domain=designs, range=colours), legend=legend)
    shape = alt.Shape("design:N", scale=shape_scale(designs), legend=legend)
    return [
        base.mark_line(strokeWidth=1.5).encode(x, y, colour),
        base.mark_rule().encode(x, colour, y="bottom:Q", y2="top"),
        base.mark_point(filled=True, size=36, opacity=1).encode(x, y, colour, shape),
    ]
