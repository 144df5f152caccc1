"""The design wizard's front door. Nothing heavy is imported here."""

from typing import TYPE_CHECKING

from cubenb.study.atomic import PathLike
from cubenb_widgets.controls.chooser import file_chooser
from cubenb_widgets.controls.form import Form
from cubenb_widgets.controls.frame import Part, Wizard
from cubenb_widgets.controls.opening import Outline, Then, opened
from cubenb_widgets.state.remembered import Remembered
from cubenb_widgets.state.studies import record_file

if TYPE_CHECKING:
    import pandas as pd

EXAMPLE = "Use the simulated example"


def _chooser(ui: Form, then: Then) -> Part:
    example = ui.button(EXAMPLE, lambda: then(lambda step: step.use_example()))
    return file_chooser(ui, lambda path: then(lambda step: step.loader.open(path)), example)


OUTLINE = Outline(
    "Design an experiment",
    "cubenb_widgets.design.steps",
    ("Data", "Design", "Plan", "Randomize", "Balance", "Export"),
    "Load the baseline",
    "One row for each participant, from Stata, Excel, CSV, SPSS, SAS, R or Parquet.",
    _chooser,
    "Load the baseline first, in the Data step.",
)


def design_wizard(data: "pd.DataFrame | PathLike | None" = None, *, folder: PathLike = "study") -> Wizard:
    """From a baseline to a saved draw and its pre-analysis plan.

    Args:
        data: a data frame or a file's path. Without it, the wizard asks for a file.
        folder: where the study is saved; one that is there already is opened. Beside it go `FOLDER-choices.json`,
            which remembers the form, and `FOLDER-exports`. Give each experiment a folder of its own.
    """
    place = Remembered(folder)
    return opened(OUTLINE, [data], place, resuming=place.has_choices or record_file(place.folder).exists())
