"""Part of the Design step: products of covariates."""

from functools import partial

from cubenb_widgets.controls.form import Form
from cubenb_widgets.controls.frame import Part
from cubenb_widgets.controls.markup import joined, link, message, tag
from cubenb_widgets.state.design.state import DesignState
from cubenb_widgets.state.typed import FieldError, problem_at


class Interactions:
    def __init__(self, ui: Form, state: DesignState) -> None:
        self._ui, self._state = ui, state
        self._pair = ["", ""]

    def fold(self, problem: FieldError | None) -> Part:
        choices, refusal = self._state.choices, problem_at(problem, "interactions")
        products = [] if choices.all_interactions else [" × ".join(pair) for pair in choices.pairs]
        summary = "all pairs" if choices.all_interactions else ", ".join(products) or "none"
        return self._ui.fold("Interactions", summary, lambda: self._content(products, refusal), refused=refusal)

    def _content(self, products: list[str], refusal: str) -> list[Part]:
        ui, choices = self._ui, self._state.choices
        options = {"": "Choose"} | {each.name: each.name for each in choices.ranked}
        self._pair = [name if name in options else "" for name in self._pair]
        every_pair = ui.tick(
            "Balance the products of all pairs of covariates",
            choices.all_interactions,
            lambda ticked: self._state.choose(all_interactions=ticked),
            "The arms then share the covariates' correlations too. Each product is one more thing to balance.",
        )
        sides = (
            ui.choice(label, self._pair[side], options, partial(self._set_side, side))
            for side, label in enumerate(["One covariate", "Times another"])
        )
        add = ui.button("Add this pair", self._add_pair, enabled=len(set(self._pair) - {""}) == 2)
        lines = (tag("p", f"{text} ", link("Remove", "remove", k, f"Remove {text}")) for k, text in enumerate(products))
        return [
            every_pair,
            not choices.all_interactions and ui.box("pair", "entry", *sides, add),
            ui.panel("products", joined(lines) + message("problem", refusal), remove=self._remove),
        ]

    def _set_side(self, side: int, name: str) -> None:
        self._pair[side] = name

    def _add_pair(self) -> None:
        pairs = self._state.choices.pairs
        if all(set(pair) != set(self._pair) for pair in pairs):
            self._state.choose(interactions=(*pairs, tuple(self._pair)))
        self._pair = ["", ""]

    def _remove(self, key: str, _: str) -> None:
        pairs, place = self._state.choices.pairs, int(key)
        self._state.choose(interactions=pairs[:place] + pairs[place + 1 :])
