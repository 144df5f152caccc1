"""Assigning newcomers to a study that has been drawn."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from cubenb.data.options import ReadKeywords
from cubenb.data.provenance import provenance_of
from cubenb.designs.design import Assignment, Design
from cubenb.designs.history import seed_and_source, utc_now, wave_software
from cubenb.designs.waves.drawing import draw_last_wave
from cubenb.designs.waves.schedule import require_waves
from cubenb.designs.waves.wave import Wave
from cubenb.errors import CubenbError, caution, collect_cautions
from cubenb.study.baseline import Baseline
from cubenb.study.fingerprint import arms_fingerprint, data_fingerprint
from cubenb.study.waves.newcomers import find_newcomers, read_wave
from cubenb.study.waves.stacking import stacked


def add_wave(
    assignment: Assignment,
    newcomers: Baseline,
    seed: int | None = None,
    *,
    seed_source: str = "",
    probability: float | None = None,
    arms: Mapping[Any, float] | None = None,
    only_new: bool = False,
    **reading: Unpack[ReadKeywords],
) -> Assignment:
    """Assign `newcomers` (a table or a file) so as to offset the imbalance so far. Nobody's arm changes.

    The result holds everyone, the earlier rows first, and its `table` has a column `wave`. Keep it with `save_study`,
    in the study's own folder and without `overwrite`.

    Args:
        seed: of this wave. Without one, a fresh one comes from the system and is recorded.
        probability, arms: this wave's own probability of treatment or ratio, if it is not the study's.
        only_new: skip the rows whose IDs are in the study already, instead of refusing them.
        reading: options of `read_table` for the newcomers, such as `decimal=","` or `missing=[-99]`.
    """
    if not isinstance(assignment, Assignment):
        raise CubenbError(
            f"A wave is added to an Assignment, not a {type(assignment).__name__}. Get it from design.randomize() or "
            "cubenb.load_study(folder)."
        )
    old = assignment.design
    require_waves(old.procedure)
    if len(assignment.later_waves) + 1 != old.wave_count:
        raise CubenbError("The waves of this trial were not drawn by cubenb, so it cannot carry their balance on.")
    seed, seed_source = seed_and_source(seed, seed_source)
    table = newcomers if isinstance(newcomers, pd.DataFrame) and not reading else read_wave(old, newcomers, **reading)
    design = _design_with(assignment, table, {"probability": probability, "arms": arms}, only_new)
    unit_codes = np.zeros(design.units.count, np.int8)
    unit_codes[design.unit_of_row[: old.n]] = assignment.arm_codes
    unit_codes, slots = draw_last_wave(design.wave_sampler, unit_codes, assignment.later_waves, seed)
    source = provenance_of(table)
    wave = Wave(
        number=design.wave_count,
        rows=design.n - old.n,
        seed=seed,
        seed_source=seed_source,
        drawn_at=utc_now(),
        file_name=source.file_name,
        sha256=source.sha256,
        ineligible=design.eligibility.excluded - old.eligibility.excluded
        if design.eligibility and old.eligibility
        else 0,
        software=wave_software(),
        data_before=data_fingerprint(old),
        arms_before=arms_fingerprint(assignment),
        slots=slots,
    )
    codes = unit_codes[design.unit_of_row]
    return replace(assignment, design=design, arm_codes=codes, later_waves=(*assignment.later_waves, wave))


def _design_with(assignment: Assignment, table: pd.DataFrame, shares: dict[str, Any], only_new: bool) -> Design:
    old, options = assignment.design, assignment.design.options
    planned = [name for name in assignment.plan.baseline_columns if name in old.data.columns]
    needed = list(dict.fromkeys((*old.used_columns, *planned)))
    found = find_newcomers(old, table, needed, only_new=only_new)
    data, kinds = stacked(old, found, needed)
    options["kinds"] |= kinds
    options["waves"] = [*options.get("waves", [old.n]), {"rows": len(found.table), **shares}]
    with collect_cautions():
        design = Design(data, **options)
    for note in (*(note for note in design.cautions if note not in old.cautions), *design.wave_sampler.about_last()):
        caution(note)
    return design
