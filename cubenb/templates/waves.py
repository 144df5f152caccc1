"""What the template that adds a wave starts from."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from cubenb.data.example import example_data
from cubenb.designs.design import Assignment, Design
from cubenb.errors import CubenbError
from cubenb.study.load import load_study
from cubenb.study.save import save_study
from cubenb.study.waves.newcomers import read_wave

_EXAMPLE_FIRST, _EXAMPLE_WAVE = 200, 20


def study_and_newcomers(study: str, data: str, reading: object, out: Path) -> tuple[Path, Assignment, pd.DataFrame]:
    """The study's folder, its assignment and the wave. Without files, a simulated study in `out` grows."""
    if bool(study) != bool(data):
        raise CubenbError("Set both study, the folder that holds study.json, and data, the newcomers' file.")
    if not isinstance(reading, Mapping):
        raise CubenbError(f"reading must be a dictionary, not {reading!r}. With papermill, pass it through -y.")
    if study:
        assignment = load_study(str(study))
        return Path(str(study)), assignment, read_wave(assignment.design, str(data), **reading)
    folder, households = out / "example-study", example_data().sample(frac=1, random_state=1)
    if not folder.exists():
        design = Design(households[:_EXAMPLE_FIRST], id="hhid", covariates=["income", "hh_size", "head_age"])
        save_study(design.randomize(1), folder)
    assignment = load_study(folder)
    return folder, assignment, households[assignment.design.n :][:_EXAMPLE_WAVE]
