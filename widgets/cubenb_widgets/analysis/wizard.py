"""The analysis wizard's front door. Nothing heavy is imported here."""

from typing import TYPE_CHECKING

from cubenb.study.atomic import PathLike
from cubenb_widgets.controls.chooser import study_chooser
from cubenb_widgets.controls.form import Form
from cubenb_widgets.controls.frame import Part, Wizard
from cubenb_widgets.controls.opening import Outline, Then, opened
from cubenb_widgets.state.remembered import Remembered

if TYPE_CHECKING:
    import pandas as pd


def _chooser(ui: Form, then: Then) -> Part:
    return study_chooser(
        ui, lambda folder: then(lambda step: step.open(folder)), lambda: then(lambda step: step.start_elsewhere())
    )


OUTLINE = Outline(
    "Analyse an experiment",
    "cubenb_widgets.analysis.steps",
    ("Study", "Endline", "Outcomes", "Results", "Export"),
    "Open the study",
    "A study is the folder that was saved with the draw. cubenb checks that its seed still gives the same arms.",
    _chooser,
    "Open a study first, in the Study step.",
)


def analysis_wizard(
    study: PathLike | None = None, endline: "pd.DataFrame | PathLike | None" = None, *, folder: PathLike = "analysis"
) -> Wizard:
    """From a saved study and its endline to estimates, randomization tests and a report.

    Args:
        study: the study's folder. Without it, the wizard asks for one.
        endline: a data frame or a file's path, with the IDs and the outcomes.
        folder: where reports are saved. Beside it goes `FOLDER-choices.json`, which remembers the form.
    """
    place = Remembered(folder)
    return opened(OUTLINE, [study, endline], place, resuming=place.has_choices)
