"""The three-unit examples of the paper's figures 2 to 4, walked by the engine."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cubenb.arrays import Floats
from cubenb.charts.style import Chart
from cubenb.charts.walk import walks_chart
from cubenb.engine.cube.path import CubePath, cube_path
from cubenb.errors import CubenbError, require_choice
from cubenb.simulation.checks import whole_number
from cubenb.simulation.claims import Claims, about, always
from cubenb.simulation.designs import LANDINGS, base_seed
from cubenb.simulation.estimates import Estimate
from cubenb.simulation.runner import Runner
from cubenb.simulation.tables import Figures, tidy

_EXACT = 1e-9
_SEEDS_TRIED = 1000


@dataclass(frozen=True)
class Example:
    title: str
    probability: float
    weights: tuple[float, ...]  # of the one constraint; empty if there is none

    @property
    def constraints(self) -> Floats:
        return np.array(self.weights, dtype=np.float64).reshape(3, len(self.weights) // 3)

    def walk(self, seed: int, landing: str) -> CubePath:
        landing = require_choice("landing", landing, LANDINGS)
        return cube_path(np.full(3, self.probability), self.constraints, landing=landing, seed=seed)


EXAMPLES = {
    2: Example("No constraint", 1 / 2, ()),
    3: Example("Two of three are treated", 2 / 3, (1, 1, 1)),
    4: Example("s₁ + s₂ − s₃/2 = 1", 2 / 3, (1, 1, -1 / 2)),
}


def pictured_walks(figure: int, *, seed: int, landing: str) -> dict[str, CubePath]:
    """Two walks: the first seeds from `seed` on that end differently. Figure 4's second needs a landing."""
    example, found = EXAMPLES[figure], dict[str, CubePath]()
    seed = whole_number("seed", seed, least=0, most=2**62)
    for tried in range(seed, seed + _SEEDS_TRIED):
        path = example.walk(tried, landing)
        is_new = all((path.points[-1] != other.points[-1]).any() for other in found.values())
        if is_new and ("landing" in path.phases) == (figure == 4 and len(found) == 1):
            found[f"Seed {tried}"] = path
        if len(found) == 2:
            return found
    raise CubenbError(f"No seed from {seed} to {seed + _SEEDS_TRIED} gives the two walks of figure {figure}.")


def walk_chart(figure: int, *, seed: int, landing: str) -> Chart:
    example = EXAMPLES[figure]
    paths = pictured_walks(figure, seed=seed, landing=landing)
    walks = {name: (path.points, path.phases) for name, path in paths.items()}
    return walks_chart(walks, example.weights, title=f"Figure {figure}: {example.title}")


@dataclass(frozen=True)
class Walks:
    """One replicate: a walk through each example."""

    landing: str

    def __call__(self, rng: np.random.Generator) -> dict[tuple[int, str], float]:
        results: dict[tuple[int, str], float] = {}
        for figure, example in EXAMPLES.items():
            path = example.walk(base_seed(rng), self.landing)
            flight = path.points[[phase != "landing" for phase in path.phases]]
            undecided = ((flight > _EXACT) & (flight < 1 - _EXACT)).sum(axis=1)
            measures = {
                **{f"unit {unit + 1}": path.points[-1, unit] for unit in range(3)},
                "steps": len(path.points) - 1,
                "left": undecided[-1],
                "each step decides": (np.diff(undecided) < 0).all(),
                "stays on plane": (np.abs((flight - flight[0]) @ example.constraints) < _EXACT).all(),
            }
            results |= {(figure, name): float(value) for name, value in measures.items()}
        return results


@dataclass(frozen=True, eq=False)
class WalkRun:
    replicates: pd.DataFrame

    def _frequency(self, figure: int, unit: int) -> Estimate:
        return Estimate.rate(self.replicates[figure, f"unit {unit}"], 1)

    @property
    def figures(self) -> Figures:
        found: dict[tuple[int, str, str], Estimate] = {}
        for figure, example in EXAMPLES.items():
            row = (figure, f"{example.probability:.3f}")
            found |= {(*row, f"unit {unit} treated"): self._frequency(figure, unit) for unit in (1, 2, 3)}
            found[*row, "needs a landing"] = Estimate.mean(self.replicates[figure, "left"] > 0)
        caption = f"Shares of {len(self.replicates):,} walks through each example."
        return Figures(caption, tidy(found, ["figure", "probability", "event"]), "event")

    @property
    def claims(self) -> Claims:
        free, fixed, tilted = (self.replicates[figure] for figure in EXAMPLES)
        every = pd.concat([free, fixed, tilted])
        gaps = {
            f"figure {figure}, unit {unit}": self._frequency(figure, unit) - example.probability
            for figure, example in EXAMPLES.items()
            for unit in (1, 2, 3)
        }
        panel_a = tilted[(tilted["unit 1"] == 1) & (tilted["unit 3"] == 0)]
        facts = {
            "A walk reaches a corner in at most n steps.": every["steps"] <= 3,
            "Every step of the flight decides a unit.": every["each step decides"] == 1,
            "The flight never leaves the constraint's plane.": every["stays on plane"] == 1,
            "Without constraints the flight decides every unit.": free["left"] == 0,
            "In figure 3 exactly two units are treated, with no landing.": (fixed["left"] == 0)
            & (fixed[["unit 1", "unit 2", "unit 3"]].sum(axis=1) == 2),
            "With one constraint, at most one unit is left for the landing.": tilted["left"] <= 1,
            "In figure 4, a landing is needed when unit 3 is treated.": (tilted["left"] > 0) == (tilted["unit 3"] == 1),
            "Figure 4's note: with unit 1 treated and unit 3 not, unit 2 is treated. (Its picture shows the "
            "opposite.)": panel_a["unit 2"] == 1,
        }
        exact = about("Each unit is treated with exactly its probability.", "Frequency − probability", gaps, 0)
        return Claims([exact, *(always(text, int(held.sum()), len(held), "walk") for text, held in facts.items())])


def run_walks(*, walks: int, landing: str, seed: int, runner: Runner) -> WalkRun:
    return WalkRun(runner.run(Walks(landing), whole_number("walks", walks, least=3), seed=seed))
