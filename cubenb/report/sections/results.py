"""An analysis's results as tables and forest plots."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from cubenb import display
from cubenb.inference.analyze import TEST_SEED, Analysis
from cubenb.inference.randomization.fisher import RandomizationTest
from cubenb.report import document as doc
from cubenb.report.balance.sheet import signed
from cubenb.report.disclosure import on_too_few
from cubenb.report.subject import Subject, share

_UNPLANNED = "†"
_MOST_SERIES = 4
_FIGURE_ROWS = 22  # of one series each, to a page; an axis takes the room of two

_Cells = dict[doc.Column, Callable[[Any], doc.Text]]


class Results:
    def __init__(self, subject: Subject, analysis: Analysis) -> None:
        self.subject, self.analysis = subject, analysis
        table = analysis.effects.table
        in_subgroup = table["subgroup_column"] != ""
        hidden = on_too_few(table) & (not subject.restricted)
        self.withheld = int(hidden.sum())
        self._shown, self._overall, self._within = table[~hidden], table[~in_subgroup], table[in_subgroup & ~hidden]
        self.subgroup_names: list[str] = list(dict.fromkeys(self._within["subgroup"]))
        self._several_pairs = subject.several_arms or len(self._overall[["arm", "against"]].drop_duplicates()) > 1
        self._simulated = subject.simulated or analysis.endline.simulated
        self._interval = f"{share(1 - analysis.effects.alpha)} interval"
        errors = self._overall.groupby("outcome", sort=False)["std_error"].max()
        self._decimals = {name: _decimals(error) for name, error in errors.items()}

    def _figure(self, row: Any, value: float) -> str:
        return signed(display.fixed(value, self._decimals[row.outcome]))

    def _ends(self, row: Any) -> str:
        return f"[{self._figure(row, row.ci_low)}, {self._figure(row, row.ci_high)}]"

    def _outcome(self, name: str) -> str:
        label = self.analysis.effects.labels[name]
        return name if label == name else f"{label} ({name})"

    def _pair(self, row: Any) -> str:
        return f"{row.arm} vs {row.against}"

    def _table(self, key: str, caption: str, table: pd.DataFrame, cells: _Cells, note: str) -> doc.Table:
        """Rows stand in panels by outcome and, in subgroups, by pair of arms too; lone rows need no panel."""
        by_pair = self._several_pairs and table is self._within
        flat = table["outcome"].is_unique and not self._several_pairs and table is not self._within
        rows: list[Sequence[doc.Text]] = []
        for name, outcome in table.groupby("outcome", sort=False):
            for _, panel in outcome.groupby(["arm", "against"] if by_pair else "outcome", sort=False):
                members = list(panel.itertuples())
                heading = self._outcome(name) + (f": {self._pair(members[0])}" if by_pair else "")
                rows += [[heading]] * (not flat) + [[cell(row) for cell in cells.values()] for row in members]
        unplanned = "prespecified" in table and not table["prespecified"].all()
        notes = ["Simulated data." * self._simulated, note, f"{_UNPLANNED} Not pre-specified." * unplanned]
        return doc.Table(key, caption, list(cells), rows, note=doc.joined(notes))

    def _label(self, row: Any) -> str:
        label = self._pair(row) if self._several_pairs else self._outcome(row.outcome)
        label = row.subgroup if getattr(row, "subgroup_column", "") else label
        return label + ("" if row.prespecified else f"\u00a0{_UNPLANNED}")

    def _p_values(self, table: pd.DataFrame) -> _Cells:
        cells: _Cells = {doc.Column("p-value"): lambda row: display.p_value(row.p_value)}
        if len(table) > 1:
            cells[doc.Column("Holm\np-value")] = lambda row: display.p_value(row.p_holm)
        return cells

    def _effects(self, key: str, caption: str, table: pd.DataFrame) -> doc.Table:
        against_control = (table["against"] == self.subject.design.arms[0]).all()
        cells: _Cells = {
            doc.Column("", figures=False): self._label,
            doc.Column("Control\nmean" if against_control else "Second\narm’s mean"): (
                lambda row: self._figure(row, row.against_mean)
            ),
            doc.Column("Effect"): lambda row: self._figure(row, row.estimate),
            doc.Column("Standard\nerror"): lambda row: self._figure(row, row.std_error),
            doc.Column(self._interval): self._ends,
            **self._p_values(table),
            doc.Column("N"): lambda row: f"{row.observed:,}",
        }
        note = f"N counts the {self.subject.row.many} with an outcome in the two arms compared."
        note = "An effect is the first arm’s outcome less the second’s. " * self._several_pairs + note
        return self._table(key, caption, table, cells, note)

    def whole_sample(self) -> doc.Table:
        return self._effects("overall", "Average effects of assignment", self._overall)

    def subgroups(self) -> doc.Table:
        return self._effects("subgroups", "Average effects in subgroups", self._within)

    def tests(self, tests: RandomizationTest) -> doc.Table:
        cells: _Cells = {
            doc.Column("", figures=False): self._label,
            doc.Column("Difference"): lambda row: self._figure(row, row.estimate),
            doc.Column(self._interval): self._ends,
            **self._p_values(tests.table),
        }
        # This seed is the test's own, but a researcher may have reused the real one.
        reused = tests.seed == self.subject.seed and tests.seed != TEST_SEED and not self.subject.restricted
        note = f"From {display.counted(tests.draws, 'draw')}{'' if reused else f', with the seed {tests.seed}'}."
        return self._table("redraws", "Randomization tests", tests.table, cells, note)

    def attrition(self) -> doc.Table:
        cells: _Cells = {
            doc.Column("Arm", figures=False): lambda row: row.arm,
            doc.Column("Assigned"): lambda row: f"{row.assigned:,}",
            doc.Column("Observed"): lambda row: f"{row.observed:,}",
            doc.Column("Missing"): lambda row: f"{row.missing:,} ({display.percent(row.missing_share, 1)})",
            doc.Column("p-value"): lambda row: "" if math.isnan(row.p_value) else display.p_value(row.p_value),
        }
        note = "Each p-value tests whether the arm’s share of missing outcomes differs from the control’s."
        return self._table("lost", "Missing outcomes", self.analysis.attrition.table, cells, note)

    def forest_plots(self) -> list[doc.Figure]:
        """A panel for each outcome, on as many pages as it takes. None for a single estimate."""
        pairs = list(dict.fromkeys(map(self._pair, self._shown.itertuples())))
        series = pairs if len(pairs) <= _MOST_SERIES else [""]
        pages: list[list[doc.DotPlot]] = [[]]
        for name, panel in self._shown.groupby("outcome", sort=False) if len(self._shown) > 1 else ():
            plot = self._panel(name, panel, series)
            height = sum(len(other.rows) * (1 + len(series)) / 2 + 2 for other in (*pages[-1], plot))
            if pages[-1] and height > _FIGURE_ROWS:
                pages.append([])
            pages[-1].append(plot)
        marks = f"Marks are estimates{f' for {pairs[0]}' if len(pairs) == 1 else ''}, and lines are {self._interval}s."
        unplanned = f"{_UNPLANNED} Not pre-specified." * (not self._shown["prespecified"].all())
        note = doc.joined(["Simulated data." * self._simulated, marks, unplanned])
        return [doc.Figure(f"forest{k}", "Average effects", plots, note) for k, plots in enumerate(pages) if plots]

    def _panel(self, name: str, panel: pd.DataFrame, series: list[str]) -> doc.DotPlot:
        labels: dict[str, int] = {}
        dots = []
        for row in panel.itertuples():
            pair = self._pair(row)
            label = row.subgroup if row.subgroup_column else "Whole sample"
            label += ("" if pair in series else f": {pair}") + ("" if row.prespecified else f" {_UNPLANNED}")
            place = labels.setdefault(label, len(labels))
            dots.append(
                doc.Dot(place, series.index(pair) if pair in series else 0, row.estimate, (row.ci_low, row.ci_high))
            )
        return doc.DotPlot(list(labels), series, dots, f"Effect on {self.analysis.effects.labels[name]}")


def _decimals(error: float) -> int:
    """Enough for three digits of the standard error."""
    return min(max(2 - math.floor(math.log10(error)), 0), 12) if error > 0 else 3
