"""What the researcher commits to before the trial. It is saved with the study and printed in the appendix."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cubenb.designs.plan.fields import ESTIMATOR_TAKES, FIELDS
from cubenb.designs.plan.values import checked_value
from cubenb.display import listed
from cubenb.errors import CubenbError, suggest


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The fields of a pre-analysis plan that the design cannot know. An empty one is marked, never invented."""

    title: str = ""
    investigators: str = ""
    registration: str = ""
    unit: str = ""  # what a row is, such as "household"
    cluster_unit: str = ""  # what a cluster is, such as "village"
    enrolment: str = "once"  # or "waves"
    drawn_by: str = ""
    concealment: str = ""
    access: str = ""  # whether those who enrol or assign participants can see the list
    blinding: str = ""

    outcomes: tuple[str, ...] = ()  # columns of the endline
    subgroups: tuple[str, ...] = ()  # columns of the baseline
    contrasts: tuple[tuple[str, str], ...] = ()  # (arm, against), beyond each arm against the control
    estimator: str = "hajek"
    controls: tuple[str, ...] | Mapping[str, tuple[str, ...]] | None = None  # None: the design's covariates and strata
    variance: str = "corrected"
    weights: str | Mapping[str, str] | None = None
    received: str | None = None  # a column of the endline
    reweight: bool | tuple[str, ...] = False  # True: by the design's covariates and strata
    bounds: bool = False
    indices: Mapping[str, Mapping[str, int]] = field(default_factory=dict)  # name -> item -> 1 or -1
    index_method: str = "mean"
    families: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # name -> outcomes
    rounds: str | None = None  # a column of the endline
    kinds: Mapping[str, str] = field(default_factory=dict)  # of columns that only the analysis uses
    alpha: float = 0.05
    test_draws: int = 2000

    pretreatment_outcomes: tuple[str, ...] = ()  # columns of the baseline
    power: float = 0.8
    power_outcome: str | None = None  # a baseline column that stands in for the outcome
    sd: float | None = None  # of the outcome at endline, in its own units
    autocorrelation: float | None = None  # of the stand-in with the outcome
    r_squared: float | None = None
    icc: float | None = None
    attrition: float = 0.0
    take_up: float = 1.0

    commitment: str | None = None  # salted SHA-256 of the seed; public
    commitment_salt: str | None = field(default=None, repr=False)  # as secret as the seed

    def __post_init__(self) -> None:
        for name, spec in FIELDS.items():
            object.__setattr__(self, name, checked_value(name, spec, getattr(self, name)))
        self._check_estimator()
        if self.power <= self.alpha:
            raise CubenbError(f"The plan's power ({self.power:g}) must be above its alpha ({self.alpha:g}).")
        if self.commitment is not None and not re.fullmatch("[0-9a-f]{64}", str(self.commitment)):
            raise CubenbError("The plan's commitment must be 64 hexadecimal digits. Make one with commit_seed.")
        if self.commitment_salt is not None and not (self.commitment and isinstance(self.commitment_salt, str)):
            raise CubenbError("The plan's commitment_salt must be text, beside a commitment. Use commit_seed.")

    def _check_estimator(self) -> None:
        def those_that_take(what: str) -> str:
            return listed((f"'{name}'" for name, takes in ESTIMATOR_TAKES.items() if what in takes), "or")

        if self.control_columns and not self.takes_controls:
            raise CubenbError(
                f"The estimator '{self.estimator}' takes no controls. "
                f"Leave them out, or choose the estimator {those_that_take('controls')}."
            )
        if self.variance not in ESTIMATOR_TAKES[self.estimator]:
            raise CubenbError(
                f"The variance '{self.variance}' is not defined for the estimator '{self.estimator}'. "
                f"Choose the variance 'corrected', or the estimator {those_that_take(self.variance)}."
            )
        if self.rounds and "rounds" not in ESTIMATOR_TAKES[self.estimator]:
            raise CubenbError(
                f"The estimator '{self.estimator}' cannot pool rounds. Choose the estimator "
                f"{those_that_take('rounds')}."
            )

    @property
    def analysed_outcomes(self) -> tuple[str, ...]:
        """The outcomes, and any others that a family names or that are indices."""
        members = (name for names in self.families.values() for name in names)
        return tuple(dict.fromkeys((*self.outcomes, *members, *self.indices)))

    @property
    def analysed_columns(self) -> tuple[str, ...]:
        """Every column that the analysis may look for in the endline."""
        items = (item for items in self.indices.values() for item in items)
        return (*self.analysed_outcomes, *items, *self.optional_columns, *self.subgroups)

    @property
    def takes_controls(self) -> bool:
        return "controls" in ESTIMATOR_TAKES[self.estimator]

    @property
    def control_columns(self) -> tuple[str, ...]:
        """The controls of all the outcomes."""
        lists = self.controls.values() if isinstance(self.controls, Mapping) else [self.controls or ()]
        return tuple(dict.fromkeys(name for names in lists for name in names))

    @property
    def optional_columns(self) -> tuple[str, ...]:
        """Those that a saved study keeps if the baseline has them. Otherwise they come with the endline."""
        weights = self.weights.values() if isinstance(self.weights, Mapping) else filter(None, [self.weights])
        return tuple(dict.fromkeys((*self.control_columns, *weights, *filter(None, [self.received]))))

    @property
    def baseline_columns(self) -> tuple[str, ...]:
        """The columns of the baseline that the plan names, which a saved study must therefore keep."""
        stand_in = () if self.power_outcome is None else (self.power_outcome,)
        predictors = self.reweight if isinstance(self.reweight, tuple) else ()
        return tuple(dict.fromkeys((*self.subgroups, *predictors, *self.pretreatment_outcomes, *stand_in)))

    def check_arms(self, arms: Sequence[str]) -> None:
        """Refuse a comparison of arms that the design does not have."""
        for arm in (arm for pair in self.contrasts for arm in pair):
            if arm not in arms:
                raise CubenbError(f"The plan compares the arm '{arm}', which the design lacks. {suggest(arm, arms)}")
        self.check_compliers(arms[0])

    def check_compliers(self, control: str) -> None:
        for first, second in (pair for pair in self.contrasts if self.received and control not in pair):
            raise CubenbError(
                f"The treatment received cannot be combined with contrasts such as '{first}' against '{second}': the "
                "two arms have different compliers. Leave one of them out."
            )

    def to_json(self) -> dict[str, Any]:
        """Every field as plain JSON values, the secret salt included."""
        return {name: _plain(getattr(self, name)) for name in self.__dataclass_fields__}

    @classmethod
    def from_json(cls, values: object) -> "Plan":
        """The plan that `to_json` gave. A field left out keeps its default; an unknown one is refused."""
        if not isinstance(values, Mapping):
            raise CubenbError('A plan must be a JSON object, such as {"outcomes": ["income"]}.')
        known = list(cls.__dataclass_fields__)
        for name in values:
            if name not in known:
                raise CubenbError(f"A plan has no field {name!r}. {suggest(name, known)}")
        return cls(**values)


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    return [_plain(each) for each in value] if isinstance(value, tuple) else value
