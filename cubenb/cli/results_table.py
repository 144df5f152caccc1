"""The options that write a journal's table of results."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from cubenb.cli.values import add_list, given, items, whole_number
from cubenb.errors import CubenbError
from cubenb.study.atomic import new_file

if TYPE_CHECKING:
    from cubenb.inference.analyze import Analysis

_SUFFIXES = (".tex", ".docx", ".xlsx", ".html", ".pdf", ".md", ".csv", ".dta")
_STYLE = ("title", "stars", "below", "p_values", "decimals")


def add_table_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("a journal's table")
    group.add_argument(
        "--table",
        action="append",
        metavar="FILE",
        help="the table (.tex .docx .xlsx .html .pdf .md) or its tidy rows (.csv .dta); may be repeated",
    )
    group.add_argument("--title", metavar="TEXT", help="its caption")
    group.add_argument("--stars", action="store_const", const=True, help="significance stars at 10%%, 5%% and 1%%")
    group.add_argument("--below", choices=("std_error", "p_value", "interval"), help="what stands under an estimate")
    add_list(
        group,
        "--p-values",
        "A,B",
        "which p-values to show, of p_value, p_holm, q_value, p_randomization and p_stepdown",
    )
    group.add_argument("--decimals", type=whole_number, metavar="N", help="default: what the standard errors need")


def table_paths(arguments: argparse.Namespace, others: list[Path]) -> list[Path]:
    """Checked before any work is done. `others` are the files of --out."""
    if not arguments.table and given(arguments, _STYLE):
        raise CubenbError("Name the table that these options describe, such as --table results.tex.")
    inputs = given(arguments, ("source", "endline", "baseline")).values()
    paths = [new_file(path, _SUFFIXES, overwrite=arguments.overwrite, inputs=inputs) for path in arguments.table or ()]
    if shared := {path.resolve() for path in paths} & {path.resolve() for path in others}:
        raise CubenbError(f"--out and --table both name '{shared.pop().name}'. Give each its own file.")
    return paths


def table_content(arguments: argparse.Namespace, analysis: "Analysis", path: Path) -> bytes:
    from cubenb.report.results.table import render_results_table

    style = given(arguments, _STYLE)
    if "p_values" in style:
        style["p_values"] = items(style["p_values"])
    return render_results_table(analysis, path.name, restricted=arguments.restricted, **style)
