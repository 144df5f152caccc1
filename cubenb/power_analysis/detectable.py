"""Minimum detectable effect, power and required sample size, for the analysis that `estimate_effects` will do."""

import math
from collections.abc import Sequence
from numbers import Real

import numpy as np
import pandas as pd

from cubenb.balance.draws import require_design
from cubenb.balance.result import sample_remark
from cubenb.designs.design import Design
from cubenb.errors import CubenbError
from cubenb.notes import public_note
from cubenb.power_analysis.model import PowerModel, Precision
from cubenb.power_analysis.outcome import assumed_outcome, checked_number
from cubenb.power_analysis.result import Power, PowerCurve

__all__ = ["Power", "PowerCurve", "minimum_detectable_effect", "power", "power_curve", "required_sample_size"]

_MOST_UNITS = 10**9
_FEWEST_IN_AN_ARM = 2


def minimum_detectable_effect(
    design: Design,
    *,
    outcome: str | None = None,
    r_squared: float | None = None,
    icc: float | None = None,
    autocorrelation: float | None = None,
    attrition: float = 0.0,
    take_up: float = 1.0,
    alpha: float = 0.05,
    power: float = 0.8,
) -> Power:
    """The smallest effect that this design detects with the given power.

    Args:
        design: the design, before or after its draw.
        outcome: a baseline column that stands for the endline outcome. It gives the units, the R² and the `icc`.
        r_squared: instead, the share of the outcome's variance explained by what the design balances.
        icc: the intracluster correlation. A clustered design needs this or `outcome`.
        autocorrelation: the correlation of the baseline `outcome` with the endline. The default is 0.5 if `outcome`
            is itself a covariate; otherwise the endline is taken to be as predictable as the baseline.
        attrition: the share of rows expected to have no outcome.
        take_up: the share who take up treatment when offered it, less the share of controls who do.
        alpha: the level of each two-sided test.
        power: the chance of detecting the effect.
    """
    study = _Study(design, outcome, r_squared, icc, autocorrelation, attrition, take_up, alpha)
    return study.detectable(study.checked_power(power))


def power(
    design: Design,
    effect: float,
    *,
    outcome: str | None = None,
    r_squared: float | None = None,
    icc: float | None = None,
    autocorrelation: float | None = None,
    attrition: float = 0.0,
    take_up: float = 1.0,
    alpha: float = 0.05,
) -> Power:
    """The chance of detecting `effect`, which is in the units of `outcome` or, without one, in standard deviations.

    The options are those of `minimum_detectable_effect`.
    """
    study = _Study(design, outcome, r_squared, icc, autocorrelation, attrition, take_up, alpha)
    return study.result("power", [_checked_effect(effect)] * len(study.arms), design.units.count)


def required_sample_size(
    design: Design,
    effect: float,
    *,
    outcome: str | None = None,
    r_squared: float | None = None,
    icc: float | None = None,
    autocorrelation: float | None = None,
    attrition: float = 0.0,
    take_up: float = 1.0,
    alpha: float = 0.05,
    power: float = 0.8,
) -> Power:
    """How many rows, or clusters, like the design's own it takes to detect `effect` in every arm.

    `effect` is as in `power`, and the options are those of `minimum_detectable_effect`.
    """
    study = _Study(design, outcome, r_squared, icc, autocorrelation, attrition, take_up, alpha)
    effect = _checked_effect(effect)
    return study.result(
        "sample_size", [effect] * len(study.arms), study.units_needed(effect, study.checked_power(power))
    )


def power_curve(
    design: Design,
    effects: Sequence[float] | None = None,
    *,
    outcome: str | None = None,
    r_squared: float | None = None,
    icc: float | None = None,
    autocorrelation: float | None = None,
    attrition: float = 0.0,
    take_up: float = 1.0,
    alpha: float = 0.05,
    power: float = 0.8,
) -> PowerCurve:
    """Power at each of `effects`, beside complete randomization's. The default range runs from 0 to near certainty.

    `effects` are as in `power`, and the options are those of `minimum_detectable_effect`.
    """
    study = _Study(design, outcome, r_squared, icc, autocorrelation, attrition, take_up, alpha)
    detectable = study.detectable(study.checked_power(power))
    arm = design.arms.index(detectable.arm)
    own, complete = study.model.precision(arm), study.model.complete(arm)
    if effects is None:
        reach = max(_detectable_shift(found, study.alpha, max(0.99, power)) for found in (own, complete))
        grid = np.linspace(0, reach / study.dilution, 61)
    else:
        grid = np.array(sorted(map(_checked_effect, np.ravel(np.asarray(effects, dtype=object)))))
        if len(grid) == 0:
            raise CubenbError("effects is empty. List the effects to show, or leave it out.")
    table = {
        "effect": grid,
        "standardized_effect": grid / study.model.outcome.spread,
        "power": own.power(grid * study.dilution, study.alpha),
        "power_complete": complete.power(grid * study.dilution, study.alpha),
    }
    return PowerCurve(pd.DataFrame(table), detectable, sample_remark(design))


