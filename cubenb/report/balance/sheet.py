"""A balance check arranged as journals print it: means and standard deviations by arm, then the differences."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cubenb import display
from cubenb.arrays import Floats
from cubenb.balance.check import Balance
from cubenb.balance.distribution import date_text
from cubenb.balance.terms import varies
from cubenb.data.meaning.columns import Column
from cubenb.report import document as doc
from cubenb.report.disclosure import SMALLEST_GROUP, describes_too_few, hidden_levels
from cubenb.report.subject import Subject

_MOST_ARMS_IN_ALL_PAIRS = 4
_MOST_PLOTTED = 36
_MOST_SERIES = 6


@dataclass(frozen=True, eq=False)
class Line:
    """One quantity: `means` and `spreads` by arm, and `pairs`, the balance check's rows for the pairs shown."""

    label: str
    observed: int
    gaps: bool
    means: Floats
    spreads: Floats
    pairs: pd.DataFrame
    extra: bool
    date: bool = False

    @property
    def decimals(self) -> int:
        """Enough for three or four digits of the standard deviation."""
        spread = np.fmax.reduce(self.spreads)
        magnitude = math.floor(math.log10(spread)) if 0 < spread < np.inf else 0
        return min(2 - magnitude, 12) if magnitude < -2 else min(max(3 - magnitude, 0), 3)

    @property
    def standardized(self) -> float:
        """Signed with two arms; with more, the largest in size."""
        differences = self.pairs["std_difference"].to_numpy()
        return float(differences[0] if len(differences) == 1 else np.fmax.reduce(np.abs(differences)))


