"""Who was eligible, and what became of those who were assigned."""

from cubenb.designs.sample.eligibility import ANY
from cubenb.display import listed
from cubenb.report import document as doc
from cubenb.report.subject import Subject

_MOST_VALUES = 12  # a longer list is of people or places, rather than a criterion


def eligibility(subject: Subject) -> list[doc.Block]:
    screened = subject.design.eligibility
    if screened is None:
        return []
    conditions: list[doc.Text] = [
        [doc.code(name), " is ", _values(subject, name, values)] for name, values in screened.rule.items()
    ]
    reasons: list[doc.Text] = [[f"{count:,} by ", doc.code(name)] for name, count in screened.excluded_by.items()]
    rule = doc.marked(
        "Of {assessed} assessed, those are eligible for whom {conditions}. That leaves out {excluded}{reasons}.",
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
