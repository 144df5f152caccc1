"""Seeds: the user's own, checked, or a fresh one."""

import secrets

from cubenb.checks import is_whole
from cubenb.errors import CubenbError

# Fifteen digits survive a spreadsheet and a JSON reader that uses doubles.
_FRESH_BELOW = 10**15
_MAX_DIGITS = 200


def fresh_seed() -> int:
    """A seed from the operating system's source of randomness."""
    return secrets.randbelow(_FRESH_BELOW)


def checked_seed(seed: object) -> int:
    """The seed as an `int`, or a fresh one in place of None."""
    if seed is None:
        return fresh_seed()
    if not is_whole(seed) or int(seed) < 0:
        raise CubenbError(f"The seed must be a whole number, 0 or more, such as 481516. It is {seed!r}.")
    if int(seed) >= 10**_MAX_DIGITS:
        raise CubenbError(f"The seed is too long: use at most {_MAX_DIGITS} digits.")
    return int(seed)
