"""Part of the Study step: how a trial was randomized with other software."""

from collections.abc import Callable

from markupsafe import Markup

from cubenb.data.meaning.columns import interpret
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.form import Form, column_options
from cubenb_widgets.controls.frame import Part, Wizard
from cubenb_widgets.controls.id_form import id_fields
from cubenb_widgets.controls.loader import Loader
from cubenb_widgets.controls.summary import METHOD_NAMES, arm_sizes
from cubenb_widgets.state.analysis.state import AnalysisState
from cubenb_widgets.state.analysis.study import Elsewhere
from cubenb_widgets.state.directions import with_directions
from cubenb_widgets.state.source import Table

_MOST_ARMS_LISTED = 30


class ElsewhereForm:
    def __init__(self, wizard: Wizard, state: AnalysisState) -> None:
        self._ui, self._state = Form(wizard), state
        self._loader = Loader(wizard, state.baseline, state.suggest_id)

    def render(self, how: Elsewhere) -> list[Part]:
        ui, state, table = self._ui, self._state, self._state.baseline.table
        task = ui.task("checking")
        if task.is_new(table, how):
            state.use_study(None)
            task.start("Checking the arms", lambda _: state.described(), state.use_study)
        found = Markup()
        if state.study:
            found = arm_sizes(state.study.assignment)
            found += markup.messages("caution", map(with_directions, state.study.cautions))
        return [
            self._loader.choice(),
            ui.column("how", *(self._fields(table, how) if table else ())),
            task,
            ui.panel("found", found, announces=True),
            ui.column("options", self._loader.options()),
            ui.panel("back", markup.link("Open a saved study instead", "saved"), saved=self._leave),
        ]

    def _leave(self, *_: str) -> None:
        self._ui.task("checking").reset()
        self._state.elsewhere = self._state.study = None

    def _setter(self, name: str) -> Callable[[object], None]:
        return lambda value: self._state.describe(**{name: value})

    def _column(self, table: Table, how: Elsewhere, name: str, label: str, none: str, help: str = "") -> Part:
        return self._ui.choice(label, getattr(how, name), column_options(table.columns, none), self._setter(name), help)

    def _fields(self, table: Table, how: Elsewhere) -> list[Part]:
        ui, state = self._ui, self._state
        known = how.treatment in table.names
        levels = interpret(table.data, how.treatment, "category").levels if known else ()
        controls = {"": "0, “no” or “control”"} | {each: each for each in levels if len(levels) <= _MOST_ARMS_LISTED}
        arms = column_options(table.columns, "Choose a column")
        first = ui.grid(
            "first",
            ui.choice("Treatment column", how.treatment, arms, lambda name: state.describe(treatment=name, control="")),
            ui.choice("Control arm", how.control, controls, self._setter("control")),
            *id_fields(ui, "ID", how.id, table.columns, self._setter("id"), "None: number the rows"),
            self._column(table, how, "cluster", "Cluster", "None", "If groups, such as villages, were assigned whole."),
            wide=True,
        )

        def drawing() -> list[Part]:
            method = "Keep this unless you know the method. With strata below, it is stratified randomization."
            chances = "A column of them, if they differed between rows or strata."
            return [
                ui.grid(
                    "drawing",
                    ui.choice("Method", how.method, METHOD_NAMES, self._setter("method"), method),
                    self._column(table, how, "probability", "Probability of treatment", "The same for all", chances),
                    wide=True,
                ),
                ui.columns("Strata", how.strata, table.columns, self._setter("strata")),
                ui.columns(
                    "Covariates",
                    how.covariates,
                    table.columns,
                    self._setter("covariates"),
                    "Those that the method balanced, if it balanced any.",
                ),
            ]

        summary = [METHOD_NAMES[how.method], f"strata of {', '.join(how.strata)}" if how.strata else "no strata"]
        blanks = known and table.columns["missing_share"][table.names.index(how.treatment)] > 0
        only = blanks and ui.tick(
            "Leave out the rows that have no arm", how.only_assigned, self._setter("only_assigned")
        )
        return [first, ui.column("blanks", only), ui.fold("How it was randomized", "; ".join(summary), drawing)]
