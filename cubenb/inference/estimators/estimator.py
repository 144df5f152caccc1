"""What an estimator declares about itself."""

from collections.abc import Callable
from dataclasses import dataclass

from cubenb.designs.design import Design
from cubenb.inference.contrast import Contrast, Linearized, Totals
from cubenb.inference.regression.model import Form


@dataclass(frozen=True, kw_only=True)
class Estimator:
    name: str
    linearize: Callable[[Contrast, Totals], Linearized]  # without controls; each arm must have a respondent
    describe: Callable[[Design], str]  # its sentence, in the plan and beside the results
    normalized: bool = True  # each arm's weights add up to 1, so that the arms' sizes add no noise
    regression: Form | None = None  # if it takes controls
    keeps_design: bool = False  # the researcher's controls join what the design balanced, rather than replace it
