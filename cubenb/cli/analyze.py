"""`cubenb analyze`: estimates and tests from an endline file."""

import argparse
from typing import TYPE_CHECKING, Any

from cubenb.cli.design_options import (
    add_design_options,
    design_options,
    is_study,
    refuse_design_options,
    refuse_options,
)
from cubenb.cli.outputs import (
    CHARTS,
    DOCUMENTS,
    TABLES,
    add_outputs,
    add_restricted,
    output_paths,
    table_or_chart,
    write_files,
)
from cubenb.cli.plan_options import add_plan_fields, plan_fields
from cubenb.cli.reading import add_reading_options, given_kinds, original_baseline, read_file
from cubenb.cli.results_table import add_table_options, table_content, table_paths
from cubenb.cli.values import add_id, column_names, given, whole_number
from cubenb.designs.plan.fields import FIELDS
from cubenb.errors import CubenbError

if TYPE_CHECKING:
    from pathlib import Path

    import pandas as pd

    from cubenb.designs.design import Assignment
    from cubenb.inference.analyze import Analysis

_SETTINGS = [name for name, field in FIELDS.items() if field.group == "analysis" and name != "test_draws"]
_Inputs = tuple["Assignment", "pd.DataFrame", "pd.DataFrame | None"]  # the last is a saved study's original file


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "analyze",
        help="estimate the effects from an endline file",
        usage="%(prog)s DIR ENDLINE [--outcomes Y1,Y2] [options]\n"
        "       %(prog)s FILE [ENDLINE] --treatment COLUMN --covariates A,B --outcomes Y1,Y2 [options]",
        description="Estimate and test the effects. An option left out follows the study's plan; what departs from "
        "the plan is marked as not pre-specified. The second form is for a trial randomized elsewhere.",
    )
    parser.add_argument("source", metavar="DIR|FILE", help="a saved study, or the baseline of a trial drawn elsewhere")
    parser.add_argument("endline", nargs="?", metavar="ENDLINE", help="the file of outcomes, joined by ID")
    add_outputs(parser, f"a report ({' '.join(DOCUMENTS)}), the tables ({' '.join(TABLES)}) or a chart (.svg .png)")
    add_restricted(parser)
    group = parser.add_argument_group("the analysis")
    add_plan_fields(group, _SETTINGS)
    group.add_argument(
        "--draws", type=whole_number, metavar="N", help="how many draws the randomization test makes; 0 leaves it out"
    )
    group.add_argument("--seed", type=whole_number, metavar="N", help="the seed of the test's draws (default: 0)")
    add_id(group, "--endline-id", "the endline's IDs, if under other headings")
    group.add_argument("--baseline", metavar="FILE", help="a study's original file, for columns that it did not keep")
    add_table_options(parser)
    elsewhere = parser.add_argument_group("a trial randomized elsewhere")
    elsewhere.add_argument("--treatment", metavar="COLUMN", help="the column of FILE that holds the arms")
    elsewhere.add_argument(
        "--control", metavar="VALUE", help="that column's value for the control arm, unless it is 0, no or control"
    )
    add_design_options(parser, "how that trial was randomized")
    add_reading_options(parser, "the endline")
    add_reading_options(parser, "the baseline", "baseline_")
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from cubenb.inference.analyze import analyze

    paths = output_paths(arguments, (*DOCUMENTS, *TABLES, *CHARTS))
    tables, saved = table_paths(arguments, paths), is_study(arguments.source)
    assignment, endline, baseline = _from_study(arguments) if saved else _from_elsewhere(arguments)
    columns = (assignment.design.data if baseline is None else baseline).columns
    options = plan_fields(arguments, columns, _SETTINGS, endline.columns) | given(arguments, ("draws", "seed"))
    # A study knows its own ID column and kinds, so there --id and --kinds can only be for the analysis.
    options["kinds"] = given_kinds(arguments) | options.get("kinds", {})
    endline_id = column_names(arguments.endline_id or (arguments.id if saved else None), endline.columns) or None
    arguments.console.prefix = "endline-"
    analysis = analyze(assignment, endline, id=endline_id, baseline=baseline, **options)
    files = {path: _content(path, analysis, arguments.restricted) for path in paths}
    files |= {path: table_content(arguments, analysis, path) for path in tables}
    arguments.console.say(analysis)
    write_files(arguments, files)


def _from_study(arguments: argparse.Namespace) -> _Inputs:
    from cubenb.designs.baseline import match_baseline
    from cubenb.study.load import load_study

    refuse_design_options(arguments, but=("id", "kinds"))
    refuse_options(arguments, ("treatment", "control"), "a saved study knows its arms")
    assignment = load_study(arguments.source)
    if arguments.endline is None:
        raise CubenbError("Name the file of outcomes after the study, as in: cubenb analyze study endline.dta")
    baseline = original_baseline(arguments, "baseline_")
    table = None if baseline is None else match_baseline(assignment.design, baseline).table
    return assignment, read_file(arguments, arguments.endline), table


def _from_elsewhere(arguments: argparse.Namespace) -> _Inputs:
    from cubenb.data.meaning.kinds import kinds_in
    from cubenb.designs.external import existing_assignment

    if arguments.treatment is None:
        raise CubenbError(
            f"'{arguments.source}' is not a study's folder. Name that first; or, for a trial that was randomized "
            "elsewhere, name the column of its arms with --treatment."
        )
    refuse_options(arguments, ("baseline",), "the baseline is the first file")
    data = read_file(arguments, arguments.source, "" if arguments.endline is None else "baseline_")
    options = design_options(arguments, data)
    options["kinds"] = kinds_in(data, options.get("kinds", {}))  # the others are the endline's
    assignment = existing_assignment(data, treatment=arguments.treatment, control=arguments.control, **options)
    return assignment, data if arguments.endline is None else read_file(arguments, arguments.endline), None


def _content(path: "Path", analysis: "Analysis", restricted: bool) -> bytes:
    if path.suffix.lower() in DOCUMENTS:
        from cubenb.report.export import render_analysis

        return render_analysis(analysis, path.suffix, restricted=restricted)
    tests = {"randomization tests": analysis.tests.table} if analysis.tests else {}
    tables = {"effects": analysis.effects.table, **tests, "attrition": analysis.attrition.table}
    further = {"subgroup differences": analysis.effects.differences, "index weights": analysis.effects.index_weights}
    tables |= {name: table for name, table in further.items() if len(table)}
    tables |= {"Lee bounds": analysis.bounds.table} if analysis.bounds else {}
    return table_or_chart(path, tables, analysis.effects.chart)
