"""The real analysis, run on simulated endlines, for the cases in which no formula tells its power.

With a few extreme values an estimate is far from normal, the design may not be able to balance the very covariate that
predicts the outcome, and the standard error falls back on its safeguards. Running the analysis catches all three.
"""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from cubenb.arrays import Floats
from cubenb.designs.design import Design
from cubenb.designs.units import Units
from cubenb.errors import CubenbError
from cubenb.inference.analyst import Analyst
from cubenb.inference.regression.sample import Controls, Sample
from cubenb.inference.variances.redraws import has_extreme_values
from cubenb.power_analysis.endlines import Endlines
from cubenb.power_analysis.outcome import Outcome, balanced_terms
from cubenb.power_analysis.planned import PlannedTrial

POWER = 0.8  # at which the formula is set against the rehearsal
_DRAWS, _ENDLINES_A_DRAW = 120, 3
RUNS = _DRAWS * _ENDLINES_A_DRAW
_MOST_CELLS = 60_000  # units × terms; in a larger trial a rehearsal takes many seconds
_LEAST_R_SQUARED = 0.2  # up to here, it matters little which covariate predicts the outcome
_MOST_IMBALANCE = 0.15  # as a share of the estimate's variance; past it, that does matter
_SEED = 0

_remembered: WeakKeyDictionary[Design, dict[tuple[object, ...], Floats]] = WeakKeyDictionary()


class Rehearsal:
    """Of one outcome in one planned trial, without attrition."""

    def __init__(self, trial: PlannedTrial, outcome: Outcome) -> None:
        self._trial, self._outcome, self._design = trial, outcome, trial.design

    @cached_property
    def is_needed(self) -> bool:
        trial, outcome, design = self._trial, self._outcome, self._design
        if design.procedure.balances == "nothing" and trial.regressors is None:
            return False
        if outcome.baseline is None:
            # Only the cube's leaning, and slopes fitted in one arm for the other's extremes, harm any outcome.
            form = trial.estimator.regression
            exposed = design.procedure.lands if form is None else form.own_slopes
            return exposed and outcome.r_squared > _LEAST_R_SQUARED and has_extreme_values(trial.variables.units)
        alone = Units(design.units.probabilities, self._baselines, design.units.stratum)
        if has_extreme_values(trial.variables.units) or has_extreme_values(alone):
            return True
        if trial.regressors is not None or not design.procedure.lands:
            return False
        imbalance = outcome.r_squared * float(trial.draws.left(slice(None))[1].max())
        return imbalance > _MOST_IMBALANCE * (1 - outcome.r_squared + imbalance)

    @property
    def is_possible(self) -> bool:
        units = self._trial.variables.units
        spare = units.count - units.stratum_count - units.covariates.shape[1]
        affordable = units.count * (units.covariates.shape[1] + 4) <= _MOST_CELLS
        return affordable and spare > units.count / 4 and self._design.cluster is None and self._trial.keeps_design

    def detectable(self, arm: int, some: slice) -> float:
        """The effect, in standard deviations, that a share `POWER` of some of the runs detect. NaN if they cannot."""
        outcome, options = self._outcome, self._trial.options
        key = (arm, outcome.name, outcome.r_squared, self._is_the_baseline, options)
        known = _remembered.setdefault(self._design, {})
        if key not in known:
            known[key] = self._thresholds(arm)
        return float(np.quantile(known[key][some], POWER))

    @property
    def _is_the_baseline(self) -> bool:
        return self._outcome.fit is not None and self._outcome.carried == 1

    @cached_property
    def _baselines(self) -> Floats:
        """By unit, what the outcome resembles: its baseline, or else any one of the covariates that are amounts."""
        design, baseline = self._design, self._outcome.baseline
        if baseline is None:
            terms = balanced_terms(self._trial.variables)
            return np.column_stack([term for term in terms.T if len(np.unique(term)) > 2] or [terms])
        by_unit = np.empty(design.units.count)
        by_unit[design.unit_of_row] = baseline
        gaps = np.isnan(by_unit)
        by_unit[gaps] = np.random.Generator(np.random.PCG64(_SEED)).choice(by_unit[~gaps], gaps.sum())
        scores: Floats = (by_unit - by_unit.mean()) / by_unit.std(ddof=1)
        return scores[:, None]

    def _thresholds(self, arm: int) -> Floats:
        """For each draw and endline, the least effect upwards and downwards that its interval would tell from 0."""
        trial, design = self._trial, self._design
        if self._is_the_baseline:
            endlines = np.broadcast_to(self._baselines.T, (RUNS, 1, design.units.count))
        else:
            generator = np.random.Generator(np.random.PCG64(_SEED))
            endlines = Endlines(trial.variables, self._baselines).like(self._outcome.r_squared, RUNS, generator)
            endlines = endlines.reshape(_DRAWS, _ENDLINES_A_DRAW, -1)
        analyst = Analyst(design.units, design.method, design.sampler)
        sample = Sample.of(endlines[0, 0], controls=None if trial.regressors is None else self._controls(analyst))
        found = []
        for codes, outcomes in zip(design.draw_units(len(endlines), seed=_SEED), endlines, strict=True):
            try:
                fit = analyst.between(codes, arm).fit(sample, trial.options)
                found.append([(each.ci_high, -each.ci_low) for each in map(fit.estimate, outcomes)])
            except CubenbError:  # an arm is empty, or cannot bear the controls
                return np.full((len(endlines), 1), np.nan)
        return np.array(found)

    def _controls(self, analyst: Analyst) -> Controls:
        terms, stratum = balanced_terms(self._trial.variables), analyst.balanced.stratum
        return Controls(terms, ("",) * terms.shape[1], {"the strata": stratum} if stratum.any() else {})
