"""The design as it stands in the form, mistakes included, and its translation into `Design`'s options."""

from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import pandas as pd

from cubenb.designs.design import Design
from cubenb.designs.methods.table import method_named
from cubenb.errors import CubenbError, collect_cautions
from cubenb_widgets.state import typed
from cubenb_widgets.state.ids import id_names, id_option
from cubenb_widgets.state.typed import FieldError, blaming

# Each field's options, in the order in which a refusal is traced to one of them.
_FIELDS = {
    "eligible": ("eligible",),
    "id": ("id", "kinds"),
    "cluster": ("cluster",),
    "strata": ("strata",),
    "arms": ("probability", "treated", "arms"),
    "covariates": ("covariates", "moments"),
    "interactions": ("interactions",),
}


@dataclass(frozen=True)
class Covariate:
    name: str
    moments: int = 1
    outcome: bool = False  # measured again after treatment


@dataclass(frozen=True)
class Arm:
    name: str
    ratio: str = "1"
    column: str = ""


@dataclass(frozen=True)
class Choices:
    id: tuple[str, ...] = ()
    eligible: dict[str, tuple[str, ...]] = field(default_factory=dict)
    covariates: tuple[Covariate, ...] = ()
    all_interactions: bool = False
    interactions: tuple[tuple[str, str], ...] = ()
    allocation: str = "probability"  # which of the next four applies; or "columns", for the arms' columns
    probability: str = "0.5"
    treated: str = ""
    column: str = ""
    arms: tuple[Arm, ...] = (Arm("control"), Arm("treatment"))
    strata: tuple[str, ...] = ()
    cluster: str = ""
    kinds: dict[str, str] = field(default_factory=dict)
    method: str = "cube"
    landing: str = "auto"
    method_options: dict[str, str] = field(default_factory=dict)

    @property
    def ranked(self) -> tuple[Covariate, ...]:
        """The covariates by priority: pre-treatment outcomes first."""
        return tuple(sorted(self.covariates, key=lambda covariate: not covariate.outcome))

    @property
    def outcomes(self) -> tuple[str, ...]:
        return tuple(covariate.name for covariate in self.covariates if covariate.outcome)

    @property
    def pairs(self) -> tuple[tuple[str, str], ...]:
        """The chosen interactions whose covariates are both still chosen."""
        names = {covariate.name for covariate in self.covariates}
        return tuple(pair for pair in self.interactions if names.issuperset(pair))

    def options(self, columns: list[str]) -> dict[str, Any]:
        moments = {each.name: each.moments for each in self.ranked if each.moments > 1}
        with blaming("arms"):
            allocation = self._allocation()
        with blaming("method"):
            method_options = self._method_options()
        return {
            "id": id_option(self.id),
            "eligible": {name: list(values) for name, values in self.eligible.items()} or None,
            "covariates": [each.name for each in self.ranked],
            "moments": moments or 1,
            "interactions": self.all_interactions or list(self.pairs),
            **allocation,
            "strata": list(self.strata),
            "cluster": self.cluster or None,
            "kinds": {name: kind for name, kind in self.kinds.items() if name in columns},
            "method": self.method,
            "landing": self.landing if method_named(self.method).lands else "auto",
            "method_options": method_options,
        }

    def _allocation(self) -> dict[str, Any]:
        if self.allocation == "probability":
            probability = typed.number(self.probability)
            if not 0 < probability < 1:
                raise CubenbError("The probability must lie between 0 and 1. Write a half as 0.5, 50% or 1/2.")
            return {"probability": probability}
        if self.allocation == "treated":
            return {"treated": typed.whole_number(self.treated)}
        if self.allocation == "column":
            if not self.column:
                raise CubenbError("Choose the column that holds each unit's probability of treatment.")
            return {"probability": self.column}
        if len({arm.name.strip().casefold() for arm in self.arms} - {""}) < len(self.arms):
            raise CubenbError("Give each arm a name of its own.")
        if self.allocation == "ratio":
            return {"arms": {arm.name: typed.number(arm.ratio) for arm in self.arms}}
        if not all(arm.column for arm in self.arms):
            raise CubenbError("Choose a column of probabilities for every arm.")
        return {"arms": {arm.name: arm.column for arm in self.arms}}

    def _method_options(self) -> dict[str, Any]:
        options: dict[str, Any] = {}
        for name, default in method_named(self.method).options.items():
            if text := self.method_options.get(name, "").strip():
                if isinstance(default, str):
                    options[name] = text
                else:
                    options[name] = typed.whole_number(text) if isinstance(default, int) else typed.number(text)
        return options

    @classmethod
    def of(cls, design: Design, outcomes: tuple[str, ...]) -> "Choices":
        """The form that gives this design."""
        options = design.options
        moments, pairs = options["moments"], tuple((first, second) for first, second in options["interactions"])
        covariates: list[Covariate] = []
        for name in design.covariates:
            measured = design.column(name).kind in ("number", "date")
            moment = moments.get(name, 1) if isinstance(moments, dict) else moments if measured else 1
            # A mark moves its covariate to the front, which would change the design.
            marked = name in outcomes and all(earlier.outcome for earlier in covariates)
            covariates.append(Covariate(name, moment, marked))
        every_pair = len(pairs) > 1 and pairs == tuple(combinations(design.covariates, 2))
        return cls(
            id=design.id_columns,
            eligible=_rule(options["eligible"]),
            covariates=tuple(covariates),
            all_interactions=every_pair,
            interactions=() if every_pair else pairs,
            **_allocation_fields(options),
            strata=design.strata,
            cluster=design.cluster or "",
            kinds=options["kinds"],
            method=design.method,
            landing=design.landing,
            method_options={name: typed.number_text(value) for name, value in design.method_options.items()},
        )

    @classmethod
    def from_json(cls, record: dict[str, Any]) -> "Choices":
        nested = {
            "covariates": tuple(Covariate(**each) for each in record["covariates"]),
            "interactions": tuple((first, second) for first, second in record["interactions"]),
            "arms": tuple(Arm(**each) for each in record["arms"]),
            "strata": tuple(record["strata"]),
            "id": id_names(record["id"]),
            "eligible": _rule(record.get("eligible")),
        }
        return cls(**{**record, **nested})


