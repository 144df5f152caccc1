"""What the researcher commits to before the trial. It is saved with the study and printed in the appendix."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any, Literal

from cubenb.data.kinds import checked_kinds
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
        "line",
        "paragraph",
        "names",
        "pairs",
        "choice",
        "count",
        "share",
        "amount",
        "column",
        "controls",
        "weights",
        "indices",
        "families",
        "kinds",
        "switch",
        "switch or names",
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
    "enrolment": PlanField(
        "Enrolment",
        "With waves, the appendix gives the rule by which newcomers will be assigned.",
        "trial",
        "choice",
        {"once": "Everyone at once", "waves": "In waves"},
    ),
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
        "Adjusting for the baseline needs the fewest participants. With equal probabilities, Hájek's is the "
        "difference in means.",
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
        "How standard errors are computed. The cube paper's formula gives intervals that are too short in small "
        "trials.",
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
    "received": PlanField(
        "Treatment received", "An endline column of take-up, for the effect on compliers.", "analysis", "column"
    ),
    "reweight": PlanField(
        "Reweight for attrition",
        "Weights respondents by one over their chance of response, given the design's covariates and strata, or the "
        "baseline columns named.",
        "analysis",
        "switch or names",
    ),
    "bounds": PlanField(
        "Lee bounds",
        "Bounds on the effect that allow for attrition that differs between the arms.",
        "analysis",
        "switch",
    ),
    "indices": PlanField(
        "Indices", "Each is an outcome made of its items' z-scores; an item may be reversed.", "analysis", "indices"
    ),
    "index_method": PlanField(
        "Weights within an index",
        "Anderson's inverse-covariance weights give less weight to items that are correlated.",
        "analysis",
        "choice",
        {"mean": "Equal: the mean of z-scores", "anderson": "Anderson's inverse covariance"},
    ),
    "families": PlanField(
        "Families of outcomes",
        "Outcomes adjusted together for multiple testing, with sharpened q-values and step-down p-values.",
        "analysis",
        "families",
    ),
    "rounds": PlanField(
        "Survey round",
        "The column that names the round, if the endline has several rows for each ID.",
        "analysis",
        "column",
    ),
    "kinds": PlanField(
        "How columns are read",
        "For columns of the endline: number, category, multiple, date, or binary:VALUE to say which value counts as 1.",
        "analysis",
        "kinds",
    ),
    "alpha": PlanField("Significance level", "Two-sided.", "analysis", "share", interval="(0, 1)"),
    "test_draws": PlanField(
        "Draws in the randomization test", "More draws give a more precise p-value.", "analysis", "count"
    ),
    "pretreatment_outcomes": PlanField(
        "Outcomes at baseline", "Baseline columns that measure an outcome before treatment.", "power", "names"
    ),
    "power": PlanField("Power", "The chance of detecting the effect.", "power", "share", interval="(0, 1)"),
    "power_outcome": PlanField(
        "Stand-in for the outcome",
        "A baseline column like the outcome, from which its standard deviation and R² are estimated.",
        "power",
        "column",
    ),
    "sd": PlanField(
        "Standard deviation at endline",
        "Of the outcome, in its own units. By default, that of its baseline column.",
        "power",
        "amount",
    ),
    "autocorrelation": PlanField(
        "Correlation of baseline and endline",
        "Of the outcome with its own earlier value. It matters when the outcome's baseline column is itself a "
        "covariate.",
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
        "Expected take-up",
        "The share who take up the treatment when assigned to it, minus the share in the control arm.",
        "power",
        "share",
        interval="(0, 1]",
    ),
}
# What each estimator takes: the options "rounds" and "controls", and its variances.
ESTIMATOR_TAKES: Mapping[str, tuple[str, ...]] = {
    "adjusted": ("rounds", "controls", "corrected", "hc2", "hc1"),
    "hajek": ("rounds", "corrected", "paper", "hc2", "hc1"),
    "ht": ("corrected", "paper"),
    "ancova": ("rounds", "controls", "corrected", "hc2", "hc1"),
    "lin": ("rounds", "controls", "corrected", "hc2", "hc1"),
}
_MAY_BE_NONE = (
    "controls",
    "weights",
    "received",
    "rounds",
    "power_outcome",
    "sd",
    "autocorrelation",
    "r_squared",
    "icc",
)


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
        case "switch" | "switch or names" if value is None or isinstance(value, bool):
            return bool(value)
        case "switch":
            raise CubenbError(f"The plan's {name} must be True or False, not {value!r}.")
        case "switch or names":
            return _checked(name, replace(spec, kind="names"), value) or False
        case "indices":
            return _indices(_named_lists(name, value, '{"health": {"walks": 1, "smokes": -1}}'))
        case "families":
            return _families(_named_lists(name, value, '{"spending": ["drugs", "visits"]}'))
        case "kinds":
            return ByOutcome(checked_kinds(value or None))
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


def _named_lists(option: str, value: object, example: str) -> dict[str, object]:
    if value is not None and not isinstance(value, Mapping):
        raise CubenbError(f"The plan's {option} must be like {example}, not {value!r}.")
    for name in (name for name, members in (value or {}).items() if not _listed(members)):
        raise CubenbError(f"In the plan's {option}, '{name}' needs at least one column, as in {example}.")
    return {_name(option, name): members for name, members in (value or {}).items()}


def _indices(given: Mapping[str, object]) -> Mapping[str, Mapping[str, int]]:
    indices = {}
    for name, items in given.items():
        signs = items if isinstance(items, Mapping) else {_name("indices", item): 1 for item in _listed(items)}
        for item, sign in signs.items():
            if isinstance(sign, bool) or not isinstance(sign, Real) or abs(float(sign)) != 1:
                raise CubenbError(f"The item '{item}' of the index '{name}' needs the sign 1 or -1, not {sign!r}.")
            if item in given:
                raise CubenbError(f"An index cannot hold itself or another index, as '{name}' holds '{item}'.")
        indices[name] = ByOutcome({_name("indices", item): int(sign) for item, sign in signs.items()})
    return ByOutcome(indices)


def _families(given: Mapping[str, object]) -> Mapping[str, tuple[str, ...]]:
    families = {
        name: tuple(dict.fromkeys(_name("families", each) for each in _listed(some))) for name, some in given.items()
    }
    members = [outcome.casefold() for outcomes in families.values() for outcome in set(map(str.casefold, outcomes))]
    for outcome in (outcome for outcome in members if members.count(outcome) > 1):
        raise CubenbError(f"The outcome '{outcome}' is in two families. Keep it in one.")
    return ByOutcome(families)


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
