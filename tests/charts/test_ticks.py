"""Ticks are plain numbers, in the right places and clear of each other, from 0.0001 to a billion."""

import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from cubenb.charts import distribution, forest, love, null_distribution, power, reproduction
from cubenb.charts.render import to_svg
from cubenb.report import document as doc
from cubenb.report.formats import pictures

DIGIT = 5.6  # pixels, on average over digits and commas


def dot_plot(size):
    return doc.DotPlot(["row"], ["arm"], [doc.Dot(0, 0, size, (-1.1 * size, 1.9 * size))], "Effect")


def charts(size):
    ramp = np.linspace(0, 1, 5)
    effects = {"outcome": "y", "arm": "a", "against": "b", "subgroup": "all", "estimate": size}
    term = {"position": 0, "term": "x", "panel": "a", "balanced_on": True, "std_difference": size}
    term |= {"reference_low": -size, "reference_high": size}
    term |= {"typical_difference": size / 3, "typical_difference_complete": size}
    curve = pd.DataFrame({"effect": size * ramp, "power": ramp, "power_complete": ramp})
    series = pd.DataFrame({"design": "a", "label": "a", "p": [1, 2], "value": [size, 9 * size], "error": size / 9})
    titles = {"title": "", "subtitle": ""}
    return [
        pictures.chart([dot_plot(size)]),
        forest.forest_plot(
            pd.DataFrame([effects | {"ci_low": -size, "ci_high": 3 * size}]), {"y": "y"}, 0.05, everyone="all"
        ),
        love.love_plot(pd.DataFrame([term]), subtitle=""),
        love.expected_plot(pd.DataFrame([term]), design_name="a", subtitle=""),
        null_distribution.null_distribution_plot([null_distribution.NullPanel("y", "", size * ramp, 0.5)] * 2, "t"),
        distribution.histogram_chart(np.full((4, 4), 0.25), size * (1 + ramp), list("abcd"), dates=False, **titles),
        power.power_chart(curve, detectable=size / 2, target=0.8, unit="y", subtitle=""),
        reproduction.lines_chart(series, series, y_title="", logarithmic=True, **titles),
    ]


def value_of(label):
    assert re.fullmatch(r"−?\d{1,3}(,\d{3})*(\.\d{1,7})?%?", label), label
    return float(label.replace("−", "-").replace(",", "").rstrip("%"))


def check_axis(places, labels):
    values = [value_of(label) for label in labels]
    assert len(values) >= 2 and (np.diff(values) > 0).all(), labels
    assert np.interp(values, values[:: len(values) - 1], places[:: len(values) - 1]) == pytest.approx(places, abs=1.5)
    lengths = np.array([len(label) for label in labels])
    assert (np.diff(places) > DIGIT * (lengths[1:] + lengths[:-1]) / 2).all(), labels


@pytest.mark.parametrize("size", [0.0001, 30, 1e9])
def test_every_chart_writes_its_ticks_out(size):
    for chart in charts(size):
        across = 0
        for group in ElementTree.fromstring(to_svg(chart)).iter():
            shown = [text for text in group if text.text and text.get("opacity") != "0"]
            if "role-axis-label" in group.get("class", "") and any(re.search(r"\d", text.text) for text in shown):
                places = [float(re.search(r"\((.*?),", text.get("transform"))[1]) for text in shown]
                if np.ptp(places) > 0:
                    check_axis(places, [text.text for text in shown])
                    across += 1
                else:
                    assert len({value_of(text.text) for text in shown}) == len(shown)
        assert across


@pytest.mark.parametrize("size", [factor * 10.0**power for power in range(-4, 10) for factor in (1, 3)])
def test_latex_writes_its_ticks_out(size):
    found = re.findall(
        r"\(([\d.]+),[\d.]+\) node\[below, black\] \{(.*?)\}", pictures.tikz(dot_plot(size), str, legend=True)
    )
    check_axis([340 * float(place) for place, _ in found], [label for _, label in found])
    assert value_of(found[0][1]) <= -1.1 * size and value_of(found[-1][1]) >= 1.9 * size
