"""`cubenb export`: a study's assignment as CSV, Excel or Stata."""

import argparse
from typing import Any

from cubenb.cli.outputs import add_outputs, output_paths, write_files
from cubenb.cli.reading import add_reading_options, original_baseline
from cubenb.cli.values import add_list, column_names, given, whole_number


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "export",
        help="write the assignment as CSV, Excel or Stata, for print, a survey tool or a merge",
        usage="%(prog)s DIR --out FILE [--baseline FILE [--columns A,B]] [options]",
        description="Write each unit's arm as it was drawn, whatever has become of the study's assignment.csv.",
    )
    parser.add_argument("folder", metavar="DIR", help="the study's folder")
    add_outputs(parser, "a .csv, .xlsx or .dta file", required=True)
    parser.add_argument("--baseline", metavar="FILE", help="the original file, to merge the arms into")
    add_list(parser, "--columns", "A,B", "carry only these of the baseline's columns, such as names and phone numbers")
    parser.add_argument("--by", default="row", metavar="row|cluster", help="one line for each row, or each cluster")
    parser.add_argument("--format", metavar="odk|surveycto|redcap", help="a .csv file that this survey tool loads")
    parser.add_argument("--wave", type=whole_number, metavar="N", help="only the rows of this wave, counted from 1")
    parser.add_argument("--masked", action="store_true", help="letters in place of the arms, and a key to them")
    parser.add_argument("--key", metavar="FILE", help="where the key goes (default: list-key.csv beside list.xlsx)")
    add_reading_options(parser, "the baseline")
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from cubenb.study.baseline import match_baseline
    from cubenb.study.exports import EXPORT_SUFFIXES, list_files
    from cubenb.study.load import open_study, require_intact

    paths = output_paths(arguments, EXPORT_SUFFIXES)
    assignment, baseline = require_intact(open_study(arguments.folder)), original_baseline(arguments)
    options = given(arguments, ("by", "format", "wave")) | {"baseline": baseline}
    if arguments.columns is not None:
        table = assignment.design.data if baseline is None else match_baseline(assignment.design, baseline).table
        options["columns"] = column_names(arguments.columns, table.columns)
    files = list_files(assignment, paths, arguments.masked, arguments.key, arguments.overwrite, **options)
    write_files(arguments, files)
    if len(files) > len(set(paths)):
        arguments.console.say(f"Keep the key, {next(iter(files))}, from everyone who must not know the arms.")
