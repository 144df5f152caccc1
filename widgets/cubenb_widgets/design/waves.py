"""Part of the Randomize step: assigning newcomers to the saved study."""

from functools import partial

from cubenb.designs.design import Assignment
from cubenb.display import counted
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.form import Form
from cubenb_widgets.controls.frame import Part, Wizard
from cubenb_widgets.controls.loader import Loader
from cubenb_widgets.state.design import waves
from cubenb_widgets.state.design.state import DesignState

_ABOUT = (
    "Load a file of those who joined later, with the same columns. Nobody's arm changes, and the newcomers are "
    "assigned so as to offset any imbalance so far."
)


class WaveForm:
    def __init__(self, wizard: Wizard, state: DesignState) -> None:
        self._ui, self._state = Form(wizard), state
        self._newcomers = waves.Newcomers(state)
        self._loader = Loader(wizard, self._newcomers, self._ui.task("adding").reset)
        self._only_new = False

    def fold(self, saved: Assignment) -> Part:
        count = saved.design.wave_count
        summary = f"{count} waves so far" if count > 1 else "for those who join after the draw"
        return self._ui.fold("Add a wave", summary, lambda: self._content(saved))

    def _content(self, saved: Assignment) -> list[Part]:
        ui, task, table = self._ui, self._ui.task("adding"), self._newcomers.table
        if refusal := waves.refusal(saved):
            return [ui.panel("about", markup.message("note", refusal))]

        def start() -> None:
            if table and not task.running:
                add = partial(waves.add, self._state, table, only_new=self._only_new)
                task.start("Assigning and saving", lambda _: add(), added, cancellable=False)

        def added(everyone: Assignment) -> None:
            wave = everyone.later_waves[-1]
            self._newcomers.source = self._newcomers.table = None
            said = f"Wave {wave.number} is saved, with {counted(wave.rows, 'row')}. Its list is in the Export step."
            task.add(markup.message("good", said))

        skip = "Skip the rows that are in the study already", self._only_new, lambda to: setattr(self, "_only_new", to)
        assign = ui.row("assign", ui.button("Assign and save", start, primary=True, enabled=not task.running))
        return [
            ui.panel("about", markup.hint(_ABOUT)),
            task,
            self._loader.choice(),
            self._loader.options(),
            table and ui.tick(*skip),
            table and assign,
        ]
