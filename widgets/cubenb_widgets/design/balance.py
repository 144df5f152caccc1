"""Step 4: how alike the arms are."""

from collections.abc import Sequence

import ipywidgets
from markupsafe import Markup

from cubenb.balance.check import Balance, check_balance
from cubenb.progress import ProgressCallback
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.field import ColumnsField, choice_field
from cubenb_widgets.controls.frame import Status
from cubenb_widgets.controls.layout import Fold, column, grid, section, set_visible
from cubenb_widgets.controls.panel import Panel
from cubenb_widgets.controls.task import Task
from cubenb_widgets.design.step import DesignStep
from cubenb_widgets.state.design import STALE


class BalanceStep(DesignStep):
    name = "Balance"
    heading = "Check the balance"
    lead = "For the record only: drawing again because of what you see here would change the design."
    _balance: Balance | None = None

    def build(self) -> Sequence[ipywidgets.Widget]:
        wizard = self.wizard
        self._covariate = ""
        self._task, self._drawing = Task(wizard), Task(wizard)
        self._found, self._chart = Panel(announces=True), Panel()
        self._choice = choice_field(wizard, "Covariate", lambda name: setattr(self, "_covariate", name))
        self._distribution = column(section("Distribution by arm"), grid(self._choice), self._drawing, self._chart)
        self._picker = ColumnsField(
            wizard,
            "Other columns",
            lambda names: setattr(self.state, "extra", names),
            "They are marked as not balanced on.",
        )
        self._others = Fold("Check other columns too", [self._picker])
        return [self._task, self._found, self._distribution, self._others]

    def refresh(self) -> None:
        assignment, table = self.state.assignment(), self.state.table
        assert table is not None
        extra = self.state.extra
        self._picker.show_columns(table.columns, extra)
        self._others.summarize(", ".join(extra), refused=self._task.error is not None and bool(extra))

        def check(progress: ProgressCallback) -> tuple[Balance, Markup]:
            balance = check_balance(assignment, extra=extra, progress=progress)
            return balance, _findings(balance)

        if self._task.is_new(assignment.design, assignment.seed, extra):
            self._show((None, Markup()))
            self._task.start("Comparing with complete randomization", check, self._show)
        balance = self._balance
        set_visible(self._distribution, balance and balance.covariates)
        if balance and balance.covariates:
            name = self._covariate if self._covariate in balance.covariates else balance.covariates[0]
            self._choice.show(name, options={each: each for each in balance.covariates})
            if self._drawing.is_new(balance, name):
                self._chart.show("")
                about = f"The distribution of {name} in each arm"
                self._drawing.start(
                    "Drawing", lambda _: markup.picture(balance.distribution_chart(name), about), self._chart.show
                )

    def _show(self, result: tuple[Balance | None, Markup]) -> None:
        self._balance = result[0]
        self._found.show(result[1])

    def status(self) -> Status:
        seen, saved = self._balance, self.state.saved
        return self.status_after_draw(bool(seen and saved and seen.assignment.seed == saved.seed))

    def obstacle(self) -> str:
        if self.state.saved is None:
            return "Draw the assignment first, in the Randomize step."
        return STALE if self.checked.stale else ""


def _findings(balance: Balance) -> Markup:
    if balance.joint is None:
        return markup.message("note", balance.verdict)
    return (
        markup.tag("p", balance.verdict, class_="cubenb-verdict")
        + markup.picture(balance.chart(), "Love plot of this draw; the table below has the same differences")
        + markup.table(balance.summary, "Balance table")
        + markup.hint(str(balance.joint))
        + markup.notes("How to read the table", balance.notes)
    )
