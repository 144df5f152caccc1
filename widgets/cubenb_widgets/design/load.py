"""Step 1: the baseline, who in it takes part, and how each of its columns is read."""

from collections.abc import Sequence

from cubenb_widgets.controls.frame import Part, Status, Wizard
from cubenb_widgets.controls.loader import Loader
from cubenb_widgets.design.sample import eligibility_fold, id_form
from cubenb_widgets.design.step import IN_DATA_STEP, DesignStep
from cubenb_widgets.design.wizard import EXAMPLE, OUTLINE
from cubenb_widgets.state.source import Source, Table


class LoadStep(DesignStep):
    heading, lead = OUTLINE.heading, OUTLINE.lead

    def __init__(self, wizard: Wizard) -> None:
        super().__init__(wizard)
        self.loader = Loader(wizard, self.state)

    def use_example(self) -> None:
        self.loader.load(Source("example"))

    def render(self) -> Sequence[Part]:
        ui, state, loader = self.ui, self.state, self.loader
        checking = ui.task("checking")
        if checking.is_new(state.table, state.choices) and not state.is_checked:
            checking.start("Checking the rows", lambda _: state.check(), cancellable=False)
        return [
            loader.choice(ui.button(EXAMPLE, self.use_example)),
            ui.column("sample", *(self._sample(state.table) if state.table else ())),
            loader.preview(state.choices.kinds, lambda kinds: state.choose(kinds=kinds)),
            checking,
            loader.options(),
        ]

    def _sample(self, table: Table) -> list[Part]:
        ui, state = self.ui, self.state
        problem = self.checked.problem
        return [*id_form(ui, state, table, problem), eligibility_fold(ui, state, table, problem)]

    def status(self) -> Status:
        problem = self.checked.problem
        return "done" if self.state.table and not (problem and problem.field in IN_DATA_STEP) else "waiting"

    def obstacle(self) -> str:
        return ""
