"""One replicate of section 4.3: intervals and randomization tests on samples from section 5.1's process."""

from dataclasses import dataclass

import numpy as np

from cubenb.arrays import Codes, Floats
from cubenb.designs.drawing import Drawer
from cubenb.inference.analyst import Analyst
from cubenb.inference.contrast import Totals
from cubenb.inference.randomization.inversion import share_as_extreme
from cubenb.inference.randomization.statistics import DifferenceInMeans, Residualizer
from cubenb.simulation.designs import base_seed, drawer_for, draws_of
from cubenb.simulation.processes import simple_sample

ALPHA = 0.05
# Name: (landing, the method that the analyst assumes, estimator, variance).
INTERVALS = {
    "paper": ("drop", "cube", "ht", "paper"),
    "cubenb": ("auto", "cube", "hajek", "corrected"),
    "usual": ("drop", "complete", "hajek", "corrected"),
}
# Name: (design, whether the statistic is studentized).
TESTS = {"complete": ("complete", False), "paper": ("drop", False), "cubenb": ("auto", True)}


@dataclass(frozen=True)
class IntervalTrials:
    sizes: tuple[int, ...]
    covariate_counts: tuple[int, ...]
    draws: int

    def __call__(self, rng: np.random.Generator) -> dict[tuple[str, int, str, int], float]:
        results = {}
        for n in self.sizes:
            sample = simple_sample(rng, n)
            control, treated = sample.outcomes(rng, self.draws)
            seed = base_seed(rng)
            for p in self.covariate_counts:
                drawers = {landing: drawer_for(landing, sample.covariates[:, :p]) for landing in ("drop", "auto")}
                drawn = {landing: draws_of(drawer, self.draws, seed, landing, p) for landing, drawer in drawers.items()}
                for name, (landing, method, estimator, variance) in INTERVALS.items():
                    analyst, codes = Analyst(drawers[landing].units, method), drawn[landing]
                    found = [
                        analyst.between(arms).estimate(outcome, estimator=estimator, variance=variance, alpha=ALPHA)
                        for arms, outcome in zip(codes, np.where(codes, treated, control), strict=True)
                    ]
                    low, high = np.array([(each.ci_low, each.ci_high) for each in found]).T
                    results["coverage", n, name, p] = float(((low <= 0) & (high >= 0)).mean())
                    results["width", n, name, p] = float((high - low).mean())
        return results


@dataclass(frozen=True)
class RandomizationTrials:
    """Both potential outcomes follow Y(1)'s equation, with errors of their own, and the treated gain `effect`.

    With no effect that is the paper's null hypothesis: (Y(1), X) and (Y(0), X) have the same distribution.
    """

    n: int
    covariates: int
    effects: tuple[float, ...]
    draws: int
    test_draws: int  # the paper's B, which counts the real assignment

    def __call__(self, rng: np.random.Generator) -> dict[tuple[str, float], float]:
        sample = simple_sample(rng, self.n)
        untreated, treated = (sample.outcomes(rng, self.draws)[1] for _ in range(2))
        seed = base_seed(rng)
        results: dict[tuple[str, float], float] = {}
        for name, (design, studentized) in TESTS.items():
            drawer = drawer_for(design, sample.covariates[:, : self.covariates])
            codes = draws_of(drawer, self.draws + self.test_draws - 1, seed, design, self.covariates)
            real, redraws = codes[: self.draws], codes[self.draws :]
            p_values = np.array(
                [
                    self._p_values(drawer, np.vstack([arms, redraws]), outcome, studentized)
                    for arms, outcome in zip(real, np.where(real, treated, untreated), strict=True)
                ]
            )
            rates = (p_values <= ALPHA).mean(axis=0)
            results |= {(name, effect): float(rate) for effect, rate in zip(self.effects, rates, strict=True)}
        return results

    def _p_values(self, drawer: Drawer, codes: Codes, outcome: Floats, studentized: bool) -> list[float]:
        """For each effect; `codes` has the real assignment first, and `outcome` has no effect in it."""
        analyst = Analyst(drawer.units)
        contrast = analyst.between(codes[0]).contrast
        residualizer = Residualizer(contrast, analyst) if studentized else None
        statistic = DifferenceInMeans(contrast, Totals.of_rows(outcome), residualizer)
        statistic.add(codes == 1)
        # Taking −effect away from the treated adds the effect.
        return [share_as_extreme(statistic.at(-effect)) for effect in self.effects]
