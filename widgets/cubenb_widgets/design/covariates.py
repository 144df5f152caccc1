"""Step 2: what to balance, and the rest of the design."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from cubenb_widgets.controls.field import Field
from cubenb_widgets.controls.form import column_options
from cubenb_widgets.controls.frame import Part, Status
from cubenb_widgets.controls.markup import message, messages
from cubenb_widgets.controls.picker import Picker
from cubenb_widgets.design.arms import arms_form
from cubenb_widgets.design.interactions import Interactions
from cubenb_widgets.design.method import method_fold
from cubenb_widgets.design.outlook import Outlook
from cubenb_widgets.design.step import IN_DATA_STEP, DesignStep
from cubenb_widgets.design.wizard import OUTLINE
from cubenb_widgets.state.design.choices import Covariate
from cubenb_widgets.state.directions import with_directions
from cubenb_widgets.state.source import Table
from cubenb_widgets.state.typed import FieldError, problem_at

_COVARIATES_HELP = (
    "Tick Outcome if the endline will measure that column again. Rows with missing values are kept. "
    "The order matters only if some columns repeat others, or there are too many for the sample: the first are kept."
)
_DRAWN = "This design has been drawn. Changing it puts the draw out of date."
_STALE = "The saved draw is now out of date. Undo the change, or see the Randomize step."


class CovariatesStep(DesignStep):
    heading = "Choose what to balance"
    lead = "Choose the baseline columns that are likely to predict your outcomes. Nothing here makes the real draw."
    _columns: tuple[Table | None, dict[str, str], pd.DataFrame] = (None, {}, None)

    def render(self) -> Sequence[Part]:
        ui, state, checked = self.ui, self.state, self.checked
        columns, problem = self._described_columns(), checked.problem
        outlook = Outlook(state, self.plan_form())
        standing = message("caution", _STALE) if checked.stale else message("note", state.saved and _DRAWN)
        if problem and problem.field in IN_DATA_STEP:
            standing += message("problem", "Correct this in the Data step. ", with_directions(str(problem)))
        cautions = messages("caution", map(with_directions, checked.design.cautions if checked.design else ()))
        return [
            ui.panel("standing", standing),
            outlook.figures(),
            self._covariates(columns, problem),
            ui.panel("cautions", cautions, announces=True),
            arms_form(ui, state, columns, problem),
            self._groups(columns, problem),
            outlook.power(),
            ui.keep("interactions", "", lambda: Interactions(ui, state)).fold(problem),
            method_fold(ui, state, problem, outlook.comparison),
        ]

    def _covariates(self, columns: pd.DataFrame, problem: FieldError | None) -> Part:
        def changed(value: list[dict[str, Any]]) -> None:
            self.state.choose(covariates=tuple(Covariate(**entry) for entry in value))

        def make() -> Field:
            picker = Picker(label="Covariates", ranked=True, when_empty="None yet. Tick columns on the left.")
            return Field(self.wizard, picker, changed)

        field = self.ui.keep("columns", "Covariates", make)
        field.control.offer(columns)
        ranked = [asdict(each) for each in self.state.choices.ranked]
        field.show(ranked, _COVARIATES_HELP, problem_at(problem, "covariates"))
        return field

    def _groups(self, columns: pd.DataFrame, problem: FieldError | None) -> Part:
        ui, choices, choose = self.ui, self.state.choices, self.state.choose

        def content() -> list[Part]:
            cluster = ui.choice(
                "Cluster",
                choices.cluster,
                column_options(columns, "None: assign each row"),
                lambda name: choose(cluster=name),
                "Groups, such as villages or schools, that are assigned whole.",
                problem_at(problem, "cluster"),
            )
            strata = ui.columns(
                "Strata",
                choices.strata,
                columns,
                lambda names: choose(strata=names),
                "Each arm gets its share of every stratum.",
                problem_at(problem, "strata"),
            )
            return [ui.grid("cluster", cluster, wide=True), strata]

        groups = [f"clusters of {choices.cluster}"] * bool(choices.cluster)
        groups += [f"strata of {', '.join(choices.strata)}"] * bool(choices.strata)
        refused = problem and problem.field in ("strata", "cluster")
        return ui.fold("Clusters and strata", "; ".join(groups) or "none", content, refused=refused)

    def _described_columns(self) -> pd.DataFrame:
        """The table's columns with the user's kinds; the same object until either changes."""
        table, kinds = self.state.table, self.state.choices.kinds
        if table and self._columns[:2] != (table, kinds):
            overruled = [kinds.get(each.name, each.kind) for each in table.columns.itertuples()]
            self._columns = table, kinds, table.columns.assign(kind=overruled)
        return self._columns[2]

    def status(self) -> Status:
        chosen = self.state.choices.covariates or self.state.saved
        return "done" if self.state.table and chosen and self.checked.design else "waiting"

    def obstacle(self) -> str:
        return "" if self.state.table else OUTLINE.obstacle
