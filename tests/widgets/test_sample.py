"""The ID that is suggested, the ways out of a blank one, and eligibility."""

import numpy as np
import pandas as pd
import pytest

from cubenb_widgets import design_wizard
from cubenb_widgets.state.ids import likely_id
from cubenb_widgets.state.source import Source, Table

ROWS = np.arange(40)
MEASURES = {
    "paid": 10_000 + 997 * ROWS,
    "height": 150 + ROWS / 7,
    "name": [f"Person {k}" for k in ROWS],
    "phone": 7_700_900_000 + 13 * ROWS,
    "village_id": ROWS // 4,
    "born": pd.date_range("1980-01-01", periods=40),
}


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({}, ()),
        ({"pidnum": 5 + 311 * ROWS}, ("pidnum",)),
        ({"v1": [f"AB-{k:03d}" for k in ROWS]}, ("v1",)),
        ({"v1": 20_240_000 + 311 * ROWS}, ("v1",)),
        ({"n": ROWS + 1, "studentid": 3 * ROWS}, ("studentid",)),
        ({"hhid": np.where(ROWS < 35, 3 * ROWS, np.nan)}, ("hhid",)),
        ({"hhid": np.where(ROWS < 5, 3 * ROWS, np.nan)}, ()),
    ],
)
def test_the_suggested_id_is_like_a_code_and_no_measure(columns, expected):
    assert likely_id(Table.read(Source("frame"), pd.DataFrame(MEASURES | columns))) == expected


@pytest.mark.parametrize(("way_out", "rows", "id"), [("leave", 56, "pid"), ("number", 60, None)])
def test_a_blank_id_has_two_ways_out(baseline, user, way_out, rows, id):
    me = user(design_wizard(baseline.assign(pid=baseline["pid"].mask(baseline.index < 4))))
    assert "is empty in" in me.sees()
    me.follow(way_out)
    design = me.wizard.state.design()
    assert (design.n, design.id) == (rows, id) and "is empty in" not in me.sees()


def test_conditions_are_counted_as_they_are_ticked_and_an_id_may_have_two_columns(baseline, user):
    me = user(design_wizard(baseline.drop(columns="pid")))
    me.set("ID", "village")
    assert "repeated IDs" in me.sees()
    me.set("ID, column 2", "region")
    me.unfold("Who is eligible")
    me.set("Add a condition on", "region")
    assert "60 of 60 rows: region is not blank" in me.sees()
    me.follow("tick", "1")
    me.follow("tick", "3")
    me.set("Add a condition on", "chance")
    me.follow("tick", "1", beside="chance is")
    eligible = baseline.query("region != 'north' and chance == 0.25")
    assert f"{len(eligible)} of 60 rows: region is east or south and chance is 0.25" in me.sees()
    assert list(me.wizard.state.design().ids) == [f"{row.village}/{row.region}" for row in eligible.itertuples()]
    me.follow("remove", beside="region is")
    assert "30 of 60 rows" in me.sees()