class _Study:
    """A design under checked assumptions."""

    def __init__(
        self,
        design: Design,
        outcome: str | None,
        r_squared: float | None,
        icc: float | None,
        autocorrelation: float | None,
        attrition: float,
        take_up: float,
        alpha: float,
    ) -> None:
        require_design(design, "A power calculation")
        self.attrition = checked_number("attrition", attrition, "[0, 1)", "the share of rows with no outcome")
        self.take_up = checked_number("take_up", take_up, "(0, 1]", "the share who take up the treatment offered")
        self.alpha = checked_number("alpha", alpha, "(0, 1)", "the test's level, such as 0.05")
        assumed = assumed_outcome(
            design, outcome=outcome, r_squared=r_squared, icc=icc, autocorrelation=autocorrelation
        )
        self.design, self.model = design, PowerModel(design, assumed, self.attrition)
        self.arms = range(1, len(design.arms))
        # From an effect on takers, in the outcome's units, to the effect of assignment in standard deviations.
        self.dilution = self.take_up / assumed.spread

    def checked_power(self, power: object) -> float:
        target = checked_number("power", power, "(0, 1)", "the chance of detecting the effect, such as 0.8")
        if target <= self.alpha:
            raise CubenbError(f"power must be above alpha ({self.alpha:g}), which a test has with no effect at all.")
        return target

    def detectable(self, target: float) -> Power:
        shifts = [_detectable_shift(self.model.precision(arm), self.alpha, target) for arm in self.arms]
        return self.result("effect", [shift / self.dilution for shift in shifts], self.design.units.count)

    def units_needed(self, effect: float, target: float) -> int:
        """The fewest units that give every arm this power, in steps that keep the arms' sizes whole."""
        units = self.design.units
        shares = units.probabilities.mean(axis=0)
        step = next((size for size in range(1, 25) if np.allclose(size * shares, np.round(size * shares))), 1)

        def enough(steps: int) -> bool:
            found = (self.model.precision(arm, steps * step / units.count) for arm in self.arms)
            return all(precision.power(effect * self.dilution, self.alpha) >= target for precision in found)

        too_few, plenty = math.ceil(_FEWEST_IN_AN_ARM / shares.min() / step - 1e-9) - 1, _MOST_UNITS // step
        if not enough(plenty):
            raise CubenbError(f"No sample of up to {_MOST_UNITS:,} detects an effect of {effect:g}. Check its units.")
        while plenty - too_few > 1:
            middle = (too_few + plenty) // 2
            too_few, plenty = (too_few, middle) if enough(middle) else (middle, plenty)
        return plenty * step

    def result(self, solved_for: str, effects: list[float], units: int) -> Power:
        design, outcome = self.design, self.model.outcome
        scale = units / design.units.count
        rows = -(-design.n * units // design.units.count)
        found = [self.model.precision(arm, scale) for arm in self.arms]
        table = pd.DataFrame(
            {
                "arm": design.arms[arm],
                "effect": effect,
                "standardized_effect": effect / outcome.spread,
                "power": float(precision.power(effect * self.dilution, self.alpha)),
                "std_error": math.sqrt(precision.variance) * outcome.spread,
                "degrees_of_freedom": precision.freedom,
                "effective_sample_size": rows * self.model.complete(arm, scale).variance / precision.variance,
            }
            for arm, effect, precision in zip(self.arms, effects, found, strict=True)
        )
        weakest = int(np.lexsort([-table["std_error"], table["power"].round(9), -table["effect"]])[0])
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
            power_complete=float(
                self.model.complete(self.arms[weakest], scale).power(effects[weakest] * self.dilution, self.alpha)
            ),
            notes=tuple(public_note("power", text) for text in (*outcome.notes, *self._notes(found[weakest], units))),
            **table.to_dict("records")[weakest],
        )

    def _notes(self, precision: Precision, units: int) -> list[str]:
        design, model = self.design, self.model
        smallest_arm = design.units.probabilities.mean(axis=0).min() * units
        notes = {
            "This design balances no covariate, so it gains nothing from what they explain.": (
                model.outcome.carried > 0 and not model.balances_anything
            ),
            f"The arms are too small for the standard error to take credit for {precision.uncredited:,} of the "
            "balanced terms, and neither does this figure, which is then cautious.": precision.uncredited > 0,
            f"{100 * self.attrition:g}% of rows are assumed to be lost, at random.": self.attrition > 0,
            f"Take-up is assumed to be {100 * self.take_up:g}%, and the effect is on those who take up.": (
                self.take_up < 1
            ),
            "Each arm is tested against the control, with no adjustment for making several comparisons.": (
                len(design.arms) > 2
            ),
            "Blocks and pairs are assumed to be as alike as in this baseline; in a smaller sample they are less so.": (
                units != design.units.count and model.groups_units
            ),
            f"An arm has fewer than {_FEWEST_IN_AN_ARM} units, so the figure is only a rough guide.": (
                smallest_arm < _FEWEST_IN_AN_ARM - 1e-9
            ),
            "The effect is taken to be the same for everybody.": True,
        }
        return [note for note, applies in notes.items() if applies]


def _checked_effect(effect: object) -> float:
    if isinstance(effect, bool) or not isinstance(effect, Real) or not math.isfinite(effect):
        raise CubenbError(
            f"The effect must be a number, not {effect!r}: in the outcome's units or, without one, standard deviations."
        )
    return float(effect)


def _detectable_shift(precision: Precision, alpha: float, target: float) -> float:
    """The effect of assignment, in standard deviations, at which the test has this power."""
    low, high = 0.0, math.sqrt(precision.variance)
    while precision.power(high, alpha) < target and math.isfinite(high):
        low, high = high, 2 * high
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if precision.power(middle, alpha) < target else (low, middle)
    return high
