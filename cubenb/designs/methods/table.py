"""Every method by name, and from a user's choice of one to a sampler."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cubenb.designs.methods import coin, complete, cube, gram_schmidt, pairs, rerandomize, stratified
from cubenb.designs.methods.method import Method
from cubenb.designs.units import Sampler, Units
from cubenb.engine.cube.two_arms import LANDINGS
from cubenb.errors import CubenbError, first_few, require_choice

METHODS: Mapping[str, Method] = {
    module.METHOD.name: module.METHOD for module in (cube, coin, complete, stratified, pairs, rerandomize, gram_schmidt)
}
DEFAULT_METHOD = cube.METHOD.name


def method_named(name: object) -> Method:
    return METHODS[require_choice("method", name, list(METHODS))]


def resolve_options(method: str, landing: str, given: Mapping[str, Any] | None) -> dict[str, Any]:
    """The method's options with its defaults filled in, so that a saved study does not depend on the defaults."""
    defaults = method_named(method).options
    if require_choice("landing", landing, LANDINGS) != "auto" and not METHODS[method].lands:
        raise CubenbError(
            "Only the cube method has a landing, the step that assigns its last few units. Leave out "
            f"landing='{landing}', or use method='cube'."
        )
    if given is not None and not isinstance(given, Mapping):
        raise CubenbError(f"method_options must map names to values, such as {{'phi': 0.5}}. It is {given!r}.")
    unknown = [name for name in given or {} if name not in defaults]
    if unknown:
        takes = f"It takes {first_few(defaults)}." if defaults else "It takes none."
        raise CubenbError(f"The method '{method}' has no option {first_few(unknown)}. {takes}")
    plain = {name: value.item() if isinstance(value, np.generic) else value for name, value in (given or {}).items()}
    return {**defaults, **plain}


def prepare_sampler(units: Units, method: str, landing: str, options: Mapping[str, Any]) -> Sampler:
    chosen = method_named(method)
    return chosen.prepare(units, **({"landing": landing} if chosen.lands else {}), **options)
