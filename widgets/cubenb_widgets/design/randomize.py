"""Step 3: the real draw, saved at once and locked."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import ipywidgets
from markupsafe import Markup

from cubenb.designs.design import Assignment
from cubenb.designs.plan import FIELDS
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.field import choice_field, text_field, tick_field
from cubenb_widgets.controls.frame import Status
from cubenb_widgets.controls.layout import Fold, button, column, grid, row, set_visible
from cubenb_widgets.controls.panel import Panel
from cubenb_widgets.controls.plan_form import PlanForm
from cubenb_widgets.controls.task import Task
from cubenb_widgets.design.step import DesignStep
from cubenb_widgets.design.summary import arm_sizes, design_facts, moment
from cubenb_widgets.state.design import DrawRequest
from cubenb_widgets.state.directions import with_directions
from cubenb_widgets.state.typed import FieldError, problem_at

_SEEDS = {False: "A fresh one from the system", True: "My own"}
_NOTHING = "No covariate is chosen, so none will be balanced."
_STALE = "The data or the design has changed since this draw. Nothing can be exported until they agree again."


class RandomizeStep(DesignStep):
    name = "Randomize"
    heading = "Draw the assignment"
    lead = "The draw is saved before anyone sees it. It can be replaced only with a reason, which the plan discloses."

    def build(self) -> Sequence[ipywidgets.Widget]:
        wizard = self.wizard
        self._request, self._tried = DrawRequest(), False
        make = {
            "own_seed": (choice_field, "Seed", "It is saved with the study, and left out of the public plan."),
            "seed": (text_field, "Your seed", "A whole number that nobody chose for its result."),
            "seed_source": (text_field, "Where it came from", "Such as dice, or a lottery on a date named before."),
            "reason": (text_field, "Reason for drawing again", "The plan prints it word for word."),
            "confirmed": (tick_field, "Replace the saved draw. Any list that I handed out is no longer valid.", ""),
        }
        fields = {
            name: kind(wizard, label, partial(self._set, name), help) for name, (kind, label, help) in make.items()
        }
        self._fields, self._form = fields, PlanForm(wizard, self.state.enter)
        self._draw = button("Draw and save", lambda: wizard.act(self._start), primary=True)
        self._return = button("Return to the saved design", lambda: wizard.act(self._start_return), primary=True)
        self._summary, self._refusal, self._task = Panel(announces=True), Panel(announces=True), Task(wizard)
        seed = grid(fields["own_seed"], fields["seed"], fields["seed_source"])
        self._asking = column(
            self._form["outcomes"], seed, fields["reason"], fields["confirmed"], self._refusal, row(self._draw)
        )
        self._again = Fold("Draw again", [self._asking])
        self._place, self._returning = column(), row(self._return)
        return [self._summary, self._returning, self._place, self._task]

    def _set(self, name: str, value: object) -> None:
        self._request = replace(self._request, **{name: value})  # type: ignore[arg-type]

    def _problem(self) -> FieldError | None:
        try:
            self.state.plan(self.state.design())
            if self._tried:
                self._request.checked_seed(replacing=self.state.saved is not None)
        except FieldError as error:
            return error
        return None

    def _start(self) -> None:
        self._tried, request = True, self._request
        if not self._task.running and self._problem() is None:
            self._task.start("Drawing and saving", lambda _: self.state.draw(request), self._drawn, cancellable=False)

    def _drawn(self, _: None) -> None:
        # Emptied, so that a notebook saved with its widgets holds no seed.
        self._request, self._tried = DrawRequest(), False
        self._again.set_open(False)

    def _start_return(self) -> None:
        self._task.start("Opening the saved design", lambda _: self.state.return_to_saved(), cancellable=False)

    def refresh(self) -> None:
        state, checked, saved = self.state, self.checked, self.state.saved
        problem = self._problem() if checked.design else None
        for name, field in self._fields.items():
            options = _SEEDS if name == "own_seed" else None
            field.show(getattr(self._request, name), problem_at(problem, name), options=options)
        for name in ("seed", "seed_source"):
            set_visible(self._fields[name], self._request.own_seed)
        for name in ("reason", "confirmed"):
            set_visible(self._fields[name], saved)
        self._form["outcomes"].show(state.entries["outcomes"], problem_at(problem, "outcomes"))
        set_visible(self._form["outcomes"], not saved)
        refusal = super().obstacle()
        if problem and problem.field in FIELDS:
            step = "Design" if FIELDS[problem.field].group == "power" or problem.field == "alpha" else "Export"
            refusal = f"Mend “{FIELDS[problem.field].label}” in the {step} step first. {problem}"
        self._refusal.show(markup.message("problem", refusal))
        self._draw.description = "Replace the draw" if saved else "Draw and save"
        self._draw.disabled = self._task.running or bool(refusal)
        self._return.disabled = self._task.running
        set_visible(self._returning, checked.stale)
        self._place.children = [self._again if saved else self._asking]
        self._again.summarize("with the design as it is now" if checked.stale else "needs a reason")
        if saved:
            self._summary.show(self._about(saved, checked.stale))
        elif checked.design:
            cautions = [*map(with_directions, checked.design.cautions), *[_NOTHING] * (not checked.design.covariates)]
            self._summary.show(design_facts(checked.design) + markup.messages("caution", cautions))

    def _about(self, saved: Assignment, stale: bool) -> Markup:
        folder = markup.tag("b", self.state.shown(self.state.folder))
        standing = markup.message("good", f"Drawn on {moment(saved.drawn_at)}, saved in ", folder, " and locked.")
        replaced = (
            f"The draw of {moment(each.drawn_at)} was replaced. Reason: {each.reason or 'none given'}"
            for each in saved.history
        )
        seed = markup.facts(
            {
                "Seed": "none: it was drawn elsewhere" if saved.seed is None else str(saved.seed),
                "From": saved.seed_source,
            }
        )
        return (
            (markup.message("caution", _STALE) if stale else standing)
            + arm_sizes(saved)
            + design_facts(saved.design)
            + markup.messages("note", replaced)
            + markup.folded("Show the seed", seed)
        )

    def status(self) -> Status:
        return self.status_after_draw(done=True)

    def obstacle(self) -> str:
        # A saved draw can always be returned to, whatever has become of the data or the form.
        return "" if self.state.saved else super().obstacle()
