"""Standardized differences between arms: those of one draw, and those to expect."""

import altair as alt
import pandas as pd

from cubenb.charts.style import ACCENT, BAND, CONTRAST, MUTED, NUMBERS, WIDTH, Chart, heading, short_labels, styled

_STATUS = {True: "Balanced on", False: "Not balanced on"}
_DIFFERENCE = "Difference, in standard deviations"
_RANGE = "Complete randomization, 95% of draws"


def love_plot(table: pd.DataFrame, *, subtitle: str) -> Chart:
    """A row a term, and a panel for each value of `panel`.

    `table` has `position` (the term's place in the order), `term`, `panel`, `balanced_on`, `std_difference`,
    `reference_low` and `reference_high`.
    """
    panels = list(dict.fromkeys(table["panel"]))
    rows, order = _labelled(table, 48 if len(panels) == 1 else 40)
    rows["status"] = rows["balanced_on"].map(_STATUS)
    statuses = [status for status in _STATUS.values() if status in set(rows["status"])]
    reach = 1.08 * float(rows[["std_difference", "reference_low", "reference_high"]].abs().max().max())
    scale = alt.Scale(domain=[-reach, reach] if reach > 0 else [-1, 1], nice=False)
    axis = alt.Axis(tickCount=7 if len(panels) == 1 else 4, format=NUMBERS, grid=False)
    x = alt.X("std_difference:Q", scale=scale, axis=axis, title=_DIFFERENCE)
    looks = {"Balanced on": (ACCENT, "circle"), "Not balanced on": (CONTRAST, "diamond"), _RANGE: (BAND, "square")}
    shown = [*statuses, _RANGE]
    colours = alt.Scale(domain=shown, range=[looks[name][0] for name in shown])
    shapes = alt.Scale(domain=shown, range=[looks[name][1] for name in shown])
    step = _step(len(order))

    def panel(name: str, first: bool) -> alt.LayerChart:
        part = rows[rows["panel"] == name].drop(columns="panel")
        y = _term_axis(order, labels=first)
        ranges = part.drop_duplicates("term")
        band = alt.Chart(ranges).mark_bar(color=BAND, height=step - 6, cornerRadius=2)
        zero = alt.Chart(pd.DataFrame({"std_difference": [0]})).mark_rule(color=MUTED).encode(x=x)
        dots = alt.Chart(part).mark_point(filled=True, opacity=1, size=3 * step + 4, stroke="white", strokeWidth=0.6)
        layers = alt.layer(
            band.encode(
                x=alt.X("reference_low:Q", scale=scale, axis=axis, title=_DIFFERENCE), x2="reference_high:Q", y=y
            ),
            zero,
            dots.encode(
                x=x,
                y=y,
                color=alt.Color("status:N", scale=colours, title=None, legend=alt.Legend(symbolSize=110)),
                shape=alt.Shape("status:N", scale=shapes, title=None),
            ),
        )
        width = WIDTH if len(panels) == 1 else (WIDTH + 40) // len(panels)
        sized = alt.LayerChart(layer=layers.layer, data=layers.data, width=width, height=step * len(order))
        if len(panels) == 1:
            return sized
        lines = [short_labels([line], 22)[0] for line in name.split(" minus ", 1)]
        lines[1:] = [f"minus {line}" for line in lines[1:]]
        return sized.properties(title=alt.TitleParams(lines, anchor="middle", fontSize=11, offset=6, frame="group"))

    charts = [panel(name, first=index == 0) for index, name in enumerate(panels)]
    title = heading("Balance of this assignment", subtitle)
    if len(charts) == 1:
        return styled(charts[0].properties(title=title))
    return styled(alt.HConcatChart(hconcat=charts, spacing=18, title=title))


def expected_plot(table: pd.DataFrame, *, design_name: str, subtitle: str) -> Chart:
    """`table` has `position`, `term`, `typical_difference` and `typical_difference_complete`."""
    rows, order = _labelled(table, 48)
    names = {"typical_difference": design_name, "typical_difference_complete": "Complete randomization"}
    long = rows.melt("term", list(names), var_name="design", value_name="difference").replace({"design": names})
    y = _term_axis(order, labels=True)
    title = "Typical difference between arms, in standard deviations"
    links = alt.Chart(rows[["term", *names]]).mark_rule(color=BAND, strokeWidth=3)
    dots = alt.Chart(long).mark_point(filled=True, opacity=1, size=60)
    domain = list(names.values())
    layers = [
        links.encode(x=alt.X("typical_difference:Q", title=title), x2="typical_difference_complete:Q", y=y),
        dots.encode(
            x=alt.X("difference:Q", title=title, axis=alt.Axis(tickCount=6, format=NUMBERS)),
            y=y,
            color=alt.Color("design:N", scale=alt.Scale(domain=domain, range=[ACCENT, MUTED]), title=None),
            shape=alt.Shape("design:N", scale=alt.Scale(domain=domain, range=["circle", "square"]), title=None),
        ),
    ]
    height = _step(len(order)) * len(order)
    return styled(
        alt.LayerChart(layer=layers, width=WIDTH, height=height, title=heading("Balance to expect", subtitle))
    )


def _labelled(table: pd.DataFrame, characters: int) -> tuple[pd.DataFrame, list[str]]:
    terms = table.drop_duplicates("position").sort_values("position")
    order = short_labels(list(terms["term"]), characters)
    return table.assign(term=table["position"].map(dict(zip(terms["position"], order, strict=True)))), order


def _term_axis(order: list[str], *, labels: bool) -> alt.Y:
    axis = alt.Axis(ticks=False, domain=False, labelPadding=8, labels=labels)
    return alt.Y("term:N", scale=alt.Scale(domain=order), title=None, axis=axis)


def _step(rows: int) -> int:
    return 24 if rows <= 8 else 19 if rows <= 25 else 15
