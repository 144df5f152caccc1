"""Step 2: the endline."""

from collections.abc import Sequence

from cubenb_widgets.analysis.step import AnalysisStep
from cubenb_widgets.controls.frame import Part, Status
from cubenb_widgets.controls.loader import Loader
from cubenb_widgets.state.source import Source


class EndlineStep(AnalysisStep):
    heading = "Load the endline"
    lead = "The participants' IDs and their outcomes, in any order. Anyone who is not in it counts as attrition."
    needs_endline = False

    def render(self) -> Sequence[Part]:
        ui, state = self.ui, self.state
        loader = ui.keep("loader", "", lambda: Loader(self.wizard, state))
        own = state.elsewhere and state.baseline.source
        same = own and ui.button("The outcomes are in the same file", lambda: loader.load(own), primary=True)
        simulated = state.study and state.study.simulated
        example = simulated and ui.button("Use the simulated endline", lambda: loader.load(Source("example")))
        return [
            loader.choice(same, example),
            loader.preview(state.entries["kinds"], lambda kinds: state.enter(kinds=kinds)),
            loader.options(),
        ]

    def status(self) -> Status:
        return "done" if self.state.table else "waiting"
