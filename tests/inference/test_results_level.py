"""A quick, seeded run of the study of docs/results.md. A true level of 5% passes each bound 999 times in 1,000."""

from scipy.stats import binom

from tests.benchmarks.results_cases import error_rates

RUNS = 20


def test_intervals_cover_and_tests_hold_their_level():
    errors = {name: round(rate * RUNS) for name, rate in error_rates("cube, 200", RUNS).items()}
    assert {name: count for name, count in errors.items() if count > binom.ppf(0.999, RUNS, 0.05)} == {}
    assert 0 < sum(errors.values()) <= binom.ppf(0.999, RUNS * len(errors), 0.05)
