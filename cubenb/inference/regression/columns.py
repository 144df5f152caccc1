"""From the names of controls and weights to their values by row."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property

import numpy as np

from cubenb.arrays import Bools, Floats, Ints
from cubenb.data.meaning.columns import Column
from cubenb.designs.baseline import Baseline, BaselineColumns, has_column
from cubenb.designs.design import Design
from cubenb.designs.grouping import by_first_appearance, group_rows
from cubenb.designs.terms import build_terms
from cubenb.errors import CubenbError, caution, first_few, suggest
from cubenb.inference.endline import Endline
from cubenb.inference.regression.sample import Controls
from cubenb.notes import Note, public_note

STRATA, WAVES = "the strata", "the waves"


class Columns:
    """A name is looked for in the baseline first, which predates treatment. `notes` grows as columns are read."""

    def __init__(
        self,
        design: Design,
        endline: Endline,
        stratum: Ints,
        baseline: Baseline | None = None,
        kinds: Mapping[str, str] | None = None,
    ) -> None:
        """`stratum` is by unit."""
        self._design, self._endline, self._stratum = design, endline, stratum
        self._controls: dict[tuple[tuple[str, ...], bool], Controls] = {}
        self.baseline = BaselineColumns(design, baseline, kinds)
        self.notes: dict[Note, None] = {}

    def at(self, endline: Endline) -> "Columns":
        """For weights from one round of a long endline. It shares the notes."""
        other = copy(self)
        other._endline = endline
        return other

    def controls(self, names: tuple[str, ...], *, with_design: bool) -> Controls:
        """The design's covariates and strata if they are wanted, and then the named columns."""
        if (names, with_design) not in self._controls:
            self._controls[names, with_design] = self._read_controls(names, with_design)
        return self._controls[names, with_design]

    def require_other_than(self, outcome: Column, names: Sequence[str]) -> None:
        for name in names:
            control = self.find(name, "control")[0]
            if control.name == outcome.name and np.array_equal(control.values, outcome.values, equal_nan=True):
                raise CubenbError(
                    f"The control '{name}' is the outcome itself. To adjust for its value at baseline, put that in the "
                    "endline's file under another name, or in the plan's controls before the study is saved."
                )

    def weights(self, name: str, needed: Bools) -> Floats:
        """Only the rows that are `needed`, as having an outcome, must have one."""
        column, in_baseline = self.find(name, "weight")
        if column.kind not in ("number", "binary") or column.levels not in ((), ("0", "1")):
            column = self._as_numbers(column, in_baseline)
        for fault, wrong in (("negative", column.values < 0), ("missing", needed & np.isnan(column.values))):
            if wrong.any():
                raise CubenbError(
                    f"The weight '{column.name}' is {fault} for the {'IDs' if self._design.id else 'rows'} "
                    f"{first_few(self._design.ids[wrong])}. Correct it, or give them a weight of 0 to leave them out."
                )
        if not (column.values[needed] > 0).any():
            raise CubenbError(f"The weight '{column.name}' is 0 for everyone who has an outcome.")
        if in_baseline and self._differs_at_endline(column, needed):
            self._caution(
                f"The baseline and the endline have different values of the weight '{column.name}', and the "
                "baseline's are used. To use the endline's, give its column another name.",
                column.name,
            )
        return column.values

    def _as_numbers(self, column: Column, in_baseline: bool) -> Column:
        """Two values such as 1 and 3 are read as a yes and a no, unless numbers are asked for."""
        try:
            if column.kind != "date" and in_baseline:
                return self.baseline.find(column.name, "number") or column
            if column.kind != "date":
                return self._endline.column(column.name, "number")
        except CubenbError:
            pass
        raise CubenbError(f"The weight '{column.name}' must hold numbers.")

    def _differs_at_endline(self, column: Column, rows: Bools) -> bool:
        try:
            later = self._endline.column(column.name, "number").values
        except CubenbError:
            return False
        return not np.allclose(later[rows], column.values[rows], rtol=1e-5, atol=0)

    def find(self, name: str, role: str) -> tuple[Column, bool]:
        """The column, and whether it is the baseline's."""
        if (column := self.baseline.find(name)) is not None:
            return column, True
        if has_column(self._endline.table, name):
            return self._endline.column(name), False
        known = dict.fromkeys(map(str, [*self.baseline.names, *self._endline.table.columns]))
        raise CubenbError(
            f"Neither the baseline nor the endline has the {role} '{name}'. "
            f"{suggest(name, list(known))}{self.baseline.advice}"
        )

    def _read_controls(self, names: tuple[str, ...], with_design: bool) -> Controls:
        found = {column.name: column for column in map(self._control, names)}
        constant = [name for name, column in found.items() if len(np.unique(column.values)) == 1]
        if constant:
            self._caution(
                f"Set aside, as the same for everyone or empty: the control {first_few(constant)}.", *constant
            )
        numbers, sources = self._terms([column for column in found.values() if column.kind != "category"])
        categories = {
            name: by_first_appearance(np.nan_to_num(column.values, nan=-1), self._design.order)
            for name, column in found.items()
            if column.kind == "category"
        }
        if with_design:
            balanced, balanced_sources = self._balanced
            numbers, sources = np.hstack([balanced, numbers]), (*balanced_sources, *sources)
            units = self._design.units
            fixed = {STRATA: self._stratum} if units.period is None else {STRATA: units.stratum, WAVES: units.period}
            categories |= {name: codes[self._design.unit_of_row] for name, codes in fixed.items() if codes.any()}
        return Controls(numbers, sources, categories, tuple(found), with_sizes=with_design)

    def _control(self, name: str) -> Column:
        column, in_baseline = self.find(name, "control")
        if not in_baseline:
            said = (
                f"The control '{column.name}' comes from the endline's file. It must predate treatment: adjusting for "
                "something that the treatment can change biases the estimate."
            )
            self.notes[public_note("estimator", said, column.name)] = None
        return column

    @cached_property
    def _balanced(self) -> tuple[Floats, tuple[str, ...]]:
        options = self._design.options
        columns = [self._design.column(name) for name in self._design.covariates]
        return self._terms(columns, options["moments"], options["interactions"])

    def _terms(
        self,
        columns: Sequence[Column],
        moments: int | Mapping[str, int] = 1,
        interactions: Sequence[Sequence[str]] = (),
    ) -> tuple[Floats, tuple[str, ...]]:
        """By row, as a design makes them: a gap takes the mean and gets an indicator. And each term's column."""
        design = self._design
        rows = group_rows(design.ids, design.order, [], None)
        terms, matrix, _ = build_terms(columns, moments, interactions, design.order, rows, 2)
        matrix /= 2.0 ** np.frexp(np.abs(matrix).max(axis=0))[1]  # so that squares cannot overflow
        return matrix[rows.unit_of_row], tuple(term.covariate for term in terms)

    def _caution(self, text: str, *columns: str) -> None:
        note = public_note("estimator", text, *columns)
        if note not in self.notes:
            self.notes[note] = None
            caution(note)
