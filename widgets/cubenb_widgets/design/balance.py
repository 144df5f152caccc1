"""Step 5: how alike the arms are."""

from collections.abc import Sequence

from markupsafe import Markup

from cubenb.balance.check import Balance, check_balance
from cubenb.progress import ProgressCallback
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.frame import Part, Status
from cubenb_widgets.design.step import DesignStep
from cubenb_widgets.state.design.state import STALE


class BalanceStep(DesignStep):
    heading = "Check the balance"
    lead = "This is for the record. Drawing again because of what you see here would change the design."
    _balance: Balance | None = None
    _covariate = ""

    def render(self) -> Sequence[Part]:
        ui, state, task = self.ui, self.state, self.ui.task("balance")
        assignment, table, extra = state.assignment(), state.table, state.extra
        assert table is not None

        def check(progress: ProgressCallback) -> tuple[Balance, Markup]:
            balance = check_balance(assignment, extra=extra, progress=progress)
            return balance, _findings(balance)

        def others() -> list[Part]:
            help = "They are marked as not balanced on."
            return [ui.columns("Other columns", extra, table.columns, lambda to: setattr(state, "extra", to), help)]

        found = task.result("Comparing with complete randomization", [assignment.design, assignment.seed, extra], check)
        self._balance, findings = found or (None, Markup())
        return [
            task,
            ui.panel("findings", findings, announces=True),
            ui.fold("Distribution by arm", "of one covariate at a time", self._distribution),
            ui.fold("Check other columns too", ", ".join(extra), others, refused=task.error and extra),
        ]

    def _distribution(self) -> list[Part]:
        ui, balance, task = self.ui, self._balance, self.ui.task("distribution")
        if not (balance and balance.covariates):
            return []
        name = self._covariate if self._covariate in balance.covariates else balance.covariates[0]
        options, about = {each: each for each in balance.covariates}, f"The distribution of {name} in each arm"
        choice = ui.choice("Covariate", name, options, lambda name: setattr(self, "_covariate", name))
        chart = task.result(
            "Drawing", [balance, name], lambda _: markup.picture(balance.distribution_chart(name), about)
        )
        return [ui.grid("covariate", choice), task, ui.panel("distribution", chart or "")]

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
