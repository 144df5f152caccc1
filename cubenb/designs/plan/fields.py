"""The fields of a plan, as a form or a command line presents them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal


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
