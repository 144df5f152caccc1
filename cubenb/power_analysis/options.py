"""The options that every question about power takes, and how a plan supplies them."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any, ParamSpec, TypedDict, TypeVar

from cubenb.designs.design import Design
from cubenb.designs.plan import Plan

_P = ParamSpec("_P")
_R = TypeVar("_R")


class PowerOptions(TypedDict, total=False):
    """`minimum_detectable_effect` says what each means."""

    outcome: str | None
    sd: float | None
    r_squared: float | None
    icc: float | None
    autocorrelation: float | None
    attrition: float | None
    take_up: float | None
    estimator: str
    controls: str | Sequence[str] | Mapping[str, Sequence[str]] | None
    variance: str
    alpha: float


DEFAULTS: Mapping[str, Any] = dict.fromkeys(PowerOptions.__annotations__) | {
    name: getattr(Plan, name) for name in ("estimator", "variance", "alpha")
}
COMPARED = ("outcome", "sd", "r_squared", "icc", "autocorrelation", "estimator")  # those that compare_designs takes


def takes_power_options(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Spell out its `**options`, so that help and completion show them and a misspelt one is refused."""
    signature = inspect.signature(function)
    *own, _ = signature.parameters.values()
    shared = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=DEFAULTS[name], annotation=kind)
        for name, kind in PowerOptions.__annotations__.items()
    ]
    signature = signature.replace(parameters=[*own, *shared])

    @wraps(function)
    def checked(*arguments: _P.args, **options: _P.kwargs) -> _R:
        signature.bind(*arguments, **options)
        return function(*arguments, **options)

    vars(checked)["__signature__"] = signature
    return checked


def planned_options(plan: Plan, design: Design) -> dict[str, Any]:
    """The keywords of `minimum_detectable_effect` for this plan. Power is for its first outcome's controls."""
    uses_stand_in = plan.power_outcome is not None and plan.r_squared is None
    first = plan.outcomes[0] if plan.outcomes else ""
    controls = plan.controls.get(first) if isinstance(plan.controls, Mapping) else plan.controls
    return {
        **{name: getattr(plan, name) for name in ("sd", "r_squared", "estimator", "variance", "alpha", "power")},
        "outcome": plan.power_outcome,
        "autocorrelation": plan.autocorrelation if uses_stand_in else None,
        "icc": None if design.cluster is None else plan.icc,
        # A plan cannot tell a default that was chosen from one that was left, so both count as assumed.
        "attrition": plan.attrition or None,
        "take_up": plan.take_up if plan.take_up < 1 else None,
        "controls": controls,
    }


def compared_options(plan: Plan, design: Design) -> dict[str, Any]:
    """The keywords of `compare_designs` for this plan."""
    planned = planned_options(plan, design)
    return {name: planned[name] for name in COMPARED}
