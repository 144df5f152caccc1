"""Estimates and tests know the waves. tests/benchmarks/waves.py measures their coverage and level."""

import numpy as np
import pandas as pd
import pytest

import cubenb

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")
RNG = np.random.default_rng(1)
DATA = pd.DataFrame({"id": range(200), "x": RNG.normal(size=200), "site": RNG.integers(3, size=200)})
NOISE = RNG.normal(size=200)


@pytest.mark.parametrize("options", [{}, {"strata": ["site"]}, {"method": "complete", "strata": ["site"]}], ids=str)
def test_shares_and_outcomes_that_differ_by_wave(options):
    first = cubenb.Design(DATA[:100], id="id", covariates=["x"], probability=0.2, **options).randomize(1)
    everyone = cubenb.add_wave(first, DATA[100:], 2, probability=0.5)
    endline = DATA[["id"]].assign(y=NOISE + 10 * (DATA.id >= 100))
    assert endline.y.groupby(everyone.arm_codes).mean().diff()[1] > 3  # what ignoring the waves would find
    for estimator in ("hajek", "ht", "adjusted", "ancova", "lin"):
        row = cubenb.estimate_effects(everyone, endline, outcomes=["y"], estimator=estimator).table.iloc[0]
        assert abs(row.estimate) < 3 * 0.16 and row.std_error < 2 * 0.16, estimator  # by noise alone, 0.16


@pytest.mark.parametrize("arms", [list("ab"), list("abc")], ids=len)
def test_the_randomization_test_draws_every_wave_again(arms):
    everyone = cubenb.Design(DATA[:60], id="id", covariates=["x"], arms=arms, waves=[12] * 5).randomize(1)
    draws = everyone.design.redraw_units(everyone.unit_codes, (1, 0)).draw(50, seed=1)
    assert ((draws.reshape(50, 5, 12) == 1).sum(axis=2) == 12 // len(arms)).all()
    assert (draws[:, everyone.unit_codes == 2] == 2).all() and len(np.unique(draws, axis=0)) == 50
    endline = DATA[:60][["id"]].assign(y=NOISE[:60] / 4 + DATA.id[:60] // 12 * 10 + (everyone.arm_codes == 1))
    assert cubenb.randomization_test(everyone, endline, outcomes=["y"], draws=199, seed=1).table.p_value[0] < 0.02
