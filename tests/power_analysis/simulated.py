"""Predicted power against simulated trials, with the real draws and estimator. Run it for the table in docs/power.md.

python -m tests.power_analysis.simulated [runs]
"""

import sys
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import cubenb
from cubenb.errors import collect_cautions
from cubenb.inference.analyst import Analyst
from cubenb.inference.contrast import Totals


@dataclass(frozen=True)
class Case:
    units: int = 200
    covariates: int = 5
    r_squared: float = 0.6
    options: dict = field(default_factory=dict)
    icc: float | None = None  # with one, the units are clusters of 4 to 20 rows
    attrition: float = 0.0
    take_up: float = 1.0
    strata: int = 0  # with some, they explain as much as the covariates do together
    source: str = "r_squared"  # or "outcome", or "covariate" for an outcome that is balanced on


CASES = {
    "Cube": Case(),
    "Cube, R² from a baseline outcome": Case(source="outcome"),
    "Cube, outcome among the covariates": Case(source="covariate"),
    "Cube, 100 units, 24 covariates": Case(100, 24),
    "Cube, 40 units, 10 covariates": Case(40, 10),
    "Cube, 50 units, 30 covariates": Case(50, 30),
    "Cube, 20 strata": Case(strata=20, source="outcome"),
    "Cube, 100 strata of 2": Case(strata=100, source="outcome"),
    "Cube, three arms 2:1:1": Case(240, options={"arms": {"control": 2, "a": 1, "b": 1}}),
    "Cube, probabilities 0.2 to 0.8": Case(300, options={"probability": "chance"}),
    "Cube, 40 clusters": Case(40, 3, icc=0.2),
    "Cube, 100 clusters, baseline outcome": Case(100, icc=0.2, source="outcome"),
    "Cube, 100 clusters, 20% attrition": Case(100, icc=0.1, attrition=0.2),
    "Cube, 25% attrition": Case(attrition=0.25),
    "Cube, 60% take-up": Case(1000, take_up=0.6),
    "Coin toss": Case(options={"method": "coin"}),
    "Complete": Case(options={"method": "complete"}),
    "Complete, 60 strata": Case(strata=60, options={"method": "complete"}, source="outcome"),
    "Stratified, 3 covariates": Case(covariates=3, options={"method": "stratified"}),
    "Stratified, 8 covariates": Case(covariates=8, options={"method": "stratified"}),
    "Stratified, 25% attrition": Case(options={"method": "stratified"}, attrition=0.25),
    "Matched pairs": Case(options={"method": "pairs"}),
    "Matched pairs, 25% attrition": Case(options={"method": "pairs"}, attrition=0.25),
    "Matched pairs, 60 clusters": Case(60, 3, options={"method": "pairs"}, icc=0.2),
    "Rerandomization": Case(options={"method": "rerandomize"}),
    "Rerandomization, 100 units, 24 covariates": Case(100, 24, options={"method": "rerandomize"}),
    "Gram-Schmidt walk": Case(options={"method": "gram-schmidt"}),
    "Gram-Schmidt walk, 100 units, 24 covariates": Case(100, 24, options={"method": "gram-schmidt"}),
}


def rejection_rate(case, runs, seed=0):
    """The share of simulated trials that detect the minimum detectable effect for 80% power."""
    generator = np.random.default_rng(seed)
    sizes = np.ones(case.units, int) if case.icc is None else generator.integers(4, 21, case.units)
    cluster = np.repeat(np.arange(case.units), sizes)
    rows, icc = len(cluster), case.icc or 0.0

    def variable():
        return icc**0.5 * generator.normal(size=case.units)[cluster] + (1 - icc) ** 0.5 * generator.normal(size=rows)

    names = [f"x{k}" for k in range(case.covariates)]
    data = pd.DataFrame({name: variable() for name in names})
    stratum = cluster % max(case.strata, 1)
    signal = data.to_numpy().sum(axis=1) / case.covariates**0.5 + generator.normal(size=stratum.max() + 1)[stratum]

    def outcome(predictable):
        """With exactly the stated R² in this sample, so that only the power calculation is on trial."""
        scores = (predictable - predictable.mean()) / predictable.std(ddof=1)
        return case.r_squared**0.5 * scores + (1 - case.r_squared) ** 0.5 * variable()

    data = data.assign(id=range(rows), cluster=cluster, stratum=stratum, y=outcome(signal))
    data["chance"] = generator.uniform(0.2, 0.8, case.units)[cluster]
    with collect_cautions():
        design = cubenb.Design(
            data,
            id="id",
            covariates=["y", *names] if case.source == "covariate" else names,
            cluster=None if case.icc is None else "cluster",
            strata=["stratum"] if case.strata else None,
            **case.options,
        )
    assumptions = {
        "r_squared": {"r_squared": case.r_squared, "icc": case.icc},
        "outcome": {"outcome": "y"},
        "covariate": {"outcome": "y", "autocorrelation": case.r_squared**0.5},
    }[case.source]
    found = cubenb.minimum_detectable_effect(design, attrition=case.attrition, take_up=case.take_up, **assumptions)
    arm, estimator = design.arms.index(found.arm), Analyst(design.units, design.method, design.sampler)

    def endline():
        if case.source == "outcome":
            return data["y"].to_numpy()
        if case.source == "covariate":
            return data["y"].std() * outcome(data["y"].to_numpy())
        # Another mix of the covariates each time, since an R² does not say which of them matter.
        return outcome(data[names].to_numpy() @ generator.normal(size=len(names)))

    detected = 0
    for codes in design.draw_units(runs, seed=seed + 1):
        takes = (codes[design.unit_of_row] == arm) & (generator.random(rows) < case.take_up)
        observed = np.where(generator.random(rows) < case.attrition, np.nan, endline() + found.effect * takes)
        detected += estimator.between(codes, arm).estimate(Totals.of_rows(observed, design.unit_of_row)).p_value < 0.05
    return detected / runs, found


if __name__ == "__main__":
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
    print("| Design | Detectable effect, sd | Degrees of freedom | Trials that detect it |\n|---|--:|--:|--:|")
    for name, case in CASES.items():
        if all(word in name for word in sys.argv[2:]):
            rate, found = rejection_rate(case, runs)
            print(
                f"| {name} | {found.standardized_effect:.3f} | {found.degrees_of_freedom:.0f} | {rate:.1%} |",
                flush=True,
            )
