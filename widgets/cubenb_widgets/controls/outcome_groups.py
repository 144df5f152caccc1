"""Indices and families: named groups of outcomes."""

from itertools import count
from typing import Any

from cubenb.designs.plan.fields import FIELDS
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.frame import Part
from cubenb_widgets.controls.plan_form import PlanForm
from cubenb_widgets.state import typed

_NOUNS = {"indices": ("index", "an", "Items"), "families": ("family", "a", "Outcomes")}
_ABOUT = {
    "indices": "An index combines several columns into one outcome, as the mean of their z-scores.",
    "families": "A family is a set of outcomes whose p-values are adjusted for being tested together.",
}


def groups_fold(form: PlanForm) -> Part:
    def content() -> list[Part]:
        method = form.ui.column("index method", form.entries["indices"] and form.grid("index_method"))
        return [_groups(form, "indices"), method, _groups(form, "families")]

    return form.fold("Indices and families", ("indices", "index_method", "families"), "none", content)


def _groups(form: PlanForm, field: str) -> Part:
    ui, groups, (noun, article, _) = form.ui, form.entries[field], _NOUNS[field]
    unused = next(name for number in count(len(groups) + 1) if (name := f"{noun}_{number}") not in groups)
    add = ui.button(f"Add {article} {noun}", lambda: form.enter(**{field: groups | {unused: _members(field, ())}}))
    return ui.column(
        field,
        ui.section(FIELDS[field].label, _ABOUT[field]),
        ui.column(f"{field} listed", *(_group(form, field, place) for place in range(len(groups)))),
        ui.panel(field, markup.message("problem", typed.problem_at(form.problem, field)), announces=True),
        ui.row(field, add),
    )


def _members(field: str, names: tuple[str, ...], signs: Any = ()) -> object:
    return {name: dict(signs).get(name, 1) for name in names} if field == "indices" else names


def _group(form: PlanForm, field: str, place: int) -> Part:
    ui, listed = form.ui, list(form.entries[field].items())
    (name, members), (noun, _, holds) = listed[place], _NOUNS[field]
    called, names = f"{noun} {place + 1}", tuple(members)

    def put(*others: tuple[str, object]) -> None:
        form.enter(**{field: dict([*listed[:place], *others, *listed[place + 1 :]])})

    def rename(text: str) -> None:
        if text.strip() and text.strip() not in form.entries[field]:
            put((text.strip(), members))

    def choose(names: tuple[str, ...]) -> None:
        put((name, _members(field, names, members)))

    def reverse(key: str, _: str) -> None:
        put((name, members | {names[int(key)]: -members[names[int(key)]]}))

    label = f"{holds} of {called}"
    if form.endline is None:
        help = "Their names in the endline, with commas between them."
        picked = ui.text(label, typed.names_text(names), lambda text: choose(typed.names(text)), help)
    else:
        picked = ui.columns(label, names, form.endline if field == "indices" else form.outcome_columns, choose)
    signs = None
    if field == "indices" and names:
        options = ((item, sign < 0) for item, sign in members.items())
        signs = ui.panel(called, markup.ticks("Reverse these, where more is worse", options), tick=reverse)
    remove = ui.button("Remove", put, key=f"remove {called}")
    remove.tooltip = f"Remove {called}"
    return ui.box(
        called,
        "stack group",
        ui.box(called, "entry", ui.text(f"Name of {called}", name, rename), remove),
        picked,
        signs,
    )
