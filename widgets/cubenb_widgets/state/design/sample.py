"""What the form needs to know to offer a rule of eligibility."""

import numpy as np

from cubenb.data.meaning.columns import interpret
from cubenb.designs.sample.eligibility import ANY, screen
from cubenb.errors import CubenbError
from cubenb_widgets.state.design.choices import Choices
from cubenb_widgets.state.source import Table


def count_eligible(table: Table, rule: dict[str, tuple[str, ...]]) -> tuple[int, int] | None:
    """The eligible and the assessed; None under a rule that is refused, or no rule."""
    try:
        _, found = screen(table.data, {name: list(values) for name, values in rule.items()})
    except CubenbError:
        return None
    return (found.assessed - found.excluded, found.assessed) if found else None


def first_guess(table: Table, name: str) -> tuple[str, ...]:
    """A yes/no column's yes, and otherwise any value."""
    try:
        _, found = screen(table.data, name)
    except CubenbError:
        return (ANY,)
    return tuple(found.rule[name]) if found else (ANY,)


def value_counts(table: Table, name: str) -> dict[str, int]:
    """Empty for a column that cannot be read as categories, or that the table lacks."""
    try:
        column = interpret(table.data, name, "category")
    except CubenbError:
        return {}
    places = column.values[~np.isnan(column.values)].astype(np.int64)
    return dict(zip(column.levels, np.bincount(places, minlength=len(column.levels)).tolist(), strict=True))


def blank_ids(table: Table, choices: Choices) -> tuple[str, ...]:
    """The ID's columns that have blanks, which no condition leaves out yet."""
    with_blanks = set(table.columns["name"][table.columns["missing_share"] > 0])
    return tuple(name for name in choices.id if name in with_blanks and name not in choices.eligible)
