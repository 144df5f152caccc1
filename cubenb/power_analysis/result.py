"""What a power calculation found, with what it assumed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from cubenb import display
from cubenb.power_analysis.assumptions import Assumption, summary_of

if TYPE_CHECKING:
    from cubenb.charts.style import Chart


@dataclass(frozen=True, eq=False, repr=False)
class Power(display.Prose):
    """An effect, a power and a sample size, of which one was solved for; `float(result)` is that one.

    With several arms, the figures are those of the arm whose comparison with the control is weakest.
    """

    solved_for: str  # "effect", "power" or "sample_size"
    effect: float  # on those who take up treatment: in the outcome's units, or in standard deviations without one
    standardized_effect: float
    power: float
    sample_size: int  # rows to randomize, in all arms, before attrition
    clusters: int | None
    std_error: float  # of the estimated effect of being assigned, in the units of `effect`
    degrees_of_freedom: float
    r_squared: float  # the share of complete randomization's variance that the design removes
    icc: float | None
    autocorrelation: float | None  # of the baseline outcome with the endline, if one was given or assumed
    effective_sample_size: float  # the rows that complete randomization would need for this standard error
    power_complete: float  # complete randomization's power for this effect, with the same rows
    alpha: float
    outcome: str | None
    arm: str
    table: pd.DataFrame  # a row for each arm against the control
    notes: tuple[str, ...]
    sd: float | None  # of the outcome at endline; None where effects are in standard deviations
    estimator: str
    assumptions: tuple[Assumption, ...]
    caveats: tuple[str, ...]  # those of the notes that say how far the figure can be trusted

    def __float__(self) -> float:
        return float(getattr(self, self.solved_for))

    @property
    def verdict(self) -> str:
        """The answer in one sentence."""
        effect = f"{display.number(self.standardized_effect)} standard deviations"
        if self.sd is not None:
            units = "the outcome's units" if self.outcome is None else f"'{self.outcome}'"
            effect = f"{display.number(self.effect)} in {units} ({effect})"
        sample = display.counted(self.sample_size, "row")
        if self.clusters is not None:
            sample = f"{display.counted(self.clusters, 'cluster')} ({sample})"
        weakest = f", for the weakest comparison ('{self.arm}')" if self.table["std_error"].nunique() > 1 else ""
        test = f"{display.percent(self.power)} power in a two-sided test at the {100 * self.alpha:g}% level{weakest}"
        if self.solved_for == "effect":
            return f"With {sample}, the minimum detectable effect is {effect}, for {test}."
        if self.solved_for == "power":
            return f"With {sample}, an effect of {effect} has {test}."
        return f"An effect of {effect} needs {sample} for {test}."

    @property
    def worth(self) -> str:
        """A sentence on the effective sample size; empty if the design does no better or worse than chance."""
        if self.power_complete > self.power + 0.005 and self.effective_sample_size >= self.sample_size:
            return (
                f"Complete randomization would have more power, {display.percent(self.power_complete)}: the covariates "
                "and strata cost more in degrees of freedom than they explain. Consider fewer."
            )
        if abs(self.effective_sample_size / self.sample_size - 1) < 0.005:
            return ""
        return f"Complete randomization would need {self.effective_sample_size:,.0f} rows to be as precise."

    @property
    def assumption_summary(self) -> pd.DataFrame:
        """The assumptions as a table to read, of texts."""
        figures: dict[str, tuple[str, Callable[[float], str]]] = {
            "effect": ("Effect", display.number),
            "power": ("Power", display.percent),
            "sample_size": ("Rows", lambda rows: display.fixed(rows, 0)),
        }
        return summary_of(self.assumptions, *figures[self.solved_for])

    def around(self, table: pd.DataFrame | str) -> Sequence[str | pd.DataFrame]:
        """What is printed: the answer and its assumptions, then a table, then the notes."""
        return [f"{self.verdict} {self.worth}".strip(), self.assumption_summary, table, " ".join(self.notes)]

    def _parts(self) -> Sequence[str | pd.DataFrame]:
        return self.around(self.table if len(self.table) > 1 else "")


@dataclass(frozen=True, eq=False, repr=False)
class PowerCurve(display.Prose):
    """Power over a range of effects, under the design and under complete randomization."""

    table: pd.DataFrame  # effect, standardized_effect, power, power_complete
    detectable: Power  # the minimum detectable effect
    remark: str

    @property
    def verdict(self) -> str:
        return self.detectable.verdict

    @property
    def notes(self) -> tuple[str, ...]:
        return self.detectable.notes

    @property
    def assumptions(self) -> tuple[Assumption, ...]:
        return self.detectable.assumptions

    def chart(self) -> "Chart":
        from cubenb.charts.power import power_chart

        found = self.detectable
        assumed = "; ".join(map(str, found.assumptions))
        return power_chart(
            self.table,
            detectable=found.effect,
            target=found.power,
            unit="standard deviations" if found.sd is None else f"the units of {found.outcome or 'the outcome'}",
            subtitle=f"{self.remark} Two-sided test at the {100 * found.alpha:g}% level. {found.worth} {assumed}.",
        )

    def _parts(self) -> Sequence[str | pd.DataFrame]:
        every = max(1, (len(self.table) - 1) // 10)
        return self.detectable.around(self.table.iloc[::every])
