"""The options of `Design` on the command line, and the design or study that a command is about."""

import argparse
from typing import TYPE_CHECKING, Any

from cubenb.cli.reading import KINDS_HELP, given_kinds, read_file
from cubenb.cli.values import (
    add_id,
    add_list,
    column_names,
    flag_of,
    given,
    items,
    number_or_text,
    pairs,
    settings,
    whole_number,
)
from cubenb.data.options import READ_OPTIONS
from cubenb.designs.plan import Plan
from cubenb.errors import CubenbError
from cubenb.study.atomic import as_path

if TYPE_CHECKING:
    import pandas as pd

    from cubenb.designs.design import Design

DESIGN_OPTIONS = (
    *("id", "eligible", "covariates", "moments", "interactions", "probability", "arms", "factorial", "treated"),
    *("strata", "cluster", "kinds", "method", "landing", "method_options"),
)
SOURCE_HELP = "a saved study's folder, or a baseline file with the design's options"


def add_design_options(parser: argparse.ArgumentParser, title: str = "the design") -> None:
    group = parser.add_argument_group(title)
    add_id(group, "--id", "the ID column, or several that form an ID; without one, the rows' order matters")
    add_list(group, "--eligible", "RULE", 'who is in the trial: a yes/no column, grade=3,4, or "phone=*" (not empty)')
    add_list(
        group,
        "--covariates",
        "A,B",
        'columns to balance; "pre_*" takes all that match. '
        "List the most important first: the order matters only with --landing drop or lp (the rule for the last few "
        "units), when there are too few units to adjust for them all, and for which of two redundant ones is set "
        "aside",
    )
    add_list(group, "--moments", "K", "2 also balances squares; or by covariate, as income=2,age=3")
    add_list(
        group,
        "--interactions",
        "A:B,C:D",
        "pairs of covariates whose products are balanced, or all",
        nargs="?",
        const="all",
    )
    shares = group.add_mutually_exclusive_group()
    shares.add_argument(
        "--probability", metavar="P", help="the probability of treatment: 0.5 (the default), 1/3, or a column"
    )
    add_list(
        shares,
        "--arms",
        "A=2,B=1",
        "the arms, control first: a ratio (control=2,cash=1), a column of probabilities each, or only names",
    )
    add_list(shares, "--factorial", "A,B", "equal arms for each combination; a factor with levels is none/low/high")
    shares.add_argument("--treated", type=whole_number, metavar="N", help="the exact number of units to treat")
    add_list(group, "--strata", "A,B", "columns to stratify on: the arms' sizes are fixed in each combination")
    group.add_argument(
        "--cluster", metavar="COLUMN", help="randomize whole clusters, such as villages, named in this column"
    )
    add_list(group, "--kinds", "A=KIND", KINDS_HELP)
    group.add_argument(
        "--method",
        metavar="NAME",
        help="cube (the default), coin, complete, stratified, pairs, rerandomize or gram-schmidt",
    )
    group.add_argument(
        "--landing",
        metavar="NAME",
        help="how the cube method assigns the last few units, for which exact balance is impossible: auto (the "
        "default), or the cube paper's lp (a linear program) or drop (gives up the last covariates first)",
    )
    add_list(
        group,
        "--method-options",
        "KEY=VALUE",
        "metric (with --landing lp), quantiles (stratified), distance (pairs), acceptance and max_tries (rerandomize), "
        "phi (gram-schmidt)",
    )


def design_options(arguments: argparse.Namespace, data: "pd.DataFrame") -> dict[str, Any]:
    """Keywords for `Design`: only those that the user set."""
    options = given(arguments, DESIGN_OPTIONS)
    for name in options.keys() & {"id", "covariates", "strata"}:
        options[name] = column_names(options[name], data.columns)
    if "eligible" in options:
        from cubenb.designs.sample.typed import rule_from_items

        options["eligible"] = rule_from_items((items([text]) for text in options["eligible"]), data.columns)
    if "moments" in options:
        options["moments"] = _moments(options["moments"])
    if "interactions" in options:
        everything = items(options["interactions"]) == ["all"]
        options["interactions"] = everything or pairs("--interactions", options["interactions"], "age:income")
    if "probability" in options:
        options["probability"] = number_or_text(options["probability"])
    if "arms" in options:
        options["arms"] = _arms(options["arms"])
    if "factorial" in options:
        from cubenb.designs.arms import factorial_arms

        factors = items(options.pop("factorial"))
        options["arms"] = factorial_arms(*(factor.split("/") if "/" in factor else factor for factor in factors))
    if "kinds" in options:
        options["kinds"] = given_kinds(arguments)
    if "method_options" in options:
        found = settings("--method-options", options["method_options"], "phi=0.5")
        options["method_options"] = {name.replace("-", "_"): number_or_text(value) for name, value in found.items()}
    return options


def read_design(arguments: argparse.Namespace, path: str) -> "Design":
    from cubenb.designs.design import Design

    data = read_file(arguments, path)
    return Design(data, **design_options(arguments, data))


def design_and_plan(arguments: argparse.Namespace) -> tuple["Design", Plan]:
    """Those of the saved study, or the design that the options describe and an empty plan."""
    if not is_study(arguments.source):
        return read_design(arguments, arguments.source), Plan()
    from cubenb.study.load import load_study

    assignment = load_study(arguments.source)
    refuse_design_options(arguments)
    refuse_options(arguments, tuple(READ_OPTIONS), "a saved study has been read already")
    return assignment.design, assignment.plan


def is_study(path: str) -> bool:
    """Whether a command's SOURCE is a saved study rather than a baseline file."""
    source = as_path(path)
    return source.is_dir() or source.name == "study.json" or not (source.suffix or source.exists())


def refuse_options(arguments: argparse.Namespace, names: tuple[str, ...], why: str) -> None:
    if unwanted := given(arguments, names):
        raise CubenbError(f"Leave out {', '.join(map(flag_of, unwanted))}: {why}.")


def refuse_design_options(arguments: argparse.Namespace, *, but: tuple[str, ...] = ()) -> None:
    names = tuple(name for name in DESIGN_OPTIONS if name not in but)
    refuse_options(arguments, names, "a saved study has its design already")


def _moments(texts: list[str]) -> object:
    listed = items(texts)
    if len(listed) == 1 and "=" not in listed[0]:
        return number_or_text(listed[0])
    return {name: number_or_text(value) for name, value in settings("--moments", texts, "income=2").items()}


def _arms(texts: list[str]) -> object:
    names = items(texts)
    # Were control:2 taken for a name, the arms would silently be equal.
    if any("=" in name or not isinstance(number_or_text(name.partition(":")[2]), str) for name in names):
        shares = settings("--arms", texts, "control=2,cash=1", "=:")
        return {name: number_or_text(share) for name, share in shares.items()}
    return names
