"""`cubenb randomize`: from a baseline file to a saved study and its plan."""

import argparse
from typing import TYPE_CHECKING, Any

from cubenb.cli.design_options import add_design_options, read_design
from cubenb.cli.outputs import PLAN_FILE
from cubenb.cli.plan_options import add_plan_options, plan_from
from cubenb.cli.reading import FILE_HELP, add_reading_options
from cubenb.cli.values import whole_number
from cubenb.errors import CubenbError

if TYPE_CHECKING:
    from cubenb.designs.design import Assignment


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "randomize",
        help="draw the assignment, and save the study and its plan",
        usage="%(prog)s FILE --id ID --covariates A,B [--seed N] --out DIR [options]",
        description="Draw the assignment. DIR gets assignment.csv for the field team, plan.html, and the study, "
        "which `cubenb verify` draws again.",
    )
    parser.add_argument("file", metavar="FILE", help=FILE_HELP)
    parser.add_argument("--out", required=True, metavar="DIR", help="the study's folder")
    parser.add_argument("--seed", type=whole_number, metavar="N", help="default: a fresh one, which is recorded")
    parser.add_argument("--seed-source", default="", metavar="TEXT", help="where the seed came from, for the plan")
    parser.add_argument("--overwrite", action="store_true", help="replace a study in DIR; it stays in the history")
    parser.add_argument("--reason", default="", metavar="TEXT", help="why the draw is replaced; the plan discloses it")
    parser.add_argument("--no-plan", action="store_true", help=f"leave out {PLAN_FILE}, which `cubenb plan` can add")
    add_design_options(parser)
    add_reading_options(parser)
    add_plan_options(parser)
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from cubenb.study.commitment import keeps_commitment
    from cubenb.study.save import require_room, save_with_documents

    documents = {} if arguments.no_plan else {PLAN_FILE: _plan_page}
    require_room(arguments.out, list(documents), overwrite=arguments.overwrite)
    design = read_design(arguments, arguments.file)
    plan = plan_from(arguments, design.data.columns)
    if plan.commitment and not keeps_commitment(plan, arguments.seed):
        raise CubenbError("The plan holds a commitment to a seed. Draw with that very seed, given as --seed.")
    drawn = design.randomize(arguments.seed, seed_source=arguments.seed_source, plan=plan)
    saved = save_with_documents(drawn, arguments.out, documents, overwrite=arguments.overwrite, reason=arguments.reason)
    arguments.console.say(_decisions(arguments, saved), _summary(saved), _files(arguments))


def _plan_page(assignment: "Assignment") -> bytes:
    from cubenb.report.export import render_plan

    return render_plan(assignment, ".html")


def _decisions(arguments: argparse.Namespace, assignment: "Assignment") -> str:
    from cubenb.data.provenance import provenance_of
    from cubenb.errors import first_few

    design = assignment.design
    lines = [line for line in provenance_of(design.data).decisions if not arguments.console.has_cautioned(line)]
    by_kind: dict[str, list[str]] = {}
    for name in design.covariates:
        by_kind.setdefault(design.column(name).kind, []).append(name)
    lines += [f"Read as {kind}: {first_few(names, 30)}." for kind, names in by_kind.items()]
    return "\n".join(lines)


def _summary(assignment: "Assignment") -> str:
    return "\n".join(line for line in repr(assignment).splitlines() if not line.endswith(" .table."))


def _files(arguments: argparse.Namespace) -> str:
    files = {
        "assignment.csv": "each unit's arm, for the field team",
        **({} if arguments.no_plan else {PLAN_FILE: "the appendix, with the balance check; it can be made public"}),
        "study.json": "the options and the seed; keep it private",
        "study-data.jsonl": "the baseline columns used; as confidential as the baseline",
    }
    return "\n".join([f"Saved in {arguments.out}:", *(f"  {name:<18}{purpose}" for name, purpose in files.items())])
