"""What `cubenb power` and `cubenb compare` share: a design, and assumptions that overrule its plan's."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cubenb.cli.design_options import SOURCE_HELP, add_design_options, design_and_plan
from cubenb.cli.outputs import CHARTS, TABLES, add_outputs, output_paths
from cubenb.cli.plan_options import add_plan_fields, plan_fields
from cubenb.cli.reading import add_reading_options
from cubenb.cli.values import given

if TYPE_CHECKING:
    from cubenb.designs.design import Design


def add_question(parser: argparse.ArgumentParser, outputs: str, fields: Sequence[str]) -> None:
    parser.add_argument("source", metavar="DIR|FILE", help=SOURCE_HELP)
    add_outputs(parser, outputs)
    group = parser.add_argument_group("the assumptions")
    group.add_argument("--outcome", metavar="COLUMN", help="the outcome's baseline column, or one like it")
    add_plan_fields(group, fields)
    add_design_options(parser)
    add_reading_options(parser)


def asked(arguments: argparse.Namespace, fields: Sequence[str]) -> tuple[list[Path], "Design", dict[str, Any]]:
    """The files to write, the design, and the keywords for `outcome` and these fields."""
    from cubenb.power_analysis.options import planned_options

    paths = output_paths(arguments, (*TABLES, *CHARTS))
    design, plan = design_and_plan(arguments)
    planned = planned_options(plan, design)
    chosen = given(arguments, ["outcome"]) | plan_fields(arguments, design.data.columns, fields)
    if chosen.keys() & {"outcome", "r_squared"}:  # either takes the place of both
        planned.update(outcome=None, r_squared=None, autocorrelation=None)
    if chosen.get("outcome", plan.power_outcome) != plan.power_outcome:  # it has other units
        planned.update(sd=None)
    if chosen.get("estimator", plan.estimator) != plan.estimator:
        planned.update(controls=None, variance="corrected")
    return paths, design, {name: planned[name] for name in ("outcome", *fields)} | chosen
