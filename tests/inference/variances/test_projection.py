"""The absorbed regression against the same regression written out with dense dummies."""

import numpy as np
import pytest

from cubenb.inference.contrast import Contrast
from cubenb.inference.variances.projection import Projection, stratum_cells


@pytest.fixture(params=[0, 1, 2])
def written_out(request):
    """Three arms, unequal probabilities, and strata with full, lone and empty cells."""
    rng = np.random.default_rng(request.param)
    n = 90
    probabilities = rng.dirichlet([8, 8, 8], n)
    codes = (rng.random(n)[:, None] > probabilities.cumsum(axis=1)).sum(axis=1).astype(np.int8)
    stratum = np.unique(rng.geometric(0.15, n), return_inverse=True)[1]
    contrast = Contrast.of(probabilities, codes, 2, 0)
    cells = stratum_cells(contrast, stratum, share_thin=True)
    assert cells.pooled and cells.shared.any() and not cells.shared.all()
    regressors = tuple(np.column_stack([np.ones(n), rng.normal(size=(n, 2))]) for _ in range(2))
    weights = rng.uniform(0.3, 3, len(contrast.members))

    def design(side):
        dummies = np.eye(len(cells.shared))[cells.index[:, side]]
        slope = contrast.probabilities[:, side]
        slope = slope / (dummies @ (dummies.T @ slope / np.maximum(dummies.sum(axis=0), 1)))
        return np.hstack([dummies * slope[:, None], regressors[0] * (side == 0), regressors[1] * (side == 1)])

    observed = np.where(contrast.in_arm[:, None], design(0)[contrast.members], design(1)[contrast.members])
    solver = np.linalg.pinv(np.sqrt(weights)[:, None] * observed, 1e-10) * np.sqrt(weights)
    hat, effects = observed @ solver, (design(0) - design(1)) @ solver
    return Projection(contrast, cells, regressors, weights), hat, effects, rng.normal(size=len(weights))


def test_residuals_effects_and_leverage(written_out):
    projection, hat, effects, outcome = written_out
    residuals, fitted_effects = projection.fit(outcome)
    assert residuals == pytest.approx(outcome - hat @ outcome, abs=1e-9)
    assert fitted_effects == pytest.approx(effects @ outcome, abs=1e-9)
    assert projection.leverage == pytest.approx(np.diag(hat), abs=1e-9)


def test_noise_in_the_fitted_effects_and_their_covariance_with_residuals(written_out):
    projection, hat, effects, _ = written_out
    assert projection.effect_noise == pytest.approx(effects.var(axis=0, ddof=1), abs=1e-9)
    centred, residuals = (effects - effects.mean(axis=0))[projection.contrast.members], np.eye(len(hat)) - hat
    assert projection.covariance_noise == pytest.approx(projection.contrast.weights @ (centred * residuals), abs=1e-9)


@pytest.mark.parametrize("by_cell", [False, True])
def test_shrinkage_is_the_variance_that_residuals_keep(written_out, by_cell):
    projection, hat, _, coefficients = written_out
    piece = projection.cell if by_cell else np.arange(len(hat))
    sums = np.eye(piece.max() + 1)[piece].T * coefficients
    kept = ((sums - sums @ hat) ** 2).sum(axis=1) / (sums**2).sum(axis=1)
    assert projection.piece_shrinkage(piece, coefficients) == pytest.approx(kept, abs=1e-9)
    assert by_cell or projection.unit_shrinkage() == pytest.approx(kept, abs=1e-9)
