"""`cubenb compare`: what each method of randomization would give on this baseline."""

import argparse
from typing import Any

from cubenb.cli.design_options import SOURCE_HELP, add_design_options, design_and_plan
from cubenb.cli.outputs import CHARTS, TABLES, add_outputs, output_paths, table_or_chart, write_files
from cubenb.cli.plan_options import add_plan_fields
from cubenb.cli.reading import add_reading_options
from cubenb.cli.values import add_list, given, items, whole_number


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "compare",
        help="show the balance and precision that each method would give",
        usage="%(prog)s DIR|FILE [--covariates A,B] [--outcome COLUMN] [options]",
        description="Try each method of randomization many times on your own baseline. No try is the real draw.",
    )
    parser.add_argument("source", metavar="DIR|FILE", help=SOURCE_HELP)
    add_outputs(parser, "the table (.csv .xlsx) or its chart (.svg .png)")
    group = parser.add_argument_group("the comparison")
    add_list(group, "--methods", "A,B", "default: every method that suits the design")
    group.add_argument("--outcome", metavar="COLUMN", help="a baseline column on which to compare precision too")
    add_plan_fields(group, ["autocorrelation"])
    group.add_argument("--draws", type=whole_number, metavar="N", help="for each method (default: up to 500)")
    group.add_argument("--seed", type=whole_number, metavar="N", help="of these tries (default: 0)")
    add_design_options(parser)
    add_reading_options(parser)
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from cubenb.power_analysis.comparison import compare_designs

    paths = output_paths(arguments, (*TABLES, *CHARTS))
    design, _ = design_and_plan(arguments)
    options = given(arguments, ("outcome", "autocorrelation", "draws", "seed"))
    comparison = compare_designs(design, methods=items(arguments.methods) or None, progress=True, **options)
    files = {path: table_or_chart(path, {"comparison": comparison.table}, comparison.chart) for path in paths}
    arguments.console.say(comparison)
    write_files(arguments, files)
