"""ANCOVA, Lin's regression and weights against the numbers that reference/regressions.R wrote, and published ones."""

from functools import cache
from pathlib import Path

import pandas as pd
import pytest

import cubenb

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")

REFERENCE = Path(__file__).parents[1] / "reference"
NUMBERS = pd.read_csv(REFERENCE / "regressions.csv", keep_default_na=False)
FIGURES = ["estimate", "std_error", "ci_low", "ci_high", "p_value", "df"]
DESIGNS = {
    "third": {"method": "complete", "probability": 1 / 3},
    "three": {"method": "complete"},
    "by_village": {"method": "complete", "cluster": "village"},
    "tossed": {"method": "coin", "probability": "chance"},
}


@cache
def reference_trial(treatment):
    data = pd.read_csv(REFERENCE / "regressions_trial.csv")
    return cubenb.existing_assignment(data, treatment=treatment, id="id", **DESIGNS[treatment]), data


@pytest.mark.parametrize("case", list(NUMBERS.itertuples()), ids=lambda case: "-".join(case[1:6]))
def test_agrees_with_estimatr(case):
    options = {"estimator": case.estimator, "controls": case.controls.split(), "variance": case.variance}
    found = cubenb.estimate_effects(
        *reference_trial(case.treatment), outcomes="y", weights=case.weights or None, **options
    )
    assert found.table[FIGURES].iloc[-1].tolist() == pytest.approx([getattr(case, name) for name in FIGURES], rel=1e-7)


def test_the_published_illinois_rows(real_file):
    """Jones, Molitor and Reif (2019), table 3."""
    data = cubenb.read_table(real_file("illinois_claims.dta"))
    trial = cubenb.existing_assignment(data, treatment="treat", method="complete", probability=3300 / 4834)
    amounts = [f"{name}_0816_0717" for name in ("spend", "spendRx", "spendOff")]
    weights = dict.fromkeys(amounts, "covg_0816_0717")
    outcomes = [*amounts, "nonzero_spend_0816_0717"]
    table = cubenb.estimate_effects(trial, data, outcomes=outcomes, weights=weights, variance="hc1").table
    figures = table[["estimate", "std_error"]].to_numpy()
    assert figures[:3].round(1).tolist() == [[10.8, 48.5], [-8.5, 26.5], [-6.1, 10.0]]
    assert figures[3].round(3).tolist() == [-0.008, 0.011]
    assert set(table["observed"]) == {3239}


def test_balsakhi_as_stata_clusters_it(real_file):
    data = cubenb.read_table(real_file("balsakhi.dta"))
    trial = cubenb.existing_assignment(data, treatment="bal", id="studentid", cluster="divid", method="complete")
    options = {"estimator": "ancova", "controls": "pre_totnorm", "variance": "hc1"}
    row = cubenb.estimate_effects(trial, data, outcomes="post_totnorm", **options).table.iloc[0]
    assert (round(row.estimate, 6), round(row.std_error, 6), row.observed) == (0.160955, 0.056550, 8426)
