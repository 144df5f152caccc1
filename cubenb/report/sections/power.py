"""The minimum detectable effect, and every assumption behind it."""

from collections.abc import Mapping
from dataclasses import dataclass

from cubenb import display
from cubenb.power_analysis.detectable import Power, minimum_detectable_effect
from cubenb.power_analysis.options import planned_options
from cubenb.report import document as doc
from cubenb.report.subject import Subject, share, typeset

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
    options = planned_options(plan, subject.design)
    planned_icc = options.pop("icc")
    iccs = _ILLUSTRATIVE_ICCS if unknown else (planned_icc,)
    return subject.remembered(
        (iccs, *options.values()),
        lambda: Detectable(tuple(minimum_detectable_effect(subject.design, icc=icc, **options) for icc in iccs)),
    )


def headline(subject: Subject, detectable: Detectable) -> doc.Text:
    if not detectable.settled:
        return _NO_ICC
    found, plan = detectable.results[0], subject.plan
    effect: doc.Text = f"{display.number(found.standardized_effect)} standard deviations"
    if found.sd is not None:
        units = "the outcome" if found.outcome is None else doc.code(found.outcome)
        effect = [effect, f" ({display.number(found.effect)} in the units of ", units, ")"]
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
    said.append("The calculation rests on the assumptions below.")
    if detectable.settled:
        said.append(doc.marked("Table @sensitivity shows how much each of them matters."))
    return [
        doc.Heading("Minimum detectable effect", "power"),
        doc.paragraph(*said, *map(typeset, found.caveats)),
        doc.Bullets(assumptions(subject, detectable)),
        *([_sensitivity(found)] if detectable.settled else []),
        *([_table(subject, detectable)] if tabulated else []),
    ]


def assumptions(subject: Subject, detectable: Detectable) -> list[doc.Text]:
    plan, found, row = subject.plan, detectable.results[0], subject.row
    said: list[doc.Text] = [
        f"{'Each arm is compared with the control in a' if subject.several_arms else 'The test is a'} two-sided t-test "
        f"at the {share(plan.alpha)} level, with no adjustment for multiple testing, and the effect is the same for "
        f"all {row.many}. The effect is estimated by {_estimator(subject)}."
    ]
    if found.sd is not None:
        spread = f"The outcome’s standard deviation is {display.number(found.sd)}"
        if found.outcome is None:
            said.append(f"{spread}.")
        else:
            source = ", that of the baseline column " if plan.sd is None else ". Its baseline column is "
            said.append([spread, source, subject.column(found.outcome), "."])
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
    said.append(f"{lost}, and {uptake}")
    if plan.weights or plan.reweight:
        said.append(
            doc.marked(
                "All {rows} weigh the same. The planned analysis weights them, which usually makes the detectable "
                "effect larger: its square by the factor $1 + c^2$, if the weights have the coefficient of "
                "variation $c$.",
                rows=row.many,
            )
        )
    return said


def _estimator(subject: Subject) -> str:
    if not subject.plan.takes_controls:
        return "the difference in means"
    by_outcome = isinstance(subject.plan.controls, Mapping)
    return "the planned regression" + ", with the first outcome’s controls" * by_outcome


def _sensitivity(found: Power) -> doc.Table:
    columns = [doc.Column("Assumption", figures=False), doc.Column("Value"), doc.Column("Source", figures=False)]
    columns += [doc.Column(name, group=group) for group in ("If worse", "If better") for name in ("Value", "Effect")]
    units = "standard deviations" if found.sd is None else "the outcome’s units"
    note = (
        f"“Effect” is the minimum detectable effect in {units}, with that one value changed. With none changed it is "
        f"{display.number(found.effect)}. A value is given by the investigators, or else assumed."
    )
    rows = found.assumption_summary.to_numpy().tolist()
    return doc.Table("sensitivity", "What the minimum detectable effect rests on", columns, rows, note=note)


def _on_gain(subject: Subject, found: Power) -> str:
    plan = subject.plan
    controlled = plan.takes_controls and bool(plan.control_columns or subject.design.covariates)
    if not (subject.term_count or subject.stratified or controlled):
        return "The design balances no covariate, so none adds precision."
    held = display.listed(["covariates"] * bool(subject.term_count or controlled) + ["strata"] * subject.stratified)
    change = "removes {} of" if found.r_squared >= 0 else "adds {} to"
    change = change.format(display.percent(abs(found.r_squared)))
    remover = "The design, with its regression," if controlled else "The design"
    gain = f"{remover} then {change} the variance that complete randomization would leave."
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
    if first.sd is not None:
        columns.append(doc.Column("In the outcome’s units"))
        cells.append([*map(display.number, first.table["effect"])])
    caption = f"Minimum detectable effect with {share(subject.plan.power)} power"
    caption += "" if detectable.settled else ", in standard deviations"
    return doc.Table("detectable", caption, columns, list(zip(*cells, strict=True)))
