"""Every assumption stands beside the figure, and a plan supplies them all."""

import inspect
import pickle

import pytest

from cubenb import CubenbError, Plan, minimum_detectable_effect, power, power_curve, required_sample_size
from cubenb.power_analysis.options import planned_options
from tests.power_analysis.test_power import design_of

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning", "error::RuntimeWarning")


def test_sd_sets_the_units_with_or_without_an_outcome():
    design = design_of(extra=["y"])
    standardized = minimum_detectable_effect(design, r_squared=0.25)
    assert minimum_detectable_effect(design, r_squared=0.25, sd=4.2).effect == pytest.approx(4.2 * standardized.effect)
    same, doubled = (minimum_detectable_effect(design, outcome="y", sd=sd) for sd in (None, 2 * design.data["y"].std()))
    assert doubled.effect == pytest.approx(2 * same.effect)
    assert standardized.sd is None and "in the outcome's units" in power(design, 1, sd=4.2).verdict


def test_assumptions_are_marked_as_given_or_assumed_and_printed():
    found = minimum_detectable_effect(design_of(extra=["y"]), outcome="y", attrition=0)
    marks = {each.name: each.given for each in found.assumptions}
    assert marks == {"sd": False, "autocorrelation": False, "attrition": True, "take_up": False}
    line = next(line for line in str(found).splitlines() if line.startswith("Correlation"))
    assert line.split()[5:7] == ["0.5", "assumed,"] and f"{found.assumptions[1].if_worse:.2f}" in line
    assert pickle.loads(pickle.dumps(found)).assumptions == found.assumptions


@pytest.mark.parametrize(
    ("ask", "effect", "sign"), [(minimum_detectable_effect, (), 1), (power, (3,), -1), (required_sample_size, (3,), 1)]
)
@pytest.mark.parametrize(
    ("built", "stated"),
    [
        ({"extra": ["y"]}, {"outcome": "y", "autocorrelation": 0.6, "estimator": "adjusted"}),
        ({"cluster": "village", "width": 1}, {"sd": 9, "r_squared": 0.4, "icc": 0.1}),
    ],
)
def test_the_worse_and_better_figures_are_what_those_values_give(ask, effect, sign, built, stated):
    design, stated = design_of(**built), stated | {"attrition": 0.15, "take_up": 0.7}
    found = ask(design, *effect, **stated)
    assert len(found.assumptions) >= 4
    for each in found.assumptions:
        assert sign * each.if_worse > sign * float(found) > sign * each.if_better
        assert each.if_worse == pytest.approx(float(ask(design, *effect, **stated | {each.name: each.worse})))


def test_a_plan_gives_its_estimator_and_its_first_outcomes_controls():
    design = design_of(method="complete")
    plan = Plan(outcomes=["a", "b"], estimator="ancova", controls={"a": ["x0"], "b": []}, power_outcome="y", sd=20)
    direct = minimum_detectable_effect(design, outcome="y", sd=20, estimator="ancova", controls=["x0"])
    assert minimum_detectable_effect(design, **planned_options(plan, design)).effect == direct.effect
    assert direct.effect < 0.8 * minimum_detectable_effect(design, outcome="y", sd=20).effect


def test_the_options_show_in_the_signature_and_wrong_ones_are_refused():
    assert {"sd", "r_squared", "estimator", "power"} < set(inspect.signature(power_curve).parameters)
    design = design_of()
    with pytest.raises(TypeError, match="rsquared"):
        power(design, 0.2, rsquared=0.4)
    with pytest.raises(CubenbError, match="takes no controls"):
        power(design, 0.2, controls=["x0"])
    with pytest.raises(CubenbError, match="one outcome at a time"):
        power(design, 0.2, estimator="adjusted", controls={"a": ["x0"], "b": ["x1"]})
    for sd in (0, -1, "4", float("nan"), True):
        with pytest.raises(CubenbError, match="sd must be a number above 0"):
            power(design, 0.2, sd=sd)
