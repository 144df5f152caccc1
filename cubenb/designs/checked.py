"""A table and options, checked and made ready to draw from."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from cubenb import limits
from cubenb.arrays import Floats, Ints
from cubenb.data.meaning.cells import Texts
from cubenb.data.meaning.columns import Column, find_column, interpret
from cubenb.data.provenance import provenance_of, with_provenance
from cubenb.designs import options as resolving
from cubenb.designs.arms import DEFAULT_ARMS, probability_columns, resolve_allocation, row_probabilities
from cubenb.designs.cautions import design_cautions
from cubenb.designs.dominance import dominance_cautions
from cubenb.designs.grouping import group_rows, order_by_id
from cubenb.designs.methods.method import Method
from cubenb.designs.methods.table import METHODS, prepare_sampler, resolve_options
from cubenb.designs.sample.eligibility import Eligible, marked, screen
from cubenb.designs.sample.ids import joined, unique_id_parts
from cubenb.designs.sample.lookup import Located, locate
from cubenb.designs.terms import build_terms, set_aside_cautions
from cubenb.designs.units import Sampler, Units
from cubenb.designs.waves.rows import RowsSoFar
from cubenb.designs.waves.sampler import WaveSampler
from cubenb.designs.waves.schedule import Schedule, WaveOption, resolve_waves
from cubenb.display import counted
from cubenb.errors import CubenbError, caution, first_few
from cubenb.notes import Note, public_note

ASSIGNMENT_COLUMNS = ("arm", "arm_code", "probability")
WAVE_COLUMN = "wave"

_NUMBERED_ROWS = public_note(
    "ids",
    "No ID column was given, so rows are numbered from 1 and their order now matters: "
    "keep the file in this order, or name an ID column.",
)


class CheckedDesign:
    """All that a `Design` knows before anything is drawn."""

    def __init__(
        self,
        data: pd.DataFrame,
        *,
        id: str | Sequence[str] | None = None,
        eligible: Eligible = None,
        covariates: Sequence[str] | None = (),
        moments: int | Mapping[str, int] = 1,
        interactions: bool | Sequence[Sequence[str]] | None = (),
        probability: float | str | None = None,
        arms: Mapping[Any, float | str] | Sequence[str] | None = None,
        treated: int | None = None,
        strata: Sequence[str] | None = None,
        cluster: str | None = None,
        kinds: Mapping[str, str] | None = None,
        method: str = "cube",
        landing: str = "auto",
        method_options: Mapping[str, Any] | None = None,
        waves: WaveOption = None,
    ) -> None:
        self._assessed = _own_copy(data)
        find = partial(find_column, self._assessed)
        self.id_columns = tuple(dict.fromkeys(resolving.resolve_names("id", id, find)))
        self.cluster = None if cluster is None else find(cluster)
        self._eligible, self.eligibility = screen(
            self._assessed, eligible, numbered=not self.id_columns, cluster=self.cluster
        )
        kept = self._assessed if self._eligible.all() else self._assessed[self._eligible].reset_index(drop=True)
        self.data = marked(kept, self.eligibility)
        listed = resolving.resolve_names("covariates", covariates, find)
        self.id = self.id_columns if len(self.id_columns) > 1 else next(iter(self.id_columns), None)
        self.covariates = tuple(dict.fromkeys(listed))
        self.strata = tuple(dict.fromkeys(resolving.resolve_names("strata", strata, find)))
        self.method, self.landing = method, landing
        self._options: dict[str, Any] = {
            "id": list(self.id) if isinstance(self.id, tuple) else self.id,
            "eligible": None if self.eligibility is None else deepcopy(self.eligibility.rule),
            "covariates": list(self.covariates),
            "moments": resolving.resolve_moments(moments, list(self.covariates), find),
            "interactions": resolving.resolve_interactions(interactions, list(self.covariates), find),
            **resolve_allocation(probability, arms, treated, find),
            "strata": list(self.strata),
            "cluster": self.cluster,
            "kinds": resolving.resolve_kinds(kinds, find),
            "method": method,
            "landing": landing,
            "method_options": resolve_options(method, landing, method_options),
        }
        self.arms = tuple(self._options["arms"] or DEFAULT_ARMS)
        if resolved := resolve_waves(waves, self._options, self.arms, len(self.data)):
            self._options["waves"] = resolved
        self._columns: dict[str, Column] = {}
        self._build_units()
        self.sampler = self._prepare(self.units) if self.schedule is None else self.wave_sampler
        if treated is not None and not getattr(self.sampler, "fixed_size", True):
            raise CubenbError(
                f"The method '{method}' does not fix the arms' sizes in this design, so it cannot treat exactly "
                f"{treated:,}. Give probability= instead, or use method='cube' or 'complete'."
            )
        self.cautions = self._find_cautions(resolving.repeated(listed))
        self._frozen = True
        for message in self.cautions:
            caution(message)

    def _build_units(self) -> None:
        self.n = len(self.data)
        if self.id is None:
            rows = np.arange(self.n) if self.eligibility is None else self.eligibility.file_rows
            self.id_parts: tuple[Texts, ...] = (np.fromiter(map(str, (rows + 1).tolist()), object, self.n),)
        else:
            file_rows = None if self._eligible.all() else np.flatnonzero(self._eligible)
            self.id_parts = unique_id_parts(self.data, self.id_columns, file_rows)
        self.ids = joined(self.id_parts)
        self.order = order_by_id(self.ids)
        strata = [self._as(name, "category") for name in self.strata]
        grouping = group_rows(
            self.ids, self.order, strata, None if self.cluster is None else self._as(self.cluster, "category")
        )
        self.unit_of_row, self.stratum_names = grouping.unit_of_row, grouping.stratum_names
        self.by_unit = grouping.by_unit
        self.unit_sizes = np.bincount(self.unit_of_row).astype(np.int64)
        waves = self._options.get("waves")
        self.schedule = Schedule(waves, self.order, self.unit_of_row) if waves else None
        count = len(self.unit_sizes) if self.schedule is None else int(self.schedule.unit_counts[0])
        if count < len(self.arms):
            units = "row" if self.cluster is None else "cluster"
            raise CubenbError(f"{len(self.arms)} arms need at least {len(self.arms)} {units}s; the data has {count}.")
        self.probabilities = row_probabilities(self._options, self._numbers, self.ids, count)
        if self.schedule is not None:
            self.probabilities = self.schedule.probabilities(self.probabilities)
        by_unit = self.by_unit(
            self.probabilities,
            "have members with different probabilities",
            "A cluster is assigned whole, so give all its members the same probability.",
        )
        columns = [self.column(name) for name in self.covariates]
        self.terms, matrix, indicators = build_terms(
            columns, self._options["moments"], self._options["interactions"], self.order, grouping, len(self.arms)
        )
        period = None if self.schedule is None else self.schedule.periods(len(self.arms))
        self.units = Units(by_unit, matrix, grouping.stratum, indicators, period)
        self._rows = RowsSoFar(self.ids, self.probabilities, columns, strata, grouping.cluster, self._options)
        for name, column in self._columns.items():
            self._options["kinds"].setdefault(name, column.kind)
        for array in (self.ids, *self.id_parts, self.order, self.unit_of_row, self.probabilities):
            array.flags.writeable = False

    def _as(self, name: str, kind: str) -> Column:
        """A column in a role that fixes its kind. As a covariate it is read the same way, unless told otherwise."""
        self._options["kinds"].setdefault(name, kind)
        return self.column(name) if self._options["kinds"][name] == kind else self._interpret(name, kind)

    def _interpret(self, name: str, kind: str | None) -> Column:
        try:
            return interpret(self.data, name, kind)
        except CubenbError:
            if not self._eligible.all():  # the same refusal, with rows numbered as in the user's table
                interpret(self._assessed[[name]].where(self._eligible[:, None]), name, kind)
            raise

    def _numbers(self, name: str) -> Floats:
        return self._as(name, "number").values

    def _prepare(self, units: Units) -> Sampler:
        return prepare_sampler(units, self.method, self.landing, self.method_options)

    def _find_cautions(self, listed_twice: list[str]) -> tuple[Note, ...]:
        found = [_NUMBERED_ROWS] if self.id is None else []
        if self.eligibility is not None and self.eligibility.unanswered:
            rows, names = counted(self.eligibility.unanswered, "row"), list(self.eligibility.rule)
            found.append(
                public_note("design", f"Left out as not eligible, for lack of a value in {first_few(names)}: {rows}.")
            )
        if listed_twice:
            twice = f"Listed twice among the covariates, and balanced once: {first_few(listed_twice)}."
            found.append(public_note("covariates", twice, *listed_twice))
        if "control" in map(str.casefold, self.arms[1:]):
            found.append(
                public_note(
                    "design",
                    f"The first arm, '{self.arms[0]}', has the code 0 and the others are compared with it, although "
                    "another is named control. List the control first.",
                )
            )
        found += set_aside_cautions(self.terms)
        if self.procedure.lands and self.landing == "auto":
            found += dominance_cautions(self.units, self.terms)
        if not self.units.equal_probabilities and self.probabilities.min() < 0.1 / len(self.arms):
            found.append(
                public_note(
                    "design",
                    f"For some units, the probability of an arm is as low as {self.probabilities.min():.2g}. They "
                    "weigh heavily in the estimates, whose intervals may then be too short. Keep probabilities "
                    "further from 0 and 1.",
                )
            )
        found += design_cautions(
            [self.column(name) for name in self.covariates],
            unit_count=self.units.count,
            smallest_arm=round(float(self.units.probabilities.sum(axis=0).min())),
            constraint_count=self.constraint_count if self.procedure.uses_covariates else 1,
            stratum_count=self.units.stratum_count,
            clustered=self.cluster is not None,
        )
        return (*found, *(public_note("design", text) for text in getattr(self.sampler, "cautions", ())))

    def __setattr__(self, name: str, value: object) -> None:
        if self.__dict__.get("_frozen"):
            raise AttributeError(f"A Design cannot be changed. Make another with design.with_options({name}=...).")
        super().__setattr__(name, value)

    @property
    def options(self) -> dict[str, Any]:
        """Every option in plain form: `Design(design.baseline, **design.options)` is the same design."""
        options = deepcopy(self._options)
        options["kinds"] = {name: kind for name, kind in options["kinds"].items() if name in self.used_columns}
        return options

    @property
    def wave_count(self) -> int:
        return 1 if self.schedule is None else len(self.schedule.waves)

    @property
    def wave_of_row(self) -> Ints:
        """Each row's wave, from 1."""
        return np.ones(self.n, np.int64) if self.schedule is None else self.schedule.wave_of_row + 1

    @cached_property
    def wave_sampler(self) -> WaveSampler:
        """The `sampler` of a design in waves."""
        assert self.schedule is not None, "only a design in waves has one"
        ratios = self.schedule.ratios(self.units.probabilities, self.procedure)
        mirrored = ratios[0] == (1, 1) and self.landing != "lp"
        prepare = partial(prepare_sampler, method=self.method, landing=self.landing, options=self.method_options)
        return WaveSampler(self.schedule, self.units, self.procedure, ratios, self._rows.units, prepare, mirrored)

    @property
    def procedure(self) -> Method:
        """What the method declares about itself."""
        return METHODS[self.method]

    @property
    def method_options(self) -> dict[str, Any]:
        return dict(self._options["method_options"])

    @property
    def used_columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.id_columns, *self.interpreted_columns)))

    @property
    def interpreted_columns(self) -> tuple[str, ...]:
        """Those used as more than an ID."""
        names = [*self.covariates, *self.strata, self.cluster, *probability_columns(self._options)]
        return tuple(dict.fromkeys(name for name in names if name is not None))

    @property
    def baseline(self) -> pd.DataFrame:
        """The columns that the draw depends on."""
        return marked(with_provenance(self.data[list(self.used_columns)], provenance_of(self.data)), self.eligibility)

    @property
    def id_names(self) -> tuple[str, ...]:
        """The heading of each of `id_parts` in outputs."""
        names = self.id_columns or ("row",)
        taken = ASSIGNMENT_COLUMNS if self.schedule is None else (*ASSIGNMENT_COLUMNS, WAVE_COLUMN)
        return tuple(f"{name}_id" if name.casefold() in taken else name for name in names)

    @property
    def id_name(self) -> str:
        """What to call the `ids`."""
        return "/".join(self.id_names)

    def locate(self, table: pd.DataFrame) -> Located:
        """Where each row is in another copy of the baseline."""
        return locate(table, self.id_columns, self.ids, self.eligibility)

    @cached_property
    def constraint_count(self) -> int:
        """The paper's q for one arm: the size, the terms that were kept, and any for unequal probabilities."""
        kept = sum(not term.set_aside for term in self.terms)
        distinct = 1 if self.units.equal_probabilities else len(np.unique(self.units.probabilities, axis=0))
        return kept + min(distinct, 3 if len(self.arms) == 2 else 2)

    @property
    def notes(self) -> tuple[Note, ...]:
        """What the method has to say about how it treats this design."""
        return tuple(public_note("design", text) for text in getattr(self.sampler, "notes", ()))

    def column(self, name: str) -> Column:
        """Any column of the data, read as this design reads it."""
        name = find_column(self.data, name)
        if name not in self._columns:
            self._columns[name] = self._interpret(name, self._options["kinds"].get(name))
        return self._columns[name]


def _own_copy(data: pd.DataFrame) -> pd.DataFrame:
    """The table with a clean index and text for names, safe from later changes to the user's."""
    if not isinstance(data, pd.DataFrame):
        raise CubenbError(f"The data must be a table, not {type(data).__name__}. Read a file with cubenb.read_table.")
    if len(data) == 0:
        raise CubenbError("The table has no rows, so there is nobody to assign. Check the file and any filter.")
    if len(data) > limits.MAX_ROWS:
        raise CubenbError(f"The table has {len(data):,} rows; the limit is {limits.MAX_ROWS:,}.")
    copy = data.reset_index(drop=True)
    copy.columns = [str(name) for name in copy.columns]
    return copy
