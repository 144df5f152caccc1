"""Controls and weights, for all outcomes or for each."""

from typing import Any

from cubenb.designs.plan.fields import FIELDS
from cubenb_widgets.controls.frame import Part
from cubenb_widgets.controls.plan_form import PlanForm
from cubenb_widgets.state.plan_entries import outcomes_of
from cubenb_widgets.state.typed import problem_at

_UNSET = {"controls": None, "weights": ""}
_CONTROLS = {False: "The design's covariates and strata", True: "Columns that I choose, or none"}
_CHOSEN = (
    "Only what was fixed before treatment. Leave this empty for no controls at all. "
    "The adjusted estimator adds yours to the design's; ANCOVA and Lin's use only yours."
)


class Adjustment:
    _outcome = ""  # the one whose settings are in view

    def fields(self, form: PlanForm) -> list[Part]:
        ui, outcomes = form.ui, outcomes_of(form.entries)
        separate = any(isinstance(form.entries[name], dict) for name in _UNSET)
        if self._outcome not in outcomes:
            self._outcome = next(iter(outcomes), "")
        outcome = self._outcome

        def by_outcome(name: str) -> dict[str, Any]:
            entry = form.entries[name]
            return entry if isinstance(entry, dict) else dict.fromkeys(outcomes, entry)

        def value(name: str) -> Any:
            return by_outcome(name).get(outcome, _UNSET[name]) if separate else form.entries[name]

        def put(name: str, entry: object) -> None:
            form.enter(**{name: by_outcome(name) | {outcome: entry} if separate else entry})

        def set_separate(ticked: bool) -> None:
            form.enter(**{name: by_outcome(name) if ticked else value(name) for name in _UNSET})

        named = {name: name for name in outcomes}
        which = separate and ui.choice("For the outcome", outcome, named, lambda to: setattr(self, "_outcome", to))
        controls, refusal = value("controls"), problem_at(form.problem, "controls")
        own = controls is not None
        kind = ui.choice("Controls", own, _CONTROLS, lambda own: put("controls", () if own else None), "", refusal)
        weights = form.column(
            "Weights",
            value("weights"),
            lambda name: put("weights", name),
            FIELDS["weights"].help,
            problem_at(form.problem, "weights"),
            among=form.all_columns,
        )
        each = (separate or len(outcomes) > 1) and ui.tick("Set these for each outcome", separate, set_separate)
        chosen = own and ui.columns(
            "Control columns", controls, form.all_columns, lambda to: put("controls", to), _CHOSEN
        )
        return [each, ui.grid("which", which, wide=True), ui.grid("adjustment", kind, weights, wide=True), chosen]
