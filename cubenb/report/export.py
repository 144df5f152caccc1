"""The plan and the analysis report as files, in the format that a suffix names."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from cubenb.designs.design import Assignment, Design
from cubenb.designs.plan import Plan
from cubenb.display import listed
from cubenb.engine.seeds import checked_seed
from cubenb.errors import CubenbError
from cubenb.report.document import Document
from cubenb.report.subject import Subject
from cubenb.study.atomic import PathLike, as_path, write_atomically
from cubenb.study.commitment import keeps_commitment

if TYPE_CHECKING:
    from cubenb.inference.analyze import Analysis

# Each writer is imported when it is needed, since Typst and python-docx are slow to load.
FORMATS = {".html": "html", ".pdf": "pdf", ".docx": "word", ".md": "markdown", ".tex": "latex"}


def export_plan(
    source: Assignment | Design,
    path: PathLike,
    *,
    plan: Plan | None = None,
    restricted: bool = False,
    fragment: bool = False,
    seed: int | None = None,
) -> Path:
    """Write the pre-analysis plan's appendix on the randomization. It holds no rows, IDs or seed.

    Args:
        source: an assignment, or a design before its draw.
        path: ends in .html, .pdf, .docx, .md or .tex. A file of that name is replaced.
        plan: what only the researcher knows; by default the assignment's own. Empty fields are marked.
        restricted: add the seed and its salt, and the lines of the balance table on very few people.
        fragment: LaTeX without a preamble, to input into another document.
        seed: the seed that a design will be drawn with, for the restricted version.
    """
    options = {"restricted": restricted, "fragment": fragment}
    return write_atomically(path, render_plan(source, as_path(path).suffix, plan=plan, seed=seed, **options))


def render_plan(
    source: Assignment | Design,
    suffix: str,
    *,
    plan: Plan | None = None,
    restricted: bool = False,
    fragment: bool = False,
    seed: int | None = None,
) -> bytes:
    """What `export_plan` would write to a file with this suffix."""
    from cubenb.report.plan import plan_document

    suffix = _document_suffix(suffix, "A plan", fragment)
    return _rendered(plan_document(plan_subject(source, plan, restricted, seed)), suffix, fragment)


def export_analysis(
    analysis: "Analysis", path: PathLike, *, title: str = "", restricted: bool = False, fragment: bool = False
) -> Path:
    """Write the report of what `analyze` returned, under `title` or else the plan's.

    The formats and the other options are those of `export_plan`.
    """
    content = render_analysis(analysis, as_path(path).suffix, title=title, restricted=restricted, fragment=fragment)
    return write_atomically(path, content)


def render_analysis(
    analysis: "Analysis", suffix: str, *, title: str = "", restricted: bool = False, fragment: bool = False
) -> bytes:
    """What `export_analysis` would write to a file with this suffix."""
    from cubenb.inference.analyze import Analysis
    from cubenb.report.analysis import analysis_document

    suffix = _document_suffix(suffix, "An analysis report", fragment)
    if not isinstance(analysis, Analysis):
        raise CubenbError(f"An analysis report needs what cubenb.analyze returns, not a {type(analysis).__name__}.")
    drawn = analysis.assignment
    plan = replace(drawn.plan, title=title or drawn.plan.title)
    subject = Subject(drawn.design, drawn, plan, checked_flag("restricted", restricted), drawn.seed)
    return _rendered(analysis_document(subject, analysis), suffix, fragment)


def plan_subject(
    source: object, plan: Plan | None = None, restricted: bool = False, seed: int | None = None
) -> Subject:
    """The arguments of `export_plan`, checked against each other."""
    if not isinstance(source, Assignment | Design):
        raise CubenbError(
            f"A plan is written from an Assignment or a Design, not a {type(source).__name__}. "
            "For a saved study, pass cubenb.load_study(folder)."
        )
    if plan is not None and not isinstance(plan, Plan):
        raise CubenbError(f"plan must be a cubenb.Plan, not {type(plan).__name__}.")
    seed = None if seed is None else checked_seed(seed)
    if isinstance(source, Design):
        design, assignment, plan = source, None, plan or Plan()
        if seed is not None and plan.commitment is not None and not keeps_commitment(plan, seed):
            raise CubenbError("The plan's commitment is not to this seed. Pass the plan that commit_seed returned.")
    else:
        if seed not in (None, source.seed):
            raise CubenbError("This assignment was drawn with another seed. Leave out seed=; it knows its own.")
        design, assignment, plan, seed = source.design, source, plan or source.plan, source.seed
        if plan.commitment is None:  # a commitment belongs to the draw, and cannot be dropped from its record
            plan = replace(plan, commitment=source.plan.commitment, commitment_salt=source.plan.commitment_salt)
    plan.check_arms(design.arms)
    for name in plan.baseline_columns:
        try:
            design.column(name)
        except CubenbError as refusal:
            raise CubenbError(f"The plan names '{name}' as a column of the baseline. {refusal}") from None
    return Subject(design, assignment, plan, checked_flag("restricted", restricted), seed)


def checked_flag(name: str, value: object) -> bool:
    """Strict, because restricted="no" would otherwise publish the seed."""
    if not isinstance(value, bool):
        raise CubenbError(f"{name} must be True or False, not {value!r}.")
    return value


def checked_suffix(given: str, known: Sequence[str], what: str) -> str:
    """A suffix in either case, with or without its dot."""
    suffix = "." + str(given).removeprefix(".").lower()
    if suffix not in known:
        problem = f"cannot be written as '{given}'" if given else "takes its format from the file's suffix"
        raise CubenbError(f"{what} {problem}. End the file's name in {listed(known, 'or')}.")
    return suffix


def _document_suffix(given: str, what: str, fragment: bool) -> str:
    suffix = checked_suffix(given, list(FORMATS), what)
    if checked_flag("fragment", fragment) and suffix != ".tex":
        raise CubenbError(f"Only LaTeX can be a fragment. Leave out fragment=True, or write .tex in place of {suffix}.")
    return suffix


def _rendered(document: Document, suffix: str, fragment: bool) -> bytes:
    writer = import_module(f"cubenb.report.formats.{FORMATS[suffix]}")
    content: bytes = writer.render(document, fragment=True) if fragment else writer.render(document)
    return content
