"""Results arranged as trial papers print them: a line for each outcome, and a column for each model."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from cubenb import display
from cubenb.report import document as doc
from cubenb.report.balance.sheet import signed
from cubenb.report.results.models import Model

UNPLANNED = "†"
BELOW = ("std_error", "p_value", "interval")
BRACKETS = ("[]", "{}", "||", "<>", "//")
# The heading of each further p-value that a table can show.
P_VALUES = {
    "p_value": "p-value",
    "p_holm": "Holm p-value",
    "q_value": "Sharpened q-value",
    "p_randomization": "Randomization p-value",
    "p_stepdown": "Step-down p-value",
}


@dataclass(frozen=True)
class Figure:
    """A number and how it is shown, so that a spreadsheet can keep every digit."""

    value: float
    decimals: int
    before: str = ""
    after: str = ""
    is_p_value: bool = False

    def __str__(self) -> str:
        shown = display.p_value(self.value) if self.is_p_value else signed(display.fixed(self.value, self.decimals))
        return shown if math.isnan(self.value) else f"{self.before}{shown}{self.after}"


Cell: TypeAlias = list[Figure | str]  # its lines, from the top


class Key(NamedTuple):
    outcome: str
    round: str
    subgroup: str  # empty for the whole sample
    arm: str
    against: str


@dataclass(frozen=True)
class Style:
    below: str  # what stands under an estimate
    stars: tuple[float, ...]
    p_values: tuple[str, ...]
    decimals: int | None


def decimals_for(error: float) -> int:
    """Enough for three digits of the standard error."""
    return min(max(2 - math.floor(math.log10(error)), 0), 12) if 0 < error < math.inf else 3


class ResultsSheet:
    """`rows` and `footer` have a cell for each of `columns`; a row of one cell heads a panel."""

    def __init__(self, models: Sequence[Model], labels: Mapping[str, str], style: Style) -> None:
        self.models, self.style, self.labels = models, style, labels
        self._found: list[dict[Key, Any]] = [{_key(row): row for row in model.rows.itertuples()} for model in models]
        keys = list(dict.fromkeys(key for found in self._found for key in found))
        self._outcomes = list(dict.fromkeys(key.outcome for key in keys))
        self._keys = self._in_order(keys)
        self._decimals = {name: self._decimals_of(name) for name in self._outcomes}
        self.against = list(dict.fromkeys(key.against for key in keys))
        self.several_pairs = len({(key.arm, key.against) for key in keys}) > 1
        self._cells: list[tuple[doc.Column, Callable[[Key], Cell]]] = []
        self._effect_columns: list[int] = []
        self._lay_out()
        self.columns = [doc.Column("", figures=False), *(column for column, _ in self._cells)]
        self.rows, self.footer = self._body(), self._footer()

    def _rows_at(self, key: Key) -> list[Any]:
        return [found[key] for found in self._found if key in found]

    def _column(self, key: Key) -> str:
        return str(self._rows_at(key)[0].subgroup_column)

    def _in_order(self, keys: list[Key]) -> list[Key]:
        """By outcome, round and subgroup column, and then by pair of arms, so that groups to compare are neighbours."""
        first: dict[object, int] = {}

        def rank(key: Key) -> list[int]:
            parts = (key.outcome, key.round, self._column(key), key.arm, key.against)
            return [first.setdefault(parts[:depth], len(first)) for depth in (1, 2, 3, 5)]

        return sorted(keys, key=rank)

    def _decimals_of(self, outcome: str) -> int:
        """Two digits of the smallest standard error where that takes three decimals or more, and else three."""
        if self.style.decimals is not None:
            return self.style.decimals
        errors = [row.std_error for key in self._keys if key.outcome == outcome for row in self._rows_at(key)]
        wanted = decimals_for(min((error for error in errors if error > 0), default=0))
        return wanted - (wanted > 3)

    def _figure(self, row: Any, value: float, before: str = "", after: str = "") -> Figure:
        return Figure(value, self._decimals[row.outcome], before, after)

    def _pair_of(self, row: Any, low: float, high: float, brackets: str) -> str:
        return f"{brackets[0]}{self._figure(row, low)}, {self._figure(row, high)}{brackets[1]}"

    def _mean(self, row: Any) -> Cell:
        return [self._figure(row, row.against_mean)]

    def _effect(self, row: Any) -> Cell:
        stars = "*" * sum(row.p_value < level for level in self.style.stars)
        below: dict[str, Figure | str] = {
            "std_error": self._figure(row, row.std_error, "(", ")"),
            "p_value": Figure(row.p_value, 3, "(", ")", is_p_value=True),
            "interval": self._pair_of(row, row.ci_low, row.ci_high, "()"),
        }
        cell: Cell = [self._figure(row, row.estimate, after=stars), below[self.style.below]]
        for name, brackets in zip(self.style.p_values if len(self.models) > 1 else (), BRACKETS, strict=False):
            cell += _p_value(row, name, brackets)
        return cell

    def _bounds(self, row: Any) -> Cell:
        if math.isnan(row.lee_lower):
            return []
        ends = [(row.lee_lower, row.lee_upper, "[]"), (row.lee_ci_low, row.lee_ci_high, "()")]
        return [self._pair_of(row, *pair) for pair in ends]

    def _lay_out(self) -> None:
        """The control mean and N stand once if the models agree on them, and else under each model."""
        mean = "Control mean" if len(self.against) == 1 else "Second arm’s mean"
        one_mean, one_count = self._agree(self._mean), self._agree(_count)
        if one_mean:
            self._add(mean, self._mean)
        for place, model in enumerate(self.models):
            own = {} if one_mean else {mean: self._mean}
            effect = "Effect on compliers" if "first_stage" in model.rows else "Effect"
            own[effect] = self._effect
            self._effect_columns.append(len(self._cells) + len(own))
            own |= self._beside_effect(model) | ({} if one_count else {"N": _count})
            title = "\n".join(filter(None, [f"({place + 1})" * (len(self.models) > 1), model.name]))
            for heading, cell in own.items():
                alone = len(own) == 1 and title
                self._add(title if alone else heading, cell, place, "" if alone else title.replace("\n", " "))
        if one_count:
            self._add("N", _count)

    def _beside_effect(self, model: Model) -> dict[str, Callable[[Any], Cell]]:
        cells: dict[str, Callable[[Any], Cell]] = {}
        for name in self.style.p_values if len(self.models) == 1 else ():
            cells[P_VALUES[name]] = lambda row, name=name: _p_value(row, name)  # type: ignore[misc]
        if "first_stage" in model.rows:
            cells["First stage"] = lambda row: [Figure(row.first_stage, 3), Figure(row.first_stage_se, 3, "(", ")")]
        if "lee_lower" in model.rows:
            cells["Lee bounds"] = self._bounds
        return cells

    def _agree(self, cell: Callable[[Any], Cell]) -> bool:
        return all(len({str(cell(row)[0]) for row in self._rows_at(key)}) == 1 for key in self._keys)

    def _add(self, heading: str, cell: Callable[[Any], Cell], model: int | None = None, group: str = "") -> None:
        def at(key: Key) -> Cell:
            row = self._rows_at(key)[0] if model is None else self._found[model].get(key)
            return [] if row is None else cell(row)

        self._cells.append((doc.Column(heading, group=group), at))

    def _body(self) -> list[list[Cell]]:
        in_panels = len(self._keys) > len(self._outcomes)
        rows: list[list[Cell]] = []
        for place, key in enumerate(self._keys):
            if in_panels and (place == 0 or self._keys[place - 1].outcome != key.outcome):
                rows.append([[self.labels[key.outcome]]])
            label = self._line_label(key) if in_panels else self.labels[key.outcome]
            rows.append([[label + f"\u00a0{UNPLANNED}" * self._unplanned(key)], *(at(key) for _, at in self._cells)])
            rows += self._difference_test(key, self._keys[place + 1 : place + 2])
        return rows

    def _line_label(self, key: Key) -> str:
        column, pair = self._column(key), key.arm if len(self.against) == 1 else f"{key.arm} vs {key.against}"
        group = column and self.labels[column] + key.subgroup.removeprefix(column)
        return (
            ", ".join(filter(None, [display.round_name(key.round), group, pair * self.several_pairs])) or "Whole sample"
        )

    def _difference_test(self, key: Key, following: Sequence[Key]) -> list[list[Cell]]:
        """After the last group of a column, the test that the groups' effects are equal."""

        def test(key: Key) -> Key:
            return key._replace(subgroup=self._column(key))

        if not key.subgroup or test(key) in map(test, following):
            return []
        cells = [_p_value(found[key], "p_difference") if key in found else [] for found in self._found]
        return [self._under_effects("Equal effects (p)", cells)] if any(cells) else []

    def _under_effects(self, label: str, cells: Sequence[Cell]) -> list[Cell]:
        by_place = dict(zip(self._effect_columns, cells, strict=True))
        return [[label], *(by_place.get(place, []) for place in range(1, len(self._cells) + 1))]

    def _unplanned(self, key: Key) -> bool:
        """Only a lone model's lines are marked; among several, the footer says which follow the plan."""
        lone = len(self.models) == 1 and self.models[0].has_plan
        return lone and not self._found[0][key].prespecified

    @property
    def marks_unplanned(self) -> bool:
        return any(map(self._unplanned, self._keys))

    def _footer(self) -> list[list[Cell]]:
        """What differs among the models."""
        specifications = [_specification(model) for model in self.models]
        lines = {name: [each.get(name, "") for each in specifications] for some in specifications for name in some}
        differing = {name: texts for name, texts in lines.items() if len(set(texts)) > 1 or name == "Pre-specified"}
        return [
            self._under_effects(name, [[text] for text in texts])
            for name, texts in differing.items()
            if any(texts) and len(self.models) > 1
        ]

    def table(self, key: str, caption: str, note: str) -> doc.Table:
        def texts(rows: Sequence[Sequence[Cell]]) -> list[list[doc.Text]]:
            return [["\n".join(map(str, cell)) for cell in row] for row in rows]

        return doc.Table(key, caption, self.columns, texts(self.rows), texts(self.footer), note)


def _key(row: Any) -> Key:
    return Key(
        row.outcome, getattr(row, "round", ""), row.subgroup if row.subgroup_column else "", row.arm, row.against
    )


def _count(row: Any) -> Cell:
    return [Figure(row.observed, 0)]


def _p_value(row: Any, name: str, brackets: str = "") -> Cell:
    value = getattr(row, name, math.nan)
    return [] if math.isnan(value) else [Figure(value, 3, brackets[:1], brackets[1:], is_p_value=True)]


def _specification(model: Model) -> dict[str, str]:
    options = model.effects.options
    none = not options.takes_controls or options.controls == ()
    return {
        "Controls": "No" if none else "Yes",
        "Weights": "Yes" if options.weights else "No",
        "Reweighted for attrition": "Yes" if options.reweight else "No",
        "Pre-specified": _standing(model),
    }


def _standing(model: Model) -> str:
    if not model.has_plan:
        return ""
    planned = model.rows["prespecified"]
    return "Yes" if planned.all() else "In part" if planned.any() else "No"
