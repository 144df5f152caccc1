"""The cube method: which totals it keeps, and which part of the engine keeps them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cubenb.arrays import Codes, Floats, Words
from cubenb.designs.methods import complete
from cubenb.designs.methods.method import BASE_WORK, Method
from cubenb.designs.units import Sampler, Units
from cubenb.engine.cube.linear_program import MOST_MOVES
from cubenb.engine.cube.network import NetworkCube
from cubenb.engine.cube.two_arms import TwoArmCube
from cubenb.engine.standardize import standardize, whiten
from cubenb.errors import CubenbError, require_choice

OPTIONS: dict[str, Any] = {"metric": "identity"}


@dataclass(frozen=True, eq=False)
class CubeSampler:
    engine: Sampler
    cautions: tuple[str, ...] = ()

    def fill(self, key: Words, first: int, out: Codes) -> None:
        self.engine.fill(key, first, out)


def prepare(units: Units, *, landing: str = "auto", metric: str = "identity") -> CubeSampler:
    if require_choice("metric", metric, ("identity", "inverse-covariance")) != "identity" and landing != "lp":
        raise CubenbError(
            "The option metric applies only when a linear program assigns the last few units. Use landing='lp' with "
            "it, or leave it out."
        )
    covariates, weights = _constraints(units, metric)
    if covariates.shape[1] == 0:
        return CubeSampler(complete.prepare(units))
    engine: Sampler
    if units.arm_count == 2 and units.stratum_count == 1:
        engine = TwoArmCube(units.probabilities[:, 1].copy(), covariates, landing)
    else:
        engine = NetworkCube(units.probabilities, covariates, weights, units.stratum, landing)
    constraints = covariates.shape[1] * (units.arm_count - 1)
    if landing != "lp" or constraints <= MOST_MOVES:
        return CubeSampler(engine)
    too_large = (
        f"The linear program that assigns the last few units takes at most {MOST_MOVES} balancing constraints besides "
        f"the arms' sizes, and this design has {constraints:,}. For those units it first drops covariates, the last "
        "listed first, until the program fits."
    )
    return CubeSampler(engine, (too_large,))


def _constraints(units: Units, metric: str) -> tuple[Floats, Floats]:
    """Columns, and their weight for each unit and arm. With two arms these are the paper's A, less the size."""

    def scaled(matrix: Floats) -> Floats:
        return standardize(matrix)[0] if metric == "identity" else whiten(matrix)

    covariates, chances = scaled(units.covariates), units.probabilities
    if units.arm_count > 2:
        if not units.equal_probabilities:
            covariates = np.column_stack([np.ones(units.count), covariates])
        return covariates, 1.0 / (units.arm_count * chances)
    if not units.equal_probabilities:
        control, treatment = chances[:, :1], chances[:, 1:]
        covariates = scaled(np.hstack([1.0 / treatment, 1.0 / control, covariates / (treatment * control)]))
    return covariates, np.ones((units.count, 1))


def _work(units: Units, constraints: int, options: Mapping[str, Any]) -> float:
    pooled = units.arm_count > 2 or units.stratum_count > 1
    pooling = 5e6 + 100.0 * (units.arm_count * constraints) ** 3 if pooled else 0.0
    linear_program = 2e7 + 2e3 * 2.0 ** min(constraints, MOST_MOVES) if options["landing"] == "lp" else 0.0
    return units.count * (BASE_WORK + constraints**2 + 30 * constraints) + pooling + linear_program


METHOD = Method(
    name="cube",
    title="Cube method",
    short_title="Cube",
    prepare=prepare,
    options=OPTIONS,
    balances="means",
    holds_sizes=True,
    lands=True,
    waves="offset",
    work=_work,
)
