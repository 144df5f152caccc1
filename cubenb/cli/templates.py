"""`cubenb report` and `cubenb demo`: run the papermill templates."""

import argparse
import re
from collections import Counter
from itertools import count
from pathlib import Path
from typing import Any

from cubenb.data.options import READ_OPTIONS
from cubenb.errors import CubenbError, first_few
from cubenb.templates.catalogue import KINDS, Template, find_template, list_templates, parameter_text

_DEMO_SEED = 481516


def add_parser(subparsers: Any) -> None:
    demo = subparsers.add_parser(
        "demo",
        help="do the whole job on a simulated example",
        description="Randomize a simulated baseline survey, check its balance, and write the study and its plan.",
    )
    demo.add_argument("--out", metavar="DIR", help="where to write (default: cubenb-demo, numbered if that exists)")
    demo.add_argument("--overwrite", action="store_true", help="replace a study that DIR already holds")
    demo.add_argument("--reason", default="", metavar="TEXT", help="why it is replaced")
    demo.set_defaults(handler=run_demo)

    report = subparsers.add_parser(
        "report",
        help="run a notebook template, and write it as a notebook and as HTML",
        description="Run a notebook template. Without a name, list the templates.",
    )
    report.add_argument("name", nargs="?", metavar="NAME", help="the template")
    report.add_argument(
        "-p", dest="values", nargs=2, action="append", default=[], metavar=("KEY", "VALUE"), help="set a parameter"
    )
    report.add_argument("--out", metavar="DIR", help="where to write (default: cubenb-NAME)")
    report.add_argument("--parameters", action="store_true", help="describe the template's parameters, and run nothing")
    report.add_argument("--list", action="store_true", help="list the templates")
    report.set_defaults(handler=run_report)


def run_report(arguments: argparse.Namespace) -> None:
    if arguments.name is None and (arguments.values or arguments.out or arguments.parameters):
        raise CubenbError("Name a template, as in `cubenb report power`. `cubenb report` lists them.")
    if arguments.name is None or arguments.list:
        print(_catalogue())
        return
    template = find_template(arguments.name)
    if arguments.parameters:
        print(_description(template))
        return
    if repeated := [key for key, times in Counter(key for key, _ in arguments.values).items() if times > 1]:
        raise CubenbError(f"{first_few(repeated)} is set more than once. For a list, separate its items with commas.")

    from cubenb.templates.run import run_template

    out = f"cubenb-{template.name}" if arguments.out is None else arguments.out
    try:
        report = run_template(template.name, dict(arguments.values), out=out, progress=True)
    except CubenbError as refusal:
        raise CubenbError(f"{refusal}{_how_to_set(template, str(refusal))}") from None
    print(f"Open {report.html} in a browser. The executed notebook is {report.notebook}.")


def run_demo(arguments: argparse.Namespace) -> None:
    from cubenb.designs.warm_up import warm_up

    warm_up()  # while the notebook's kernel starts
    from cubenb.templates.run import run_template

    defaults = ("cubenb-demo" if number == 1 else f"cubenb-demo-{number}" for number in count(1))
    out = arguments.out
    if out is None:
        out = next(name for name in defaults if arguments.overwrite or not Path(name).exists())
    values = {"seed": _DEMO_SEED, "overwrite": arguments.overwrite, "reason": arguments.reason}
    report = run_template("design", values, out=out, progress=True)
    folder: Path = report.html.parent
    files = {
        report.html: "the report: open this first",
        folder / "assignment.csv": "each household's arm, for the field team",
        folder / "plan.html": "the appendix for a pre-analysis plan",
        folder / "study.json": "the study, which `cubenb verify` draws again",
        report.notebook: "the executed notebook",
    }
    width = max(len(str(path)) for path in files)
    print("The simulated example is randomized. Everything is in", folder.absolute(), end="\n\n")
    print(*(f"  {path!s:<{width}}  {purpose}" for path, purpose in files.items()), sep="\n")
    print("\nFor your own file, run `cubenb lab` or see `cubenb randomize --help`.")


def _how_to_set(template: Template, message: str) -> str:
    """The library words its advice as Python keywords, such as sheet="Baseline"."""
    for keyword in re.findall(r"(?<= )([a-z_]+)=", message):
        if keyword in template.parameters and keyword != "out":
            return f" Here that is written -p {keyword} VALUE."
        holder = "reading" if keyword in READ_OPTIONS else "options"
        if holder in template.parameters and keyword != "out":
            return f""" Here that is written as JSON: -p {holder} '{{"{keyword}": ...}}'."""
    return ""


def _catalogue() -> str:
    templates = list_templates()
    width = max(len(template.name) for template in templates)
    rows = "\n".join(f"  {template.name:<{width}}  {template.title}" for template in templates)
    return (
        f"Templates:\n{rows}\n\nRun one:             cubenb report NAME [-p KEY VALUE]... --out DIR\n"
        f"See its parameters:  cubenb report NAME --parameters\nThe notebooks are in {templates[0].path.parent}"
    )


def _description(template: Template) -> str:
    lines = [template.title, ""]
    for name, parameter in template.parameters.items():
        if name != "out":
            default = parameter_text(parameter.default)
            lines += [
                f"  {name} ({KINDS[parameter.kind]}{default and '; default ' + default})",
                f"      {parameter.help}",
            ]
    return "\n".join(lines)
