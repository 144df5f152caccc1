"""A trial that was randomized elsewhere, brought in to be checked and analysed."""

from typing import Any

import numpy as np
import pandas as pd

from cubenb.arrays import Codes, Floats
from cubenb.data.meaning.columns import Column, find_column, interpret
from cubenb.designs.design import Assignment, Design
from cubenb.designs.history import software_versions
from cubenb.designs.methods.table import DEFAULT_METHOD
from cubenb.designs.units import Units
from cubenb.errors import CubenbError, caution, collect_cautions, first_few
from cubenb.notes import public_note

_CONTROL_NAMES = {"0", "no", "false", "control", "comparison", "placebo", "untreated"}
_TRIAL_DRAWS = 50
_FAR_WORSE = 3.0  # times the largest imbalance of the trial draws


def existing_assignment(data: pd.DataFrame, *, treatment: str, control: object = None, **options: Any) -> Assignment:
    """An assignment read from the column `treatment`; `options` are `Design`'s, and say how it was drawn.

    `control` is the column's value for the control arm, needed unless it is 0, "no" or "control". Without
    `probability`, `arms` or `treated`, every unit's probabilities are taken to be the arms' shares of the units.
    Other programs for the cube method assign the last few units as its paper does, so `landing` defaults to "drop".
    """
    if options.get("method", DEFAULT_METHOD) == DEFAULT_METHOD:
        options.setdefault("landing", "drop")
    with collect_cautions():  # the design is made again below, once its arms are known
        design = Design(data, **options)
    column = interpret(design.data, find_column(design.data, treatment), "category")
    gaps = np.isnan(column.values)
    if gaps.any():
        raise CubenbError(
            f"The treatment column '{column.name}' is empty for the IDs {first_few(design.ids[gaps])}. "
            "Fill them in, or leave out the rows that were not randomized."
        )
    levels = _levels_by_arm(column, design, control, named=options.get("arms") is not None)
    codes: Codes = np.argsort(levels)[column.values.astype(np.int64)].astype(np.int8)
    unit_codes = design.by_unit(codes, "have members in different arms", "Check the cluster and treatment columns.")
    changes = {}
    if all(options.get(name) is None for name in ("probability", "arms", "treated")):
        counts = np.bincount(unit_codes, minlength=len(levels))
        changes["arms"] = {column.levels[level]: int(count) for level, count in zip(levels, counts, strict=True)}
    elif len(levels) != len(design.arms):
        raise CubenbError(f"'{column.name}' has {len(levels)} arms, not two. State their probabilities with arms=.")
    design = design.with_options(**changes)
    _caution_on_counts(design, unit_codes)
    _caution_on_balance(design, unit_codes)
    return Assignment(design, codes, None, "randomized elsewhere", "", software_versions())


def _levels_by_arm(column: Column, design: Design, control: object, *, named: bool) -> list[int]:
    """The column's levels in the order of the arm codes."""
    folded = [level.casefold() for level in column.levels]
    if named:
        arms = [arm.casefold() for arm in design.arms]
        if sorted(arms) != sorted(folded):
            raise CubenbError(
                f"The arms are {first_few(design.arms)}, but '{column.name}' holds {first_few(column.levels)}. "
                "Name the arms as that column does, the control first."
            )
        if control is not None and str(control).strip().casefold() != arms[0]:
            raise CubenbError(f"The control is the first of the arms, '{design.arms[0]}'. List {control!r} first.")
        return [folded.index(arm) for arm in arms]
    wanted = _CONTROL_NAMES if control is None else {str(control).strip().casefold()}
    matches = [index for index, level in enumerate(folded) if level in wanted]
    if not matches:  # a labelled column is as likely to be spoken of by its codes
        raw = design.data[column.name].astype(str).str.removesuffix(".0").str.casefold()
        matches = np.unique(column.values[raw.isin(wanted).to_numpy()]).astype(np.int64).tolist()
    if len(matches) != 1:
        raise CubenbError(
            f"Say with control= which value of '{column.name}' is the control. It holds {first_few(column.levels)}."
        )
    return [*matches, *(index for index in range(len(folded)) if index not in matches)]


def _caution_on_counts(design: Design, unit_codes: Codes) -> None:
    """Wrong probabilities bias the estimates, and show in arms far from their expected sizes."""
    units = design.units
    for code, arm in enumerate(design.arms):
        chances = units.probabilities[:, code]
        excess = np.bincount(units.stratum, weights=(unit_codes == code) - chances)
        spread = np.sqrt(np.bincount(units.stratum, weights=chances * (1 - chances)))
        if (np.abs(excess) > (1 + 1e-6 if design.procedure.holds_sizes else 2 + 4 * spread)).any():
            caution(
                public_note(
                    "design",
                    f"The size of the arm '{arm}' is {np.abs(excess).max():.1f} away from what its probabilities "
                    f"imply{' in a stratum' if design.strata else ''}, more than the method '{design.method}' would "
                    "leave. Wrong probabilities bias the estimates: if they differed between strata or units, name "
                    "their column with probability=. Check the strata and the method too, and that no row is missing.",
                )
            )
            return


def _caution_on_balance(design: Design, unit_codes: Codes) -> None:
    """Taking credit for balance that a trial never had makes its tests reject far too often."""
    if not design.procedure.uses_covariates or design.units.covariates.shape[1] == 0:
        return
    draws = design.draw_units(_TRIAL_DRAWS, seed=0)
    real, *usual = _imbalances(design.units, np.vstack([unit_codes, draws]))
    if real > _FAR_WORSE * max(usual) + 1e-9:
        caution(
            public_note(
                "design",
                f"The arms differ far more in their covariates than the method '{design.method}' would leave them, so "
                "the trial was probably not drawn that way, and these standard errors and tests would be too "
                "confident. Name "
                'the method that was used, such as method="complete", and only the covariates that it balanced.',
            )
        )


def _imbalances(units: Units, draws: Codes) -> Floats:
    """For each draw, the squared distance of the arms' weighted means from the sample's, in standard deviations."""
    spread = units.covariates.std(axis=0)
    scores = (units.covariates - units.covariates.mean(axis=0)) / np.where(spread > 0, spread, 1) / units.count
    by_arm = (((draws == arm) / chances) @ scores for arm, chances in enumerate(units.probabilities.T))
    imbalances: Floats = np.sum([(means**2).sum(axis=1) for means in by_arm], axis=0)
    return imbalances
