"""The analysis wizard's state and steps, which `wizard.py` imports in the background."""

from cubenb_widgets.analysis.endline import EndlineStep
from cubenb_widgets.analysis.export import ExportStep
from cubenb_widgets.analysis.outcomes import OutcomesStep
from cubenb_widgets.analysis.results import ResultsStep
from cubenb_widgets.analysis.study import StudyStep
from cubenb_widgets.state.analysis.state import AnalysisState

State = AnalysisState
STEPS = (StudyStep, EndlineStep, OutcomesStep, ResultsStep, ExportStep)
