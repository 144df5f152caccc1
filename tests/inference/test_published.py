"""Rows of two published trials, to their printed digits."""

import pytest

import cubenb

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")
AMOUNTS = ["spend_0816_0717", "spendRx_0816_0717", "spendOff_0816_0717"]


def printed(effects, decimals):
    return [f"{row.estimate:.{decimals}f} ({row.std_error:.{decimals}f})" for row in effects.table.itertuples()]


def test_illinois(illinois, tmp_path):
    """Jones, Molitor and Reif (2019), tables 3 and A.5a."""
    data = illinois[0]
    trial = cubenb.existing_assignment(data, treatment="treat", method="complete")
    options = {"estimator": "ancova", "controls": [], "variance": "hc1"}
    options["weights"] = dict.fromkeys(AMOUNTS, "covg_0816_0717")
    assigned = cubenb.estimate_effects(trial, data, outcomes=[*AMOUNTS, "nonzero_spend_0816_0717"], **options)
    received = cubenb.estimate_effects(trial, data, outcomes=AMOUNTS, received="hra_c_yr1", **options)
    assert printed(assigned, 1)[:3] == ["10.8 (48.5)", "-8.5 (26.5)", "-6.1 (10.0)"]
    assert printed(assigned, 3)[3] == "-0.008 (0.011)"
    assert printed(received, 1) == ["17.7 (79.0)", "-13.8 (43.2)", "-9.9 (16.2)"]
    assert set(assigned.table["observed"]) == set(received.table["observed"]) == {3239}
    page = cubenb.export_results_table({"Assigned": assigned, "Received": received}, tmp_path / "table.md")
    assert all(figure in page.read_text("utf-8") for figure in ("10.8", "(48.5)", "17.7", "(79.0)", "3,239"))


def test_balsakhi(real_file):
    """The regression on the arm and the earlier score, with Stata's clustered errors."""
    data = cubenb.read_table(real_file("balsakhi.dta"))
    trial = cubenb.existing_assignment(data, treatment="bal", id="studentid", cluster="divid", method="complete")
    options = {"estimator": "ancova", "controls": ["pre_totnorm"], "variance": "hc1"}
    effects = cubenb.estimate_effects(trial, data, outcomes="post_totnorm", **options)
    assert (printed(effects, 6), effects.table.loc[0, "observed"]) == (["0.160955 (0.056550)"], 8426)
