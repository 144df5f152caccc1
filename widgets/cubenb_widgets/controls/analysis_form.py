"""How to analyse: the same folds in the plan and beside the results."""

from collections.abc import Sequence

from cubenb_widgets.controls.frame import Part
from cubenb_widgets.controls.plan_form import PlanForm


def analysis_folds(form: PlanForm, arms: Sequence[str]) -> list[Part]:
    tests = ("estimator", "variance", "alpha", "test_draws")
    return [
        form.fold(
            "Subgroups and comparisons",
            ("subgroups", "contrasts"),
            "each arm against the control, in the whole sample",
            lambda: [form.field("subgroups"), form.contrasts(arms)],
        ),
        form.fold("Estimator and tests", tests, "5% level", lambda: [form.grid(*tests)]),
    ]
