"""The kind of list that the field team gets."""

from dataclasses import dataclass
from typing import Any

from cubenb.designs.design import Design
from cubenb_widgets.state.script import Export

BASELINE = "design.data"  # the script's expression


@dataclass(frozen=True)
class FieldList:
    by: str = "row"
    columns: tuple[str, ...] = ()
    format: str = ""
    masked: bool = False

    def export(self, design: Design) -> tuple[str, Export]:
        """The file's name without its suffix, and the call."""
        by_cluster = self.by == "cluster" and design.cluster is not None
        given: dict[str, Any] = {"by": by_cluster and self.by, "columns": list(self.columns)}
        options = {
            name: value for name, value in (given | {"format": self.format, "masked": self.masked}).items() if value
        }
        words = ["assignment", by_cluster and "by-cluster", self.masked and "masked", self.format]
        baseline = {"baseline": BASELINE} if self.columns else {}
        name = "-".join(word for word in words if isinstance(word, str) and word)
        return name, Export("export_assignment", "study", options | {"overwrite": True}, baseline)
