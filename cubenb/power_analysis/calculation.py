"""One trial under one set of assumptions: the three questions, and the result that answers each."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from cubenb.balance.draws import require_design
from cubenb.designs.design import Design
from cubenb.errors import CubenbError, first_few
from cubenb.notes import public_note
from cubenb.power_analysis.assumptions import Scenario, assumptions_of
from cubenb.power_analysis.model import PowerModel, Precision
from cubenb.power_analysis.options import DEFAULTS
from cubenb.power_analysis.outcome import assumed_outcome, checked_number
from cubenb.power_analysis.planned import PlannedTrial, controls_for, in_words
from cubenb.power_analysis.rehearsal import RUNS
from cubenb.power_analysis.result import Power

_MOST_UNITS = 10**9
_FEWEST_IN_AN_ARM = 2
_OF_THE_OUTCOME = ("outcome", "sd", "r_squared", "icc", "autocorrelation")


class Calculation:
    """The methods that take a scenario serve the one that was asked for, and its worse and better variants."""

    def __init__(self, design: Design, options: Mapping[str, Any]) -> None:
        require_design(design, "A power calculation")
        self.design, self._options = design, (given := {**DEFAULTS, **options})
        attrition, take_up = (
            default if given[name] is None else checked_number(name, given[name], interval, meaning)
            for name, default, interval, meaning in (
                ("attrition", 0.0, "[0, 1)", "the share of rows with no outcome"),
                ("take_up", 1.0, "(0, 1]", "the share who take up the treatment offered"),
            )
        )
        self.alpha = checked_number("alpha", given["alpha"], "(0, 1)", "the test's level, such as 0.05")
        analysis = {name: given[name] for name in ("estimator", "variance", "alpha")}
        self.trial = PlannedTrial(design, controls=controls_for(given["controls"], given["outcome"]), **analysis)
        outcome = assumed_outcome(self.trial.variables, **{name: given[name] for name in _OF_THE_OUTCOME})
        self.scenario = Scenario(outcome, attrition, take_up)
        self.model = PowerModel(self.trial, outcome, attrition)
        self._arms = range(1, len(design.arms))

    def checked_power(self, power: object) -> float:
        target = checked_number("power", power, "(0, 1)", "the chance of detecting the effect, such as 0.8")
        if target <= self.alpha:
            raise CubenbError(f"power must be above alpha ({self.alpha:g}), which a test has with no effect at all.")
        return target

    def effects(self, scenario: Scenario, target: float) -> list[float]:
        """The minimum detectable effect of each arm."""
        model = self._model(scenario)
        return [model.precision(arm).detectable(self.alpha, target) / scenario.dilution for arm in self._arms]

    def detectable(self, target: float) -> Power:
        effects = self.effects(self.scenario, target)
        return self._result("effect", effects, self.design.units.count, lambda other: max(self.effects(other, target)))

    def power(self, effect: float) -> Power:
        def least(scenario: Scenario) -> float:
            return self._least_power(self._model(scenario), effect * scenario.dilution, 1.0)

        return self._result("power", [effect] * len(self._arms), self.design.units.count, least)

    def sample_size(self, effect: float, target: float) -> Power:
        def rows(scenario: Scenario) -> float:
            units = self._units_needed(scenario, effect, target)
            return math.inf if units is None else self._rows(units)

        units = self._units_needed(self.scenario, effect, target)
        if units is None:
            raise CubenbError(f"No sample of up to {_MOST_UNITS:,} detects an effect of {effect:g}. Check its units.")
        return self._result("sample_size", [effect] * len(self._arms), units, rows)

    def _model(self, scenario: Scenario) -> PowerModel:
        return self.model if scenario is self.scenario else PowerModel(self.trial, scenario.outcome, scenario.attrition)

    def _least_power(self, model: PowerModel, shift: float, scale: float) -> float:
        return min(float(model.precision(arm, scale).power(shift, self.alpha)) for arm in self._arms)

    def _rows(self, units: int) -> int:
        return -(-self.design.n * units // self.design.units.count)

    def _units_needed(self, scenario: Scenario, effect: float, target: float) -> int | None:
        """The fewest units that give every arm this power, in steps that keep the arms' sizes whole."""
        units, model = self.design.units, self._model(scenario)
        shares = units.probabilities.mean(axis=0)
        step = next((size for size in range(1, 25) if np.allclose(size * shares, np.round(size * shares))), 1)

        def enough(steps: int) -> bool:
            return self._least_power(model, effect * scenario.dilution, steps * step / units.count) >= target

        too_few, plenty = math.ceil(_FEWEST_IN_AN_ARM / shares.min() / step - 1e-9) - 1, _MOST_UNITS // step
        if not enough(plenty):
            return None
        while plenty - too_few > 1:
            middle = (too_few + plenty) // 2
            too_few, plenty = (too_few, middle) if enough(middle) else (middle, plenty)
        return plenty * step

    def _result(self, solved_for: str, effects: list[float], units: int, figure: Callable[[Scenario], float]) -> Power:
        design, outcome, dilution = self.design, self.scenario.outcome, self.scenario.dilution
        scale, rows = units / design.units.count, self._rows(units)
        found = [self.model.precision(arm, scale) for arm in self._arms]
        table = pd.DataFrame(
            {
                "arm": design.arms[arm],
                "effect": effect,
                "standardized_effect": effect / outcome.spread,
                "power": float(precision.power(effect * dilution, self.alpha)),
                "std_error": math.sqrt(precision.variance) * outcome.spread,
                "degrees_of_freedom": precision.freedom,
                "effective_sample_size": rows * self.model.complete(arm, scale).variance / precision.variance,
            }
            for arm, effect, precision in zip(self._arms, effects, found, strict=True)
        )
        weakest = int(np.lexsort([-table["std_error"], table["power"].round(9), -table["effect"]])[0])
        complete = self.model.complete(self._arms[weakest], scale)
        return Power(
            solved_for=solved_for,
            sample_size=rows,
            clusters=None if design.cluster is None else units,
            r_squared=found[weakest].gain,
            icc=outcome.icc,
            autocorrelation=outcome.autocorrelation,
            alpha=self.alpha,
            outcome=outcome.name,
            table=table,
            power_complete=float(complete.power(effects[weakest] * dilution, self.alpha)),
            notes=tuple(public_note("power", text) for text in (*outcome.notes, *self._notes(found[weakest], units))),
            sd=outcome.spread if outcome.has_units else None,
            estimator=self.trial.options.estimator,
            assumptions=assumptions_of(self.scenario, self._options, figure),
            caveats=tuple(public_note("power", text) for text in self._caveats(found[weakest])),
            **table.to_dict("records")[weakest],
        )

    def _notes(self, precision: Precision, units: int) -> list[str]:
        design, model, trial = self.design, self.model, self.trial
        attrition, take_up = self.scenario.attrition, self.scenario.take_up
        smallest_arm = design.units.probabilities.mean(axis=0).min() * units
        notes = {
            "This design balances no covariate, so it gains nothing from what they explain.": (
                model.outcome.carried > 0 and not model.balances_anything and trial.regressors is None
            ),
            f"{100 * attrition:g}% of rows are assumed to be lost, at random.": attrition > 0,
            f"Take-up is assumed to be {100 * take_up:g}%, and the effect is on those who take up.": take_up < 1,
            "Each arm is tested against the control, with no adjustment for making several comparisons.": (
                len(design.arms) > 2
            ),
            "Blocks and pairs are assumed to be as alike as in this baseline; in a smaller sample they are less so.": (
                units != design.units.count and model.groups_units
            ),
            f"An arm has fewer than {_FEWEST_IN_AN_ARM} units, so the figure is only a rough guide.": (
                smallest_arm < _FEWEST_IN_AN_ARM - 1e-9
            ),
            f"The figure is for {in_words(trial.options)}.": True,
            "The effect is taken to be the same for everybody.": True,
        }
        return [*(note for note, applies in notes.items() if applies), *self._caveats(precision)]

    def _caveats(self, precision: Precision) -> list[str]:
        trial, rehearsal, outcome = self.trial, self.model.rehearsal, self.scenario.outcome
        rehearsed = precision.stretch != 1
        caveats = {
            f"The arms are too small for the standard error to allow for {precision.uncredited:,} of the "
            f"balancing constraints. This figure leaves them out too, and so is conservative.": precision.uncredited
            > 0,
            f"The usual formula does not hold for this baseline, so the figure comes from running the analysis {RUNS} "
            "times on simulated endlines that resemble it.": rehearsed,
            "Some covariates have extreme values, so power depends on which of them predicts the outcome. Name the "
            "outcome's baseline column for a surer figure.": rehearsal.is_needed and outcome.name is None,
            f"The baseline lacks the control {first_few(trial.unseen_controls)}, so what it explains counts "
            f"only if you state an R².": (bool(trial.unseen_controls)),
            "The Horvitz-Thompson estimator has less power than this where the arms' sizes or weights vary.": (
                not trial.estimator.normalized
            ),
            "The difference in means leaves some precision unused here: the estimator 'adjusted' needs fewer "
            "participants.": trial.regressors is None and rehearsed and precision.stretch > 1,
        }
        return [caveat for caveat, applies in caveats.items() if applies]