class BalanceSheet:
    """The lines that may be shown, and the notes that explain them."""

    def __init__(self, subject: Subject, balance: Balance) -> None:
        self.subject, self.balance, self.arms = subject, balance, subject.design.arms
        table = balance.table
        if len(self.arms) > _MOST_ARMS_IN_ALL_PAIRS:
            table = table[table["versus"] == self.arms[0]]
        self.pairs: list[tuple[str, str]] = list(dict.fromkeys(zip(table["arm"], table["versus"], strict=True)))
        self.withheld = 0
        self.lines: list[Line] = []
        for pairs, values, hidden in self._terms(table):
            self._add(pairs, values, hidden=hidden)

    def _terms(self, table: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, Floats, bool]]:
        """Each term's rows, its values (by cluster for a cluster's size), and whether its very name is private."""
        design, step = self.subject.design, len(self.pairs)
        terms = [table.iloc[start : start + step] for start in range(0, len(table), step or 1)]
        levels: dict[str, tuple[list[int], set[int]]] = {}
        answers: dict[str, Iterator[Floats]] = {}
        for pairs in terms:
            name, role = pairs["covariate"].iloc[0], pairs["role"].iloc[0]
            if role == "size":
                yield pairs, design.unit_sizes.astype(np.float64), False
            elif role in ("value", "missing"):
                values = self.balance.column(name).values
                yield pairs, values if role == "value" else np.isnan(values).astype(np.float64), False
            elif role == "answer":  # a rare one is withheld like any column of 0 and 1
                column = self.balance.column(name)
                if name not in answers:
                    answers[name] = filter(varies, map(column.indicator, column.answers))
                yield pairs, next(answers[name]), False
            elif role == "level":
                column = self.balance.column(name)
                if name not in levels:
                    levels[name] = _occurring(column)[::-1], hidden_levels(design, column)
                level = levels[name][0].pop()
                values = np.where(np.isnan(column.values), np.nan, column.values == level)
                yield pairs, values, level in levels[name][1]

    def _add(self, pairs: pd.DataFrame, values: Floats, *, hidden: bool) -> None:
        subject, design, assignment, first = self.subject, self.subject.design, self.balance.assignment, pairs.iloc[0]
        size = first["role"] == "size"
        codes = assignment.unit_codes if size else assignment.arm_codes
        if not (subject.restricted or size) and (hidden or describes_too_few(design, values, codes)):
            self.withheld += 1
            return
        probabilities = design.units.probabilities if size else design.probabilities
        present = ~np.isnan(values)
        members = [present & (codes == arm) for arm in range(len(self.arms))]
        spreads = [_spread(values[rows], 1 / probabilities[rows, arm]) for arm, rows in enumerate(members)]
        line = Line(
            label=f"{subject.row.heading} per {subject.unit.one}" if size else self.balance.labels[first["term"]],
            observed=int(present.sum()),
            gaps=not present.all(),
            means=np.array([first["mean_versus"], *pairs["mean_arm"].iloc[: len(self.arms) - 1]]),
            spreads=np.array(spreads),
            pairs=pairs,
            extra=bool(first["extra"]),
            date=first["role"] == "value" and self.balance.column(first["covariate"]).kind == "date",
        )
        self.lines.append(line)

    @property
    def columns(self) -> list[doc.Column]:
        number = {arm: f"({k + 1})" for k, arm in enumerate(self.arms)}
        return [
            doc.Column("", figures=False),
            *(doc.Column(f"{number[arm]}\n{arm}", group="Mean") for arm in self.arms),
            *(doc.Column(f"{number[arm]}−{number[versus]}", group="Difference") for arm, versus in self.pairs),
            doc.Column("Standardized" if len(self.pairs) == 1 else "Largest\nstd.", group="Difference"),
        ]

    @property
    def counts(self) -> list[tuple[str, list[int]]]:
        """The rows, and any clusters, in each arm."""
        subject, assignment = self.subject, self.balance.assignment
        clusters = np.bincount(assignment.unit_codes, minlength=len(self.arms)).tolist()
        rows = [(subject.row.heading, list(assignment.counts.values()))]
        return [*rows, (subject.unit.heading, clusters)] if subject.clustered else rows

    @property
    def joint_p_values(self) -> list[float]:
        """For each pair shown."""
        table = self.balance.joint_table
        p_values: list[float] = table.loc[table["extra"] == table["extra"].all(), "p_value"].tolist()
        return p_values if len(self.arms) == 2 else p_values[1 : 1 + len(self.pairs)]

    def starts_extra(self, line: Line) -> bool:
        return line is next((line for line in self.lines if line.extra), None)

    def notes(self, brackets: str = "parentheses") -> list[str]:
        """`brackets` names what encloses the standard deviations."""
        subject, design, table = self.subject, self.subject.design, self.balance.table
        test = (
            f"t-test with errors clustered by {subject.unit.one}" if subject.clustered else "two-sample t-test (Welch)"
        )
        products = table.loc[table["role"].isin(["power", "interaction"]), "std_difference"].abs()
        notes = {
            "Simulated data.": subject.simulated,
            f"Standard deviations are in {brackets} under the means, and the p-value of the customary {test} is in "
            "square brackets under each difference.": True,
            f"Means are weighted by the inverse of each {subject.unit.one}’s probability of its arm.": (
                not design.units.equal_probabilities
            ),
            "A standardized difference is in standard deviations of the whole sample"
            f"{'; the last column has the largest in size among those shown' if len(self.pairs) > 1 else ''}.": True,
            f"Means leave out missing values, and N counts the {subject.row.many} with a value; in the tests a "
            "missing value counts as the sample’s mean.": any(line.gaps for line in self.lines),
            "For dates, standard deviations and differences are in days.": any(line.date for line in self.lines),
            "The joint test sets the Mahalanobis distance between the arms against "
            f"{self.balance.draws:,} complete randomizations.": self.balance.joint is not None,
            "The design’s powers and products of covariates are not listed; the largest standardized difference "
            f"among them is {display.fixed(products.max())}.": len(products) > 0,
            f"Withheld: {display.counted(self.withheld, 'line')} that would describe fewer than {SMALLEST_GROUP} "
            f"{subject.row.many}{f' or very few {subject.unit.many}' if subject.clustered else ''}, or let a reader "
            "work such a line out. The joint test includes every line.": self.withheld > 0,
        }
        return [note for note, applies in notes.items() if applies]

    def table(self) -> doc.Table:
        rows: list[list[doc.Text]] = []
        for line in self.lines:
            if self.starts_extra(line):
                rows.append([EXTRA_HEADING])
            rows.append(self._cells(line))
        width = len(self.columns)
        footer = [[label, *(f"{count:,}" for count in counts)] for label, counts in self.counts]
        if self.balance.joint is not None:
            footer.append([JOINT_LABEL, *[""] * len(self.arms), *map(display.p_value, self.joint_p_values)])
        footer = [row + [""] * (width - len(row)) for row in footer]
        return doc.Table("balance", "Baseline balance", self.columns, rows, footer, " ".join(self.notes()))

    def _cells(self, line: Line) -> list[doc.Text]:
        def shown(value: float) -> str:
            return signed(display.fixed(value, line.decimals))

        label = line.label + (f" (N\u00a0=\u00a0{line.observed:,})" if line.gaps else "")
        means = [date_text(mean) if line.date else shown(mean) for mean in line.means]
        differences = zip(line.pairs["difference"], line.pairs["p_value"], strict=True)
        return [
            label,
            *(f"{mean}\n({shown(spread)})" for mean, spread in zip(means, line.spreads, strict=True)),
            *(f"{shown(difference)}\n[{display.p_value(p_value)}]" for difference, p_value in differences),
            signed(display.fixed(line.standardized)),
        ]

    def love_plot(self) -> doc.Figure:
        sizes = np.nan_to_num([abs(line.standardized) for line in self.lines])
        lines = [self.lines[k] for k in np.sort(np.argsort(-sizes, kind="stable")[:_MOST_PLOTTED])]
        named = len(self.pairs) <= _MOST_SERIES
        dots = [
            doc.Dot(row, series * named, round(float(value), 4))
            for row, line in enumerate(lines)
            for series, value in enumerate(line.pairs["std_difference"])
            if np.isfinite(value)
        ]
        bands = [float(line.pairs[["reference_low", "reference_high"]].abs().mean(axis=1).max()) for line in lines]
        series = [f"{arm} minus {versus}" for arm, versus in self.pairs] if named else [""]
        difference = series[0] if len(self.pairs) == 1 else "a pair of arms" if named else "an arm against the control"
        notes = [
            "Simulated data." if self.subject.simulated else "",
            f"Each mark is this draw’s difference for {difference}. The grey bar is the range that holds about 95% of "
            f"complete randomizations{', for the pair where it is widest' if len(self.pairs) > 1 else ''}.",
            f"Shown are the {len(lines)} of {len(self.lines):,} lines with the largest differences."
            if len(lines) < len(self.lines)
            else "",
        ]
        plot = doc.DotPlot([line.label for line in lines], series, dots, "Standardized difference", bands)
        return doc.Figure("love", "Standardized differences between arms", [plot], doc.joined(notes))


EXTRA_HEADING = "Not used in the randomization"
JOINT_LABEL = "Joint test, p-value"


def signed(figure: str) -> str:
    """With a typographer's minus sign."""
    return f"−{figure[1:]}" if figure.startswith("-") else figure


def _occurring(column: Column) -> list[int]:
    return [int(level) for level in np.unique(column.values[~np.isnan(column.values)])]


def _spread(values: Floats, weights: Floats) -> float:
    if len(values) < 2:
        return math.nan
    scale = float(np.abs(values).max()) or 1.0  # keeps the squares from overflowing
    deviations = values / scale - np.average(values / scale, weights=weights)
    return scale * math.sqrt(np.average(deviations**2, weights=weights) * len(values) / (len(values) - 1))
