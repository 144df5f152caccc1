"""The plan states each regression, its controls, weights and variance."""

import pytest

import cubenb

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")


@pytest.mark.parametrize(
    ("design", "plan", "expected"),
    [
        ({}, {"estimator": "adjusted"}, [r"40 \sum_{m}{\gamma_m^2}", r"\frac{1 - l_i}{\pi_i}", "Miettinen, O."]),
        ({"cluster": "village"}, {"estimator": "adjusted", "variance": "hc1"}, ["N_i (1 - l_i)", "(HC1)", "N-K"]),
        ({"cluster": "village"}, {"estimator": "ancova", "controls": "hh_size"}, ["“hh", "(CR2)", "Bell, R. M."]),
        ({"arms": ["a", "b", "c"]}, {"estimator": "lin", "weights": "hh_size"}, [r"\gamma_k", "v_j", "Lin, W."]),
        ({"cluster": "village"}, {"variance": "hc1", "weights": "hh_size"}, ["v_j Y_j", r"\frac{G}{G-1}"]),
    ],
)
def test_the_appendix_gives_the_equations(design, plan, expected, tmp_path):
    data = cubenb.example_data()
    source = cubenb.Design(data, id="hhid", covariates=["head_age"], method="complete", **design)
    cubenb.export_plan(source, tmp_path / "plan.md", plan=cubenb.Plan(outcomes="y", **plan))
    text = (tmp_path / "plan.md").read_text(encoding="utf-8").replace("\\(", "(").replace("\\)", ")")
    assert [part for part in expected if part not in text] == []
    assert r"\Omega" not in text
