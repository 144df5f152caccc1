"""From the analysis template's parameters to `analyze`, and to the models of its journal table."""

from typing import Any

import pandas as pd

from cubenb.designs.plan import Plan
from cubenb.errors import collect_cautions
from cubenb.inference.analyze import Analysis, analyze
from cubenb.templates.inputs import names

_SWITCHES = {"yes": True, "true": True, "no": False, "false": False}


def analysis_options(**named: Any) -> dict[str, Any]:
    """Those that were given; the plan decides the rest. `none` turns one off."""
    given = {name: value for name, value in named.items() if value}
    for name in given.keys() & {"outcomes", "subgroups", "controls", "reweight"}:
        given[name] = [] if names(given[name]) == ["none"] else names(given[name])
    for name in given.keys() & {"weights", "received", "rounds"}:
        given[name] = "" if given[name] == "none" else given[name]
    if len(given.get("reweight", ())) == 1:
        given["reweight"] = _SWITCHES.get(given["reweight"][0].casefold(), given["reweight"])
    return given


def side_by_side(analysis: Analysis, endline: pd.DataFrame, options: dict[str, Any]) -> dict[str, Analysis]:
    """The analysis, after the same one without controls if it has any."""
    if not analysis.effects.options.takes_controls or analysis.effects.options.controls == ():
        return {"": analysis}
    plain: dict[str, Any] = options | {"estimator": Plan.estimator, "controls": None, "bounds": False, "draws": 0}
    with collect_cautions():  # the analysis has given them
        return {"No controls": analyze(analysis.assignment, endline, **plain), "With controls": analysis}
