"""Fields for the entries of a plan, labelled as the library labels them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import pandas as pd

from cubenb.designs.plan.fields import FIELDS
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.field import Changed
from cubenb_widgets.controls.form import Form, column_options
from cubenb_widgets.controls.frame import Part
from cubenb_widgets.state.plan_entries import NEW_PLAN, Entries, entries_of
from cubenb_widgets.state.typed import FieldError, problem_at


@dataclass(frozen=True)
class PlanForm:
    ui: Form
    entries: Entries
    enter: Callable[..., None]
    problem: FieldError | None
    baseline: pd.DataFrame  # its columns, described
    endline: pd.DataFrame | None = None  # before it exists, its columns are typed

    @property
    def all_columns(self) -> pd.DataFrame:
        def both() -> pd.DataFrame:
            return pd.concat([self.baseline, self.endline]).drop_duplicates("name")

        # The tables are kept too, so that their `id` stays theirs.
        key = id(self.baseline), id(self.endline)
        return self.ui.keep("all columns", key, lambda: (both(), self.baseline, self.endline))[0]

    @property
    def outcome_columns(self) -> pd.DataFrame:
        """The endline's, after the indices."""

        def both() -> pd.DataFrame:
            indices = pd.DataFrame({"name": names, "label": "", "kind": "index", "missing_share": 0.0})
            return pd.concat([indices, self.endline]) if names else self.endline

        names = tuple(self.entries["indices"])
        return self.ui.keep("outcome columns", (id(self.endline), names), lambda: (both(), self.endline))[0]

    def column(
        self, label: str, name: str, changed: Changed, help: str, problem: str, among: pd.DataFrame | None = None
    ) -> Part:
        """One of the endline's columns, or one `among` these."""
        if self.endline is None:
            return self.ui.text(label, name, lambda text: changed(text.strip()), f"{help} Type its name.", problem)
        options = column_options(self.endline if among is None else among, "None")
        return self.ui.choice(label, name, options, changed, help, problem)

    def field(self, name: str) -> Part:
        ui, spec, entry = self.ui, FIELDS[name], self.entries[name]
        problem = problem_at(self.problem, name)

        def changed(entry: object) -> None:
            self.enter(**{name: entry})

        if name == "subgroups":
            return ui.columns(spec.label, entry, self.all_columns, changed, spec.help, problem)
        if spec.kind in ("switch", "switch or names"):
            return ui.tick(spec.label, bool(entry), changed, spec.help, problem)
        if spec.kind == "column" and spec.group == "analysis":
            return self.column(spec.label, entry, changed, spec.help, problem, among=self.all_columns)
        if spec.kind in ("choice", "column"):
            options = spec.choices or column_options(self.baseline, "None", ("number", "binary"))
            return ui.choice(spec.label, entry, options, changed, spec.help, problem)
        help = f"{spec.help} Put commas between them." if spec.kind == "names" else spec.help
        return ui.text(spec.label, entry, changed, help, problem, long=spec.kind == "paragraph")

    def grid(self, *names: str) -> Part:
        return self.ui.grid(names[0], *map(self.field, names), wide=True)

    def fold(self, title: str, names: Sequence[str], unset: str, content: Callable[[], list[Part]]) -> Part:
        """A fold that says which of these entries are set, and opens when one is refused."""
        refused = self.problem is not None and self.problem.field in names
        return self.ui.fold(title, self.changed(names) or unset, content, refused=refused)

    def changed(self, names: Sequence[str]) -> str:
        """A line on those of these entries that are not the default."""

        def shown(name: str, entry: object) -> str:
            if isinstance(entry, dict):
                return ", ".join(entry) if FIELDS[name].kind in ("indices", "families") else "by outcome"
            if isinstance(entry, tuple):
                return ", ".join(each if isinstance(each, str) else " against ".join(each) for each in entry) or "none"
            return "yes" if entry is True else str(entry)

        defaults = entries_of(NEW_PLAN)
        changed = {name: shown(name, self.entries[name]) for name in names if self.entries[name] != defaults[name]}
        return "; ".join(
            f"{FIELDS[name].label}: {FIELDS[name].choices.get(text, text)}" for name, text in changed.items()
        )

    def contrasts(self, arms: Sequence[str]) -> Part:
        pairs = [(later, earlier) for earlier, later in combinations(arms[1:], 2)]
        chosen, spec = self.entries["contrasts"], FIELDS["contrasts"]

        def toggle(key: str, _: str) -> None:
            pair = pairs[int(key)]
            others = tuple(each for each in chosen if set(each) != set(pair))
            self.enter(contrasts=(*others, pair) if others == chosen else others)

        options = ((" against ".join(pair), set(pair) in map(set, chosen)) for pair in pairs)
        return pairs and self.ui.panel("contrasts", markup.ticks(spec.label, options, spec.help), tick=toggle)
