"""One replicate of section 5.2: samples of each size from the superpopulation, under each design."""

from dataclasses import dataclass

import numpy as np

from cubenb.arrays import Floats
from cubenb.inference.analyst import Analyst
from cubenb.simulation.designs import DESIGNS, base_seed, drawer_for, draws_of
from cubenb.simulation.superpopulation import Population

# Name: (design, estimator, variance). For strata, "hajek" is the regression with their fixed effects.
ANALYSES = {
    "complete": ("complete", "ht", "paper"),
    "median": ("median", "hajek", "paper"),
    "pairs": ("pairs", "ht", "paper"),
    "cube": ("drop", "ht", "paper"),
    "cubenb": ("auto", "hajek", "corrected"),
}


@dataclass(frozen=True, eq=False)
class PopulationTrials:
    population: Population
    sizes: tuple[int, ...]
    covariate_counts: tuple[int, ...]
    draws: int

    @property
    def cells(self) -> list[tuple[str, int]]:
        """Each analysis and number of covariates; complete randomization uses none."""
        return [(name, p) for name in ANALYSES for p in ((0,) if name == "complete" else self.covariate_counts)]

    def __call__(self, rng: np.random.Generator) -> dict[tuple[str, int, str, int], float]:
        population, effect = self.population, self.population.effect
        results: dict[tuple[str, int, str, int], float] = {}
        for n in self.sizes:
            terms, outcomes = population.sample(rng, n, self.draws)
            seed = base_seed(rng)
            for name, p in self.cells:
                with_squares = name in ("cube", "cubenb")
                columns = (population.term_rank <= p) & (with_squares | ~population.is_square)
                estimate, low, high = self._intervals(name, terms[:, columns], outcomes, seed, p)
                measures = {
                    "error": estimate - effect,
                    "squared error": (estimate - effect) ** 2,
                    "coverage": (low <= effect) & (effect <= high),
                    "power": (low > 0) | (high < 0),
                }
                results |= {(measure, n, name, p): float(values.mean()) for measure, values in measures.items()}
        return results

    def _intervals(self, name: str, terms: Floats, outcomes: Floats, seed: int, p: int) -> Floats:
        """Rows of estimates, lower ends and upper ends; a column for each draw."""
        design, estimator, variance = ANALYSES[name]
        drawer = drawer_for(design, terms, **({"distance": "mahalanobis"} if design == "pairs" else {}))
        analyst = Analyst(drawer.units, DESIGNS[design][1].get("method", "cube"), drawer.sampler)
        found = [
            analyst.between(codes).estimate(np.where(codes, treated, control), estimator=estimator, variance=variance)
            for codes, control, treated in zip(draws_of(drawer, self.draws, seed, design, p), *outcomes, strict=True)
        ]
        return np.array([(each.estimate, each.ci_low, each.ci_high) for each in found]).T
