"""`cubenb power`: the minimum detectable effect, or the power and sample size for a given effect."""

import argparse
from typing import Any

from cubenb.cli.design_options import SOURCE_HELP, add_design_options, design_and_plan
from cubenb.cli.outputs import CHARTS, TABLES, add_outputs, output_paths, table_or_chart, write_files
from cubenb.cli.plan_options import add_plan_fields
from cubenb.cli.reading import add_reading_options
from cubenb.cli.values import given, number

_ASSUMPTIONS = ("r_squared", "icc", "autocorrelation", "attrition", "take_up", "alpha", "power")


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "power",
        help="find the minimum detectable effect, the power or the sample size",
        usage="%(prog)s DIR|FILE [--outcome COLUMN | --r-squared X] [--effect X] [options]",
        description="Find the minimum detectable effect. With --effect, find the power to detect it and the sample "
        "that it needs. For a saved study, an assumption left out is its plan's.",
    )
    parser.add_argument("source", metavar="DIR|FILE", help=SOURCE_HELP)
    add_outputs(parser, "the power curve, as a table (.csv .xlsx) or a chart (.svg .png)")
    group = parser.add_argument_group("the assumptions")
    group.add_argument("--effect", type=number, metavar="X", help="in the outcome's units, or else standard deviations")
    group.add_argument("--outcome", metavar="COLUMN", help="a baseline column that stands in for the outcome")
    add_plan_fields(group, _ASSUMPTIONS)
    add_design_options(parser)
    add_reading_options(parser)
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from cubenb.power_analysis.detectable import minimum_detectable_effect, power, power_curve, required_sample_size

    paths = output_paths(arguments, (*TABLES, *CHARTS))
    design, plan = design_and_plan(arguments)
    planned = {"outcome": plan.power_outcome, **{name: getattr(plan, name) for name in _ASSUMPTIONS}}
    chosen = given(arguments, planned)
    if chosen.keys() & {"outcome", "r_squared"}:  # either takes the place of both
        planned.update(outcome=None, r_squared=None, autocorrelation=None)
    options: dict[str, Any] = planned | chosen
    if arguments.effect is None:
        results: list[object] = [minimum_detectable_effect(design, **options)]
    else:
        needed = required_sample_size(design, arguments.effect, **options)
        without_target = {name: value for name, value in options.items() if name != "power"}
        results = [power(design, arguments.effect, **without_target), needed.verdict]
    files = {}
    if paths:
        curve = power_curve(design, **options)
        files = {path: table_or_chart(path, {"power": curve.table}, curve.chart) for path in paths}
    arguments.console.say(*results)
    write_files(arguments, files)
