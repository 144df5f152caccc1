import json
from dataclasses import fields

import numpy as np
import pytest

from cubenb.designs.plan import Plan
from cubenb.designs.plan.fields import FIELDS
from cubenb.errors import CubenbError


def test_a_plan_survives_json():
    plan = Plan(
        title='A "trial" \\ é',
        outcomes=("y", "z"),
        contrasts=(("a", "b"),),
        r_squared=0.3,
        commitment="ab" * 32,
        commitment_salt="cd" * 16,
    )
    assert Plan.from_json(json.loads(json.dumps(plan.to_json()))) == plan
    assert json.loads(json.dumps(plan.to_json())) == plan.to_json()


def test_generous_inputs_become_strict_values():
    plan = Plan(
        title="  T ",
        blinding=None,
        outcomes="income",
        subgroups=["a", "a", "b"],
        contrasts=[[1, 2]],
        test_draws=np.int64(99),
        take_up=1,
        power_outcome="",
    )
    assert plan == Plan(title="T", outcomes=("income",), subgroups=("a", "b"), contrasts=(("1", "2"),), test_draws=99)
    assert (type(plan.test_draws), type(plan.take_up)) == (int, float)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("alpha", 5),
        ("alpha", 0),
        ("alpha", float("nan")),
        ("alpha", "0.05"),
        ("alpha", None),
        ("power", 0.01),
        ("attrition", 1),
        ("take_up", 0),
        ("take_up", True),
        ("r_squared", 1),
        ("icc", -0.1),
        ("test_draws", 0),
        ("test_draws", 10.5),
        ("test_draws", 10**9),
        ("estimator", "ols"),
        ("variance", None),
        ("title", 3),
        ("outcomes", [""]),
        ("outcomes", [["y"]]),
        ("contrasts", ("a", "b")),
        ("contrasts", [("a", "a")]),
        ("commitment", "abc"),
        ("commitment_salt", "abc"),
    ],
)
def test_a_bad_value_is_refused_by_its_fields_name(name, value):
    with pytest.raises(CubenbError, match=name):
        Plan(**{name: value})


def test_from_json_points_from_a_mistyped_field_to_the_right_one():
    with pytest.raises(CubenbError, match="Did you mean 'outcomes'"):
        Plan.from_json({"outcome": ["y"]})
    with pytest.raises(CubenbError, match="JSON object"):
        Plan.from_json(["y"])


def test_every_field_that_a_researcher_types_has_a_label():
    assert {field.name for field in fields(Plan)} - set(FIELDS) == {"commitment", "commitment_salt"}


def test_printing_a_plan_does_not_show_the_salt():
    assert "secret" not in repr(Plan(commitment="ab" * 32, commitment_salt="secret"))


def test_baseline_columns_are_listed_once():
    assert Plan(subgroups=["a"], pretreatment_outcomes=["b"], power_outcome="b").baseline_columns == ("a", "b")


def test_a_contrast_must_name_the_designs_arms():
    with pytest.raises(CubenbError, match="Did you mean 'voucher'"):
        Plan(contrasts=[("cash", "vouchr")]).check_arms(["control", "cash", "voucher"])
