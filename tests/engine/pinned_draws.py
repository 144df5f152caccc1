"""Assignments of data that is full of ties. Run as a script, it prints their digests."""

import hashlib
import json
import warnings

import pandas as pd

import cubenb
from cubenb.engine.compiled import compile_eagerly

COVARIATES = ["score", "income", "female", "region", "children"]
DESIGNS = {
    "auto": {},
    "drop": {"landing": "drop"},
    "lp": {"landing": "lp"},
    "lp, inverse covariance": {"landing": "lp", "moments": 3, "method_options": {"metric": "inverse-covariance"}},
    "no covariates": {"covariates": []},
    "moments": {"moments": 3, "interactions": [("score", "region")], "treated": 40},
    "unequal": {"probability": "chance"},
    "strata": {"strata": ["region", "female"], "probability": 0.3},
    "arms": {"arms": {"control": 2, "cash": 1, "voucher": 1}, "strata": ["region"], "covariates": COVARIATES[:3]},
    "arms, unequal": {"arms": {"a": "chance", "b": "rest", "c": "rest"}, "covariates": ["score"], "landing": "drop"},
    "arms, lp": {"arms": ["a", "b", "c"], "covariates": ["score", "female"], "landing": "lp"},
    "clusters": {"cluster": "village", "covariates": COVARIATES[:3]},
}


def tied_data():
    """Whole-number arithmetic only, so that no library's version has a say."""
    rows = [
        {
            "id": f"u{i}",
            "score": i * i % 7,
            "income": None if i % 11 == 0 else 2500 if i == 17 else 100 * (i * 5 % 4) + i % 3 / 10,
            "female": i * i * i % 5 % 2,
            "region": ["north", "south", "east"][i * i // 9 % 3],
            "children": i // 13 % 3,
            "village": i * 7 % 31,
            "chance": (1 + i % 3) / 5,
            "rest": (4 - i % 3) / 10,
        }
        for i in range(121)
    ]
    return pd.DataFrame(rows)


def digest(data, options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cubenb.CubenbWarning)
        design = cubenb.Design(data, **{"id": "id", "covariates": COVARIATES, **options})
    draws = [design.randomize(seed=481516).arm_codes, *design.draw(2, seed=1)]
    by_id = [sorted(zip(data["id"], codes.tolist(), strict=True)) for codes in draws]
    return hashlib.sha256(json.dumps(by_id).encode()).hexdigest()[:16]


if __name__ == "__main__":
    compile_eagerly()
    print(json.dumps({name: digest(tied_data(), options) for name, options in DESIGNS.items()}, indent=2))
