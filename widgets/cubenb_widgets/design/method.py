"""Part of the Design step: the method and its options."""

from collections.abc import Callable, Iterator
from functools import partial

from cubenb.designs.methods.table import METHODS
from cubenb_widgets.controls.form import Form
from cubenb_widgets.controls.frame import Part
from cubenb_widgets.controls.markup import message
from cubenb_widgets.controls.summary import METHOD_NAMES
from cubenb_widgets.state.design.state import DesignState
from cubenb_widgets.state.typed import FieldError, number_text, problem_at

_LANDINGS = {
    "auto": "Least imbalance (recommended)",
    "lp": "Linear program, as in the paper",
    "drop": "Drop the last covariates, as in the paper",
}
_LANDING_HELP = (
    "The cube method assigns nearly everyone with the arms exactly balanced. The last few cannot be, and this rule, "
    "called the landing, decides them."
)
_OPTIONS = {
    "metric": ("Metric", "How the linear program weighs one imbalance against another."),
    "quantiles": ("Quantiles", "Each number is cut into this many groups."),
    "distance": ("Distance", "How to measure which two are most alike."),
    "acceptance": ("Acceptance", "The share of draws that count as balanced enough."),
    "max_tries": ("Most tries", "The search gives up after this many draws."),
    "phi": ("Robustness, φ", "Near 0 favours balance; 1 is a coin toss."),
}
_LISTED = {"metric": ("identity", "inverse-covariance"), "distance": ("mahalanobis", "euclidean")}


def method_fold(ui: Form, state: DesignState, problem: FieldError | None, comparison: Callable[[], Part]) -> Part:
    choices, refusal = state.choices, problem_at(problem, "method")
    summary = METHOD_NAMES[choices.method]
    if METHODS[choices.method].lands and choices.landing != "auto":
        summary += f"; for the last few: {_LANDINGS[choices.landing].lower()}"

    def content() -> list[Part]:
        refused = ui.panel("method", message("problem", refusal), announces=True)
        return [ui.grid("method", *_fields(ui, state), wide=True), refused, comparison()]

    return ui.fold("Method", f"{summary}; compare it with others here", content, refused=refusal)


def _fields(ui: Form, state: DesignState) -> Iterator[Part]:
    choices, method = state.choices, METHODS[state.choices.method]

    def start_over(field: str, value: str) -> None:
        state.choose(**{field: value}, method_options={})

    def set_option(name: str, text: str) -> None:
        state.choose(method_options={**choices.method_options, name: text})

    yield ui.choice("Method", choices.method, METHOD_NAMES, partial(start_over, "method"))
    if method.lands:
        yield ui.choice("The last few units", choices.landing, _LANDINGS, partial(start_over, "landing"), _LANDING_HELP)
    for name, default in method.options.items():
        (label, help), text = _OPTIONS[name], choices.method_options.get(name, number_text(default))
        if name not in _LISTED:
            yield ui.text(label, text, partial(set_option, name), help)
        elif name != "metric" or choices.landing == "lp":
            options = {value: value.capitalize() for value in _LISTED[name]}
            yield ui.choice(label, text, options, partial(set_option, name), help)
