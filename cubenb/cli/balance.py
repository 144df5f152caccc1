"""`cubenb balance`: a saved study's balance check, and its table as journals print it."""

import argparse
from typing import Any

from cubenb.cli.outputs import CHARTS, TABLES, add_outputs, add_restricted, output_paths, table_or_chart, write_files
from cubenb.cli.reading import KINDS_HELP, add_reading_options, given_kinds, original_baseline
from cubenb.cli.values import add_list, column_names


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "balance",
        help="check a saved study's balance, and write the balance table",
        usage="%(prog)s DIR [--extra A,B --baseline FILE] [--out FILE]",
        description="Compare the arms on each covariate, against what complete randomization would have given.",
    )
    parser.add_argument("folder", metavar="DIR", help="the study's folder")
    add_outputs(parser, "the table (.tex .csv .xlsx) or the love plot (.svg .png)")
    add_restricted(parser)
    add_list(parser, "--extra", "A,B", "further baseline columns, marked as not balanced on")
    add_list(parser, "--kinds", "A=KIND", KINDS_HELP)
    parser.add_argument("--baseline", metavar="FILE", help="the original file, for columns that the study lacks")
    add_reading_options(parser, "the baseline")
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from cubenb.balance.check import check_balance
    from cubenb.report.balance.table import render_balance_table
    from cubenb.study.baseline import match_baseline
    from cubenb.study.load import load_study

    paths = output_paths(arguments, (".tex", *TABLES, *CHARTS))
    assignment, baseline, data = load_study(arguments.folder), original_baseline(arguments), None
    if baseline is not None:
        matched = match_baseline(assignment.design, baseline)
        matched.require_everyone()
        data = matched.table
    extra = column_names(arguments.extra, (assignment.design.data if data is None else data).columns)
    balance = check_balance(assignment, extra=extra, data=data, kinds=given_kinds(arguments), progress=True)
    files = {
        path: table_or_chart(path, {}, balance.chart)
        if path.suffix.lower() in CHARTS
        else render_balance_table(balance, path.suffix, restricted=arguments.restricted)
        for path in paths
    }
    arguments.console.say(balance)
    write_files(arguments, files)
