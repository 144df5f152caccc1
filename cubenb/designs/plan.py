"""What the researcher commits to before the trial. It is saved with the study and printed in the appendix."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any, Literal

from cubenb.designs.by_outcome import ByOutcome
from cubenb.display import listed
from cubenb.errors import CubenbError, first_few, require_choice, suggest
from cubenb.limits import MAX_DRAWS


@dataclass(frozen=True)
class PlanField:
    """How a form or a command line presents one field of a plan, and what it accepts."""

    label: str
    help: str
    group: Literal["trial", "analysis", "power"]
    kind: Literal[
        "line", "paragraph", "names", "pairs", "choice", "count", "share", "amount", "column", "controls", "weights"
    ]
    choices: Mapping[str, str] = field(default_factory=dict)  # value -> what to call it
    interval: str = ""  # of a share, such as "[0, 1)"

    @property
    def binds(self) -> bool:
        """Whether a change to it after the draw is a departure from the plan."""
        return self.group == "analysis"


FIELDS: Mapping[str, PlanField] = {
    "title": PlanField("Title of the trial", "As it is, or will be, registered.", "trial", "line"),
    "investigators": PlanField("Investigators", "Names and affiliations.", "trial", "line"),
    "registration": PlanField("Registration", "The registry and the trial's number in it.", "trial", "line"),
    "unit": PlanField("What one row is", "In the singular, such as household or student.", "trial", "line"),
    "cluster_unit": PlanField("What one cluster is", "In the singular, such as village or school.", "trial", "line"),
    "drawn_by": PlanField("Who draws the assignment", "A name or a role (CONSORT item 17a).", "trial", "line"),
    "concealment": PlanField(
        "Allocation concealment",
        "How the list reaches the field, and how it is kept hidden until then (CONSORT item 18).",
        "trial",
        "paragraph",
    ),
    "access": PlanField(
        "Access to the list",
        "Whether those who enrol or assign participants can see the list (CONSORT item 19).",
        "trial",
        "paragraph",
    ),
    "blinding": PlanField(
        "Blinding", "Who will not know the arms: participants, enumerators, analysts, or nobody.", "trial", "paragraph"
    ),
    "outcomes": PlanField("Outcomes", "The names that these columns will have in the endline.", "analysis", "names"),
    "subgroups": PlanField("Subgroups", "Baseline columns whose groups get their own estimates.", "analysis", "names"),
    "contrasts": PlanField(
        "Further comparisons", "Pairs of arms to compare, beyond each arm against the control.", "analysis", "pairs"
    ),
    "estimator": PlanField(
        "Estimator",
        "The adjusted one needs the fewest participants. With equal probabilities, Hájek's is the difference in means.",
        "analysis",
        "choice",
        {
            "adjusted": "Adjusted for the baseline (recommended)",
            "hajek": "Hájek",
            "ht": "Horvitz-Thompson",
            "ancova": "ANCOVA",
            "lin": "Lin's interacted regression",
        },
    ),
    "controls": PlanField(
        "Controls",
        "Columns that predate treatment, for a regression. By default, the design's covariates and strata.",
        "analysis",
        "controls",
    ),
    "variance": PlanField(
        "Variance",
        "The paper's formula gives intervals that are too short in small trials.",
        "analysis",
        "choice",
        {
            "corrected": "Corrected for small samples",
            "paper": "The paper's formula",
            "hc2": "HC2 or CR2, as in R's estimatr",
            "hc1": "HC1, as Stata's robust and cluster",
        },
    ),
    "weights": PlanField("Weights", "A column of how much each row counts in the average.", "analysis", "weights"),
    "alpha": PlanField("Significance level", "Two-sided.", "analysis", "share", interval="(0, 1)"),
    "test_draws": PlanField("Draws in the randomization test", "More give a finer p-value.", "analysis", "count"),
    "pretreatment_outcomes": PlanField(
        "Outcomes at baseline", "Baseline columns that measure an outcome before treatment.", "power", "names"
    ),
    "power": PlanField("Power", "The chance of detecting the effect.", "power", "share", interval="(0, 1)"),
    "power_outcome": PlanField(
        "Stand-in for the outcome", "A baseline column from which to take the spread and the R².", "power", "column"
    ),
    "sd": PlanField(
        "Standard deviation at endline",
        "Of the outcome, in its own units. By default, the stand-in's.",
        "power",
        "amount",
    ),
    "autocorrelation": PlanField(
        "Correlation of baseline and endline",
        "Of the outcome with its own earlier value. It matters when the stand-in is itself a covariate.",
        "power",
        "share",
        interval="[0, 1)",
    ),
    "r_squared": PlanField(
        "R²", "The share of the outcome's variance that the covariates explain.", "power", "share", interval="[0, 1)"
    ),
    "icc": PlanField(
        "Intracluster correlation",
        "The share of the outcome's variance that lies between clusters.",
        "power",
        "share",
        interval="[0, 1]",
    ),
    "attrition": PlanField(
        "Expected attrition", "The share whose outcome will be missing.", "power", "share", interval="[0, 1)"
    ),
    "take_up": PlanField(
        "Expected take-up", "Take-up when treated, less take-up in the control.", "power", "share", interval="(0, 1]"
    ),
}
# What each estimator takes: the option "controls", and its variances.
ESTIMATOR_TAKES: Mapping[str, tuple[str, ...]] = {
    "adjusted": ("controls", "corrected", "hc2", "hc1"),
    "hajek": ("corrected", "paper", "hc2", "hc1"),
    "ht": ("corrected", "paper"),
    "ancova": ("controls", "corrected", "hc2", "hc1"),
    "lin": ("controls", "corrected", "hc2", "hc1"),
}
_MAY_BE_NONE = ("controls", "weights", "power_outcome", "sd", "autocorrelation", "r_squared", "icc")


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The fields of a pre-analysis plan that the design cannot know. An empty one is marked, never invented."""

    title: str = ""
    investigators: str = ""
    registration: str = ""
    unit: str = ""  # what a row is, such as "household"
    cluster_unit: str = ""  # what a cluster is, such as "village"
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
            object.__setattr__(self, name, _checked(name, spec, getattr(self, name)))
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
        return tuple(dict.fromkeys((*self.control_columns, *weights)))

    @property
    def baseline_columns(self) -> tuple[str, ...]:
        """The columns of the baseline that the plan names, which a saved study must therefore keep."""
        stand_in = () if self.power_outcome is None else (self.power_outcome,)
        return tuple(dict.fromkeys((*self.subgroups, *self.pretreatment_outcomes, *stand_in)))

    def check_arms(self, arms: Sequence[str]) -> None:
        """Refuse a comparison of arms that the design does not have."""
        for arm in (arm for pair in self.contrasts for arm in pair):
            if arm not in arms:
                raise CubenbError(f"The plan compares the arm '{arm}', which the design lacks. {suggest(arm, arms)}")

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


