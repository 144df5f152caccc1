"""What of an analysis its plan specified, and each departure in words."""

from collections.abc import Callable, Mapping

import pandas as pd

from cubenb.data.meaning.kinds import kinds_in
from cubenb.designs.plan import Plan
from cubenb.display import listed
from cubenb.errors import CubenbError
from cubenb.inference.multiplicity.families import layers, q_values
from cubenb.inference.multiplicity.holm import holm
from cubenb.inference.trial import Trial
from cubenb.notes import Note, public_note

# Each setting that applies to every row, and how a sentence begins that gives its value.
SETTINGS = {
    "estimator": "the estimator is",
    "controls": "the controls are",
    "variance": "the variance is",
    "weights": "the weights are",
    "received": "the column of treatment received is",
    "reweight": "the reweighting for attrition is by",
    "rounds": "the column of rounds is",
    "alpha": "the alpha is",
}


class Planned:
    """What the plan names, under the names that the data gives the same things."""

    def __init__(self, trial: Trial, options: Plan) -> None:
        self._plan, self._options, self._trial = trial.assignment.plan, options, trial
        plan = self._plan
        self._outcomes = [name if name in plan.indices else trial.actual(name) for name in plan.analysed_outcomes]
        self._subgroups = [self._subgroup(name) for name in plan.subgroups]
        arms = trial.design.arms
        further = [(arms.index(arm), arms.index(against)) for arm, against in plan.contrasts]
        self._pairs = list(dict.fromkeys(trial.pairs(()) + further))
        self._other_indices = [
            name
            for name in self._outcomes
            if name in options.analysed_outcomes and self._index(plan, name) != self._index(options, name)
        ]
        # Saying how to read a further column is no departure, but reading one otherwise than planned is.
        used = kinds_in(trial.endline.table, options.kinds)
        self._other_kinds = [
            name for name, kind in kinds_in(trial.endline.table, plan.kinds).items() if used[name] != kind
        ]
        filed = [set(map(trial.actual, members)) for members in plan.families.values()]
        self._other_families = [name for name, members in trial.families.items() if set(members) not in filed]
        self._dropped_families = [
            name
            for name, members in zip(plan.families, filed, strict=True)
            if members not in map(set, trial.families.values())
        ]

    def _subgroup(self, name: str) -> str:
        try:
            return self._trial.columns.find(name, "subgroup column")[0].name
        except CubenbError:
            return name

    def _index(self, plan: Plan, name: str) -> object:
        items = plan.indices.get(name)
        return items and ({self._trial.actual(item): sign for item, sign in items.items()}, plan.index_method)

    def agrees(self, *settings: str) -> bool:
        return all(getattr(self._plan, name) == getattr(self._options, name) for name in settings)

    def named(self, table: pd.DataFrame) -> list[bool]:
        """For each row, whether the plan has its outcome, its arms and its subgroup."""
        arms = self._trial.design.arms
        pairs = {frozenset((arms[arm], arms[against])) for arm, against in self._pairs}
        return [
            row.outcome in self._outcomes
            and row.outcome not in (*self._other_indices, *self._other_kinds)
            and frozenset((row.arm, row.against)) in pairs
            and getattr(row, "subgroup_column", "") in ("", *self._subgroups)
            for row in table.itertuples()
        ]

    def flagged(self, table: pd.DataFrame, settings_as_planned: bool) -> pd.DataFrame:
        """The table with its column `prespecified`."""
        regrouped = table["family"].isin(self._other_families) if "family" in table else [False] * len(table)
        flags = zip(self.named(table), regrouped, strict=True)
        return table.assign(prespecified=pd.Series([settings_as_planned and a and not b for a, b in flags], dtype=bool))

    def marked(
        self, table: pd.DataFrame, notes: tuple[Note, ...], settings_as_planned: bool
    ) -> tuple[pd.DataFrame, tuple[Note, ...]]:
        """The same for a table of tests. Added rows leave the planned rows' adjusted p-values as they were."""
        named, kinds = self.named(table), layers(table)
        marked = self.flagged(table, settings_as_planned)
        marked["p_holm"] = holm(table["p_value"].to_numpy(), list(zip(named, kinds, strict=True)))
        if "q_value" in table:
            marked["q_value"] = q_values(table, named)
        if len(set(named)) > 1:
            in_subgroups, in_rounds = map(any, zip(*kinds, strict=True))
            apart = public_note(
                "multiplicity",
                "Holm's p-values adjust within families: the tests that the plan names apart from the others"
                f"{', and the whole sample apart from subgroups' * in_subgroups}"
                f"{', and pooled effects apart from single rounds' * in_rounds}.",
            )
            notes = tuple(apart if note.kind == "multiplicity" and not note.columns else note for note in notes)
        return marked, notes

    def changes(self, table: pd.DataFrame, pairs: list[tuple[int, int]]) -> list[str]:
        """What was added to the plan, what was left out, and what was done another way."""
        plan, options, arms = self._plan, self._options, self._trial.design.arms
        subgroups = [name for name in dict.fromkeys(table["subgroup_column"]) if name]
        done_pairs, planned_pairs = (
            [" and ".join(f"'{arms[code]}'" for code in sorted(pair)) for pair in some] for some in (pairs, self._pairs)
        )
        dropped_families = [name for name in self._dropped_families if name not in self._other_families]
        bounds = "Not pre-specified: Lee bounds." if options.bounds else "Planned but left out: Lee bounds."
        return [
            *_differences("outcome", list(dict.fromkeys(table["outcome"])), self._outcomes, "'{}'".format),
            *_differences("subgroup column", subgroups, self._subgroups, "'{}'".format),
            *_differences("comparison", done_pairs, planned_pairs, "between {}".format),
            *(f"Not pre-specified: the index '{name}' is not made as the plan says." for name in self._other_indices),
            *(f"Not pre-specified: the column '{name}' is not read as the plan says." for name in self._other_kinds),
            *(f"Not pre-specified: the family '{name}', with these outcomes." for name in self._other_families),
            *(f"Planned but left out: the family '{name}'." for name in dropped_families),
            *[bounds] * (not self.agrees("bounds")),
            *(
                changed(opening, _shown(name, getattr(options, name)), _shown(name, getattr(plan, name)))
                for name, opening in SETTINGS.items()
                if not self.agrees(name)
            ),
        ]


def changed(opening: str, used: object, intended: object) -> str:
    return f"Not pre-specified: {opening} {used}, where the plan has {intended}."


def _differences(noun: str, done: list[str], planned: list[str], shown: Callable[[str], str]) -> list[str]:
    def naming(names: list[str]) -> str:
        return f"the {noun}{'s' if len(names) > 1 else ''} {listed(map(shown, names))}"

    added, dropped = [name for name in done if name not in planned], [name for name in planned if name not in done]
    sentences = [f"Not pre-specified: {naming(added)}."] if added else []
    if dropped:
        sentences.append(f"Planned but left out, also from Holm's adjustment: {naming(dropped)}.")
    return sentences


def _shown(name: str, value: object) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{_shown(name, each)} for '{outcome}'" for outcome, each in value.items())
    if isinstance(value, tuple):
        return listed(map(repr, value)) if value else "none"
    if isinstance(value, bool):
        return "the design's covariates" if value else "no column"
    return repr(value) if value is not None else "the default ones" if name == "controls" else "none"
