"""The first page: who wrote it, what kind of copy it is, and the design at a glance."""

from cubenb.report import document as doc
from cubenb.report.sections import method, power, sample
from cubenb.report.subject import STRATUM, Subject, day, today


def byline(subject: Subject) -> list[doc.Text]:
    return [subject.field("investigators"), f"Version of {today()}"]


def notices(subject: Subject, *, simulated: bool = False) -> list[doc.Block]:
    found = []
    if subject.simulated or simulated:
        found.append(
            ("Simulated data.", "The figures in this document come from simulated data, not from a real trial.")
        )
    if subject.restricted:
        secret = (
            "It holds the seed, from which the assignment can be drawn again, and may"
            if subject.seed is not None
            else "It may"
        )
        found.append(("Restricted version.", f"{secret} describe very small groups. Do not publish or register it."))
    return [doc.Paragraph([doc.Styled(lead, "strong"), " ", text], "notice") for lead, text in found]


def design_facts(subject: Subject) -> list[tuple[str, doc.Text]]:
    design = subject.design
    strata = f", in {STRATUM.count(design.units.stratum_count)}" if subject.stratified else ""
    return [
        ("Registration", subject.field("registration")),
        ("Sample", subject.sample + strata),
        ("Arms", sample.sizes_by_arm(subject)),
        ("Method", method.name(subject)),
    ]


def plan_summary(subject: Subject, detectable: power.Detectable) -> list[doc.Block]:
    assignment, outcomes = subject.assignment, subject.plan.analysed_outcomes
    status = "Not yet drawn"
    if assignment is not None:
        status = "Drawn with other software" if subject.elsewhere else f"Drawn on {day(assignment.drawn_at)}"
        if assignment.later_waves:
            status += f"; wave {len(assignment.later_waves) + 1:,} on {day(assignment.later_waves[-1].drawn_at)}"
        if assignment.history:
            status += f"; it replaces {'an earlier draw' if len(assignment.history) == 1 else 'earlier draws'}"
    rows = [
        *design_facts(subject),
        ("Assignment", status),
        ("Outcomes", doc.enumerated([*map(doc.code, outcomes)]) if outcomes else doc.blank("outcomes")),
        ("Detectable effect", power.headline(subject, detectable)),
    ]
    return [doc.Heading("The design at a glance", "summary"), doc.Facts(rows)]
