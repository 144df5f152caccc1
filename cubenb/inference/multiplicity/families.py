"""Which rows of a table of results are adjusted together."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from cubenb.arrays import Floats, Ints
from cubenb.display import POOLED
from cubenb.inference.multiplicity.sharpened import sharpened_q_values
from cubenb.inference.row_notes import quoted
from cubenb.notes import Note, public_note


def layers(table: pd.DataFrame) -> list[tuple[bool, bool]]:
    """For each row, whether it is in a subgroup and whether it is one round's. Unlike rows are adjusted apart."""
    subgroup = table["subgroup_column"] != "" if "subgroup_column" in table else [False] * len(table)
    pooled = table["outcome"].isin(table.loc[table["round"] == POOLED, "outcome"]) if "round" in table else None
    single = [False] * len(table) if pooled is None else pooled & (table["round"] != POOLED)
    return list(zip(map(bool, subgroup), map(bool, single), strict=True))


def family_names(table: pd.DataFrame, families: Mapping[str, Sequence[str]]) -> list[str]:
    family_of = {outcome: name for name, outcomes in families.items() for outcome in outcomes}
    return [family_of.get(outcome, "") for outcome in table["outcome"]]


def within_families(table: pd.DataFrame, adjust: Callable[[Ints], Floats], apart: Sequence[bool] = ()) -> Floats:
    """`adjust` gets the places of one family's rows. A row in no family gets NaN; `apart` divides families further."""
    members: dict[object, list[int]] = {}
    for place, key in enumerate(zip(table["family"], layers(table), apart or [True] * len(table), strict=True)):
        if key[0]:
            members.setdefault(key, []).append(place)
    adjusted = np.full(len(table), np.nan)
    for places in members.values():
        adjusted[places] = adjust(np.array(places))
    return adjusted


def q_values(table: pd.DataFrame, apart: Sequence[bool] = ()) -> Floats:
    p_values = table["p_value"].to_numpy()
    return within_families(table, lambda places: sharpened_q_values(p_values[places]), apart)


def family_note(families: Mapping[str, Sequence[str]], control: str) -> list[Note]:
    each = "; ".join(f"'{name}' holds {quoted(list(outcomes))}" for name, outcomes in families.items())
    outcomes = (outcome for members in families.values() for outcome in members)
    return [public_note("multiplicity", f"{control} within each family: {each}.", *outcomes)] if families else []
