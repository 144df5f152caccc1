"""`cubenb plan`: the appendix for a pre-analysis plan, before the draw or after it."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cubenb.cli.design_options import (
    SOURCE_HELP,
    add_design_options,
    is_study,
    read_design,
    refuse_design_options,
    refuse_options,
)
from cubenb.cli.outputs import DOCUMENTS, PLAN_FILE, add_outputs, output_paths, write_files
from cubenb.cli.plan_options import add_plan_options, plan_from
from cubenb.cli.reading import add_reading_options, given_kinds, original_baseline
from cubenb.cli.values import whole_number
from cubenb.errors import CubenbError
from cubenb.study.atomic import as_path, new_file

if TYPE_CHECKING:
    from cubenb.designs.plan import Plan


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "plan",
        help="write the appendix for a pre-analysis plan, before or after the draw",
        usage="%(prog)s DIR [--out FILE] [the plan's fields]\n"
        "       %(prog)s FILE --id ID --covariates A,B --out FILE [--commit-seed N --save-plan FILE] [options]",
        description="From a saved study, write the appendix with its balance check; any field given here is saved in "
        f"the study, beside the earlier plan, and DIR/{PLAN_FILE} is renewed. From a baseline file, write the "
        "appendix before any draw.",
    )
    parser.add_argument("source", metavar="DIR|FILE", help=SOURCE_HELP)
    add_outputs(parser, f"a {', '.join(DOCUMENTS)} file")
    parser.add_argument("--restricted", action="store_true", help="add the seed to --out; this is not for the public")
    parser.add_argument("--fragment", action="store_true", help="LaTeX to \\input in a document of your own")
    parser.add_argument("--baseline", metavar="FILE", help="a study's original file, if the plan names new columns")
    parser.add_argument(
        "--commit-seed", type=whole_number, metavar="N", help="before the draw, publish a commitment to this seed"
    )
    parser.add_argument(
        "--save-plan", metavar="FILE", help="keep the fields and any secret salt as JSON, for `cubenb randomize --plan`"
    )
    add_plan_options(parser)
    add_design_options(parser, "the design, before the draw")
    add_reading_options(parser)
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    paths = output_paths(arguments, DOCUMENTS)
    if not paths and (arguments.restricted or arguments.fragment or not is_study(arguments.source)):
        raise CubenbError("Name the file to write, such as --out plan.pdf.")
    if arguments.fragment and not any(path.suffix.lower() == ".tex" for path in paths):
        raise CubenbError("--fragment is for LaTeX. Name a .tex file as --out.")
    if arguments.save_plan is not None:
        record = as_path(arguments.source) / "study.json"
        arguments.save_plan = new_file(arguments.save_plan, [".json"], overwrite=arguments.overwrite, inputs=[record])
    (_after_the_draw if is_study(arguments.source) else _before_the_draw)(arguments, paths)


def _before_the_draw(arguments: argparse.Namespace, paths: list[Path]) -> None:
    from cubenb.study.commitment import commit_seed

    refuse_options(arguments, ("baseline",), "it is for a saved study")
    design, seed = read_design(arguments, arguments.source), arguments.commit_seed
    plan = plan_from(arguments, design.data.columns)
    if seed is not None:
        if plan.commitment is None and arguments.save_plan is None:
            raise CubenbError("A commitment has a secret salt that the draw needs. Keep it with --save-plan plan.json.")
        plan = commit_seed(seed, plan)
    pages = _pages(arguments, paths, design, plan=plan, seed=seed if arguments.restricted else None)
    write_files(arguments, _plan_file(arguments, plan) | pages)
    if seed is not None:
        kept = arguments.save_plan or arguments.plan
        arguments.console.say(
            f"The commitment is {plan.commitment}. File the appendix, and keep {kept} as secret as the seed. "
            f"Then draw with `cubenb randomize`, the same design, --plan {kept} and that --seed."
        )


def _after_the_draw(arguments: argparse.Namespace, paths: list[Path]) -> None:
    from cubenb.data.meaning.kinds import with_kinds
    from cubenb.report.export import render_plan
    from cubenb.study.baseline import match_baseline
    from cubenb.study.load import open_study, require_intact
    from cubenb.study.save import update_plan, with_revised_plan

    refuse_design_options(arguments, but=("kinds",) if arguments.baseline else ())
    refuse_options(arguments, ("commit_seed",), "a commitment proves nothing after the draw")
    study = open_study(arguments.source)
    saved, baseline = require_intact(study), original_baseline(arguments)
    table = (
        None if baseline is None else with_kinds(match_baseline(saved.design, baseline).table, given_kinds(arguments))
    )
    plan = plan_from(arguments, (saved.design.data if table is None else table).columns, saved.plan)
    assignment = with_revised_plan(saved, plan, table)
    changed, own_page = assignment.plan != saved.plan, study.folder / PLAN_FILE
    files = _pages(arguments, paths, assignment) | _plan_file(arguments, assignment.plan)
    if not paths or (changed and own_page.exists()):
        files.setdefault(own_page, render_plan(assignment, ".html"))
    if changed:
        update_plan(study.folder, plan, baseline=table)
        arguments.console.say("The study's plan is updated. It keeps the earlier one, with the date of the change.")
    write_files(arguments, files)


def _pages(arguments: argparse.Namespace, paths: list[Path], source: Any, **options: Any) -> dict[Path, bytes]:
    from cubenb.report.export import render_plan

    def page(suffix: str) -> bytes:
        fragment = arguments.fragment and suffix == ".tex"
        return render_plan(source, suffix, restricted=arguments.restricted, fragment=fragment, **options)

    return {path: page(path.suffix.lower()) for path in paths}


def _plan_file(arguments: argparse.Namespace, plan: "Plan") -> dict[Path, bytes]:
    from cubenb.study.stored_data import json_bytes

    return {} if arguments.save_plan is None else {arguments.save_plan: json_bytes(plan.to_json(), indent=2)}
