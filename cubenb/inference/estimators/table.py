"""Every estimator by name."""

from collections.abc import Mapping

from cubenb.inference.estimators import hajek, horvitz_thompson
from cubenb.inference.estimators.estimator import Estimator

ESTIMATORS: Mapping[str, Estimator] = {module.ESTIMATOR.name: module.ESTIMATOR for module in (hajek, horvitz_thompson)}
