"""The minimum detectable effect, and every assumption behind it."""

from dataclasses import dataclass
from typing import Any

from cubenb import display
from cubenb.power_analysis.detectable import Power, minimum_detectable_effect
from cubenb.report import document as doc
from cubenb.report.subject import Subject, share

_ILLUSTRATIVE_ICCS = (0.01, 0.05, 0.2)
_NO_ICC = doc.blank("intracluster correlation")


@dataclass(frozen=True)
class Detectable:
    """One calculation or, where the plan lacks the intracluster correlation, several that show what it would do."""

    results: tuple[Power, ...]

    @property
    def settled(self) -> bool:
        return len(self.results) == 1


def detectable_effects(subject: Subject) -> Detectable:
    plan = subject.plan
    unknown = subject.clustered and plan.icc is None and plan.power_outcome is None
    uses_stand_in = plan.power_outcome is not None and plan.r_squared is None
    options: dict[str, Any] = {
        "outcome": plan.power_outcome,
        "autocorrelation": plan.autocorrelation if uses_stand_in else None,
        **{name: getattr(plan, name) for name in ("r_squared", "attrition", "take_up", "alpha", "power")},
    }
    iccs = _ILLUSTRATIVE_ICCS if unknown else (plan.icc if subject.clustered else None,)
    return subject.remembered(
        (iccs, *options.values()),
        lambda: Detectable(tuple(minimum_detectable_effect(subject.design, icc=icc, **options) for icc in iccs)),
    )


def headline(subject: Subject, detectable: Detectable) -> doc.Text:
    if not detectable.settled:
        return _NO_ICC
    found, plan = detectable.results[0], subject.plan
    effect: doc.Text = f"{display.number(found.standardized_effect)} standard deviations"
    if found.outcome is not None:
        effect = [effect, f" ({display.number(found.effect)} in the units of ", doc.code(found.outcome), ")"]
    weakest = f" for “{found.arm}”, the least precise comparison" if _differ(found) else ""
    takers = " on those who take up the treatment" if plan.take_up < 1 else ""
    return [effect, f"{takers}{weakest}, with {share(plan.power)} power at the {share(plan.alpha)} level"]


def _differ(found: Power) -> bool:
    return len({display.number(effect) for effect in found.table["standardized_effect"]}) > 1


def section(subject: Subject, detectable: Detectable) -> list[doc.Block]:
    found = detectable.results[0]
    said: list[doc.Text]
    if detectable.settled:
        said = [["The minimum detectable effect is ", headline(subject, detectable), "."]]
        if found.effective_sample_size > 1.005 * found.sample_size and found.power > found.power_complete:
            needed = subject.row.count(round(found.effective_sample_size))
            said.append(f"Complete randomization would need about {needed} to be as precise.")
    else:
        said = [
            f"The minimum detectable effect depends on how alike the {subject.row.many} of one {subject.unit.one} are.",
            _NO_ICC,
            doc.marked("Table @detectable illustrates it for three values, none of which is an estimate."),
        ]
    tabulated = not detectable.settled or _differ(found)
    if tabulated and detectable.settled:
        said.insert(1, doc.marked("Table @detectable gives it for each arm."))
    return [
        doc.Heading("Minimum detectable effect", "power"),
        doc.paragraph(*said, "The calculation rests on these assumptions."),
        doc.Bullets(assumptions(subject, detectable)),
        *([_table(subject, detectable)] if tabulated else []),
    ]


def assumptions(subject: Subject, detectable: Detectable) -> list[doc.Text]:
    plan, found, row = subject.plan, detectable.results[0], subject.row
    said: list[doc.Text] = [
        f"{'Each arm is compared with the control in a' if subject.several_arms else 'The test is a'} two-sided t-test "
        f"at the {share(plan.alpha)} level, with no adjustment for multiple testing, and the effect is the same for "
        f"all {row.many}."
    ]
    if found.outcome is not None:
        spread = display.number(found.effect / found.standardized_effect)
        said.append(
            [
                f"The outcome’s standard deviation is {spread}, that of the baseline column ",
                subject.column(found.outcome),
                ".",
            ]
        )
    said.append(_on_gain(subject, found))
    if found.icc is not None and detectable.settled:
        source = "as estimated from that baseline column" if plan.icc is None else "by assumption"
        said.append(f"The intracluster correlation is {display.fixed(found.icc)}, {source}.")
    lost = (
        f"{share(plan.attrition)} of {row.many} are lost to follow-up, at random"
        if plan.attrition
        else "There is no attrition"
    )
    uptake = "take-up is complete."
    if plan.take_up < 1:
        uptake = (
            f"assignment raises take-up by {100 * plan.take_up:.6g} percentage points. The effect stated is on those "
            f"who take up because they were assigned; the effect of assignment itself is {share(plan.take_up)} of it."
        )
    return [*said, f"{lost}, and {uptake}"]


def _on_gain(subject: Subject, found: Power) -> str:
    plan = subject.plan
    if not (subject.term_count or subject.stratified):
        return "The design balances no covariate, so none adds precision."
    held = display.listed(["covariates"] * bool(subject.term_count) + ["strata"] * subject.stratified)
    change = "removes {} of" if found.r_squared >= 0 else "adds {} to"
    change = change.format(display.percent(abs(found.r_squared)))
    gain = f"The design then {change} the variance that complete randomization would leave."
    if plan.r_squared:
        return f"The {held} explain {share(plan.r_squared)} of the outcome’s variance. {gain}"
    if found.outcome is None or plan.r_squared == 0:
        return f"The {held} explain none of the outcome. Whatever they do explain makes a smaller effect detectable."
    if found.autocorrelation is not None:
        return (
            f"The outcome has a correlation of {found.autocorrelation:g} with that baseline column, and is otherwise "
            f"unpredictable. {gain}"
        )
    return f"The {held} predict the outcome as well as they predict that baseline column. {gain}"


def _table(subject: Subject, detectable: Detectable) -> doc.Table:
    first = detectable.results[0]
    columns = [doc.Column("Arm, against the control", figures=False)]
    cells = [list(first.table["arm"])]
    for found in detectable.results:
        heading = "In standard deviations" if detectable.settled else f"{found.icc:g}"
        columns.append(doc.Column(heading, group="" if detectable.settled else "Intracluster correlation"))
        cells.append([*map(display.number, found.table["standardized_effect"])])
    if first.outcome is not None:
        columns.append(doc.Column("In the outcome’s units"))
        cells.append([*map(display.number, first.table["effect"])])
    caption = f"Minimum detectable effect with {share(subject.plan.power)} power"
    caption += "" if detectable.settled else ", in standard deviations"
    return doc.Table("detectable", caption, columns, list(zip(*cells, strict=True)))
