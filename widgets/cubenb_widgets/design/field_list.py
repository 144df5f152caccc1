"""Part of the Export step: the options of the field team's list."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from cubenb.study.lists.survey_tools import SURVEY_TOOLS
from cubenb_widgets.controls.form import Form
from cubenb_widgets.controls.frame import Part
from cubenb_widgets.state.design.state import DesignState

_FORMATS = {"": "Reading or printing"} | {name: f"Loading into {tool.title}" for name, tool in SURVEY_TOOLS.items()}
_MASKED = "The key is saved in a file of its own. Keep it from those who must stay blind."


def list_options(ui: Form, state: DesignState) -> list[Part]:
    listed, cluster, wave_count = state.field_list, state.choices.cluster, state.design().wave_count

    def setter(name: str) -> Callable[[Any], None]:
        return lambda value: setattr(state, "field_list", replace(state.field_list, **{name: value}))

    def content() -> list[Part]:
        help = "Such as names and telephone numbers. They go into this list only, not into the study or the plan."
        task = ui.task("listed")
        table = task.result("Reading the columns", [state.table, listed.wave], lambda _: state.listed_table())
        carried = table and ui.columns("Columns to carry along", listed.columns, table.columns, setter("columns"), help)
        return [
            ui.column("carried", task, carried),
            ui.grid("list", ui.choice("The list is for", listed.format, _FORMATS, setter("format")), wide=True),
            ui.tick("Mask the arms as letters", listed.masked, setter("masked"), _MASKED),
        ]

    rows = {"row": "Participant", "cluster": f"Cluster ({cluster})"}
    by = cluster and ui.choice("One line for each", listed.by, rows, setter("by"))
    waves = {0: "All"} | {number: f"Wave {number}" for number in range(1, wave_count + 1)}
    wave = wave_count > 1 and ui.choice("Waves in the list", listed.wave, waves, setter("wave"))
    chosen = [", ".join(listed.columns), listed.format and _FORMATS[listed.format], "masked" * listed.masked]
    summary = "; ".join(filter(None, chosen)) or "more columns, survey tools, masking"
    return [ui.grid("lines", by, wave, wide=True), ui.fold("List options", summary, content)]
