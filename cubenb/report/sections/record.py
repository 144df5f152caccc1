"""The record of the draw: its seed, any commitment, replaced draws, the software, and how to verify it."""

from collections.abc import Mapping
from typing import Any

from cubenb import display
from cubenb.data.provenance import provenance_of
from cubenb.designs.design import Assignment
from cubenb.designs.history import ReplacedDraw, software_versions
from cubenb.report import document as doc
from cubenb.report.subject import Subject, day, sentence
from cubenb.study.commitment import keeps_commitment
from cubenb.study.fingerprint import data_fingerprint

_LIBRARIES = {"python": "Python", "numpy": "NumPy", "pandas": "pandas", "scipy": "SciPy", "numba": "Numba"}


def section(subject: Subject, more_facts: list[tuple[str, doc.Text]] | None = None) -> list[doc.Block]:
    blocks: list[doc.Block] = [
        doc.Heading("Record of the draw, and how to verify it", "record"),
        doc.Facts([*_facts(subject), *(more_facts or [])]),
    ]
    if not subject.elsewhere:
        blocks.append(doc.paragraph(*_seed(subject), lead="Seed"))
    if subject.plan.commitment is not None:
        blocks += _commitment(subject)
    if subject.assignment is not None and (subject.assignment.history or not subject.elsewhere):
        blocks += _history(subject, subject.assignment)
    return [*blocks, doc.paragraph(*_verification(subject), lead="Verification")]


def software(subject: Subject) -> str:
    versions = _versions(subject)
    return f"cubenb {versions.get('cubenb', '(version not recorded)')}"


def _versions(subject: Subject) -> Mapping[str, Any]:
    return software_versions() if subject.assignment is None else subject.assignment.software


def _facts(subject: Subject) -> list[tuple[str, doc.Text]]:
    versions, plan, origin = _versions(subject), subject.plan, provenance_of(subject.design.data)
    libraries = ", ".join(f"{name} {versions[key]}" for key, name in _LIBRARIES.items() if key in versions)
    algorithm = f", algorithm version {versions['algorithm']}" if "algorithm" in versions else ""
    used = "; for the analysis only" if subject.elsewhere else algorithm
    facts: list[tuple[str, doc.Text]] = [
        ("Software", f"{software(subject)}{used}" + (f" ({libraries})" if libraries else ""))
    ]
    if subject.assignment is not None and not subject.elsewhere:
        drawn_at = subject.assignment.drawn_at
        facts.append(("Drawn", day(drawn_at) + (f", {drawn_at[11:16]} UTC" if drawn_at.endswith("+00:00") else "")))
    facts.append(("Data fingerprint", doc.code(data_fingerprint(subject.design))))
    if origin.sha256:
        facts += [("Baseline file", doc.code(origin.file_name)), ("Its SHA-256", doc.code(origin.sha256))]
    if subject.assignment is not None and (waves := subject.assignment.later_waves):
        facts.append(
            (
                "Later waves",
                f"{len(waves):,}, the last on {day(waves[-1].drawn_at)}. The study records each one’s file.",
            )
        )
        facts += [("Data fingerprint of wave 1", doc.code(waves[0].data_before))] if waves[0].data_before else []
        if subject.restricted:
            facts.append(("Seeds of the later waves", doc.enumerated([doc.code(str(wave.seed)) for wave in waves])))
    if plan.commitment is not None:
        facts.append(("Seed commitment", doc.code(plan.commitment)))
    if subject.restricted and not subject.elsewhere:
        facts.append(("Seed", doc.blank("seed") if subject.seed is None else doc.code(str(subject.seed))))
        facts += [("Salt", doc.code(plan.commitment_salt))] if plan.commitment_salt else []
    return facts


