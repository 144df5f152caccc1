"""What a comparison of methods found."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from cubenb import display
from cubenb.balance.result import sample_remark
from cubenb.designs.design import Design
from cubenb.designs.methods.table import METHODS
from cubenb.power_analysis.assumptions import Assumption, summary_of

if TYPE_CHECKING:
    from cubenb.charts.style import Chart

WITH_REGRESSION = "complete + regression"
LEVELS = {"chance_p_below_15": 0.15, "chance_p_below_10": 0.10, "chance_p_below_05": 0.05}
_NAMES = {name: method.short_title for name, method in METHODS.items()} | {WITH_REGRESSION: "Complete + regression"}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(display.Prose):
    """The result of `compare_designs`. docs/power.md defines the columns."""

    design: Design
    table: pd.DataFrame  # a row for each method
    skipped: dict[str, str]  # the methods that were not tried, and why
    outcome: str | None
    notes: tuple[str, ...]
    _own: str | None  # the row that is the design as given
    featured: str  # the row that the verdict is about: that one, or else the best
    assumptions: tuple[Assumption, ...]  # with the participants that it saves under a worse and a better value
    needed_with_regression: float  # by complete randomization

    @property
    def summary(self) -> pd.DataFrame:
        """A table to read, of texts. A figure after ± is two Monte Carlo errors."""
        table = self.table
        saved = zip(table["participants_saved"], table["participants_error"], strict=True)
        imbalance = zip(table["relative_imbalance"], table["relative_imbalance_error"], strict=True)
        shown = {
            "Method": self._names,
            "Participants saved": [f"{_whole(value)} ± {_whole(2 * error)}" for value, error in saved],
            "Rank": table["rank"].map(str),
            "Imbalance": [_share(value) + f" ± {_share(2 * error)}" * (error > 0) for value, error in imbalance],
            "Largest difference": [display.number(value, 2) for value in table["largest_difference"]],
            **{f"Any p < {level:.2f}": table[name].map(display.percent) for name, level in LEVELS.items()},
        }
        if self.outcome is not None:
            shown["Std. error"] = table["std_error"].map(display.number)
            shown["Effective rows"] = table["effective_sample_size"].map(_whole)
        return pd.DataFrame({**shown, "Draws": [f"{count:,}" for count in table["draws"]]})

    @property
    def assumption_summary(self) -> pd.DataFrame:
        """The assumptions as a table to read, of texts."""
        return summary_of(self.assumptions, "Saved", _whole)

    @property
    def verdict(self) -> str:
        """The finding, in a few sentences."""
        table, rows = self.table, self.design.n
        row = table[table["method"] == self.featured].iloc[0]
        needed = row["participants_needed"]
        said = (
            f"'{method_title(self.featured)}' needs about {display.counted(round(needed), 'participant')} to detect "
            f"what complete randomization detects with {rows:,}: {_fewer(rows, needed)}."
        )
        if self.featured != WITH_REGRESSION:
            said += f" Complete randomization with a regression needs about {_whole(self.needed_with_regression)}."
        if table["relative_imbalance"].isna().all():
            return f"{said} No draw can make the arms differ in these covariates."
        best = table[table["imbalance_rank"] == 1]
        if len(best) == len(table) > 1:
            return f"{said} These draws cannot tell which method balances best."
        names = display.listed((f"'{method_title(method)}'" for method in best["method"]), "or")
        share = _share(best["relative_imbalance"].min())
        return f"{said} The least imbalance is under {names}: {share} of complete randomization's."

    def chart(self) -> "Chart":
        """Participants saved, imbalance and the chance of a small p-value, each with its Monte Carlo error."""
        from cubenb.charts.comparison import Panel, comparison_chart

        table = self.table.fillna(0)
        chance = table["chance_p_below_10"]
        measures = [
            (
                ("Participants saved", f"of complete randomization's {self.design.n:,};", "more is better"),
                (table["participants_saved"], table["participants_error"], _whole),
            ),
            (
                ("Imbalance", "share of complete randomization's;", "less is better"),
                (table["relative_imbalance"], table["relative_imbalance_error"], _share),
            ),
            (
                ("A p-value under 0.10", "chance of one in the balance table;", "less is better"),
                (chance, (chance * (1 - chance) / table["draws"]) ** 0.5, display.percent),
            ),
        ]
        panels = [
            Panel(titles, values.tolist(), (2 * errors).tolist(), [written(value) for value in values])
            for titles, (values, errors, written) in measures
        ]
        outcome = "" if self.outcome is None else f" The outcome is '{self.outcome}'."
        assumed = "; ".join(map(str, self.assumptions))
        subtitle = (
            f"{sample_remark(self.design)}{outcome} {assumed}. Lines are two standard errors of the "
            f"simulation each way."
        )
        return comparison_chart(self._names, (table["method"] == self._own).tolist(), panels, subtitle=subtitle)

    @property
    def _names(self) -> list[str]:
        return [method_title(method) for method in self.table["method"]]

    def _parts(self) -> Sequence[str | pd.DataFrame]:
        return [self.verdict, self.summary, self.assumption_summary, " ".join(self.notes)]


def method_title(label: str) -> str:
    return _NAMES.get(label, label)


def _fewer(rows: int, needed: float) -> str:
    saved = rows - round(needed)
    if saved == 0:
        return "it saves none"
    return f"it saves {saved:,} ({display.percent(saved / rows)})" if saved > 0 else f"that is {-saved:,} more"


def _whole(count: float) -> str:
    return display.fixed(count, 0)


def _share(ratio: float) -> str:
    return "<0.001%" if 0 < ratio < 1e-5 else f"{display.number(100 * ratio, 2)}%" if ratio >= 0 else display.GAP
