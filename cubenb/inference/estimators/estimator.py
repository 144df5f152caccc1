"""What an estimator declares about itself."""

from collections.abc import Callable
from dataclasses import dataclass

from cubenb.designs.design import Design
from cubenb.inference.contrast import Contrast, Linearized, Totals


@dataclass(frozen=True, kw_only=True)
class Estimator:
    name: str
    linearize: Callable[[Contrast, Totals], Linearized]  # each arm must have a respondent
    describe: Callable[[Design], str]  # its sentence, in the plan and beside the results
    normalized: bool  # each arm's weights add up to 1, so that the arms' sizes add no noise
