import numpy as np
import pandas as pd
import pytest

import cubenb
from cubenb.data.meaning.columns import interpret
from cubenb.designs.cautions import design_cautions

AGES = list(range(18, 81)) * 2


def about_size(**changes):
    sizes = {"unit_count": 100, "smallest_arm": 50, "constraint_count": 5, "stratum_count": 1, "clustered": False}
    return design_cautions([], **{**sizes, **changes})


def about_column(values, name="x"):
    column = interpret(pd.DataFrame({name: values}), name)
    return design_cautions(
        [column], unit_count=99, smallest_arm=49, constraint_count=2, stratum_count=1, clustered=False
    )


def test_constraints_are_weighed_against_the_smallest_arm():
    assert about_size(constraint_count=25) == []
    assert "less reliable" in about_size(constraint_count=26)[0]
    (message,) = about_size(constraint_count=12, unit_count=30, smallest_arm=10, clustered=True)
    assert "12 balancing constraints for 30 clusters, with about 10 in the smallest arm" in message
    assert "conservative" in message
    assert about_size(constraint_count=1, unit_count=2, smallest_arm=1) == []


def test_strata_smaller_than_pairs_draw_a_caution():
    assert about_size(stratum_count=50) == []
    assert "51 strata for 100 units" in about_size(stratum_count=51)[0]


def test_fifty_units_and_forty_levels_draw_cautions_at_design_time():
    table = pd.DataFrame({"id": range(50), "job": [f"job {row % 40}" for row in range(50)]})
    with pytest.warns(cubenb.CubenbWarning) as caught:
        cubenb.Design(table, id="id", covariates=["job"])
    messages = " ".join(str(warning.message) for warning in caught)
    assert "40 balancing constraints for 50 units" in messages
    assert "'job' has 40 different values in 50 rows, so it looks like an ID" in messages


def test_rare_levels_are_named():
    (message,) = about_column(["north"] * 50 + ["south"] * 45 + ["nroth"] + ["east"] * 4)
    assert "2 rare levels" in message
    assert "'east', 'nroth'" in message
    assert "a rare level" in about_column([0] * 98 + [1] * 2)[0]


@pytest.mark.parametrize(
    ("name", "values", "advice"),
    [
        ("hhid", range(100, 200), "Leave it out"),
        ("village_id", [3, 8, 21] * 30, "'category'"),
        ("gkschid", [3, 8, 21] * 30, "'category'"),
        ("SchoolID", [3, 8, 21] * 30, "'category'"),
    ],
)
def test_numbers_that_are_ids_are_noticed(name, values, advice):
    (message,) = about_column(values, name)
    assert "looks like an ID" in message
    assert advice in message


@pytest.mark.parametrize(
    ("values", "found"),
    [
        ([*AGES, -99, -99, np.nan], "-99 in 2 rows, while its other values run from 18 to 80"),
        ([*AGES, 999], "999 in 1 row,"),
        ([*AGES, -1], "-1 in 1 row,"),
        ([*AGES, 99, 99, 99, 99], "99 in 4 rows"),
        ([1, 2, 3, 4, 5] * 20 + [98, 99, -8], "-8, 98, 99 in 3 rows"),
        ([0, 1] * 50 + [-9], "-9 in 1 row"),
        ([*range(-500, 500, 7), *[-99] * 12], "-99 in 12 rows"),
        ([*range(0, 90_000, 500), 9_999_999], "9999999 in 1 row"),
    ],
)
def test_codes_for_missing_are_noticed(values, found):
    (message,) = about_column(values)
    assert found in message


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("score", list(range(101)) * 3),
        ("percentile", list(range(1, 100)) * 6),
        ("age", [*AGES, 88, 97]),
        ("change", range(-120, 120)),
        ("opinion", [-1, 0, 1] * 30),
        ("height", [*range(140, 190), 99]),
        ("amount_paid", [5, 10, 20, 50] * 20),
        ("score_mid", range(100)),
        ("district", list("abcdef") * 10),
        ("female", [0, 1] * 4),
        ("empty", [np.nan] * 10),
        ("constant", [99] * 10),
    ],
)
def test_honest_columns_draw_no_caution(name, values):
    assert about_column(values, name) == []


def test_a_control_that_is_not_first():
    with pytest.warns(cubenb.CubenbWarning, match="'cash', has the code 0.*List the control first"):
        cubenb.Design(pd.DataFrame({"id": range(40)}), id="id", arms=["cash", "Control"])
