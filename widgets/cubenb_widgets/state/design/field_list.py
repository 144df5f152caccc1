"""The kind of list that the field team gets."""

from dataclasses import dataclass, replace

from cubenb.designs.design import Design
from cubenb_widgets.state.script import Export


@dataclass(frozen=True)
class FieldList:
    by: str = "row"
    columns: tuple[str, ...] = ()
    format: str = ""
    masked: bool = False
    wave: int = 0  # or everyone

    def for_wave(self, wave: int) -> "FieldList":
        return replace(self, wave=wave)

    def export(self, design: Design, baseline: str) -> tuple[str, Export]:
        """The file's name without its suffix, and the call. `baseline` is the expression for the carried columns."""
        by_cluster = self.by == "cluster" and design.cluster is not None
        given = vars(self) | {"by": by_cluster and self.by, "columns": list(self.columns), "overwrite": True}
        options = {name: value for name, value in given.items() if value}
        words = [self.wave and f"wave-{self.wave}", by_cluster and "by-cluster", self.masked and "masked", self.format]
        name = "-".join(["assignment", *(str(word) for word in words if word)])
        return name, Export("export_assignment", "study", options, {"baseline": baseline} if self.columns else {})
