"""The report of an analysis: what was planned, what was found, and how."""

from collections.abc import Iterable

from cubenb.display import counted
from cubenb.inference.analyze import Analysis
from cubenb.inference.describe import describe_inference
from cubenb.notes import publishable
from cubenb.report import document as doc
from cubenb.report.disclosure import SMALLEST_GROUP
from cubenb.report.sections import flow, front, further, inference, record
from cubenb.report.sections.assumptions import assumptions
from cubenb.report.sections.references import references
from cubenb.report.sections.results import Results
from cubenb.report.subject import Subject


def analysis_document(subject: Subject, analysis: Analysis) -> doc.Document:
    effects, results = analysis.effects, Results(subject, analysis)
    described = " ".join(describe_inference(subject.design, effects.options))
    said_elsewhere = {described, *analysis.attrition.notes}
    body: list[doc.Block] = [
        doc.Heading("The trial and its plan", "summary"),
        doc.Facts(front.design_facts(subject)),
        *_standing(subject, analysis),
        *flow.eligibility(subject),
        *flow.diagrams(subject, analysis.flow),
        doc.Heading("Effects", "effects"),
        results.whole_sample(),
        *_subgroups(results),
        *results.differences(),
        *results.take_up(),
        *results.families(),
        *_notes(subject, results, (note for note in effects.notes if note not in said_elsewhere)),
        *results.forest_plots(),
    ]
    if analysis.tests is not None:
        body += [doc.Heading("Randomization tests", "tests"), *_notes(subject, results, analysis.tests.notes)]
        body.append(results.tests(analysis.tests))
    body += [
        doc.Heading("Attrition", "attrition"),
        doc.paragraph(*_disclosed(subject, results, analysis.attrition.notes)),
    ]
    if analysis.attrition.any_missing:
        body.append(results.attrition())
    if analysis.bounds is not None:
        body += [*_notes(subject, results, analysis.bounds.notes), results.bounds(analysis.bounds)]
    endline = analysis.endline
    files: list[tuple[str, doc.Text]] = [
        ("Endline file", doc.code(endline.file_name)),
        ("Its SHA-256", doc.code(endline.sha256)),
    ]
    body += [
        doc.Heading("Methods", "methods"),
        *inference.estimation(subject, effects.options),
        *further.paragraphs(subject, effects.options),
        *assumptions(subject, effects.options),
        *record.section(subject, files if endline.sha256 else []),
    ]
    blocks = [*front.notices(subject, simulated=endline.simulated), *body, *references(body)]
    return doc.Document(subject.field("title"), "Analysis report", front.byline(subject), blocks)


def _standing(subject: Subject, analysis: Analysis) -> list[doc.Block]:
    if not analysis.departures:
        return [doc.paragraph("This analysis follows the plan saved with the study.", lead="Pre-specification")]
    if not analysis.assignment.plan.analysed_outcomes:
        return [doc.paragraph(*analysis.departures, lead="Pre-specification")]
    said = "This analysis departs from the plan saved with the study."
    # A researcher may have given the test the seed of the real draw.
    departures = [subject.without_secrets(text) if "seed" in text else text for text in analysis.departures]
    return [doc.paragraph(said, lead="Pre-specification"), doc.Bullets(departures)]


def _subgroups(results: Results) -> list[doc.Block]:
    blocks: list[doc.Block] = [results.subgroups()] if results.subgroup_names else []
    if results.withheld:
        blocks.append(
            doc.paragraph(
                f"Withheld, so that nobody can be picked out: {counted(results.withheld, 'estimate')} for subgroups "
                f"with fewer than {2 * SMALLEST_GROUP} outcomes, or too few in an arm to estimate a variance. "
                "They count in Holm’s adjustment, and the restricted version shows them."
            )
        )
    return blocks


def _notes(subject: Subject, results: Results, notes: Iterable[str]) -> list[doc.Block]:
    return [doc.paragraph(note) for note in _disclosed(subject, results, notes)]


def _disclosed(subject: Subject, results: Results, notes: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(notes if subject.restricted else publishable(notes, results.subgroup_names)))
