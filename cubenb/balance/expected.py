"""The balance to expect from a design, before it is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cubenb import display
from cubenb.balance.draws import chosen_draws, complete_randomization, draw_work, require_design
from cubenb.balance.result import largest_terms, sample_remark
from cubenb.balance.terms import balance_terms
from cubenb.balance.trials import summary_work, try_draws
from cubenb.designs.design import Design
from cubenb.engine.seeds import checked_seed
from cubenb.errors import CubenbError
from cubenb.notes import Note, public_note
from cubenb.progress import Progress, track

if TYPE_CHECKING:
    from cubenb.charts.style import Chart

_WORK = 2e9


@dataclass(frozen=True, eq=False, repr=False)
class ExpectedBalance(display.Prose):
    """The result of `expected_balance`. With no covariate that varies, the table is empty and the figures are NaN."""

    design: Design
    table: pd.DataFrame  # each term's root mean squared standardized difference between arms
    imbalance: float  # the mean squared standardized difference, over terms, pairs of arms and draws
    imbalance_complete: float
    largest: float  # the median, over draws, of the largest standardized difference
    largest_complete: float
    draws: int
    draws_complete: int
    _labels: tuple[str, ...] = ()  # how each row of the table is worded for a reader

    @property
    def ratio(self) -> float:
        """The design's imbalance as a share of complete randomization's."""
        return self.imbalance / self.imbalance_complete if self.imbalance_complete > 0 else float("nan")

    @property
    def verdict(self) -> str:
        """The finding in one sentence."""
        if self.table.empty:
            return "There is no covariate that varies, so there is no balance to expect."
        if np.isnan(self.ratio):
            return "No draw can make the arms differ in these covariates."
        return (
            f"Expect the largest difference between arms to be about {display.number(self.largest, 2)} standard "
            f"deviations, against {display.number(self.largest_complete, 2)} under complete randomization, "
            f"{against_complete(self.ratio)}."
        )

    @property
    def notes(self) -> tuple[Note, ...]:
        if self.table.empty:
            return ()
        said = (
            f"From {self.draws:,} simulated draws, none of which is the real one, and {self.draws_complete:,} complete "
            "randomizations. Imbalance is the mean squared standardized difference."
        )
        return (public_note("balance", said),)

    def chart(self, *, rows: int | None = 40) -> "Chart":
        """Each term's typical difference. Past `rows` terms, only those where it is largest; None shows all."""
        from cubenb.charts.love import expected_plot

        if self.table.empty:
            raise CubenbError("There is no covariate to chart. Give the design some covariates.")
        table = self.table.assign(term=list(self._labels), position=np.arange(len(self.table)))
        table, remark = largest_terms(table, table["typical_difference"], rows)
        subtitle = f"{sample_remark(self.design)} Root mean square over {self.draws:,} simulated draws. {remark}"
        return expected_plot(table, design_name="This design", subtitle=subtitle)

    def _parts(self) -> Sequence[str | pd.DataFrame]:
        return [self.verdict, *self.notes]


def expected_balance(
    design: Design, *, draws: int | None = None, seed: int | None = 0, progress: Progress = False
) -> ExpectedBalance:
    """Simulate draws, and compare their balance with complete randomization's. None of them is the real draw.

    Args:
        design: the design to try.
        draws: how many. The default is 200, and down to 4 where a draw is costly.
        seed: for the simulated draws only.
        progress: True for a bar, or a function of (done, total).
    """
    require_design(design, "expected_balance")
    terms, seed = balance_terms(design), checked_seed(seed)
    measures, work = terms.measures, draw_work(design)
    count = chosen_draws(draws, affordable=_WORK / (work + summary_work(measures)), fewest=4, most=200)
    complete_count = max(count, chosen_draws(None, affordable=_WORK / summary_work(measures), fewest=20, most=500))
    table = terms.table[["covariate", "term"]]
    if table.empty:
        empty = table.assign(typical_difference=np.nan, typical_difference_complete=np.nan)
        return ExpectedBalance(design, empty, np.nan, np.nan, np.nan, np.nan, 0, 0)
    with track(progress, 2 * count, "Trying the design") as report:
        own = try_draws(measures, design.draw_units, count, seed=seed, work=work, report=report)
        complete = try_draws(
            measures,
            complete_randomization(design),
            complete_count,
            seed=seed,
            report=lambda done: report(count + done * count // complete_count),
        )
    table = table.assign(
        typical_difference=np.sqrt(own.mean_squares), typical_difference_complete=np.sqrt(complete.mean_squares)
    )
    imbalances = float(own.mean_squares.mean()), float(complete.mean_squares.mean())
    labels = tuple(terms.table["label"])
    return ExpectedBalance(design, table, *imbalances, own.largest, complete.largest, count, complete_count, labels)


def against_complete(ratio: float) -> str:
    """An imbalance, given as a share of complete randomization's, in words."""
    if 0.85 <= ratio <= 1.15:
        return "with about the same imbalance"
    if ratio > 1:
        return f"with {display.number(ratio, 2)} times the imbalance"
    if ratio < 1e-5:
        return "with practically no imbalance left"
    return f"with {display.number(100 * ratio, 2)}% of the imbalance left"
