"""Trials cut from real ones, and the true values of what a power calculation asks for."""

from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd

import cubenb
from cubenb.errors import collect_cautions
from tests.conftest import REAL_DATA

_CLAIMS = [
    *(f"{name}_0715_0716" for name in ("spend", "spendRx", "spendOff", "spendHosp", "nonzero_spend")),
    *("male", "age50", "age37_49", "white"),
    *(f"{name}_1015_0716" for name in ("diabetes", "hypertension", "pcp_total_visits")),
]


@dataclass(frozen=True, eq=False)
class Source:
    file: str
    arm: str  # the real trial's
    covariates: list
    outcomes: dict  # a name -> (its endline column, its baseline column if there is one)
    attrition: bool = False  # whether rows without an outcome stay in


ILLINOIS = Source(
    "illinois_claims.dta",
    "treat",
    _CLAIMS,
    {
        "spending": ("spend_0816_0717", "spend_0715_0716"),
        "drug spending": ("spendRx_0816_0717", "spendRx_0715_0716"),
        "visits": ("pcp_total_visits_0816_0717", "pcp_total_visits_1015_0716"),
        "hypertension": ("hypertension_0816_0717", "hypertension_1015_0716"),
    },
)
BALSAKHI = Source(
    "balsakhi.dta",
    "bal",
    ["pre_totnorm", "pre_mathnorm", "std", "numstud", "bigschool"],
    {"test score": ("post_totnorm", "pre_totnorm")},
    attrition=True,
)
STAR = Source(
    "star_kindergarten_subset.sav",
    "gkclasstype",
    ["gkfreelunch", "gender", "birthyear", "gksurban"],
    {"maths": ("gktmathss", None)},
)
SPOKESPERSON = Source(
    "spokesperson.xlsx",
    "ConditionGroup",
    ["CC.PRE.OP", "Age", "Gender", "Education"],
    {"opinion": ("CC.EX.COND", "CC.PRE.OP")},
)


@dataclass(frozen=True, eq=False)
class Case:
    source: Source
    units: int
    options: dict = field(default_factory=dict)
    group: str | None = None  # whole groups are sampled, and are the `role` of the design
    role: str = "cluster"
    skewed: bool | None = None  # only the outcomes with extreme values, or only the others
    samples: int = 16

    @property
    def outcomes(self):
        pairs = self.source.outcomes.items()
        return {name: columns for name, columns in pairs if self.skewed in (None, "spending" in name)}

    def sample(self, generator):
        """A design on units drawn with replacement. Its data hold the endline too."""
        rows = population(self.source)
        if self.group is None:
            return self.design(rows.iloc[generator.integers(len(rows), size=self.units)])
        members = list(rows.groupby(self.group).indices.values())
        chosen = [members[k] for k in generator.integers(len(members), size=self.units)]
        names = np.repeat(np.arange(self.units), [len(group) for group in chosen])
        return self.design(rows.iloc[np.concatenate(chosen)].assign(**{self.group: names}))

    def design(self, rows):
        grouping = {} if self.group is None else {self.role: self.group}
        with collect_cautions():
            options = {"covariates": self.source.covariates, **grouping, **self.options}
            return cubenb.Design(rows.reset_index(drop=True), **options)


_THREE = {"arms": ["control", "a", "b"]}
CASES = {
    "Illinois, 200 people's spending": Case(ILLINOIS, 200, skewed=True, samples=60),
    "Illinois, 200 people's health": Case(ILLINOIS, 200, skewed=False, samples=10),
    "Illinois, 1,000": Case(ILLINOIS, 1000, skewed=True, samples=10),
    "Illinois, 300 in three arms": Case(ILLINOIS, 300, _THREE, skewed=True, samples=8),
    "Illinois, 200 in pairs": Case(ILLINOIS, 200, {"method": "pairs"}, skewed=True),
    "Illinois, 200, complete": Case(ILLINOIS, 200, {"method": "complete"}, skewed=True),
    "Balsakhi, 100 pupils": Case(BALSAKHI, 100),
    "Balsakhi, 40 classes": Case(BALSAKHI, 40, group="divid"),
    "Balsakhi, 120 classes in three arms": Case(BALSAKHI, 120, _THREE, group="divid"),
    "STAR, 300 in three arms": Case(STAR, 300, _THREE),
    "STAR, 6 schools as strata": Case(STAR, 6, _THREE, group="gkschid", role="strata"),
    "Spokesperson, 100": Case(SPOKESPERSON, 100),
}


@cache
def population(source):
    """The real trial's rows, with each arm's mean taken out of the outcomes."""
    with collect_cautions():
        rows = cubenb.read_table(REAL_DATA / source.file)
    endlines = [endline for endline, _ in source.outcomes.values()]
    rows = rows.dropna(subset=[*source.covariates, *([] if source.attrition else endlines)])
    values = rows[endlines].astype(float)
    groups = [name for name in ("divid", "gkschid") if name in rows]
    return pd.concat(
        [rows[[*source.covariates, *groups]], values - values.groupby(rows[source.arm]).transform("mean")], axis=1
    )


def true_inputs(design, endline):
    """What a researcher would read off these people's endline, with no help from cubenb's power calculation.

    The standard deviation; the adjusted R² of a regression on the covariates and strata, of clusters' means weighted
    by their size where there are clusters; the analysis-of-variance ICC; and the share with no outcome.
    """
    data = design.data
    terms = pd.get_dummies(data[[*design.covariates]], dtype=float)
    terms = pd.concat([terms, *(pd.get_dummies(data[name], dtype=float) for name in design.strata)], axis=1)
    seen = data[endline].notna().to_numpy()
    outcome, unit = data[endline].to_numpy()[seen], np.unique(design.unit_of_row[seen], return_inverse=True)[1]
    sizes = np.bincount(unit)
    columns = np.column_stack([outcome - outcome.mean(), np.ones(seen.sum()), terms[seen]]).astype(float)
    means = np.column_stack([np.bincount(unit, column) for column in columns.T]) / np.sqrt(sizes)[:, None]
    slopes, _, rank, _ = np.linalg.lstsq(means[:, 1:], means[:, 0], rcond=1e-10)
    between = means[:, 0] @ means[:, 0] / (len(sizes) - 1)
    left = ((means[:, 0] - means[:, 1:] @ slopes) ** 2).sum() / (len(sizes) - rank)
    inputs = {"sd": outcome.std(ddof=1), "r_squared": max(1 - left / between, 0), "attrition": 1 - seen.mean()}
    if design.cluster is not None:
        inside = (columns[:, 0] @ columns[:, 0] - means[:, 0] @ means[:, 0]) / (len(outcome) - len(sizes))
        typical = (len(outcome) - sizes @ sizes / len(outcome)) / (len(sizes) - 1)
        inputs["icc"] = max((between - inside) / (between + (typical - 1) * inside), 0)
    return inputs
