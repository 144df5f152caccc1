"""Answers to CONSORT 2025's items on randomization, and text for the AEA RCT Registry's fields."""

from collections.abc import Sequence

from cubenb import display
from cubenb.report import document as doc
from cubenb.report.sections import method, power, record, sample
from cubenb.report.subject import STRATUM, Subject, sentence

_LONGEST_LIST = 250  # characters


def consort(subject: Subject) -> list[doc.Block]:
    drawn_by = sentence(subject.plan.drawn_by) or [subject.field("drawn_by"), "."]
    how = "other software" if subject.elsewhere else f"{record.software(subject)}, from a seeded pseudorandom stream"
    generated = (
        f"The whole list {'was' if subject.assignment else 'will be'} generated at once, by computer, with {how}."
    )
    if subject.in_waves:
        generated = f"Each wave’s list is generated once that wave is enrolled, by computer, with {how}."
    if subject.elsewhere:
        generated = "The list was generated with other software."
    answers: dict[str, doc.Text] = {
        "17a. Who generated the sequence, and how": doc.joined(["Responsible for the draw:", drawn_by, generated]),
        "17b. Type of randomization, and restrictions": _restrictions(subject),
        "18. Allocation concealment": subject.field("concealment"),
        "19. Access to the sequence": subject.field("access"),
        "20a. Blinding": subject.field("blinding"),
    }
    return [
        doc.Heading("CONSORT 2025 items on randomization", "consort"),
        *(doc.Paragraph(text, "answer", label) for label, text in answers.items()),
        doc.paragraph("These items are numbered as in the CONSORT 2025 statement (Hopewell and others 2025)."),
    ]


def _restrictions(subject: Subject) -> str:
    """Without references or styles, so that it can be pasted anywhere."""
    design, unit = subject.design, subject.unit
    chances = f"known probabilities that differ between {unit.many}"
    if design.units.equal_probabilities:
        by_arm = zip(design.arms, design.units.probabilities[0], strict=True)
        chances = "probability " + display.listed(f"{display.number(chance)} for {arm}" for arm, chance in by_arm)
    strata = f"There are {STRATUM.count(design.units.stratum_count)}, formed by {_named(subject, design.strata)}."
    sizes = "fixed, up to rounding" if sample.fixes_sizes(subject) else "not fixed"
    if subject.in_waves and sample.fixes_sizes(subject):
        sizes = "kept close to its target"
    said = [
        f"{method.name(subject)}.",
        f"Each {unit.one} is assigned{' whole,' if subject.clustered else ''} with {chances}.",
        f"The number of {unit.many} in each arm is {sizes}.",
        strata if subject.stratified else "",
        f"Covariates: {_named(subject, subject.covariates_used)}." if subject.covariates_used else "",
    ]
    return " ".join(filter(None, said))


def _named(subject: Subject, names: Sequence[str]) -> str:
    """By their labels while that stays readable, and otherwise by their names in the data."""
    labels = [subject.design.column(name).label for name in names]
    if labels == list(names) or sum(map(len, labels)) > _LONGEST_LIST:
        return display.listed(names)
    return display.listed(f"“{label}”" for label in labels)


def aea_fields(subject: Subject, detectable: power.Detectable) -> list[doc.Block]:
    design, plan, unit = subject.design, subject.plan, subject.unit
    by = "with other software" if subject.elsewhere else f"by computer, with {record.software(subject)}"
    commitment = f"Salted SHA-256 commitment to the seed: {plan.commitment}" if plan.commitment else ""
    unit_field = "cluster_unit" if subject.clustered else "unit"
    count = unit.count(design.units.count)
    assumed = ["Assumptions:", *power.assumptions(subject, detectable)] if detectable.settled else []
    answers: dict[str, doc.Text] = {
        "Randomization Method": doc.joined(
            [f"Randomization {by}.", _restrictions(subject), method.WORDING[design.method].sources, commitment]
        ),
        "Randomization Unit": unit.one[:1].upper() + unit.one[1:]
        if getattr(plan, unit_field)
        else subject.field(unit_field),
        "Was the treatment clustered?": "Yes" if subject.clustered else "No",
        "Sample size: planned number of clusters": count if subject.clustered else f"{count}, randomized individually",
        "Sample size: planned number of observations": subject.row.count(design.n),
        "Sample size (or number of clusters) by treatment arms": sample.sizes_by_arm(subject),
        "Minimum detectable effect size for main outcomes (accounting for sample design and clustering)": doc.joined(
            [[power.headline(subject, detectable), "." * detectable.settled], *assumed]
        ),
    }
    return [
        doc.Heading("Text for the AEA RCT Registry"),
        *(doc.Paragraph(text, "answer", label) for label, text in answers.items()),
    ]
