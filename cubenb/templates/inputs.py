"""From a template's parameters to the library's objects. Without a file, the simulated example stands in."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from cubenb.data.example import example_data, example_endline
from cubenb.data.options import READ_OPTIONS
from cubenb.data.provenance import provenance_of, with_provenance
from cubenb.data.reader import read_table
from cubenb.designs.design import Assignment, Design
from cubenb.designs.methods.table import DEFAULT_METHOD
from cubenb.designs.plan import Plan
from cubenb.designs.sample.typed import rule_from_items
from cubenb.errors import CubenbError, suggest
from cubenb.inference.analyze import analyze
from cubenb.power_analysis.detectable import Power, minimum_detectable_effect
from cubenb.power_analysis.options import planned_options
from cubenb.study.load import load_study
from cubenb.templates.catalogue import split_list

_EXAMPLE_COVARIATES = (
    *("consumption", "income", "food_security", "hh_size", "head_age"),
    *("head_female", "owns_land", "head_education", "district"),
)
_EXAMPLE_PLAN = {
    "title": "A simulated example",
    "unit": "household",
    "outcomes": ("consumption_end", "income_end", "food_security_end"),
    "estimator": "adjusted",
}
_EXAMPLE_ANALYSIS = {"families": {"welfare": _EXAMPLE_PLAN["outcomes"]}}


def names(value: object) -> list[str]:
    """A list parameter. `papermill -p` passes it as text, with commas."""
    return [str(item) for item in split_list(value)]


def design_from(data: str, reading: object, options: object, **named: Any) -> Design:
    """`named` are the options that have a parameter of their own, and `options` any others."""
    given = _given(named)
    for name in {"covariates", "strata"} & given.keys():
        given[name] = names(given[name])
    given = _merged("options", options, given, _keywords(Design))
    table = table_from(data, reading) if data else example_data()
    if isinstance(given.get("id"), str) and given["id"] not in table.columns:
        given["id"] = names(given["id"])
    if isinstance(given.get("eligible"), str):
        given["eligible"] = rule_from_items([names(given["eligible"])], table.columns)
    if not data:
        return Design(table, **{"id": "hhid", "covariates": _EXAMPLE_COVARIATES, **given})
    if given.get("method", DEFAULT_METHOD) == DEFAULT_METHOD and not given.keys() & {"covariates", "strata"}:
        raise CubenbError("Name the columns to balance with covariates, or set method to complete.")
    return Design(table, **given)


def plan_from(design: Design, plan: object, *, title: str, outcomes: object, **named: object) -> Plan:
    given = _merged("plan", plan, _given({"title": str(title), "outcomes": names(outcomes), **named}), _keywords(Plan))
    return Plan(**{**(_EXAMPLE_PLAN if provenance_of(design.data).simulated else {}), **given})


def detectable_under(plan: Plan, design: Design) -> Power | str:
    """The study is saved by now, so a plan that cannot give the figure says why and does not stop the run."""
    try:
        return minimum_detectable_effect(design, **planned_options(plan, design))
    except CubenbError as refusal:
        return str(refusal)


def list_options(**named: Any) -> dict[str, Any]:
    """The options of the field list that were given."""
    return _given(named | {"columns": names(named["columns"])})


def table_from(path: str, reading: object) -> pd.DataFrame:
    return read_table(str(path), **_merged("reading", reading, {}, [*READ_OPTIONS, "kinds"]))


def study_and_endline(study: str, endline: str, reading: object) -> tuple[Assignment, pd.DataFrame]:
    if study:
        assignment = load_study(str(study))
    elif endline:
        raise CubenbError("An endline needs its study. Set study to the folder that holds study.json.")
    else:
        design = design_from("", {}, {})
        assignment = design.randomize(seed=1, plan=plan_from(design, _EXAMPLE_ANALYSIS, title="", outcomes=()))
    if endline:
        return assignment, table_from(endline, reading)
    if not provenance_of(assignment.design.data).simulated:
        raise CubenbError("Set endline to the file that holds the outcomes.")
    return assignment, example_endline(assignment)


def analysis_keywords(named: dict[str, Any], options: object) -> dict[str, Any]:
    """For `analyze`: the options that have a parameter of their own, and any others."""
    return _merged("options", options, named, _keywords(analyze))


def stand_in(data: str, outcome: str, r_squared: float | None) -> str | None:
    """The baseline column that stands in for the outcome, if there is one."""
    return str(outcome) or (None if data or r_squared is not None else _EXAMPLE_COVARIATES[0])


def past_trial(data: str, reading: object, *, treatment: str, outcome: str, covariates: object) -> dict[str, Any]:
    """The arguments of `build_superpopulation` that describe the trial."""
    given = _given({"treatment": str(treatment), "outcome": str(outcome), "covariates": names(covariates)})
    if not data:
        example = {"treatment": "treated", "outcome": "consumption_end", "covariates": _EXAMPLE_COVARIATES}
        return {"data": _example_trial(), **example, **given}
    if missing := [name for name in ("treatment", "outcome", "covariates") if name not in given]:
        raise CubenbError(f"With your own data, also set: {', '.join(missing)}.")
    return {"data": table_from(data, reading), **given}


def _example_trial() -> pd.DataFrame:
    baseline = example_data()
    assignment = Design(baseline, id="hhid", method="complete").randomize(seed=1)
    table = baseline.assign(treated=assignment.arm_codes).merge(example_endline(assignment), on="hhid", how="left")
    return with_provenance(table, provenance_of(baseline))


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value not in (None, "", [], {})}


def _keywords(maker: Callable[..., object]) -> list[str]:
    return [name for name, each in inspect.signature(maker).parameters.items() if each.kind is each.KEYWORD_ONLY]


def _merged(parameter: str, extra: object, given: dict[str, Any], known: Sequence[str]) -> dict[str, Any]:
    if not isinstance(extra, Mapping):
        raise CubenbError(f"{parameter} must be a dictionary, not {extra!r}. With papermill, pass it through -y.")
    for name in extra:
        if name not in known:
            raise CubenbError(f"{parameter} cannot hold '{name}'. {suggest(name, known)}")
        if name in given:
            raise CubenbError(f"{name} is set twice: as a parameter, and inside {parameter}. Keep one.")
    return {**given, **extra}
