"""Every estimator by name."""

from collections.abc import Mapping

from cubenb.inference.estimators import adjusted, ancova, hajek, horvitz_thompson, lin
from cubenb.inference.estimators.estimator import Estimator

ESTIMATORS: Mapping[str, Estimator] = {
    module.ESTIMATOR.name: module.ESTIMATOR for module in (adjusted, hajek, horvitz_thompson, ancova, lin)
}