def _rule(listed: dict[str, list[str]] | None) -> dict[str, tuple[str, ...]]:
    return {name: tuple(values) for name, values in (listed or {}).items()}


def _allocation_fields(options: dict[str, Any]) -> dict[str, Any]:
    arms, probability = options["arms"], options["probability"]
    if options["treated"] is not None:
        return {"allocation": "treated", "treated": str(options["treated"])}
    if isinstance(probability, str):
        return {"allocation": "column", "column": probability}
    if not arms:
        return {"probability": typed.number_text(probability)}
    if all(isinstance(share, str) for share in arms.values()):
        return {"allocation": "columns", "arms": tuple(Arm(name, column=share) for name, share in arms.items())}
    return {"allocation": "ratio", "arms": tuple(Arm(name, typed.number_text(share)) for name, share in arms.items())}


def build_design(data: pd.DataFrame, choices: Choices, waves: Any = None) -> Design:
    """The design, or a `FieldError` for the field that brings the refusal about."""
    options = choices.options([str(name) for name in data.columns]) | {"waves": waves}
    with collect_cautions():
        try:
            return Design(data, **options)
        except CubenbError as error:
            raise FieldError(_field_at_fault(data, options, str(error)), str(error)) from error


def _field_at_fault(data: pd.DataFrame, options: dict[str, Any], refusal: str) -> str:
    so_far: dict[str, Any] = {}
    for name, its_options in _FIELDS.items():
        so_far |= {option: options[option] for option in its_options if option in options}
        try:
            Design(data, **so_far)
        except CubenbError as error:
            if str(error) == refusal:
                return name
    return "method"
