"""Variances that credit the design for what it balanced: the paper's, and one corrected for small samples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cubenb.arrays import Floats, Ints
from cubenb.display import counted
from cubenb.inference.contrast import Contrast, Linearized, Variance, effective_count, satterthwaite
from cubenb.inference.variances.projection import Projection, stratum_cells
from cubenb.notes import public_note

_FULL_LEVERAGE = 1e-7  # a residual that keeps less of its error's variance than this says nothing about it
_LEAST_KEPT = 1 / 4  # of the residual term, which a noisy covariance could otherwise cancel
FEWEST_SPARE = 4  # residual degrees of freedom that the covariates must leave in each arm
SPARE_SHARE = 1 / 3  # and the share of what the arm would have without them


@dataclass(frozen=True, eq=False)
class Balanced:
    """What a design holds in balance."""

    covariates: Floats  # (units, terms), centred and scaled, most important first
    stratum: Ints
    constant: bool  # whether each arm's inverse probabilities add up to the sample size, beyond the counts being fixed
    two_arms: bool

    def regressors(self, contrast: Contrast, kept: int) -> tuple[Floats, Floats]:
        """The paper's Z for each of the two arms, with the first `kept` covariates."""
        first, second = (self._of_arm(probability[:, None], kept) for probability in contrast.probabilities.T)
        return first, second

    def _of_arm(self, probability: Floats, kept: int) -> Floats:
        covariates, ones = self.covariates[:, :kept], np.ones_like(probability)
        if (probability == probability[0]).all():
            return np.hstack([ones, covariates])
        own: Floats = probability / probability.mean()
        if not self.constant:
            return own
        if not self.two_arms:
            return np.hstack([ones, own, covariates])
        other = 1 / (1 - probability)
        other /= other.mean()
        return np.hstack([ones, own, other, covariates * other])


class PaperVariance:
    """The variance of Davezies, Hollard and Vergara Merino, section 4.3.1, with a normal quantile."""

    def __init__(self, contrast: Contrast, balanced: Balanced) -> None:
        cells = stratum_cells(contrast, balanced.stratum, share_thin=False)
        regressors = balanced.regressors(contrast, balanced.covariates.shape[1])
        self._projection = Projection(contrast, cells, regressors, np.ones(len(contrast.members)))
        self.has_residuals = bool(contrast.by_side(1 - self._projection.leverage).min() > 0.5)

    def __call__(self, values: Floats, offset: Floats) -> Variance:
        contrast = self._projection.contrast
        residuals, effects = self._projection.fit(values)
        value = (effects - offset).var(ddof=1) / contrast.unit_count + ((contrast.weights * residuals) ** 2).sum()
        signed = contrast.by_unit(contrast.weights * residuals) + (effects - offset - np.mean(effects - offset)) / len(
            effects
        )
        return Variance(float(value), np.inf, "paper", terms=signed)


