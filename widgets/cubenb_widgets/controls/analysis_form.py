"""How to analyse: the same folds in the plan and beside the results."""

from collections.abc import Sequence

from cubenb_widgets.controls.adjustment_form import Adjustment
from cubenb_widgets.controls.frame import Part
from cubenb_widgets.controls.plan_form import PlanForm

_TESTS = ("variance", "alpha", "test_draws")


def analysis_folds(form: PlanForm, arms: Sequence[str]) -> list[Part]:
    adjustment = form.ui.keep("adjustment", "", Adjustment)
    return [
        form.grid("estimator"),
        form.fold("Controls and weights", ("controls", "weights"), "the design's own", lambda: adjustment.fields(form)),
        form.fold(
            "Subgroups and comparisons",
            ("subgroups", "contrasts"),
            "each arm against the control, in the whole sample",
            lambda: [form.field("subgroups"), form.contrasts(arms)],
        ),
        form.fold("Standard errors and tests", _TESTS, "the defaults, at the 5% level", lambda: [form.grid(*_TESTS)]),
    ]
