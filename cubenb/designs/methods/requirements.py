"""Refusals that several methods share. Each takes the method's name as a sentence would start with it."""

import numpy as np

from cubenb.checks import is_real, is_whole
from cubenb.designs.units import Units
from cubenb.errors import CubenbError


def require_no_strata(units: Units, method: str) -> None:
    if units.stratum_count > 1:
        raise CubenbError(
            f"{method} leaves the arms' sizes to chance, so it cannot hold them in each stratum. "
            "Leave out strata, or use method 'cube' or 'complete'."
        )


def require_two_arms(units: Units, method: str) -> None:
    if units.arm_count != 2:
        raise CubenbError(
            f"{method} can assign two arms only, and this design has {units.arm_count}. "
            "Use method 'cube', which balances any number of arms."
        )


def require_equal_arms(units: Units, reason: str) -> None:
    share = 1 / units.arm_count
    unequal = units.probabilities[:, 1:][np.abs(units.probabilities[:, 1:] - share) > 1e-12]
    if len(unequal):
        raise CubenbError(
            f"{reason}, so every probability must be 1/{units.arm_count}, and this design has {unequal[0]:.10g}. "
            "Use method 'cube', which keeps any probabilities exact."
        )


def require_covariates(count: int, method: str) -> None:
    if count == 0:
        raise CubenbError(
            f"{method} cannot work without a covariate that varies between units. "
            "Name one in covariates, or use method 'complete'."
        )


def checked_share(option: str, value: object, meaning: str) -> float:
    """A number in (0, 1]."""
    if not is_real(value) or not 0 < float(value) <= 1:
        raise CubenbError(f"{option} must be a number above 0 and at most 1, not {value!r}. It is {meaning}.")
    return float(value)


def checked_count(option: str, value: object, least: int, most: int, meaning: str) -> int:
    """A whole number in [least, most]."""
    if isinstance(value, float) and value.is_integer():  # such as 1e6
        value = int(value)
    if not is_whole(value) or not least <= int(value) <= most:
        raise CubenbError(f"{option} must be a whole number from {least} to {most:,}, not {value!r}. It is {meaning}.")
    return int(value)
