"""The appendix gives the power of the analysis that the plan commits to."""

from cubenb import Plan, display, minimum_detectable_effect


def test_the_appendix_states_the_planned_estimators_effect_and_what_it_rests_on(make_design, page_text):
    design = make_design(method="complete")
    plan = Plan(outcomes=["y"], estimator="ancova", controls=["age"], sd=4.2, r_squared=0.5)
    found = minimum_detectable_effect(design, estimator="ancova", controls=["age"], sd=4.2, r_squared=0.5)
    assert found.effect < 0.75 * minimum_detectable_effect(design, sd=4.2, r_squared=0.5).effect
    text = page_text(design.randomize(seed=1, plan=plan))
    assert f"({display.number(found.effect)} in the units of the outcome)" in text
    assert f"Standard deviation at endline 4.20 given 5.25 {display.number(1.25 * found.effect)}" in text
    assert "Attrition 0% assumed 10%" in text


def test_the_appendix_says_that_power_leaves_out_the_plans_weights(make_design, page_text):
    design = make_design(method="complete")
    for weights in (None, "age"):
        text = page_text(design.randomize(seed=1, plan=Plan(outcomes=["y"], weights=weights)))
        assert ("The planned analysis weights them" in text) == bool(weights)
