"""A searchable list of a table's columns."""

from typing import TYPE_CHECKING

import traitlets

from cubenb import display
from cubenb_widgets.controls.scripted import Scripted, script

if TYPE_CHECKING:
    import pandas as pd


class Picker(Scripted):
    """`value` lists the chosen columns as {name, moments, outcome}; a `ranked` picker lets the user set all three."""

    _esm = script("picker.js")
    label = traitlets.Unicode().tag(sync=True)
    when_empty = traitlets.Unicode("None").tag(sync=True)
    ranked = traitlets.Bool(False).tag(sync=True)
    columns = traitlets.List(traitlets.Dict()).tag(sync=True)
    value = traitlets.List(traitlets.Dict()).tag(sync=True)

    _offered: object = None

    def offer(self, columns: "pd.DataFrame") -> None:
        """List the columns that `describe_columns` described."""
        if columns is not self._offered:
            self._offered = columns
            self.columns = [
                {"name": row.name, "label": row.label, "kind": row.kind, "about": _about(row.kind, row.missing_share)}
                for row in columns.itertuples()
            ]


def _about(kind: str, missing_share: float) -> str:
    gaps = f", {display.percent(missing_share)} missing" if missing_share else ""
    return kind + gaps
