"""The results that stand side by side in a table, each as tidy rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

from cubenb.errors import CubenbError
from cubenb.inference.analyze import Analysis
from cubenb.inference.effects import Effects
from cubenb.notes import Note, publishable
from cubenb.report.disclosure import on_too_few

Result: TypeAlias = Effects | Analysis
Results: TypeAlias = Result | Mapping[str, Result] | Sequence[Result]

_MOST_MODELS = 20
_FROM_TESTS = {"p_value": "p_randomization", "p_stepdown": "p_stepdown"}
_FROM_BOUNDS = {"lower": "lee_lower", "upper": "lee_upper", "ci_low": "lee_ci_low", "ci_high": "lee_ci_high"}


@dataclass(frozen=True, eq=False)
class Model:
    name: str  # empty for a lone result, or one from a list
    effects: Effects
    rows: pd.DataFrame  # those that may be shown, with any tests and bounds beside them
    withheld: int
    draws: int  # of the randomization test; 0 without one
    has_plan: bool  # so that a row can be marked as outside it
    on_bounds: tuple[Note, ...] = ()  # whom the Lee bounds leave out

    @property
    def description(self) -> list[str]:
        return publishable((*self.effects.description, *self.on_bounds))


def models_of(results: object, *, restricted: bool) -> list[Model]:
    if isinstance(results, Mapping):
        named = [(str(name), result) for name, result in results.items()]
    else:
        named = [("", result) for result in (results if isinstance(results, list | tuple) else [results])]
    if not 0 < len(named) <= _MOST_MODELS:
        raise CubenbError(f"A results table takes from 1 to {_MOST_MODELS} results, not {len(named)}.")
    return [_model(name, result, restricted) for name, result in named]


def _model(name: str, result: object, restricted: bool) -> Model:
    if not isinstance(result, Effects | Analysis):
        raise CubenbError(
            f"A results table needs what estimate_effects or analyze returns, not a {type(result).__name__}. For "
            "models "
            'side by side, pass {"No controls": first, "Adjusted": second}. For randomization tests and Lee bounds '
            "beside the estimates, use analyze."
        )
    effects = result if isinstance(result, Effects) else result.effects
    rows, draws, has_plan = effects.table, 0, False
    on_bounds: tuple[Note, ...] = ()
    if len(effects.differences):
        by_column = effects.differences.drop(columns="subgroup")
        rows = beside(rows, by_column, {"p_difference": "p_difference"})
    if isinstance(result, Analysis):
        has_plan = bool(result.assignment.plan.analysed_outcomes)
        if result.tests is not None:
            rows, draws = beside(rows, result.tests.table, _FROM_TESTS), result.tests.draws
        if result.bounds is not None:
            rows, on_bounds = beside(rows, result.bounds.table, _FROM_BOUNDS), result.bounds.caveats
    hidden = on_too_few(effects.table).to_numpy() & (not restricted)
    return Model(name, effects, rows[~hidden], int(hidden.sum()), draws, has_plan, on_bounds)


def beside(rows: pd.DataFrame, other: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    if "subgroup_column" not in other:
        other = other.assign(subgroup_column="")
    keys = [key for key in ("outcome", "round", "arm", "against", "subgroup_column", "subgroup") if key in other]
    taken = other[[*keys, *(name for name in names if name in other)]].drop_duplicates(keys).rename(columns=names)
    return rows.merge(taken, on=keys, how="left")


def tidy_rows(models: Sequence[Model], labels: Mapping[str, str]) -> pd.DataFrame:
    """A row for each estimate of each model, with every digit."""
    tables = []
    for number, model in enumerate(models, start=1):
        table = model.rows.copy()
        table.insert(0, "model", model.name or f"model {number}")
        table.insert(2, "label", [labels[name] for name in table["outcome"]])
        tables.append(table)
    return pd.concat(tables, ignore_index=True)
