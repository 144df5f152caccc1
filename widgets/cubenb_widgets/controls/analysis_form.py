"""How to analyse: the same folds in the plan and beside the results."""

from collections.abc import Sequence

from cubenb_widgets.controls.adjustment_form import Adjustment
from cubenb_widgets.controls.frame import Part
from cubenb_widgets.controls.plan_form import PlanForm

_TESTS = ("variance", "alpha", "test_draws")
_LOSSES = ("received", "bounds", "reweight")


def analysis_folds(form: PlanForm, arms: Sequence[str]) -> list[Part]:
    adjustment = form.ui.keep("adjustment", "", Adjustment)
    unadjusted = "the design's covariates and strata; no weights"
    return [
        form.grid("estimator"),
        form.fold("Controls and weights", ("controls", "weights"), unadjusted, lambda: adjustment.fields(form)),
        form.fold(
            "Subgroups and comparisons",
            ("subgroups", "contrasts"),
            "each arm against the control, in the whole sample",
            lambda: [form.field("subgroups"), form.contrasts(arms)],
        ),
        form.fold(
            "Take-up and attrition",
            _LOSSES,
            "the effect of being assigned, on those who respond",
            lambda: [form.grid("received"), form.field("bounds"), *_reweighting(form)],
        ),
        form.fold("Standard errors and tests", _TESTS, "the defaults, at the 5% level", lambda: [form.grid(*_TESTS)]),
    ]


def _reweighting(form: PlanForm) -> list[Part]:
    entry = form.entries["reweight"]
    predictors = entry and form.ui.columns(
        "Columns that predict who responds",
        () if entry is True else entry,
        form.baseline,
        lambda names: form.enter(reweight=names or True),
        "Leave this empty for the design's covariates and strata.",
    )
    return [form.field("reweight"), predictors]