def _checked(name: str, spec: PlanField, value: object) -> object:
    if name in _MAY_BE_NONE and (value is None or (isinstance(value, str) and not value.strip())):
        return None
    match spec.kind:
        case "line" | "paragraph":
            if value is not None and not isinstance(value, str):
                raise CubenbError(f"The plan's {name} must be text, not {value!r}.")
            return (value or "").strip()
        case "controls" | "weights" if isinstance(value, Mapping):
            single = replace(spec, kind="names" if spec.kind == "controls" else "column")
            given = {_name(name, outcome): _checked(name, single, each) for outcome, each in value.items()}
            return ByOutcome({outcome: each for outcome, each in given.items() if each is not None}) or None
        case "column" | "weights":
            return _name(name, value)
        case "names" | "controls":
            return tuple(dict.fromkeys(_name(name, item) for item in _listed(value)))
        case "pairs":
            return tuple(dict.fromkeys(_pair(item) for item in _listed(value)))
        case "choice":
            return require_choice(f"The plan's {name}", value, list(spec.choices))
        case "count":
            if isinstance(value, bool) or not isinstance(value, Integral) or not 1 <= int(value) <= MAX_DRAWS:
                raise CubenbError(f"The plan's {name} must be a whole number from 1 to {MAX_DRAWS:,}, not {value!r}.")
            return int(value)
        case "amount":
            if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
                raise CubenbError(f"The plan's {name} must be a number above 0, not {value!r}.")
            return float(value)
        case "share":
            return _share(name, value, spec.interval)


def _listed(value: object) -> list[object]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [] if value is None or value == "" else [value]
    return sorted(value, key=str) if isinstance(value, set | frozenset) else list(value)


def _name(option: str, value: object) -> str:
    """A column's or an arm's name. Spreadsheets and arms may well be named by whole numbers."""
    if isinstance(value, bool) or not isinstance(value, str | Integral) or not str(value).strip():
        raise CubenbError(f"The plan's {option} cannot hold {value!r}: give a name, as text.")
    return str(value)


def _pair(value: object) -> tuple[str, str]:
    arms = [_name("contrasts", arm) for arm in _listed(value)]
    if len(arms) != 2 or arms[0] == arms[1]:
        raise CubenbError(
            f"Each of the plan's contrasts must name two different arms, not {first_few(arms) or 'none'}. "
            "Write them as [('cash', 'voucher')]."
        )
    return arms[0], arms[1]


def _share(name: str, value: object, interval: str) -> float:
    with_zero, with_one = interval.startswith("["), interval.endswith("]")
    if isinstance(value, Real) and not isinstance(value, bool):
        share = float(value)
        if 0 < share < 1 or (share == 0 and with_zero) or (share == 1 and with_one):
            return share
    bounds = f"{'at least' if with_zero else 'above'} 0 and {'at most' if with_one else 'below'} 1"
    raise CubenbError(f"The plan's {name} must be a number {bounds}, not {value!r}. Write 5% as 0.05.")
