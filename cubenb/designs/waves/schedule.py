"""Which rows came in which wave, with what probabilities, and which waves offset which."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from cubenb.arrays import Floats, Ints
from cubenb.designs.arms import probability_columns, resolve_allocation, row_probabilities
from cubenb.designs.drawing import whole_number
from cubenb.designs.methods.method import Method
from cubenb.designs.methods.table import METHODS
from cubenb.display import counted, listed
from cubenb.errors import CubenbError, first_few

WaveOption = Sequence[int | Mapping[str, Any]] | None
Ratio = tuple[int, ...]  # each arm's number of equal slots

# With more slots, each has so few units that offsetting gains little. Equal arms may be any number.
MOST_SLOTS = 6
# The analysis compares within periods: waves, joined to the next until they have this many units for each arm...
PERIOD_UNITS = 5
MOST_PERIODS = 50  # ...and this share of the trial


def resolve_waves(waves: WaveOption, options: Mapping[str, Any], arms: Sequence[str], rows: int) -> list[Any]:
    """The option in plain form: each wave's rows, or {"rows": ..., "arms": ratio}. Empty for a single wave."""
    if waves is None:
        return []
    if isinstance(waves, str | Mapping) or not isinstance(waves, Sequence | np.ndarray):
        raise CubenbError(f"waves must list how many rows came in each wave, such as [200, 50, 50]. It is {waves!r}.")
    resolved = [_resolve_wave(wave, options, arms) for wave in waves]
    total = sum(map(_rows_of, resolved))
    if total != rows:
        raise CubenbError(f"The waves have {counted(total, 'row')} in all, and the table has {rows:,} to assign.")
    if isinstance(resolved[0], dict):
        raise CubenbError("The first wave has the design's own probabilities. Give only its number of rows.")
    if len(resolved) > 1:
        require_waves(METHODS[options["method"]])
    return resolved if len(resolved) > 1 else []


def require_waves(method: Method) -> None:
    if method.waves == "refused":
        others = listed([f"'{name}'" for name, other in METHODS.items() if other.waves != "refused"], "or")
        raise CubenbError(
            f"The method '{method.name}' needs everyone at once, so it cannot enrol in waves. Randomize newcomers as "
            f"a study of their own. A trial that is yet to start can use the method {others}."
        )


def _rows_of(wave: Any) -> int:
    return int(wave["rows"] if isinstance(wave, dict) else wave)


def _resolve_wave(wave: object, options: Mapping[str, Any], arms: Sequence[str]) -> int | dict[str, Any]:
    if not isinstance(wave, Mapping):
        return whole_number("A wave's number of rows", wave, least=1)
    if unknown := set(wave) - {"rows", "probability", "arms"}:
        raise CubenbError(f"A wave has rows, and probability or arms. It has no {first_few(unknown)}.")
    rows = whole_number("A wave's number of rows", wave.get("rows"), least=1)
    if wave.get("probability") is None and wave.get("arms") is None:
        return rows
    if columns := probability_columns(options):
        raise CubenbError(f"This study reads its probabilities from {first_few(columns)}. Put the wave's there too.")
    stated = resolve_allocation(wave.get("probability"), wave.get("arms"), None, _refuse_column)
    shares = stated["arms"] or dict(zip(arms, (1.0 - stated["probability"], stated["probability"]), strict=False))
    if set(shares) != set(arms):
        raise CubenbError(f"A wave has the study's arms. Give a ratio with arms= for all of {first_few(arms, 12)}.")
    return {"rows": rows, "arms": {arm: shares[arm] for arm in arms}}


def _refuse_column(name: object) -> str:
    raise CubenbError(f"A wave's own probability or ratio must be in numbers, such as 0.5. It is {name!r}.")


@dataclass(frozen=True, eq=False)
class Schedule:
    """The waves of a design. Rows and units are put in order of arrival: by wave, and within a wave by ID."""

    waves: Sequence[Any]  # as resolved
    order: Ints  # the rows by ID
    unit_of_row: Ints

    @cached_property
    def row_counts(self) -> Ints:
        return np.array(list(map(_rows_of, self.waves)), np.int64)

    @cached_property
    def wave_of_row(self) -> Ints:
        """From 0."""
        return np.repeat(np.arange(len(self.waves)), self.row_counts)

    @cached_property
    def arriving_rows(self) -> Ints:
        return self.order[np.argsort(self.wave_of_row[self.order], kind="stable")]

    @cached_property
    def arriving_units(self) -> Ints:
        units: Ints = pd.unique(self.unit_of_row[self.arriving_rows])
        return units

    @cached_property
    def wave_of_unit(self) -> Ints:
        """A cluster's is that of its first members."""
        return self.wave_of_row[np.unique(self.unit_of_row, return_index=True)[1]]

    @cached_property
    def unit_counts(self) -> Ints:
        return np.bincount(self.wave_of_unit, minlength=len(self.waves)).astype(np.int64)

    def probabilities(self, own: Floats) -> Floats:
        """Rows × arms: the design's `own`, except for the units of a wave that states others."""
        result, waves = own.copy(), self.wave_of_unit[self.unit_of_row]
        for number, wave in enumerate(self.waves):
            if isinstance(wave, dict):
                stated = {"arms": wave["arms"], "probability": None}
                result[waves == number] = row_probabilities(stated, lambda name: own[:, 0], np.zeros(1), 1)[0]
        return result

    def ratios(self, probabilities: Floats, method: Method) -> list[Ratio | None]:
        """Each wave's ratio, or None if it must be drawn by itself. `probabilities` are by unit."""
        arriving, ends = probabilities[self.arriving_units], np.cumsum(self.unit_counts).tolist()
        changes = np.cumsum(np.append(False, (arriving[1:] != arriving[:-1]).any(axis=1))).tolist()
        return [
            simple_ratio(tuple(arriving[start].tolist()))
            if method.waves == "offset" and start < end and changes[start] == changes[end - 1]
            else None
            for start, end in zip([0, *ends], ends, strict=False)
        ]

    def periods(self, arm_count: int) -> Ints:
        """Each unit's period, from 0. What is left at the end joins the last one."""
        least = max(PERIOD_UNITS * arm_count, len(self.wave_of_unit) // MOST_PERIODS)
        periods, complete, filled = [], 0, 0
        for count in self.unit_counts.tolist():
            periods.append(complete)
            filled += count
            if filled >= least:
                complete, filled = complete + 1, 0
        return np.minimum(np.array(periods, np.int64), max(complete - 1, 0))[self.wave_of_unit]


@lru_cache(maxsize=256)
def simple_ratio(probabilities: tuple[float, ...]) -> Ratio | None:
    """The smallest whole numbers in these proportions, to the precision of a Stata float."""
    for slots in range(len(probabilities), max(MOST_SLOTS, len(probabilities)) + 1):
        ratio = tuple(round(share * slots) for share in probabilities)
        if all(abs(part / slots - share) < 1e-7 for part, share in zip(ratio, probabilities, strict=True)):
            return ratio
    return None
