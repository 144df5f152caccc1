"""What a public document may show. Its tables hold aggregates, but the mean of very few gives those few away."""

import numpy as np
import pandas as pd

from cubenb.arrays import Bools, Floats
from cubenb.data.meaning.columns import Column
from cubenb.designs.design import Design

SMALLEST_GROUP = 10  # rows
_FEWEST_IN_AN_ARM = 3  # rows with a value
_FEWEST_CLUSTERS = 3  # a level found in fewer would give away their arms


def too_few(design: Design, rows: Bools) -> bool:
    if np.count_nonzero(rows) < SMALLEST_GROUP:
        return True
    return design.cluster is not None and len(np.unique(design.unit_of_row[rows])) < _FEWEST_CLUSTERS


def describes_too_few(design: Design, values: Floats, arm_codes: np.ndarray) -> bool:
    """Whether a column's means rest on a handful: the few with a value in an arm, or the few who differ."""
    present = ~np.isnan(values)
    if np.bincount(arm_codes[present], minlength=len(design.arms)).min() < _FEWEST_IN_AN_ARM:
        return True
    distinct, counts = np.unique(values[present], return_counts=True)
    return too_few(design, present & (values != distinct[counts.argmax()]))


def on_too_few(effects: pd.DataFrame) -> pd.Series:
    """Which rows of a table of effects are subgroups too small to publish."""
    # With a pooled variance an arm has one respondent, or one value for all, and its mean would publish that.
    small = (effects["observed"] < 2 * SMALLEST_GROUP) | effects["variance"].isin(["pooled", "constant"])
    return small & (effects["subgroup_column"] != "")


def hidden_levels(design: Design, column: Column) -> set[int]:
    """The levels not to name: the rare ones, and further ones until subtraction cannot isolate a rare one."""
    if column.name in (*design.id_columns, design.cluster):
        return set(range(len(column.levels)))
    counts = np.bincount(column.values[~np.isnan(column.values)].astype(np.int64), minlength=len(column.levels))
    rarest_first = [int(level) for level in np.argsort(counts, kind="stable") if counts[level]]
    hidden = {level for level in rarest_first if too_few(design, column.values == level)}
    for level in rarest_first:
        if hidden and too_few(design, np.isin(column.values, list(hidden))):
            hidden.add(level)
    return hidden
