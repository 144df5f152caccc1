"""Part of step 2: the method and its options."""

from functools import partial

from cubenb.designs.methods.table import METHODS
from cubenb_widgets.controls.field import choice_field, text_field
from cubenb_widgets.controls.frame import Wizard
from cubenb_widgets.controls.layout import Fold, grid, set_visible
from cubenb_widgets.controls.markup import message
from cubenb_widgets.controls.panel import Panel
from cubenb_widgets.state.design import DesignState
from cubenb_widgets.state.typed import FieldError, number_text, problem_at

# Complete randomization, the usual alternative, comes straight after the default.
_MENU = sorted(METHODS.values(), key=lambda method: not method.holds_sizes)
METHOD_NAMES = {method.name: method.title for method in _MENU}
_LANDINGS = {"auto": "Least imbalance", "lp": "Linear program", "drop": "Drop the last covariates"}
_OPTIONS = {
    "metric": ("Metric", "How the linear program weighs imbalances."),
    "quantiles": ("Quantiles", "Each number is cut into this many groups."),
    "distance": ("Distance", "How alike two units are."),
    "acceptance": ("Acceptance", "The share of draws that are balanced enough."),
    "max_tries": ("Most tries", "Before the search gives up."),
    "phi": ("Robustness, φ", "Near 0 favours balance; 1 is a coin toss."),
}
_LISTED = {"metric": ("identity", "inverse-covariance"), "distance": ("mahalanobis", "euclidean")}


class MethodFold(Fold):
    def __init__(self, wizard: Wizard, state: DesignState) -> None:
        self._state = state
        self._method = choice_field(wizard, "Method", lambda method: state.choose(method=method, method_options={}))
        self._landing = choice_field(
            wizard,
            "Landing",
            lambda landing: state.choose(landing=landing, method_options={}),
            "How the last few units are decided.",
        )
        self._options = {
            name: (choice_field if name in _LISTED else text_field)(wizard, label, partial(self._set, name), help)
            for name, (label, help) in _OPTIONS.items()
        }
        self._problem = Panel(announces=True)
        super().__init__("Method", [grid(self._method, self._landing, *self._options.values()), self._problem])

    def _set(self, name: str, text: str) -> None:
        self._state.choose(method_options={**self._state.choices.method_options, name: text})

    def refresh(self, problem: FieldError | None) -> None:
        choices, refusal = self._state.choices, problem_at(problem, "method")
        method = METHODS[choices.method]
        defaults = method.options
        self._method.show(choices.method, options=METHOD_NAMES)
        self._landing.show(choices.landing, options=_LANDINGS)
        set_visible(self._landing, method.lands)
        for name, field in self._options.items():
            set_visible(field, name in defaults and (name != "metric" or choices.landing == "lp"))
            if name in defaults:
                options = {value: value.capitalize() for value in _LISTED[name]} if name in _LISTED else None
                field.show(choices.method_options.get(name, number_text(defaults[name])), options=options)
        self._problem.show(message("problem", refusal))
        landing = method.lands and choices.landing != "auto"
        summary = METHOD_NAMES[choices.method] + (f"; landing: {_LANDINGS[choices.landing]}" if landing else "")
        self.summarize(summary, refused=bool(refusal))
