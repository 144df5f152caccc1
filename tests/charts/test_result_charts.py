"""The charts of balance and power show their results' figures, and nothing row by row."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import cubenb
from cubenb.charts.render import to_svg

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning", "error::RuntimeWarning")


def words(chart):
    return " ".join(ElementTree.fromstring(to_svg(chart)).itertext())


def plotted(chart, column):
    tables = [pd.DataFrame(rows) for rows in chart.to_dict()["datasets"].values()]
    return max((table for table in tables if column in table), key=len)


@pytest.fixture(scope="module")
def design():
    return cubenb.Design(cubenb.example_data(), id="hhid", covariates=["income", "district", "hh_size"])


def test_the_love_plot_shows_each_difference_and_marks_extra_columns(design):
    balance = cubenb.check_balance(design.randomize(seed=1), extra=["head_age"])
    chart = balance.chart()
    assert plotted(chart, "status")["std_difference"].tolist() == balance.table["std_difference"].tolist()
    assert all(text in words(chart) for text in ["Not balanced on", "simulated", "District: Coast"])


def test_a_long_love_plot_keeps_the_largest_differences_and_says_so(design):
    balance = cubenb.check_balance(design.with_options(method="complete").randomize(seed=1))
    chart = balance.chart(rows=3)
    largest = balance.table["std_difference"].abs().nlargest(3)
    assert sorted(plotted(chart, "status")["std_difference"].abs()) == sorted(largest)
    assert f"The 3 of {len(balance.table)} rows of the table" in words(chart)


def test_several_arms_get_panels_until_there_are_too_many(design):
    balance = cubenb.check_balance(design.with_options(arms=list("abcde")).randomize(seed=1), draws=50)
    assert "10 pairs" in words(balance.chart())
    assert all("e" in words(balance.distribution_chart(name)).split() for name in ("income", "district"))
    assert len(balance.chart(arms=["a", "b", "e"]).hconcat) == 3
    assert "e minus b" in words(balance.chart(arms=["b", "e"]))
    with pytest.raises(cubenb.CubenbError, match="at least two"):
        balance.chart(arms=["a"])


def test_a_category_is_charted_as_each_arms_shares(design):
    assignment = design.randomize(seed=1)
    shares = plotted(cubenb.check_balance(assignment).distribution_chart("district"), "share")
    treated = design.data["district"][assignment.arm_codes == 1].astype(str).value_counts(normalize=True)
    assert shares[shares["arm"] == "treatment"].set_index("level")["share"].to_dict() == pytest.approx(dict(treated))


@pytest.mark.parametrize(
    "values",
    [
        np.random.default_rng(0).lognormal(0, 3, 2000),
        np.r_[np.zeros(1990), np.arange(1, 11) * 1e6],
        np.r_[np.zeros(1990), np.arange(1, 11) * -0.1],
        np.arange(2000) % 12,
        1e15 + np.arange(2000),
        np.arange(2000) * 1e-30,
        pd.date_range("1960-01-01", periods=2000),
    ],
)
def test_a_histogram_holds_a_few_bins_that_add_up_to_each_arm(values):
    design = cubenb.Design(pd.DataFrame({"x": values}), covariates=["x"], method="complete")
    chart = cubenb.check_balance(design.randomize(seed=1), draws=20).distribution_chart("x")
    corners = plotted(chart, "share")
    assert 2 * 2 * 5 < len(corners) < 2 * 2 * 50
    assert corners.groupby("arm")["share"].sum().tolist() == pytest.approx([2, 2])  # each bin has two corners
    assert "treatment" in words(chart)


def test_the_other_results_chart_their_own_figures(design):
    expected = cubenb.expected_balance(design, draws=20)
    shown = plotted(expected.chart(), "typical_difference")
    assert shown["typical_difference"].tolist() == expected.table["typical_difference"].tolist()
    comparison = cubenb.compare_designs(design, methods=["cube", "coin"], outcome="consumption", draws=20)
    said = words(comparison.chart())
    assert "Cube (yours)" in said and f"{comparison.table['participants_saved'][0]:.0f}" in said.split()
    curve = cubenb.power_curve(design, r_squared=0.5)
    assert f"80% at {curve.detectable.effect:.3f}" in words(curve.chart())