def _seed(subject: Subject) -> list[doc.Text]:
    design, source = subject.design, subject.assignment.seed_source if subject.assignment else ""
    order = (
        "The data has no ID column, so the order of its rows is part of the data."
        if design.id is None
        else doc.marked(
            "{rows} are first sorted by {id}, so the order of the file’s rows plays no part.",
            rows=subject.row.heading,
            id=subject.columns(design.id_columns) if len(design.id_columns) > 1 else doc.code(design.id_columns[0]),
        )
    )
    return [
        f"The data, the options described here and one seed{' a wave' * subject.in_waves} determine the assignment.",
        order,
        sentence(f"Source of the seed: {subject.without_secrets(source)}") if source else "",
        ""
        if subject.restricted
        else f"The seed is not printed here, since with the data it reveals every {subject.unit.one}’s arm; it "
        f"{'is' if subject.assignment else 'will be'} kept in the saved study.",
        "" if subject.plan.commitment else "The plan carries no commitment to the seed.",
    ]


def _commitment(subject: Subject) -> list[doc.Block]:
    plan = subject.plan
    check: doc.Text = doc.marked("After the draw, `cubenb verify` checks the seed against it.")
    if subject.assignment is not None:
        if plan.commitment_salt is None:
            check = doc.Styled("The salt was not kept, so the commitment cannot be checked.", "strong")
        elif keeps_commitment(plan, subject.seed):
            check = doc.marked("The seed of this draw matches it, which `cubenb verify` checks again.")
        else:
            check = doc.Styled("The seed of this draw does not match the commitment.", "strong")
    return [
        doc.paragraph(
            doc.marked(
                "The commitment is the SHA-256 digest of the text `salt:seed`. The salt is a random secret, kept with "
                "the seed, so that nobody can find the seed by trying candidates."
            ),
            check,
            "If a plan with this commitment was filed where a third party dated it, a match proves that the seed was "
            "fixed by that date. If the data fingerprint and the design in that plan are also unchanged, the "
            "assignment was fixed then too.",
            "It does not prove that no other seeds or designs were tried before that date, that nobody looked at the "
            "assignment, or that the field team followed it.",
            lead="Commitment",
        )
    ]


def _history(subject: Subject, assignment: Assignment) -> list[doc.Block]:
    unsaved = "Only saved draws are recorded: a draw that was made and never saved leaves no trace."
    if not assignment.history:
        return [doc.paragraph("The study records no earlier draw.", unsaved, lead="Replaced draws")]
    items = [_replaced(subject, draw) for draw in assignment.history]
    said = (
        f"This assignment replaces {display.counted(len(items), 'earlier draw')}. If a draw was replaced because of "
        "who fell in which arm, the stated probabilities and the randomization test no longer hold exactly."
    )
    return [doc.paragraph(said, unsaved, lead="Replaced draws"), doc.Bullets(items)]


def _replaced(subject: Subject, draw: ReplacedDraw) -> doc.Text:
    seed = f" with the seed {draw.seed}" if subject.restricted and draw.seed is not None else ""
    reason = sentence(f"Reason given: {subject.without_secrets(draw.reason)}")
    dates = f"Drawn on {day(draw.drawn_at)}{seed}, and replaced on {day(draw.replaced_at)}. "
    return [dates, reason if draw.reason else "No reason was recorded."]


def _verification(subject: Subject) -> list[doc.Text]:
    fingerprint = "The data fingerprint is a SHA-256 digest of the IDs and of every value that the design uses."
    if subject.elsewhere:
        return [
            fingerprint,
            doc.marked(
                "Given the saved study’s folder, `cubenb verify FOLDER` checks that its files are intact. It cannot "
                "repeat a draw that other software made."
            ),
        ]
    return [
        fingerprint,
        doc.marked(
            "Anyone who is given the saved study’s folder can install {software} and run `cubenb verify FOLDER`, which "
            "draws again from the saved data, options and seed, and compares the arm of every {row}. The fingerprint "
            "that it prints should be the one above.",
            software=software(subject),
            row=subject.row.one,
        ),
        "The linear program depends on SciPy’s solver, so use the version of SciPy named above."
        if subject.design.landing == "lp"
        else "",
    ]
