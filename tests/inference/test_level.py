"""Quick, seeded runs of the coverage and size studies. Each bound is the target, widened by Monte Carlo error."""

import numpy as np
import pytest

from tests.benchmarks import coverage_cases, randomization_size
from tests.benchmarks.interval_coverage import measure_coverage

RUNS = 250
SLACK = 3 * np.sqrt(0.05 * 0.95 / RUNS)
SLOW = ("n = 500", "n = 1,000", "Rerandomization", "Three arms, 20 strata", "20 strata, n = 400", "100 clusters of")
QUICK = [case for case in coverage_cases.CASES if case.well_behaved and not any(slow in case.name for slow in SLOW)]


@pytest.mark.parametrize("case", QUICK, ids=lambda case: case.name)
def test_intervals_cover_and_are_no_wider_than_they_need_be(case):
    found = measure_coverage(case, RUNS, variances=["corrected"])["corrected"]
    assert found.share >= 0.95 - SLACK
    assert found.width <= 1.15 * (1 + 3 / np.sqrt(2 * RUNS))  # the true spread is itself measured with error


def test_the_correction_restores_the_coverage_that_the_papers_formula_loses():
    case = next(case for case in coverage_cases.CASES if case.name.startswith("Strong covariates"))
    found, slack = measure_coverage(case, 4 * RUNS), SLACK / 2
    assert found["paper"].share < 0.95 - slack < found["corrected"].share


@pytest.mark.parametrize("estimator", ["hajek", "adjusted"])
@pytest.mark.parametrize("name", ["Two arms, 24 clusters", "Four arms, n = 80", "A zero average effect"])
def test_the_randomization_test_holds_its_level(name, estimator):
    case = next(case for case in randomization_size.CASES if case.name.startswith(name))
    share, _ = randomization_size.measure_size(case, RUNS, estimator=estimator)
    assert 0 < share <= 0.05 + SLACK
