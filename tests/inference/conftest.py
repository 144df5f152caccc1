"""Small simulated trials for the tests of inference."""

import numpy as np
import pandas as pd
import pytest

import cubenb
from cubenb.errors import collect_cautions


@pytest.fixture
def simulated_trial():
    """Makes (assignment, endline): outcome `y` follows two covariates, and arm k adds k × `effect`."""

    def make(n=120, *, effect=1.0, plan=None, seed=3, **options):
        rng = np.random.default_rng(seed)
        data = pd.DataFrame(
            {
                "id": np.arange(101, 101 + n),
                "x1": rng.normal(size=n),
                "x2": rng.random(n),
                "region": rng.choice(["North", "South", "West"], n),
                "village": rng.integers(max(n // 6, 2), size=n),
            }
        )
        data["chance"] = 0.25 + 0.5 * data["x2"]
        with collect_cautions():
            design = cubenb.Design(data, **{"id": "id", "covariates": ["x1", "x2"], **options})
        assignment = design.randomize(seed=seed, plan=plan)
        outcome = 10 + 2 * data["x1"] + data["x2"] + effect * assignment.arm_codes + rng.normal(size=n)
        return assignment, pd.DataFrame({"id": data["id"], "y": outcome, "noise": rng.normal(size=n)})

    return make
