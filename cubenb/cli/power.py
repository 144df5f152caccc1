"""`cubenb power`: the minimum detectable effect, or the power and sample size for a given effect."""

import argparse
from typing import Any

from cubenb.cli.outputs import table_or_chart, write_files
from cubenb.cli.power_options import add_question, asked
from cubenb.cli.values import number

_FIELDS: tuple[str, ...] = ("sd", "r_squared", "icc", "autocorrelation", "attrition", "take_up", "alpha", "power")
_FIELDS += ("estimator", "controls", "variance")


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "power",
        help="find the minimum detectable effect, the power or the sample size",
        usage="%(prog)s DIR|FILE [--outcome COLUMN] [--sd X] [--r-squared X] [--effect X] [options]",
        description="Find the minimum detectable effect. With --effect, find the power to detect it and the sample "
        "that it needs. For a saved study, an assumption left out is its plan's.",
    )
    parser.add_argument(
        "--effect",
        type=number,
        metavar="X",
        help="the effect to detect, in the outcome's units or else in standard deviations",
    )
    add_question(parser, "the power curve, as a table (.csv .xlsx) or a chart (.svg .png)", _FIELDS)
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from cubenb.power_analysis.detectable import minimum_detectable_effect, power, power_curve, required_sample_size

    paths, design, options = asked(arguments, _FIELDS)
    if arguments.effect is None:
        results: list[object] = [minimum_detectable_effect(design, **options)]
    else:
        needed = required_sample_size(design, arguments.effect, **options)
        without_target = {name: value for name, value in options.items() if name != "power"}
        results = [power(design, arguments.effect, **without_target), needed.verdict]
    files = {}
    if paths:
        curve = power_curve(design, **options)
        tables = {"power": curve.table, "assumptions": curve.detectable.assumption_summary}
        files = {path: table_or_chart(path, tables, curve.chart) for path in paths}
    arguments.console.say(*results)
    write_files(arguments, files)
