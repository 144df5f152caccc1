"""What a figure rests on: each value, where it came from, and the figure under a worse and a better one."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from cubenb import display
from cubenb.power_analysis.outcome import Outcome

_SD_RATIO = {True: 1.25, False: 1.5}  # either way, for a standard deviation that was given and one that was not
_STEP = 0.2  # of a correlation, an R² or take-up
_ATTRITION_STEP = 0.1
_ICC_STEP = 0.05
_LABELS = {
    "sd": "Standard deviation at endline",
    "autocorrelation": "Correlation of baseline and endline",
    "r_squared": "Variance explained by covariates (R²)",
    "icc": "Intracluster correlation",
    "attrition": "Attrition",
    "take_up": "Take-up",
}
_PERCENTAGES = ("attrition", "take_up")


@dataclass(frozen=True)
class Scenario:
    """Everything that is unknown before the trial."""

    outcome: Outcome
    attrition: float = 0.0
    take_up: float = 1.0

    @property
    def dilution(self) -> float:
        """From an effect on those who take up, in the outcome's units, to that of assignment in standard deviations."""
        return self.take_up / self.outcome.spread

    def changed(self, name: str, value: float) -> "Scenario":
        if name == "attrition":
            return replace(self, attrition=value)
        if name == "take_up":
            return replace(self, take_up=value)
        return replace(self, outcome=self.outcome.changed(name, value))


@dataclass(frozen=True)
class Assumption:
    """`if_worse` and `if_better` are the result's figure with this one value changed, if it can be."""

    name: str  # of the option, and of the plan's field
    value: float
    given: bool  # False: cubenb assumed it
    basis: str  # of a value that was assumed, where it is not plain
    worse: float | None
    if_worse: float | None
    better: float | None
    if_better: float | None

    @property
    def label(self) -> str:
        return _LABELS[self.name]

    @property
    def source(self) -> str:
        return "given" if self.given else f"assumed, {self.basis}" if self.basis else "assumed"

    def __str__(self) -> str:
        return f"{self.label}: {self.written(self.value)} ({'given' if self.given else 'assumed'})"

    def written(self, value: float) -> str:
        if self.name in _PERCENTAGES:
            return f"{100 * value:.3g}%"
        return display.number(value) if self.name == "sd" else f"{round(value, 3):g}"


def assumptions_of(
    scenario: Scenario,
    options: Mapping[str, object],
    figure: Callable[[Scenario], float],
    names: Collection[str] = _LABELS.keys(),
) -> tuple[Assumption, ...]:
    """`options` are the caller's, with None for what was left out."""
    found = []
    for name, value, basis, *others in _ranges(scenario, has_sd=options.get("sd") is not None):
        if name not in names:
            continue
        worse, better = (None if other == value else other for other in others)
        if_worse, if_better = (
            None if other is None else figure(scenario.changed(name, other)) for other in (worse, better)
        )
        given = options.get(name) is not None
        found.append(Assumption(name, value, given, "" if given else basis, worse, if_worse, better, if_better))
    return tuple(found)


def _ranges(scenario: Scenario, *, has_sd: bool) -> Iterator[tuple[str, float, str, float, float]]:
    """Each assumption's name and value, its basis unless it was given, and a worse and a better value."""
    outcome, lost, uptake = scenario.outcome, scenario.attrition, scenario.take_up
    if outcome.has_units:
        yield (
            "sd",
            outcome.spread,
            "as at baseline",
            outcome.spread * _SD_RATIO[has_sd],
            outcome.spread / _SD_RATIO[has_sd],
        )
    if (rho := outcome.autocorrelation) is not None:
        yield "autocorrelation", rho, "by convention", max(rho - _STEP, 0.0), _raised(rho, _STEP)
    else:
        share = outcome.r_squared
        basis = "as at baseline" if outcome.fit is not None else "by convention" if share else ""
        yield "r_squared", share, basis, max(share - _STEP, 0.0), _raised(share, _STEP)
    if (icc := outcome.icc) is not None:
        basis = "by convention" if outcome.name is None else "as at baseline"
        yield "icc", icc, basis, _raised(icc, max(icc, _ICC_STEP)), icc / 2
    yield "attrition", lost, "", _raised(lost, _ATTRITION_STEP), max(lost - _ATTRITION_STEP, 0.0)
    yield "take_up", uptake, "", max(uptake - _STEP, uptake / 2), min(uptake + _STEP, 1.0)


def _raised(share: float, step: float) -> float:
    """By a step, or halfway to 1 if that is less."""
    return min(share + step, (1 + share) / 2)


def summary_of(assumptions: Sequence[Assumption], figure: str, written: Callable[[float], str]) -> pd.DataFrame:
    """A table of texts. `figure` names what the assumptions bear on, and `written` shows one value of it."""

    def pair(assumption: Assumption, value: float | None, result: float | None) -> tuple[str, str]:
        if value is None or result is None:
            return display.GAP, display.GAP
        return assumption.written(value), written(result)

    rows = [
        (
            *(each.label, each.written(each.value), each.source),
            *pair(each, each.worse, each.if_worse),
            *pair(each, each.better, each.if_better),
        )
        for each in assumptions
    ]
    headings = ["Assumption", "Value", "Source", "Worse", f"{figure} if worse", "Better", f"{figure} if better"]
    return pd.DataFrame(rows, columns=headings)
