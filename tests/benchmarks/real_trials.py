"""Public trials as populations to draw new trials from."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import cubenb
from tests.conftest import REAL_DATA

EXTREME_SKEW = 5


@dataclass
class Population:
    covariates: np.ndarray  # (rows, terms)
    outcomes: pd.DataFrame  # as they were observed
    without_effect: np.ndarray  # with each real arm's mean taken out
    cluster: np.ndarray | None = None

    @classmethod
    def of(cls, data, covariates, outcomes, arm, cluster=None):
        """The complete rows. `outcomes` maps columns to their titles."""
        data = data.dropna(subset=[*covariates, *outcomes])
        observed = data[list(outcomes)].astype(float).rename(columns=outcomes)
        centred = observed - observed.groupby(data[arm].to_numpy()).transform("mean")
        clusters = None if cluster is None else pd.factorize(data[cluster])[0]
        return cls(data[covariates].to_numpy(dtype=float), observed, centred.to_numpy(), clusters)

    def resample(self, rng, count, replace):
        """The rows of `count` units drawn at random, and the unit of each."""
        if self.cluster is None:
            return rng.choice(len(self.covariates), count, replace), np.arange(count)
        rows = [np.flatnonzero(self.cluster == one) for one in rng.choice(self.cluster.max() + 1, count, replace)]
        return np.concatenate(rows), np.repeat(np.arange(count), [len(each) for each in rows])


def illinois():
    """Jones, Molitor and Reif (2019). The estimator's form was chosen on the first seven outcomes."""
    amounts = [f"{name}_0715_0716" for name in ("spend", "spendRx", "spendOff", "spendHosp", "nonzero_spend")]
    health = [f"{name}_1015_0716" for name in ("diabetes", "hypertension", "pcp_total_visits")]
    titles = {
        "pcp_total_visits": "Primary care visits",
        "hypertension": "Hypertension",
        "diabetes": "Diabetes",
        "nonzero_spend": "Any spending",
        "spend": "Spending",
        "spendRx": "Drug spending",
        "spendOff": "Office spending",
        "hyperlipidemia": "Hyperlipidemia",
        "pos_office_outpatient": "Outpatient visits",
        "pos_er_critical": "Emergency visits",
    }
    covariates = [*amounts, "male", "age50", "age37_49", "white", *health]
    outcomes = {f"{name}_0816_0717": title for name, title in titles.items()}
    return Population.of(cubenb.read_table(REAL_DATA / "illinois_claims.dta"), covariates, outcomes, "treat")


def balsakhi(cluster=None):
    """Banerjee, Cole, Duflo and Linden (2007). The form was chosen on the total score, with pupils as units."""
    covariates = ["pre_mathnorm", "pre_verbnorm", "std", "numstud", "bigschool"]
    outcomes = {"post_totnorm": "Balsakhi total score", "mid_mathnorm": "Balsakhi midyear maths"}
    return Population.of(cubenb.read_table(REAL_DATA / "balsakhi.dta"), covariates, outcomes, "bal", cluster)


def star():
    """Tennessee STAR's kindergarten year (Achilles and others 2008), which has no baseline score."""
    data = cubenb.read_table(REAL_DATA / "star_kindergarten_subset.sav")
    data = data.dropna(subset=["gender", "race", "gkfreelunch", "birthmonth", "birthyear", "gksurban"])
    covariates = pd.get_dummies(data[["gender", "gkfreelunch", "gksurban"]], drop_first=True, dtype=float)
    covariates["commonest race"] = data["race"] == data["race"].mode()[0]
    covariates["born"] = data["birthyear"] + data["birthmonth"].cat.codes / 12
    outcomes = {"gktmathss": "STAR maths", "gktreadss": "STAR reading"}
    return Population.of(data.join(covariates), list(covariates), outcomes, "gkclasstype")