class CorrectedVariance:
    """The paper's variance with the terms that vanish only in large samples. docs/inference.md derives it."""

    def __init__(self, contrast: Contrast, balanced: Balanced) -> None:
        self._contrast = contrast
        self._projection, kept = _affordable_projection(contrast, balanced)
        terms = balanced.covariates.shape[1]
        shortage = (
            f"An arm has too few units to adjust the standard error for all {counted(terms, 'balancing variable')}, "
            f"so it allows for the balance on {f'only the first {kept:,}' if kept else 'none of them'} and is "
            "conservative."
        )
        self._notes = (public_note("variance", shortage),) if kept < terms else ()
        # A lone unit has no variance of its own, so its whole stratum makes one term, as a matched pair does.
        cell, everyone = self._projection.cell, np.arange(len(contrast.members))
        thin = self._projection.cells.shared[cell]
        pieces = np.where(thin, len(everyone) + cell, everyone)
        _, self._first_of_piece, self._piece = np.unique(pieces, return_index=True, return_inverse=True)
        self._kind = np.zeros(self._piece.max() + 1, dtype=np.int64)
        self._kind[self._piece] = np.where(thin, 2, contrast.side)
        self._unit_shrinkage = self._projection.unit_shrinkage()

    @cached_property
    def _piece_shrinkage(self) -> Floats:
        if (self._kind < 2).all():
            return self._unit_shrinkage
        return self._projection.piece_shrinkage(self._piece, self._contrast.weights)

    def __call__(self, linear: Linearized) -> Variance:
        contrast, projection, piece = self._contrast, self._projection, self._piece
        weights, count = contrast.weights, contrast.unit_count
        residuals, effects = projection.fit(linear.values)
        # The arm's mean was estimated from its respondents, who may be fewer than its units, or bunched in clusters.
        unspent = (1 - contrast.shares(np.ones(len(weights)))) / (1 - contrast.shares(linear.count))
        scaled = residuals * np.sqrt(unspent)
        errors = self._error_variances(scaled)

        informative = self._piece_shrinkage > _FULL_LEVERAGE
        terms = np.where(
            informative,
            np.bincount(piece, weights=weights * scaled) ** 2 / np.where(informative, self._piece_shrinkage, 1),
            np.bincount(piece, weights=weights**2 * errors),
        )
        deviations = effects - linear.offset
        deviations -= deviations.mean()
        spread = max(deviations.var(ddof=1) - projection.effect_noise @ errors, 0.0)
        covariance = deviations[contrast.members] @ (weights * residuals) - projection.covariance_noise @ errors
        remainder = weights @ (linear.values - residuals) - effects.mean()
        value = max(terms.sum() + (spread + 2 * covariance) / count, _LEAST_KEPT * terms.sum()) + remainder**2
        signed = np.zeros(len(weights))  # a piece's term stands at its first member
        signed[self._first_of_piece] = np.sign(np.bincount(piece, weights=weights * scaled)) * np.sqrt(terms)
        signed = contrast.by_unit(signed) + deviations * np.sqrt(spread / (deviations.var(ddof=1) or 1.0)) / count
        return Variance(float(value), self._degrees_of_freedom(terms, linear.count), "corrected", self._notes, signed)

    def _error_variances(self, residuals: Floats) -> Floats:
        """For each member; one that the regression fits exactly takes its arm's pooled variance."""
        contrast, shrinkage = self._contrast, self._unit_shrinkage
        informative = shrinkage > _FULL_LEVERAGE
        pooled = contrast.by_side(residuals**2) / np.maximum(contrast.by_side(shrinkage), _FULL_LEVERAGE)
        return np.where(informative, residuals**2 / np.where(informative, shrinkage, 1), pooled[contrast.side])

    def _degrees_of_freedom(self, terms: Floats, respondents: Floats) -> float:
        """Welch's, from each arm's residual degrees of freedom, less what unequal weights and sizes cost."""
        scales = np.bincount(self._piece, weights=(self._contrast.weights * respondents) ** 2)
        parts = []
        for kind in np.unique(self._kind):
            here = self._kind == kind
            left = self._piece_shrinkage[here].sum() / max(here.sum() - 1, 1)
            parts.append((float(terms[here].sum()), (effective_count(scales[here]) - 1) * min(left, 1.0)))
        return satterthwaite(parts)


def _affordable_projection(contrast: Contrast, balanced: Balanced) -> tuple[Projection, int]:
    """The regression on as many covariates as leave each arm enough residuals, and that number."""
    cells = stratum_cells(contrast, balanced.stratum, share_thin=True)
    weights = (1 - contrast.probability) / contrast.probability**2
    weights /= (contrast.by_side(weights) / contrast.by_side(np.ones(len(weights))))[contrast.side]

    def project(kept: int) -> tuple[Projection, float]:
        """The regression, and the degrees of freedom that its poorer arm has to spare."""
        projection = Projection(contrast, cells, balanced.regressors(contrast, kept), weights)
        needed = np.maximum(SPARE_SHARE * contrast.by_side(1 - projection.cell_leverage), FEWEST_SPARE)
        return projection, float((contrast.by_side(1 - projection.leverage) - needed).min()) + 1e-6

    terms = balanced.covariates.shape[1]
    if terms < len(weights):
        projection, spare = project(terms)
        if spare >= 0 or terms == 0:
            return projection, terms
    projection, spare = project(0)
    kept = min(int(spare), terms - 1)
    return (project(kept)[0], kept) if kept > 0 else (projection, 0)
