"""Estimates and classical errors against the numbers that reference/estimatr.R wrote."""

from pathlib import Path

import pandas as pd
import pytest

import cubenb

REFERENCE = Path(__file__).parent / "reference"
COMPLETE, COIN = {"method": "complete"}, {"method": "coin", "probability": "chance"}
CLUSTERED, BLOCKED = {"method": "complete", "cluster": "village"}, {"method": "stratified", "strata": ["block"]}
CUBE, PAPER = {"covariates": ["x1", "x2"]}, {"variance": "paper"}
CASES = {
    "welch": ("half", "y", COMPLETE, {}),
    "welch, a third treated": ("third", "y", {**COMPLETE, "probability": 1 / 3}, {}),
    "welch, gaps": ("half", "y_gaps", COMPLETE, {}),
    "welch, three arms": ("three", "y", COMPLETE, {}),
    "hc0": ("half", "y", COMPLETE, PAPER),
    "weighted hc0": ("tossed", "y", COIN, PAPER),
    "weighted hc2": ("tossed", "y", COIN, {}),
    "horvitz-thompson": ("tossed", "y", COIN, {"estimator": "ht"}),
    "cr0": ("by_village", "y_gaps", CLUSTERED, PAPER),
    "cr2": ("by_village", "y_gaps", CLUSTERED, {}),
    "fixed effects hc0": ("blocked", "y_gaps", BLOCKED, PAPER),
    "fixed effects hc2": ("blocked", "y_gaps", BLOCKED, {}),
    "paper": ("half", "y", CUBE, {**PAPER, "estimator": "ht"}),
    "paper, own probabilities": ("tossed", "y", {**CUBE, "probability": "chance"}, {**PAPER, "estimator": "ht"}),
    "paper, strata": ("blocked", "y", {**CUBE, "strata": ["block"], "probability": 0.5}, {**PAPER, "estimator": "ht"}),
}


def test_every_reference_row_is_checked():
    assert set(pd.read_csv(REFERENCE / "estimatr.csv")["case"]) == set(CASES)


@pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")
@pytest.mark.parametrize("case", CASES)
def test_agrees_with_r(case):
    treatment, outcome, design, options = CASES[case]
    trial = pd.read_csv(REFERENCE / "trial.csv")
    expected = pd.read_csv(REFERENCE / "estimatr.csv", index_col="case").loc[case].drop("made_with").dropna()
    assignment = cubenb.existing_assignment(trial, treatment=treatment, id="id", **design)
    found = cubenb.estimate_effects(assignment, trial, outcomes=[outcome], **options).table.iloc[-1]
    assert found[expected.index].to_dict() == pytest.approx(expected.to_dict(), rel=1e-9)
