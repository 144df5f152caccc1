"""Where extreme values defeat the formula."""

import numpy as np
import pandas as pd
import pytest

from cubenb import Design, minimum_detectable_effect
from cubenb.inference.analyst import Analyst
from cubenb.power_analysis.endlines import Endlines

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning", "error::RuntimeWarning")


def with_one_extreme(endline):
    generator = np.random.default_rng(0)
    spending = np.append(generator.normal(size=99), 30)
    data = pd.DataFrame({"spending": spending, "age": generator.normal(size=100)})
    return Design(data.assign(y=endline(spending) + generator.normal(size=100)), covariates=["spending", "age"])


def test_simulated_endlines_have_the_stated_r_squared_and_the_baselines_skew():
    design = with_one_extreme(np.abs)
    baseline = np.exp(design.data[["age"]].to_numpy())
    endlines = Endlines(design, baseline).like(0.3, 50, np.random.default_rng(1))
    matrix = np.column_stack([np.ones(100), design.data[["spending", "age"]]])
    assert 1 - np.linalg.lstsq(matrix, endlines.T, rcond=None)[1] / 97 == pytest.approx(0.3)
    assert endlines.std(axis=1, ddof=1) == pytest.approx(1)
    assert np.median(pd.DataFrame(endlines.T).skew()) == pytest.approx(pd.Series(baseline[:, 0]).skew(), rel=0.15)


def test_the_promise_holds_when_the_other_units_must_offset_an_extreme_one():
    design = with_one_extreme(lambda spending: np.minimum(spending, 3))
    found = minimum_detectable_effect(design, outcome="y")
    analyst, runs = Analyst(design.units, design.method, design.sampler), 400
    detected = [
        analyst.between(codes).estimate(design.data["y"].to_numpy() + (-1) ** k * found.effect * codes).p_value < 0.05
        for k, codes in enumerate(design.draw_units(runs, seed=1))
    ]
    # The promise has a Monte Carlo error of its own, about as large as this one.
    assert np.mean(detected) == pytest.approx(0.8, abs=3 * (2 * 0.8 * 0.2 / runs) ** 0.5)
    assert found.effect > 1.2 * 2.8 * design.data["y"].std() * (4 / 100) ** 0.5  # what a normal estimate would give
    assert any("simulated endlines" in note for note in found.caveats)
