"""An analysis's results as tables and forest plots."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import pandas as pd

from cubenb import display
from cubenb.inference.analyze import TEST_SEED, Analysis
from cubenb.inference.attrition.bounds import AttritionBounds
from cubenb.inference.randomization.fisher import RandomizationTest
from cubenb.report import document as doc
from cubenb.report.balance.sheet import signed
from cubenb.report.disclosure import on_too_few
from cubenb.report.results.models import beside
from cubenb.report.results.sheet import decimals_for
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
        self._kind = "effects on compliers" if analysis.effects.options.received else "effects"
        errors = self._overall.groupby("outcome", sort=False)["std_error"].max()
        self._decimals = {name: decimals_for(error) for name, error in errors.items()}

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
        in_subgroups = "subgroup_column" in table and bool((table["subgroup_column"] != "").any())
        by_pair = self._several_pairs and in_subgroups
        flat = table["outcome"].is_unique and not (self._several_pairs or in_subgroups or "round" in table)
        if not flat:
            in_panel = partial(self._label, in_panel=True)
            cells = {column: in_panel if cell == self._label else cell for column, cell in cells.items()}
        rows: list[Sequence[doc.Text]] = []
        for name, outcome in table.groupby("outcome", sort=False):
            for _, panel in outcome.groupby(["arm", "against"] if by_pair else "outcome", sort=False):
                members = list(panel.itertuples())
                heading = self._outcome(name) + (f": {self._pair(members[0])}" if by_pair else "")
                rows += [[heading]] * (not flat) + [[cell(row) for cell in cells.values()] for row in members]
        unplanned = "prespecified" in table and not table["prespecified"].all()
        notes = ["Simulated data." * self._simulated, note, f"{_UNPLANNED} Not pre-specified." * unplanned]
        return doc.Table(key, caption, list(cells), rows, note=doc.joined(notes))

    def _label(self, row: Any, *, in_panel: bool = False) -> str:
        overall = "Whole sample" if in_panel else self._outcome(row.outcome)
        label = self._pair(row) if self._several_pairs else "" if hasattr(row, "round") else overall
        label = row.subgroup if getattr(row, "subgroup_column", "") else label
        label += f" vs {row.versus}" if hasattr(row, "versus") else ""
        label = ", ".join(filter(None, [display.round_name(getattr(row, "round", "")), label]))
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
        caption = "Average effects of assignment" if self._kind == "effects" else f"Average {self._kind}"
        return self._effects("overall", caption, self._overall)

    def subgroups(self) -> doc.Table:
        return self._effects("subgroups", f"Average {self._kind} in subgroups", self._within)

    def differences(self) -> list[doc.Table]:
        """Only between groups that are both shown."""
        table = self.analysis.effects.differences
        keys = [key for key in ("outcome", "round", "arm", "against", "subgroup") if key in table]
        table = table.merge(self._within[[*keys, "prespecified"]], on=keys)
        table = table.merge(self._within[keys].rename(columns={"subgroup": "versus"}))
        cells: _Cells = {
            doc.Column("", figures=False): self._label,
            doc.Column("Difference"): lambda row: self._figure(row, row.estimate),
            doc.Column("Standard\nerror"): lambda row: self._figure(row, row.std_error),
            doc.Column("p-value"): lambda row: display.p_value(row.p_value),
            doc.Column("All groups,\np-value"): lambda row: display.p_value(row.p_difference),
        }
        note = "The last column tests that all the groups of a column have the same effect. Neither test is adjusted."
        return [self._table("differences", "Differences between subgroups", table, cells, note)] if len(table) else []

    def take_up(self) -> list[doc.Table]:
        if "first_stage" not in self._shown:
            return []
        cells: _Cells = {
            doc.Column("", figures=False): self._label,
            doc.Column("Effect of\nassignment"): lambda row: self._figure(row, row.itt),
            doc.Column("Its standard\nerror"): lambda row: self._figure(row, row.itt_se),
            doc.Column("First\nstage"): lambda row: signed(display.fixed(row.first_stage)),
            doc.Column("Standard\nerror"): lambda row: display.fixed(row.first_stage_se),
            doc.Column("F"): lambda row: display.fixed(row.first_stage_f, 1),
        }
        note = "The first stage is the effect of assignment on the treatment received."
        return [self._table("takeup", "Intention to treat, and the first stage", self._shown, cells, note)]

    def families(self) -> list[doc.Table]:
        if "family" not in self._shown:
            return []
        table, tests = self._shown[self._shown["family"] != ""], self.analysis.tests
        cells: _Cells = {
            doc.Column("", figures=False): self._label,
            doc.Column("Family", figures=False): lambda row: row.family,
            doc.Column("p-value"): lambda row: display.p_value(row.p_value),
            doc.Column("Sharpened\nq-value"): lambda row: display.p_value(row.q_value),
        }
        if tests is not None:
            table = beside(table, tests.table, {"p_stepdown": "p_stepdown"})
            cells[doc.Column("Step-down\np-value")] = lambda row: display.p_value(row.p_stepdown)
        note = "Step-down p-values adjust those of the randomization test." * (tests is not None)
        return [self._table("families", "P-values adjusted within families", table, cells, note)]

    def bounds(self, bounds: AttritionBounds) -> doc.Table:
        keys = [key for key in ("outcome", "round", "arm", "against", "subgroup") if key in bounds.table]
        cells: _Cells = {
            doc.Column("", figures=False): self._label,
            doc.Column("Lower"): lambda row: self._figure(row, row.lower),
            doc.Column("Upper"): lambda row: self._figure(row, row.upper),
            doc.Column(self._interval): self._ends,
            doc.Column("Trimmed"): lambda row: (
                f"{display.percent(row.trimmed_share, 1)} of {row.trimmed_arm}" if row.trimmed_arm else "none"
            ),
        }
        return self._table("bounds", "Lee bounds", bounds.table.merge(self._shown[keys]), cells, "")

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
            doc.Column("Arm", figures=False): lambda row: ", ".join(
                filter(None, [display.round_name(getattr(row, "round", "")), row.arm])
            ),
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
        bounded = self._shown[self._shown["ci_high"] < math.inf]
        for name, panel in bounded.groupby("outcome", sort=False) if len(bounded) > 1 else ():
            plot = self._panel(name, panel, series)
            height = sum(len(other.rows) * (1 + len(series)) / 2 + 2 for other in (*pages[-1], plot))
            if pages[-1] and height > _FIGURE_ROWS:
                pages.append([])
            pages[-1].append(plot)
        marks = f"Marks are estimates{f' for {pairs[0]}' if len(pairs) == 1 else ''}, and lines are {self._interval}s."
        unplanned = f"{_UNPLANNED} Not pre-specified." * (not self._shown["prespecified"].all())
        left_out = "Effects with an unbounded interval are left out." * (len(bounded) < len(self._shown))
        note = doc.joined(["Simulated data." * self._simulated, marks, left_out, unplanned])
        return [
            doc.Figure(f"forest{k}", f"Average {self._kind}", plots, note) for k, plots in enumerate(pages) if plots
        ]

    def _panel(self, name: str, panel: pd.DataFrame, series: list[str]) -> doc.DotPlot:
        labels: dict[str, int] = {}
        dots = []
        for row in panel.itertuples():
            pair = self._pair(row)
            label = row.subgroup if row.subgroup_column else "" if hasattr(row, "round") else "Whole sample"
            label = ", ".join(filter(None, [display.round_name(getattr(row, "round", "")), label]))
            label += ("" if pair in series else f": {pair}") + ("" if row.prespecified else f" {_UNPLANNED}")
            place = labels.setdefault(label, len(labels))
            dots.append(
                doc.Dot(place, series.index(pair) if pair in series else 0, row.estimate, (row.ci_low, row.ci_high))
            )
        return doc.DotPlot(list(labels), series, dots, f"Effect on {self.analysis.effects.labels[name]}")
