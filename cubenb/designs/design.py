"""A design and its draws, and the assignment that the real one gives. Each leads to the other."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cubenb.arrays import Codes
from cubenb.designs.checked import WAVE_COLUMN, CheckedDesign
from cubenb.designs.drawing import Drawer, TwoArmRedraw, checked_draw_count
from cubenb.designs.history import (
    ReplacedDraw,
    ReplacedPlan,
    describe_changes,
    seed_and_source,
    software_versions,
    utc_now,
    wave_software,
)
from cubenb.designs.plan import Plan
from cubenb.designs.summary import describe_assignment, describe_design
from cubenb.designs.waves.drawing import draw_every_wave
from cubenb.designs.waves.schedule import require_waves
from cubenb.designs.waves.wave import Wave
from cubenb.errors import CubenbError
from cubenb.progress import Progress


class Design(CheckedDesign):
    """How a trial will be randomized. It is checked when made, and cannot be changed afterwards.

    Args:
        data: the baseline, one row a participant.
        id: the column that identifies rows, or several that do together. Without one, rows are numbered.
        eligible: who is in the trial, as a yes/no column or `{column: a value or a list of values}`.
        covariates: the columns to balance, most important first. The order matters only with landing="drop" or "lp",
            when there are too few units to adjust for them all, and for which of two redundant ones is set aside.
        moments: 2 also balances squares, 3 cubes; for every numeric covariate, or for some, as `{"income": 2}`.
        interactions: pairs of covariates whose products are balanced, or True for all pairs.
        probability: of treatment, as a number or a column's name. The default is one half.
        arms: instead, `{name: ratio}`, `{name: column of probabilities}` or a list of names; the control first.
        treated: instead, the exact number of units (clusters, if there are any) to treat.
        strata: columns within whose combinations the arms' sizes are fixed.
        cluster: a column whose groups are assigned whole.
        kinds: overrules how columns are read, as `{"district": "category"}`.
        method: "cube", "coin", "complete", "stratified", "pairs", "rerandomize" or "gram-schmidt".
        landing: how the cube method assigns the last few units, for which exact balance is impossible. "auto" keeps all
            covariates as balanced as it can. The cube paper's "drop" gives up the last listed first, and its "lp"
            solves a linear program.
        method_options: the method's own options, such as `{"phi": 0.5}`.
        waves: how many of the rows to assign came in each wave, in the table's order. `add_wave` sets it.
    """

    def with_options(self, **changes: Any) -> "Design":
        """The same data under other options."""
        options = deepcopy(self._options)
        if changes.keys() & {"probability", "arms", "treated"}:
            options.update(probability=None, arms=None, treated=None)
        if changes.get("method", self.method) != self.method:
            options.update(landing="auto", method_options=None)
        return Design(self._assessed, **{**options, **changes})

    def randomize(self, seed: int | None = None, *, seed_source: str = "", plan: Plan | None = None) -> "Assignment":
        """The real draw. Without a seed, a fresh one comes from the system and is recorded."""
        seed, source = seed_and_source(seed, seed_source)
        drawn_at, later = utc_now(), []
        if self.schedule is None:
            codes = Drawer(self.units, self.sampler).assign(seed)
        else:
            codes, slots = draw_every_wave(self.wave_sampler, seed, [seed] * (self.wave_count - 1))
            wave = partial(Wave, seed=seed, seed_source=source, drawn_at=drawn_at, software=wave_software())
            counts = self.schedule.row_counts[1:].tolist()
            later = [wave(number=at + 2, rows=rows, slots=slots[at]) for at, rows in enumerate(counts)]
        assignment = Assignment(self, codes[self.unit_of_row], seed, source, drawn_at, software_versions())
        return replace(assignment, plan=plan or Plan(), later_waves=tuple(later))

    def draw(
        self,
        count: int,
        *,
        seed: int | None = None,
        first: int = 0,
        threads: int | None = None,
        progress: Progress = False,
    ) -> Codes:
        """Arm codes, `count` × rows in the data's order. They never include the real draw, whatever the seed."""
        checked_draw_count(count, self.n)
        by_unit = self.draw_units(count, seed=seed, first=first, threads=threads, progress=progress)
        return np.take(by_unit, self.unit_of_row, axis=1)

    def draw_units(self, count: int, **options: Any) -> Codes:
        """Like `draw`, with one column for each of `units`."""
        return Drawer(self.units, self.sampler).draw(count, **options)

    def redraw_units(self, unit_codes: Codes, between: tuple[int, int]) -> Drawer:
        """Draws that share two arms' units between them again and hold the other arms fixed."""
        if len(self.arms) == 2:
            return Drawer(self.units, self.sampler)
        members = np.flatnonzero(np.isin(unit_codes, between)).astype(np.int64)
        if self.schedule is not None:
            replayed = self.wave_sampler.for_two_arms(unit_codes, between)
            return Drawer(self.units, TwoArmRedraw(unit_codes, members, between, replayed))
        shared = self.units.between(members, between)
        # Some methods know their exact law given the other arms; the rest are run again on these two arms alone.
        conditional = getattr(self.sampler, "between", None)
        sampler = conditional(shared, members, unit_codes) if conditional else self._prepare(shared)
        return Drawer(self.units, TwoArmRedraw(unit_codes, members, between, sampler))

    def __repr__(self) -> str:
        return describe_design(self)


