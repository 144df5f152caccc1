"""`cubenb compare`: what each method of randomization would give on this baseline."""

import argparse
from typing import Any

from cubenb.cli.outputs import table_or_chart, write_files
from cubenb.cli.power_options import add_question, asked
from cubenb.cli.values import add_list, given, items, whole_number

_FIELDS = ("sd", "r_squared", "icc", "autocorrelation", "estimator")


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "compare",
        help="show how many participants each method would save, and how well it would balance",
        usage="%(prog)s DIR|FILE [--covariates A,B] [--outcome COLUMN] [options]",
        description="Try each method of randomization many times on your own baseline. None of these is the real draw.",
    )
    group = parser.add_argument_group("the comparison")
    add_list(group, "--methods", "A,B", "default: every method that suits the design, and complete+regression")
    group.add_argument(
        "--draws", type=whole_number, metavar="N", help="simulated draws for each method (default: up to 500)"
    )
    group.add_argument("--seed", type=whole_number, metavar="N", help="the seed of the simulated draws (default: 0)")
    add_question(parser, "the table (.csv .xlsx) or its chart (.svg .png)", _FIELDS)
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from cubenb.power_analysis.comparison import compare_designs

    paths, design, options = asked(arguments, _FIELDS)
    options |= given(arguments, ("draws", "seed"))
    comparison = compare_designs(design, methods=items(arguments.methods) or None, progress=True, **options)
    files = {path: table_or_chart(path, {"comparison": comparison.table}, comparison.chart) for path in paths}
    arguments.console.say(comparison)
    write_files(arguments, files)
