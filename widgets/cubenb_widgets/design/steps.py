"""The design wizard's state and steps, which `wizard.py` imports in the background."""

from cubenb_widgets.design.balance import BalanceStep
from cubenb_widgets.design.covariates import CovariatesStep
from cubenb_widgets.design.export import ExportStep
from cubenb_widgets.design.load import LoadStep
from cubenb_widgets.design.plan import PlanStep
from cubenb_widgets.design.randomize import RandomizeStep
from cubenb_widgets.state.design.state import DesignState

State = DesignState
STEPS = (LoadStep, CovariatesStep, PlanStep, RandomizeStep, BalanceStep, ExportStep)