@dataclass(frozen=True, eq=False, repr=False)
class Assignment:
    """Who is in which arm, with all that is needed to draw the same list again."""

    design: Design
    arm_codes: Codes  # in the data's row order; 0 is the control
    seed: int | None  # None for a trial that was randomized elsewhere
    seed_source: str = ""
    drawn_at: str = ""
    software: Mapping[str, Any] = field(default_factory=dict)
    plan: Plan = field(default_factory=Plan)
    history: tuple[ReplacedDraw, ...] = ()
    earlier_plans: tuple[ReplacedPlan, ...] = ()
    later_waves: tuple[Wave, ...] = ()  # the seed, time and software above are the first wave's

    def __post_init__(self) -> None:
        if not isinstance(self.plan, Plan):
            raise CubenbError(f"plan must be a cubenb.Plan, such as Plan(outcomes=['income']). It is {self.plan!r}.")
        self.plan.check_arms(self.design.arms)
        if self.plan.enrolment == "waves":
            require_waves(self.design.procedure)
        codes = np.array(self.arm_codes, dtype=np.int8)
        codes.flags.writeable = False
        object.__setattr__(self, "arm_codes", codes)

    @property
    def table(self) -> pd.DataFrame:
        """A fresh table in the data's row order: the ID, the arm, its code, its probability, and any wave."""
        design = self.design
        rows = np.arange(design.n)
        ids = [design.data[name].copy() for name in design.id_columns] or [design.ids.astype(np.int64)]
        return pd.DataFrame(
            {
                **dict(zip(design.id_names, ids, strict=True)),
                "arm": np.array(design.arms, dtype=object)[self.arm_codes],
                "arm_code": self.arm_codes.astype(np.int64),
                "probability": design.probabilities[rows, self.arm_codes],
                **({} if design.schedule is None else {WAVE_COLUMN: design.wave_of_row}),
            }
        )

    @property
    def unit_codes(self) -> Codes:
        """The arm of each of the design's `units`."""
        codes = np.empty(self.design.units.count, np.int8)
        codes[self.design.unit_of_row] = self.arm_codes
        return codes

    @property
    def counts(self) -> dict[str, int]:
        """The number of rows in each arm."""
        counts = np.bincount(self.arm_codes, minlength=len(self.design.arms))
        return dict(zip(self.design.arms, counts.tolist(), strict=True))

    @property
    def plan_changes(self) -> str:
        """A sentence if the plan is not the one first saved with the draw. Whoever is told of the plan must see it."""
        return describe_changes(self.plan, self.earlier_plans)

    @property
    def plan_departure(self) -> str:
        """The same, for only the changes that bear on the analysis. A new title is not one."""
        return describe_changes(self.plan, self.earlier_plans, binding_only=True)

    def with_plan(self, plan: Plan) -> "Assignment":
        """The same draw under another plan."""
        return replace(self, plan=plan)

    def __repr__(self) -> str:
        return describe_assignment(self.design, self.counts, len(self.history))
