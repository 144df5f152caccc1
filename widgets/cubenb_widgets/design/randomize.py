"""Step 4: the real draw, saved at once and locked."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from markupsafe import Markup

from cubenb.designs.design import Assignment
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.frame import Part, Status
from cubenb_widgets.controls.markup import tag
from cubenb_widgets.controls.summary import arm_sizes, design_facts
from cubenb_widgets.design.step import DesignStep, where_to_mend
from cubenb_widgets.design.waves import WaveForm
from cubenb_widgets.state.design.seed import DrawRequest, Promise
from cubenb_widgets.state.directions import with_directions
from cubenb_widgets.state.plan_entries import outcomes_of
from cubenb_widgets.state.studies import moment
from cubenb_widgets.state.typed import FieldError, problem_at

_SEEDS = {False: "Let the computer pick one", True: "My own"}
_SEED_HELP = "It is saved with the study, so that the draw can be repeated."
_NOTHING = "No covariate is chosen, so none will be balanced."
_NO_OUTCOMES = "The plan names no outcome yet, so no analysis will count as pre-specified. See the Plan step."
_STALE = "The data or the design has changed since this draw. Nothing can be exported until they agree again."
_COMMITMENT = (
    "If you register the plan before you draw, it can carry a code that is computed from the seed and does not reveal "
    "it. Anyone can check later that the draw used the seed that you had fixed by then."
)
_CONFIRMATION = "Replace the saved draw. Any list that I handed out is no longer valid."


class RandomizeStep(DesignStep):
    heading = "Draw the assignment"
    lead = "The draw is saved before anyone sees it. It can be replaced only with a reason, which the plan discloses."
    _request = DrawRequest()
    _problem: FieldError | None = None

    def render(self) -> Sequence[Part]:
        ui, state, checked, task = self.ui, self.state, self.checked, self.ui.task("draw")
        if state.saved is None:
            design = state.design()
            cautions = [*map(with_directions, design.cautions), *[_NOTHING] * (not design.covariates)]
            cautions += [_NO_OUTCOMES] * (not outcomes_of(state.entries))
            summary = ui.panel("summary", design_facts(design) + markup.messages("caution", cautions), announces=True)
            return [summary, ui.column("first draw", *self._first_draw()), task]
        back = partial(task.start, "Opening the saved design", lambda _: state.return_to_saved(), cancellable=False)
        waves = ui.keep("waves", "", lambda: WaveForm(self.wizard, state))
        returning = checked.stale and ui.button("Return to the saved design", back, primary=True)
        return [
            ui.panel("summary", self._about(state.saved, checked.stale), announces=True),
            ui.row("return", returning),
            ui.column("waves", not checked.stale and waves.fold(state.saved)),
            ui.fold("Draw again", "with the design as it is now" if checked.stale else "needs a reason", self._again),
            task,
        ]

    def _first_draw(self) -> list[Part]:
        ui, state = self.ui, self.state
        if promise := state.promise:
            said = self._promised(promise)
            promised = ui.panel("promise", said, announces=True, withdraw=lambda *_: state.withdraw_commitment())
            return [promised, *self._button("Draw and save")]

        def commitment() -> list[Part]:
            commit = ui.button("Commit to this seed", lambda: self._attempt(state.commit))
            return [ui.panel("commitment", markup.hint(_COMMITMENT)), ui.row("commit", commit)]

        fold = ui.fold("Commit to the seed first", "optional, for a plan registered before the draw", commitment)
        return [self._seed(), fold, *self._button("Draw and save")]

    def _again(self) -> list[Part]:
        ui, request, promise = self.ui, self._request, self.state.promise
        give_up = "Give up the seed that the plan committed to. The plan will say so."
        reason = "Reason for drawing again", request.reason, self._setter("reason"), "The plan prints it word for word."
        return [
            promise and ui.tick(give_up, request.breaks_promise, self._setter("breaks_promise")),
            ui.column("seed again", (not promise or request.breaks_promise) and self._seed()),
            ui.text(*reason, problem_at(self._problem, "reason")),
            ui.tick(
                _CONFIRMATION, request.confirmed, self._setter("confirmed"), "", problem_at(self._problem, "confirmed")
            ),
            *self._button("Replace the draw"),
        ]

    def _seed(self) -> Part:
        own = {
            "seed": ("Your seed", "A whole number that nobody chose for its result."),
            "seed_source": ("Where it came from", "Such as dice, or a lottery on a date named before."),
        }
        fields = (
            self.ui.text(label, getattr(self._request, name), self._setter(name), help, problem_at(self._problem, name))
            for name, (label, help) in own.items()
        )
        kind = self.ui.choice("Seed", self._request.own_seed, _SEEDS, self._setter("own_seed"), _SEED_HELP)
        return self.ui.grid("seed", kind, *(fields if self._request.own_seed else ()))

    def _button(self, label: str) -> list[Part]:
        ui, task = self.ui, self.ui.task("draw")
        refusal = super().obstacle() or where_to_mend(self.plan_form().problem)

        def draw(request: DrawRequest) -> None:
            if not task.running:
                task.start("Drawing and saving", lambda _: self.state.draw(request), drawn, cancellable=False)

        def drawn(_: None) -> None:
            ui.set_open("Draw again", False)

        button = ui.button(label, lambda: self._attempt(draw), primary=True, enabled=not (task.running or refusal))
        return [ui.panel("refusal", markup.message("problem", refusal), announces=True), ui.row("draw", button)]

    def _setter(self, name: str) -> Callable[[object], None]:
        def changed(value: object) -> None:
            self._request = replace(self._request, **{name: value})  # type: ignore[arg-type]
            if self._problem and self._problem.field == name:
                self._problem = None

        return changed

    def _attempt(self, action: Callable[[DrawRequest], None]) -> None:
        request, self._problem = self._request, None
        try:
            request.checked(self.state.promise, replacing=self.state.saved is not None)
        except FieldError as error:
            self._problem = error
            return
        action(request)
        if request.own_seed:  # emptied, so that a notebook saved with its widgets holds no seed
            self._request = replace(request, seed="")
            self._seed()
        self._request = DrawRequest()

    def _promised(self, promise: Promise) -> Markup:
        return markup.message(
            "good",
            tag("p", "The seed is fixed. Export the plan in the Export step and register it, then come back to draw."),
            tag("p", "The plan carries this commitment: ", tag("code", promise.plan.commitment)),
            tag("p", "Until the draw the seed is in ", tag("b", self.state.promise_file), ". Keep it safe and secret."),
            tag("p", markup.link("Withdraw the commitment", "withdraw")),
        )

    def _about(self, saved: Assignment, stale: bool) -> Markup:
        folder = tag("b", self.state.shown(self.state.folder))
        standing = markup.message("good", f"Drawn on {moment(saved.drawn_at)}, saved in ", folder, " and locked.")
        replaced = (
            f"The draw of {moment(each.drawn_at)} was replaced. Reason: {each.reason or 'none given'}"
            for each in saved.history
        )
        seed = {
            "Seed": "none: it was drawn elsewhere" if saved.seed is None else str(saved.seed),
            "From": saved.seed_source,
            "Commitment": saved.plan.commitment,
        }
        return (
            (markup.message("caution", _STALE) if stale else standing)
            + arm_sizes(saved)
            + design_facts(saved.design)
            + markup.messages("note", replaced)
            + markup.folded("Show the seed", markup.facts(seed))
        )

    def status(self) -> Status:
        return self.status_after_draw(done=True)

    def obstacle(self) -> str:
        # A saved draw can always be returned to, whatever has become of the data or the form.
        return "" if self.state.saved else super().obstacle()
