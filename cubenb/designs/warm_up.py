"""Compile the engine in the background, while a user is still choosing a file."""

from functools import cache

from cubenb.engine.compiler import background


@cache
def warm_up() -> None:
    """Return at once. The work is done once, by another process, which ends with this one at the latest."""
    background.start(_draw_by_every_method)


def _draw_by_every_method() -> None:
    """First the default method and complete randomization, which the balance check compares it with."""
    import numpy as np

    from cubenb.designs.drawing import array_drawer
    from cubenb.designs.methods.table import DEFAULT_METHOD, METHODS
    from cubenb.engine.compiled import compile_eagerly

    covariates = np.column_stack([np.arange(200) % 7, np.arange(200) % 11]).astype(float)
    covariates[0, 0] = 1000.0  # an outlier
    # What comes before the draws is seldom worth compiling, so it is left to the end.
    first = [array_drawer(covariates, method=name) for name in ("complete", DEFAULT_METHOD)]
    compile_eagerly(drivers=False)
    for drawer in first:
        drawer.assign(0)
    array_drawer(covariates, stratum=np.arange(200) % 2).assign(0)
    compile_eagerly()
    for method in METHODS:
        array_drawer(covariates, method=method).assign(0)
