"""Whether an option's value is a number. Python counts True and False as numbers, and a user does not."""

from numbers import Integral, Real
from typing import TypeGuard


def is_real(value: object) -> TypeGuard[float]:
    return isinstance(value, Real) and not isinstance(value, bool)


def is_whole(value: object) -> TypeGuard[int]:
    return isinstance(value, Integral) and not isinstance(value, bool)
