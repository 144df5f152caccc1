"""What a balance check found, as tables, sentences and charts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cubenb import display
from cubenb.balance.distribution import date_text, distribution_by_arm
from cubenb.balance.joint import JointTest
from cubenb.data.meaning.columns import Column
from cubenb.data.provenance import provenance_of
from cubenb.designs.design import Assignment, Design
from cubenb.designs.drawing import whole_number
from cubenb.errors import CubenbError, first_few, require_choice
from cubenb.notes import Note, public_note

if TYPE_CHECKING:
    from cubenb.charts.style import Chart

_UNUSUAL = 0.05
_MOST_PANELS = 3


@dataclass(frozen=True, eq=False, repr=False)
class Balance(display.Prose):
    """The result of `check_balance`. docs/power.md defines the columns."""

    assignment: Assignment
    table: pd.DataFrame  # a row for each term and pair of arms
    joint: JointTest | None  # across all arms, of the design's covariates or, if it has none, the extra ones
    joint_table: pd.DataFrame  # also for each pair of arms, and for the extra columns
    largest_complete: float  # the median, over complete randomizations, of the largest standardized difference
    draws: int
    _terms: pd.DataFrame
    _unvarying: tuple[str, ...]
    _extra: tuple[Column, ...]

    @property
    def covariates(self) -> tuple[str, ...]:
        """The columns that `distribution_chart` can show."""
        names = (*self.assignment.design.covariates, *(column.name for column in self._extra))
        return tuple(name for name in names if name not in self._unvarying)

    @cached_property
    def labels(self) -> dict[str, str]:
        """How each `term` of the table is worded for a reader."""
        return dict(zip(self._terms["term"], self._terms["label"], strict=True))

    @property
    def means(self) -> pd.DataFrame:
        """Probability-weighted means: a row for each term and a column for each arm."""
        arms = self.assignment.design.arms
        values = np.column_stack([self._by_pair("mean_versus")[:, 0], self._by_pair("mean_arm")[:, : len(arms) - 1]])
        return pd.DataFrame(values, index=pd.Index(self._terms["term"], name="term"), columns=list(arms))

    @property
    def summary(self) -> pd.DataFrame:
        """A table to read, of texts, with a row for each term."""
        rows, several = [], len(self.assignment.design.arms) > 2
        differences = self._by_pair("std_difference")
        if several:
            differences = np.fmax.reduce(np.abs(differences), axis=1, keepdims=True)
        p_values = np.fmin.reduce(self._by_pair("p_value"), axis=1)
        for term, means, difference, p_value in zip(
            self._terms.itertuples(), self.means.to_numpy(), differences[:, 0], p_values, strict=True
        ):
            shown = [date_text(mean) if term.date else _mean_text(mean, term.spread) for mean in means]
            rows.append([term.label, *shown, display.fixed(difference), display.p_value(p_value)])
        tests = ["Largest std. difference", "Smallest p"] if several else ["Std. difference", "p"]
        table = pd.DataFrame(rows, columns=["Covariate", *(f"Mean, {arm}" for arm in self.means.columns), *tests])
        balanced_on = self._by_pair("balanced_on")[:, 0]
        if balanced_on.any() and not balanced_on.all():
            table["Balanced on"] = np.where(balanced_on, "yes", "no")
        return table

    @property
    def verdict(self) -> str:
        """The finding in one sentence."""
        if self.joint is None:
            return "There is no covariate that varies, so there is no balance to check."
        judged = self.table[self.table["extra"] == self.table["extra"].all()]
        if judged["std_difference"].isna().all():
            return "The arms cannot be compared, because one of them has no unit with a value."
        sizes = judged["std_difference"].abs().fillna(0.0)
        largest, p_value = float(sizes.max()), self.joint.p_value
        if p_value <= _UNUSUAL:
            finding = "The arms differ more than chance usually makes them"
        elif p_value >= 1 - _UNUSUAL and largest <= self.largest_complete / 2:
            finding = "The arms are much better balanced than chance would leave them"
        elif p_value >= 1 - _UNUSUAL and largest < self.largest_complete:
            finding = "The arms are better balanced than chance would leave them"
        else:
            finding = "The arms are about as balanced as chance would leave them"
        detail = "their means are equal"
        if largest > 0:
            term = self.labels[judged["term"][sizes.idxmax()]]
            detail = f"the largest difference is {display.number(largest, 2)} standard deviations ({term})"
        typical = display.number(self.largest_complete, 2)
        joint = f"; the joint test gives p = {display.fixed(p_value)}" if p_value <= _UNUSUAL else ""
        chance = f"where complete randomization's largest is typically {typical}"
        return f"{finding}: {detail}, {chance}{joint}{self._on_extra()}."

    @property
    def notes(self) -> tuple[Note, ...]:
        """What a reader of the table should know."""
        design, roles = self.assignment.design, set(self._terms["role"])
        tests = "tests that allow for clustering" if design.cluster else "Welch's t-tests"
        notes = {
            "The data is simulated.": provenance_of(design.data).simulated,
            "Means are weighted by the inverse of each unit's probability of its arm.": (
                not design.units.equal_probabilities
            ),
            "Standardized differences are in standard deviations of the whole sample's rows.": bool(roles),
            f"The p-values are the customary ones, from {tests}. They take no account of strata or of "
            f"balancing, so they tend to be large when the design has either.": bool(roles),
            "Means leave out missing values. In the tests a missing value counts as the sample's mean, and "
            "being missing has a row of its own, so every unit counts in every test.": "missing" in roles,
            "Powers and interactions are shown standardized.": bool(roles & {"power", "interaction"}),
            f"Not shown, as constant or empty: {first_few(self._unvarying, 8)}.": bool(self._unvarying),
            "Some differences or tests are blank, because an arm has too few units with a value.": bool(
                self.table[["std_difference", "p_value"]].isna().any(axis=None)
            ),
        }
        return tuple(public_note("balance", note) for note, applies in notes.items() if applies)

    def column(self, name: str) -> Column:
        """One of `covariates`, or any other column of the design's data, with its rows in the data's order."""
        extra = next((column for column in self._extra if column.name == name), None)
        return extra or self.assignment.design.column(name)

    def chart(self, *, rows: int | None = 40, arms: Sequence[str] | None = None) -> "Chart":
        """A love plot of this draw against the range of complete randomization.

        Args:
            rows: past this many terms, only those with the largest differences are shown. None shows all.
            arms: the arms to compare with each other. The default is all of them.
        """
        from cubenb.charts.love import love_plot

        if self.joint is None:
            raise CubenbError("There is no covariate to chart. Name columns to check with extra=.")
        design = self.assignment.design
        table = self.table.assign(position=np.arange(len(self.table)) // self._pair_count)
        if arms is not None:
            chosen = [
                require_choice("arms", str(arm), design.arms) for arm in ([arms] if isinstance(arms, str) else arms)
            ]
            table = table[table["arm"].isin(chosen) & table["versus"].isin(chosen)]
            if table.empty:
                raise CubenbError(f"arms must name at least two of {first_few(design.arms)}.")
        table, remark = largest_terms(table, table["std_difference"], rows)
        table = table.assign(term=table["term"].map(self.labels), panel=table["arm"] + " minus " + table["versus"])
        pairs = len(table[["arm", "versus"]].drop_duplicates())
        if pairs > _MOST_PANELS:
            by_term = table.groupby("position")
            widest = {"reference_low": "min", "reference_high": "max"}
            table = table.assign(panel="", **{name: by_term[name].transform(how) for name, how in widest.items()})
            table = table.round({"std_difference": 4}).drop_duplicates(["position", "std_difference"])
            lead = f"A mark for each of the {pairs:,} pairs of arms, on their widest range."
        else:
            lead = f"Differences are {table['panel'].iloc[0]}." if pairs == 1 else ""
        shown = ["position", "term", "panel", "balanced_on", "std_difference", "reference_low", "reference_high"]
        return love_plot(table[shown], subtitle=" ".join(filter(None, [sample_remark(design), lead, remark])))

    def distribution_chart(self, covariate: str) -> "Chart":
        """One column's distribution in each arm."""
        design, codes = self.assignment.design, self.assignment.arm_codes
        weights = 1 / design.probabilities[np.arange(design.n), codes]
        return distribution_by_arm(self.column(covariate), codes, weights, design.arms, sample_remark(design))

    @property
    def _pair_count(self) -> int:
        arms = len(self.assignment.design.arms)
        return arms * (arms - 1) // 2

    def _by_pair(self, column: str) -> np.ndarray:
        """A column of `table` as (terms, pairs)."""
        return np.asarray(self.table[column]).reshape(len(self._terms), self._pair_count)

    def _on_extra(self) -> str:
        across_arms = self.joint_table[self.joint_table["comparison"] == "all arms"]
        if len(across_arms) < 2:
            return ""
        p_value = float(across_arms["p_value"].iloc[1])
        finding = "more than chance usually makes them" if p_value <= _UNUSUAL else "no more than chance would"
        return f"; the extra columns differ {finding} (p = {display.fixed(p_value)})"

    def _parts(self) -> Sequence[str | pd.DataFrame]:
        if self.joint is None:
            return [self.verdict, " ".join(self.notes)]
        return [self.verdict, self.summary, str(self.joint), " ".join(self.notes)]


def largest_terms(table: pd.DataFrame, sizes: pd.Series, rows: int | None) -> tuple[pd.DataFrame, str]:
    """The part of `table` for the `rows` positions whose sizes are largest, and a sentence if any was left out."""
    by_term = sizes.abs().groupby(table["position"]).max().fillna(0.0)
    if rows is None or len(by_term) <= whole_number("rows", rows, least=1):
        return table, ""
    kept = table[table["position"].isin(by_term.nlargest(rows).index)]
    return kept, f"The {rows:,} of {len(by_term):,} rows of the table with the largest differences."


def sample_remark(design: Design) -> str:
    """Whom a chart is about."""
    rows = display.counted(design.n, "simulated row" if provenance_of(design.data).simulated else "row")
    return f"{rows} in {display.counted(design.units.count, 'cluster')}." if design.cluster else f"{rows}."


def _mean_text(mean: float, spread: float) -> str:
    """Enough decimals to show a hundredth of a standard deviation, and the same for every arm."""
    decimals = 2 - int(np.floor(np.log10(spread)))
    return display.fixed(mean, max(decimals, 0)) if -12 < decimals < 9 else display.number(mean, 4)
