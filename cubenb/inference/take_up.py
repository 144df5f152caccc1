"""The effect on compliers: the effect of assignment on the outcome, over its effect on take-up.

Every estimator is linear in the outcome, so this ratio is two-stage least squares with the same controls and weights,
and its error is that of the effect of assignment on outcome − ratio × take-up, over the first stage.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from cubenb.arrays import Bools, Floats
from cubenb.inference.analyst import Estimate
from cubenb.inference.contrast import Variance
from cubenb.notes import public_note

_WEAK_F = 10
_NO_DIFFERENCE = 1e-10  # of take-up's range

WEAK = public_note(
    "estimator",
    f"Take-up differs little between the arms (the first stage's F is below {_WEAK_F}), so the effect on compliers and "
    "its standard error are unreliable. Rely on the Anderson-Rubin interval, which holds however weak the first stage.",
)
UNBOUNDED = public_note(
    "estimator", "The data cannot rule out that assignment leaves take-up unchanged, so that interval is unbounded."
)
NO_FIRST_STAGE = public_note(
    "estimator", "Take-up is the same in both arms, so there is no estimate of the effect on compliers."
)


@dataclass(frozen=True, eq=False)
class ComplierEffect:
    effect: Estimate  # its interval and p-value are Anderson and Rubin's
    first_stage: Estimate
    assigned: Estimate  # the intention-to-treat effect

    @property
    def columns(self) -> dict[str, float]:
        """For a table of results."""
        return {
            "first_stage": self.first_stage.estimate,
            "first_stage_se": self.first_stage.std_error,
            "first_stage_f": self.first_stage_f,
            "itt": self.assigned.estimate,
            "itt_se": self.assigned.std_error,
        }

    @property
    def first_stage_f(self) -> float:
        first = self.first_stage
        return (first.estimate / first.std_error) ** 2 if first.std_error else np.inf if first.estimate else 0.0


def complier_effect(
    estimate: Callable[[Floats], Estimate], outcome: Floats, received: Floats, arms: list[Bools], alpha: float
) -> ComplierEffect:
    """`estimate` gives the effect of assignment on any column. `arms` flag each arm's rows that have both."""
    assigned, first = estimate(outcome), estimate(received)
    if first.method == "constant" or abs(first.estimate) <= _NO_DIFFERENCE * float(np.nanmax(np.abs(received))):
        unknown = replace(assigned, estimate=np.nan, std_error=np.nan, ci_low=-np.inf, ci_high=np.inf)
        return ComplierEffect(replace(unknown, notes=(NO_FIRST_STAGE,)), replace(first, estimate=0.0), assigned)
    if all(np.ptp(received[rows]) <= _NO_DIFFERENCE * abs(first.estimate) for rows in arms):  # it is the arm itself
        first = replace(first, std_error=0.0)
    ratio = assigned.estimate / first.estimate

    def net_of(effect: float) -> Estimate:
        """A score test allows for few cases itself, so they must not also pass for a skewed outcome."""
        found = estimate(outcome - effect * received)
        if assigned.factor_at is None or not found.added:
            return found
        kept = (1 - found.added / found.std_error**2) ** 0.5
        return replace(found, std_error=kept * found.std_error, terms=kept * found.terms, added=0.0)

    rest = net_of(ratio)
    error = rest.std_error / abs(first.estimate)

    # The variance for the effect ratio + step is rest² − 2 step × covariance + step² × first².
    covariance = 0.0
    if first.std_error and rest.std_error:
        step = rest.std_error / first.std_error / 2
        if abs(ratio) > 1e-3 * step:  # through an effect of 0, so that the interval agrees with the p-value
            step, there = -ratio, assigned
        else:
            there = net_of(ratio + step)
        covariance = (rest.std_error**2 + (step * first.std_error) ** 2 - there.std_error**2) / (2 * step)
        covariance = float(np.clip(covariance, -(most := rest.std_error * first.std_error), most))
    critical = float(stdtrit(assigned.df, 1 - alpha / 2)) ** 2
    steepness = first.estimate**2 - critical * first.std_error**2
    if steepness > 0 and error > 0 and (score := assigned.factor_at) is not None:  # few cases, as in the p-value

        def factor_at(gap: float) -> float:
            growth = ((gap * first.std_error) ** 2 - 2 * gap * covariance) / rest.std_error**2
            return (1 + growth) * score(gap * first.estimate)

        low, high = Variance(error**2, assigned.df, rest.method, factor_at=factor_at).interval(ratio, alpha)
    elif steepness > 0:
        reach = np.sqrt((critical * covariance) ** 2 + steepness * critical * rest.std_error**2)
        low, high = (ratio + float((sign * reach - critical * covariance) / steepness) for sign in (-1, 1))
    else:  # the whole line, or the line without a stretch
        low, high = -np.inf, np.inf
    effect = replace(
        rest,
        estimate=ratio,
        std_error=error,
        ci_low=low,
        ci_high=high,
        p_value=assigned.p_value,
        df=assigned.df,
        against_mean=assigned.against_mean,
        terms=rest.terms / first.estimate,
        factor_at=None,
    )
    found = ComplierEffect(effect, first, assigned)
    cautions = (*[WEAK] * (found.first_stage_f < _WEAK_F), *[UNBOUNDED] * (steepness <= 0))
    return replace(found, effect=replace(effect, notes=(*assigned.notes, *cautions)))
