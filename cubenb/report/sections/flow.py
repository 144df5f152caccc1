"""Who was eligible, and what became of those who were assigned."""

import re

import numpy as np

from cubenb.arrays import Bools
from cubenb.charts.style import short_labels
from cubenb.designs.sample.eligibility import ANY
from cubenb.display import listed
from cubenb.inference.attrition.flow import Flow
from cubenb.report import document as doc
from cubenb.report.subject import Subject

_MOST_VALUES = 12  # a longer list is of people or places, rather than a criterion
_ARMS_ABREAST = 4
_MOST_OUTCOMES = 4  # to name in a box


def eligibility(subject: Subject) -> list[doc.Block]:
    screened = subject.design.eligibility
    if screened is None:
        return []
    conditions: list[doc.Text] = [
        [doc.code(name), " is ", _values(subject, name, values)] for name, values in screened.rule.items()
    ]
    reasons: list[doc.Text] = [[f"{count:,} by ", doc.code(name)] for name, count in screened.excluded_by.items()]
    rule = doc.marked(
        "The baseline lists {assessed}. Eligibility requires that {conditions}. This leaves out {excluded}{reasons}.",
        assessed=_assessed(subject),
        conditions=doc.enumerated(conditions),
        excluded=f"{screened.excluded:,}" if screened.excluded else "none",
        reasons=[", counted under the first condition not met: ", doc.enumerated(reasons)]
        if len(reasons) > 1 and screened.excluded
        else "",
    )
    unanswered = f"For {screened.unanswered:,} of them the value was missing." if screened.unanswered else ""
    return [doc.paragraph(rule, unanswered, lead="Eligibility")]


def _values(subject: Subject, name: str, values: list[str]) -> str:
    if values == [ANY]:
        return "not empty"
    names_units = name in (*subject.design.id_columns, subject.design.cluster)
    if not subject.restricted and (names_units or len(values) > _MOST_VALUES):
        return f"in a list of {len(values):,} that the saved study keeps"
    return listed((f"“{value}”" for value in values), "or")


def _assessed(subject: Subject) -> str:
    screened = subject.design.eligibility
    assert screened is not None
    clusters = screened.clusters.get(subject.design.cluster or "")
    return subject.row.count(screened.assessed) + (f" in {subject.unit.count(clusters)}" if clusters else "")


def diagrams(subject: Subject, flow: Flow) -> list[doc.Figure]:
    """The participant flow diagram, continued in further figures if the arms do not fit side by side."""
    design, screened = subject.design, subject.design.eligibility
    assessed, excluded = [], []
    if screened is not None:
        clusters = screened.clusters.get(design.cluster or "", 0) - design.units.count
        whole = [f"including all of {subject.unit.count(clusters)}"] if clusters > 0 else []
        failed = zip(short_labels(list(screened.excluded_by)), screened.excluded_by.values(), strict=True)
        reasons = [f"Not eligible by {name}: {count:,}" for name, count in failed if count]
        assessed = ["Assessed for eligibility", _assessed(subject)]
        excluded = ["Excluded", subject.row.count(screened.excluded), *whole, *reasons]
    arms = [_arm(subject, flow, code) for code in range(len(design.arms))]
    note = doc.joined(
        [
            "Simulated data." * subject.simulated,
            "" if screened else "The study has no record of anyone who was assessed and excluded before the draw.",
            f"{subject.row.heading} count as followed up if they have at least one of the outcomes, and are analysed "
            "in the arm to which they were assigned.",
            f"Only {subject.unit.many} with such a member are counted." * subject.clustered,
        ]
    )
    pages = np.array_split(np.arange(len(arms)), -(-len(arms) // _ARMS_ABREAST))
    figures = []
    for page, codes in enumerate(pages):
        part = f", arms {codes[0] + 1} to {codes[-1] + 1} of {len(arms)}" * (len(pages) > 1)
        top = ([], []) if page else (assessed, excluded)
        chart = doc.FlowChart(*top, ["Randomized", subject.sample], [arms[code] for code in codes])
        figures.append(doc.Figure(f"flow{page}", f"Participant flow{part}", [chart], "" if page else note))
    return figures


def _unbroken(count: str) -> str:
    """A number stays on the line of its noun."""
    return re.sub(r"(?<=\d) | (?=\d)", "\u00a0", count)


def _arm(subject: Subject, flow: Flow, code: int) -> list[doc.FlowBox]:
    design = subject.design
    assert subject.assignment is not None
    members = subject.assignment.arm_codes == code

    def counted(rows: Bools) -> str:
        said = subject.row.count(int((rows & members).sum()))
        units = len(np.unique(design.unit_of_row[rows & members]))
        return f"{_unbroken(said)} {_unbroken(f'in {subject.unit.count(units)}')}" if subject.clustered else said

    names = short_labels(list(flow.analysed))
    by_outcome = [f"{name}: {counted(rows)}" for name, rows in zip(names, flow.analysed.values(), strict=True)]
    samples = sorted(flow.analysed.values(), key=lambda rows: np.count_nonzero(rows & members))
    if all(np.array_equal(rows, samples[0]) for rows in samples):
        by_outcome = [counted(samples[0])]
    elif len(by_outcome) > _MOST_OUTCOMES:
        by_outcome = [f"from {counted(samples[0])}", f"to {counted(samples[-1])}", "by outcome"]
    lost = np.count_nonzero(members & ~flow.followed)
    return [
        [f"Assigned to {short_labels(design.arms)[code]}", counted(members)],
        ["Followed up", counted(flow.followed), f"Lost to follow-up: {lost:,}"],
        ["Analysed", *by_outcome],
    ]
