"""Endlines that could follow a baseline: the same spread of values, with people's ranks partly reshuffled.

Those with extreme values at baseline are then likelier than others to have them again, but not sure to.
"""

import numpy as np
from scipy.special import ndtri

from cubenb.arrays import Floats
from cubenb.designs.design import Design
from cubenb.power_analysis.outcome import balanced_terms, within

_PROBES = 24  # endlines on which to find how much reshuffling gives the R²
_HALVINGS = 8


class Endlines:
    """For a design without clusters. `baselines` has a column for each variable that the outcome may resemble."""

    def __init__(self, variables: Design, baselines: Floats) -> None:
        self._stratum, self._ones = variables.units.stratum, np.ones(variables.units.count)
        axes, lengths, _ = np.linalg.svd(within(balanced_terms(variables), self._stratum, self._ones), False)
        self._basis = axes[:, lengths > 1e-6]
        self._freedom = len(self._ones) - variables.units.stratum_count - self._basis.shape[1]
        self._sorted = np.sort(baselines, axis=0)
        self._scores = np.column_stack([_normal_scores(column) for column in baselines.T])

    def like(self, r_squared: float, count: int, generator: np.random.Generator) -> Floats:
        """A row for each, with a standard deviation of 1 and exactly this adjusted R² on the strata and terms."""
        noise = generator.standard_normal((len(self._ones), max(count, _PROBES)))
        low, high = 0.0, 1.0
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            left = (self._residuals(self._reshuffled(middle, noise[:, :_PROBES])) ** 2).sum(axis=0) / self._freedom
            low, high = (middle, high) if 1 - left.mean() < r_squared else (low, middle)
        # An endline that the covariates fit exactly would have no residual to stretch.
        endlines = self._reshuffled(high, noise[:, :count]) + 1e-6 * (noise - noise.mean(axis=0))[:, :count]
        residuals = self._residuals(endlines)
        left_over = (1 - r_squared) * self._freedom
        fitted = _with_squares(endlines - residuals, len(self._ones) - 1 - left_over)
        rows: Floats = np.ascontiguousarray((fitted + _with_squares(residuals, left_over)).T)
        return rows

    def _reshuffled(self, persistence: float, noise: Floats) -> Floats:
        source = np.arange(noise.shape[1]) % self._sorted.shape[1]
        order = np.argsort(persistence * self._scores[:, source] + np.sqrt(1 - persistence**2) * noise, axis=0)
        endlines = np.empty_like(noise)
        np.put_along_axis(endlines, order, self._sorted[:, source], axis=0)
        return _with_squares(endlines - endlines.mean(axis=0), len(noise) - 1)

    def _residuals(self, columns: Floats) -> Floats:
        centred = within(columns, self._stratum, self._ones)
        residuals: Floats = centred - self._basis @ (self._basis.T @ centred)
        return residuals


def _with_squares(columns: Floats, total: float) -> Floats:
    scaled: Floats = columns * np.sqrt(total / np.maximum((columns**2).sum(axis=0), 1e-300))
    return scaled


def _normal_scores(values: Floats) -> Floats:
    _, place, counts = np.unique(values, return_inverse=True, return_counts=True)
    scores: Floats = ndtri((np.cumsum(counts) - counts / 2) / len(values))[place]
    return scores
