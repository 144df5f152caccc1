"""What the tables of estimates, tests and bounds share."""

from collections import Counter

import numpy as np
import pandas as pd

from cubenb.errors import CubenbError
from cubenb.inference.multiplicity.families import layers
from cubenb.inference.trial import Trial
from cubenb.notes import Note, public_note

NO_RESPONDENT = public_note("attrition", "An arm has no observed outcome, so there is no result.")

_LAYERS = {
    (False, False): "on the whole sample",
    (False, True): "in single rounds",
    (True, False): "in subgroups",
    (True, True): "in subgroups in single rounds",
}


def require_every_outcome(trial: Trial, table: pd.DataFrame) -> None:
    """Refuse an outcome for which no pair of arms could be compared."""
    for outcome in trial.outcomes:
        if not (table["outcome"] == outcome.name).any():
            seen = np.unique(trial.assignment.arm_codes[~np.isnan(outcome.values)])
            where = ", ".join(f"'{trial.design.arms[code]}'" for code in seen)
            raise CubenbError(
                f"The outcome '{outcome.name}' is observed only in {where}, so no arms can be compared. "
                "Check that the endline covers the control too, or leave this outcome out."
            )


def holm_note(table: pd.DataFrame) -> list[Note]:
    """What the adjusted p-values adjust for, if there is more than one row."""
    counts = Counter(layers(table))
    families = [f"the {counts[layer]:,} tests {where}" for layer, where in _LAYERS.items() if counts[layer] > 1]
    said = f"Holm's p-values adjust for {', and separately for '.join(families)}."
    return [public_note("multiplicity", said)] if families else []


def shown_columns(table: pd.DataFrame, figures: list[str]) -> pd.DataFrame:
    """The columns of a table of results that are worth printing."""
    varying = [name for name in ("against", "subgroup") if name in table and table[name].nunique() > 1]
    extras = ["p_holm"] * (len(table) > 1) + ["q_value", "p_stepdown", "first_stage", "prespecified"]
    return table[[name for name in ("outcome", "round", "arm", *varying, *figures, *extras) if name in table]]
