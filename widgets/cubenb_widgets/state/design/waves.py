"""Adding a wave to the saved study."""

from pathlib import Path
from typing import Any

import pandas as pd

from cubenb.designs.design import Assignment
from cubenb.designs.waves.schedule import require_waves
from cubenb.errors import CubenbError
from cubenb.study.save import save_study
from cubenb.study.waves.add import add_wave
from cubenb.study.waves.newcomers import read_wave
from cubenb_widgets.state.design.state import DesignState
from cubenb_widgets.state.source import Loading, Table


class Newcomers(Loading):
    """A wave's file, read with the study's codes for missing values."""

    def __init__(self, state: DesignState) -> None:
        super().__init__(state.home)
        self._state = state

    def read_file(self, origin: Path, **options: Any) -> pd.DataFrame:
        return read_wave(self._state.assignment().design, origin, **options)


def refusal(saved: Assignment) -> str:
    try:
        require_waves(saved.design.procedure)
    except CubenbError as error:
        return str(error)
    return ""


def add(state: DesignState, newcomers: Table, *, only_new: bool = False) -> Assignment:
    """Nobody sees the wave's arms unless they have been saved."""
    first = {1: state.source} if state.source and state.source.kind == "file" else {}
    state.save_plan()
    assert state.saved is not None
    state.saved = everyone = save_study(add_wave(state.saved, newcomers.data, only_new=only_new), state.folder)
    state.wave_files = state.wave_files | first | {everyone.design.wave_count: newcomers.source}
    state.exported, state.field_list = {}, state.field_list.for_wave(everyone.design.wave_count)
    state.open_own_copy()
    return everyone
