"""A design with the analysis that will follow it: all that power depends on besides the outcome."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cubenb.data.meaning.columns import find_column
from cubenb.designs.design import Design
from cubenb.designs.plan import Plan
from cubenb.display import listed
from cubenb.errors import CubenbError, collect_cautions
from cubenb.inference.estimators.table import ESTIMATORS
from cubenb.inference.options import checked_options
from cubenb.power_analysis.gains import TrialDraws
from cubenb.power_analysis.outcome import BaselineFit, Outcome, refitted


class PlannedTrial:
    """Sets of variables are held as designs on the same units, which give their terms and strata.

    `variables` has all that the design balances or the analysis adjusts for. `regressors` has what the regression
    holds, and is None where there is no regression.
    """

    def __init__(self, design: Design, **options: Any) -> None:
        """`options` are fields of a plan: the estimator, its controls and variance, and alpha."""
        self.design, self.options = design, checked_options(**options)
        self.estimator = ESTIMATORS[self.options.estimator]
        self.named = self.options.controls
        assert not isinstance(self.named, Mapping), "`controls_for` comes first"
        found = {name: _in_baseline(design, name) for name in self.named or ()}
        self.unseen_controls = tuple(name for name, actual in found.items() if actual is None)
        controls = [actual for actual in found.values() if actual is not None]
        joined = list(dict.fromkeys([*controls, *design.covariates]))
        self.variables = design if set(joined) == set(design.covariates) else _holding(design, covariates=joined)
        self.regressors: Design | None = None
        alone = {"covariates": controls, "strata": None, "moments": 1, "interactions": None}
        if self.estimator.regression is not None:
            keeps = self.named is None or (bool(self.named) and self.estimator.keeps_design)
            self.regressors = self.variables if keeps else _holding(design, **alone)
        elif self.options.variance in ("hc1", "hc2") and design.procedure.balances != "blocks":
            self.regressors = _holding(design, **alone)
        self.draws = TrialDraws(design)
        self.regression_draws = self.draws if self.regressors in (None, design) else TrialDraws(design, self.regressors)
        self._fits: dict[tuple[BaselineFit, int], BaselineFit] = {}

    @property
    def keeps_design(self) -> bool:
        """Whether the analysis takes account of all that the design balanced."""
        return self.regressors in (None, self.variables)

    def fitted_on(self, variables: Design, outcome: Outcome) -> Outcome:
        """An outcome that was fitted on `self.variables`, fitted on these instead."""
        if outcome.fit is None or variables is self.variables:
            return outcome
        if (key := (outcome.fit, id(variables))) not in self._fits:
            self._fits[key] = refitted(outcome.fit, variables)
        return replace(outcome, fit=self._fits[key])


def controls_for(controls: object, outcome: str | None) -> object:
    """Of controls that are given by outcome, those of this one."""
    if not isinstance(controls, Mapping):
        return controls
    if outcome in controls or len(controls) <= 1:
        return controls[outcome] if outcome in controls else next(iter(controls.values()), None)
    raise CubenbError("Power is for one outcome at a time. Give its controls as a list, such as controls=['age'].")


def in_words(options: Plan) -> str:
    """The analysis, to follow "The figure is for"."""
    if not options.takes_controls:
        return "the difference in means"
    named = options.control_columns
    held = ", with no controls" if options.controls == () else ""
    return f"the estimator '{options.estimator}'{f', with the controls {listed(map(repr, named))}' if named else held}"


def _in_baseline(design: Design, name: str) -> str | None:
    try:
        return str(find_column(design.data, name))
    except CubenbError:
        return None


def _holding(design: Design, **changes: Any) -> Design:
    with collect_cautions():  # they are about a design that will never be drawn
        return design.with_options(method="complete", **changes)
