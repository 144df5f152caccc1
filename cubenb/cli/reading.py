"""The options of `read_table` on the command line."""

import argparse
from typing import TYPE_CHECKING, Any

from cubenb.cli.values import add_list, flag_of, given, items, settings, whole_number
from cubenb.data.kinds import KINDS
from cubenb.data.options import READ_OPTIONS
from cubenb.errors import CubenbError

if TYPE_CHECKING:
    import pandas as pd

FILE_HELP = "the baseline: CSV or other text, Excel, Stata, SPSS, SAS, R or Parquet"
KINDS_HELP = f"overrule how a column is read: {', '.join(KINDS)}"


def add_reading_options(parser: argparse.ArgumentParser, what: str = "the file", prefix: str = "") -> None:
    """Options with a prefix are for a command's second file, and are not listed one by one."""
    description = (
        f"The same options, with a prefix: {flag_of(prefix)}sheet, {flag_of(prefix)}decimal and so on."
        if prefix
        else "Most files need none of these. Where one is needed, the error says which."
    )
    group = parser.add_argument_group(f"reading {what}", description)
    for name, option in READ_OPTIONS.items():
        flag, help = flag_of(prefix + name), argparse.SUPPRESS if prefix else option.help.replace("%", "%%")
        if option.kind is list:
            add_list(group, flag, "A,B", help)
        elif option.kind is bool:
            group.add_argument(flag, action=argparse.BooleanOptionalAction, help=help)
        elif option.kind is int:
            group.add_argument(flag, type=whole_number, metavar="N", help=help)
        else:
            group.add_argument(flag, metavar="|".join(option.choices) or "TEXT", help=help)


def reading_options(arguments: argparse.Namespace, prefix: str = "") -> dict[str, Any]:
    found = {name.removeprefix(prefix): v for name, v in given(arguments, [prefix + n for n in READ_OPTIONS]).items()}
    return {name: items(value) if READ_OPTIONS[name].kind is list else value for name, value in found.items()}


def given_kinds(arguments: argparse.Namespace) -> dict[str, str]:
    return settings("--kinds", arguments.kinds, "district=category")


def read_file(arguments: argparse.Namespace, path: str, prefix: str = "") -> "pd.DataFrame":
    from cubenb.data.reader import read_table

    arguments.console.prefix = prefix.replace("_", "-")
    return read_table(path, **reading_options(arguments, prefix))


def original_baseline(arguments: argparse.Namespace, prefix: str = "") -> "pd.DataFrame | str | None":
    """The file of --baseline. Without reading options it stays a path, to be read as the study's own was."""
    options = reading_options(arguments, prefix)
    if options and arguments.baseline is None:
        raise CubenbError(f"{flag_of(prefix + next(iter(options)))} says how to read --baseline, which was not given.")
    return read_file(arguments, arguments.baseline, prefix) if options else arguments.baseline
