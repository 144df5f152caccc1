"""Minimum detectable effect, power and required sample size, for the analysis that `estimate_effects` will do."""

import math
from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from cubenb.balance.result import sample_remark
from cubenb.checks import is_real
from cubenb.designs.design import Design
from cubenb.errors import CubenbError
from cubenb.power_analysis.calculation import Calculation
from cubenb.power_analysis.options import PowerOptions, takes_power_options
from cubenb.power_analysis.result import Power, PowerCurve

__all__ = ["Power", "PowerCurve", "minimum_detectable_effect", "power", "power_curve", "required_sample_size"]


@takes_power_options
def minimum_detectable_effect(design: Design, *, power: float = 0.8, **options: Unpack[PowerOptions]) -> Power:
    """The smallest effect that this design detects with the given power.

    Args:
        design: the design, before or after its draw.
        power: the chance of detecting the effect.
        outcome: the outcome's baseline column. It gives the units and, unless they are given, `sd`, the R² and `icc`.
        sd: the outcome's standard deviation at endline, in its own units.
        r_squared: the share of the outcome's variance that the covariates, strata and controls explain.
        icc: the intracluster correlation. A clustered design needs this or `outcome`.
        autocorrelation: the correlation of the baseline `outcome` with the endline. The default is 0.5 if `outcome`
            is itself a covariate; otherwise the endline is taken to be as predictable as the baseline.
        attrition: the share of rows expected to have no outcome. The default is none.
        take_up: the share who take up treatment when offered it, less the share of controls who do. The default is 1.
        estimator: as in `estimate_effects`; "adjusted" is the one that we recommend.
        controls: as in `estimate_effects`.
        variance: as in `estimate_effects`.
        alpha: the level of each two-sided test.
    """
    calculation = Calculation(design, options)
    return calculation.detectable(calculation.checked_power(power))


@takes_power_options
def power(design: Design, effect: float, **options: Unpack[PowerOptions]) -> Power:
    """The chance of detecting `effect`: in the outcome's units given `outcome` or `sd`, else in standard deviations.

    The options are those of `minimum_detectable_effect`.
    """
    return Calculation(design, options).power(_checked_effect(effect))


@takes_power_options
def required_sample_size(
    design: Design, effect: float, *, power: float = 0.8, **options: Unpack[PowerOptions]
) -> Power:
    """How many rows, or clusters, like the design's own it takes to detect `effect` in every arm.

    `effect` is as in `power`, and the options are those of `minimum_detectable_effect`.
    """
    calculation = Calculation(design, options)
    return calculation.sample_size(_checked_effect(effect), calculation.checked_power(power))


@takes_power_options
def power_curve(
    design: Design, effects: Sequence[float] | None = None, *, power: float = 0.8, **options: Unpack[PowerOptions]
) -> PowerCurve:
    """Power at each of `effects`, beside complete randomization's. The default range runs from 0 to near certainty.

    `effects` are as in `power`, and the options are those of `minimum_detectable_effect`.
    """
    calculation = Calculation(design, options)
    detectable = calculation.detectable(calculation.checked_power(power))
    arm, scenario, alpha = design.arms.index(detectable.arm), calculation.scenario, calculation.alpha
    own, complete = calculation.model.precision(arm), calculation.model.complete(arm)
    if effects is None:
        reach = max(found.detectable(alpha, max(0.99, power)) for found in (own, complete))
        grid = np.linspace(0, reach / scenario.dilution, 61)
    else:
        grid = np.array(sorted(map(_checked_effect, np.ravel(np.asarray(effects, dtype=object)))))
        if len(grid) == 0:
            raise CubenbError("effects is empty. List the effects to show, or leave it out.")
    table = {
        "effect": grid,
        "standardized_effect": grid / scenario.outcome.spread,
        "power": own.power(grid * scenario.dilution, alpha),
        "power_complete": complete.power(grid * scenario.dilution, alpha),
    }
    return PowerCurve(pd.DataFrame(table), detectable, sample_remark(design))


def _checked_effect(effect: object) -> float:
    if not is_real(effect) or not math.isfinite(effect):
        raise CubenbError(
            f"The effect must be a number, not {effect!r}: in the outcome's units or, without one, standard deviations."
        )
    return float(effect)
