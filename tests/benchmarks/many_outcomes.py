"""Time and memory of a whole analysis: twenty outcomes in one family, 50,000 rows, 2,000 redraws.

python tests/benchmarks/many_outcomes.py
"""

import resource
import time

import numpy as np
import pandas as pd

import cubenb
from cubenb.engine.compiled import compile_eagerly

ROWS, COVARIATES, OUTCOMES, DRAWS = 50_000, 10, 20, 2000

compile_eagerly()
rng = np.random.default_rng(0)
data = pd.DataFrame(rng.normal(size=(ROWS, COVARIATES))).add_prefix("x").assign(id=np.arange(ROWS))
design = cubenb.Design(data, id="id", covariates=list(data.columns[:COVARIATES]))
assignment = design.randomize(seed=1)
design.draw(1, seed=1)  # any compiling is done before the clock starts
outcomes = rng.normal(size=(ROWS, OUTCOMES)) + data[["x0"]].to_numpy() + 0.02 * assignment.arm_codes[:, None]
endline = pd.DataFrame(np.where(rng.random(outcomes.shape) < 0.05, np.nan, outcomes)).add_prefix("y")
family = {"all": list(endline.columns)}
reports = []
start = time.perf_counter()
analysis = cubenb.analyze(
    assignment,
    endline.assign(id=data["id"]),
    estimator="adjusted",
    families=family,
    draws=DRAWS,
    progress=lambda done, total: reports.append((time.perf_counter(), total)),
)
end = time.perf_counter()
assert analysis.tests.table["p_stepdown"].notna().sum() == OUTCOMES
assert {total for _, total in reports} == {DRAWS}, "the outcomes must share one set of draws"
silence = np.diff([start, *(moment for moment, _ in reports), end]).max()
print(f"{end - start:.0f} s; {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB at the peak")
print(f"{len(reports)} reports of progress; the longest silence was {silence:.1f} s")
