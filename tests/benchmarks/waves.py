"""Enrolment in waves: imbalance beside separate draws and minimization, right guesses, coverage and speed.

python tests/benchmarks/waves.py [balance] [guesses] [drift] [speed]
"""

import sys
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import cubenb
from cubenb.designs.drawing import array_drawer
from cubenb.designs.waves.offsetting import fill_wave
from cubenb.engine.compiled import compile_eagerly
from cubenb.engine.stream import stream_key
from tests.conftest import REAL_DATA

ROWS, SAMPLES, DRAWS = 500, 30, 10


def populations():
    claims = cubenb.read_table(REAL_DATA / "illinois_claims.dta")
    pupils = cubenb.read_table(REAL_DATA / "balsakhi.dta")
    baseline = ["male", "age50", "age37_49", "white", *(name for name in claims if name.endswith("_0716"))]
    tables = {
        "Balsakhi": pupils[["pre_mathnorm", "pre_verbnorm", "female", "std", "numstud"]],
        "Illinois": claims[baseline],
    }
    rows = {name: table.dropna().to_numpy(dtype=float) for name, table in tables.items()}
    return {name: (x - x.mean(axis=0)) / x.std(axis=0) for name, x in rows.items()}


def sizes(total, size, ratio):
    """The first wave has at least a row for each arm."""
    first = max(size, len(ratio))
    return [first, *np.diff([*range(first, total, size), total]).tolist()]


def in_waves(x, size, ratio, site=0, **options):
    table = pd.DataFrame(x).add_prefix("x")
    arms = {f"arm {code}": part for code, part in enumerate(ratio)}
    data = table.assign(id=range(len(x)), site=site)
    return cubenb.Design(data, id="id", covariates=list(table), arms=arms, waves=sizes(len(x), size, ratio), **options)


def carried(x, size, ratio, rng):
    return in_waves(x, size, ratio).draw(DRAWS, seed=int(rng.integers(10**9)), threads=1)


def separate(x, size, ratio, rng):
    waves = np.split(x, np.cumsum(sizes(len(x), size, ratio))[:-1])
    drawers = (array_drawer(wave, np.tile(np.divide(ratio, sum(ratio)), (len(wave), 1))) for wave in waves)
    return np.hstack([drawer.draw(DRAWS, seed=int(rng.integers(10**9)), threads=1) for drawer in drawers])


def minimization(x, rng, groups, better=0.75):
    """Pocock and Simon (1975), by the variance of the margins. Its cut points are the whole sample's, in its favour."""
    cuts = np.quantile(x, np.arange(1, groups) / groups, axis=0)
    levels, factors = (x[:, None] > cuts).sum(axis=1), np.arange(x.shape[1])
    levels = np.where([len(np.unique(column)) == 2 for column in x.T], x > x.min(axis=0), levels)
    leads, codes = np.zeros((DRAWS, x.shape[1], groups)), np.empty((DRAWS, len(x)), np.int8)
    for row, own in enumerate(levels):
        chance = 0.5 - (better - 0.5) * np.sign(leads[:, factors, own].sum(axis=1))
        codes[:, row] = rng.random(DRAWS) < chance
        leads[:, factors, own] += 2 * codes[:, row, None] - 1
    return codes


def imbalance(population, draw):
    """The squared distance between two arms' means over its expectation under complete randomization, and its error."""
    sampling, rng, found = np.random.default_rng(1), np.random.default_rng(2), []
    for _ in range(SAMPLES):
        x = sampling.choice(population, ROWS, replace=False)
        draws = draw(x, rng)
        treated, control = ((draws == arm) / (draws == arm).sum(axis=1, keepdims=True) for arm in (1, 0))
        by_chance = x.var(axis=0, ddof=1).sum() * (treated.max(axis=1) + control.max(axis=1)).mean()
        found.append(((((treated - control) @ x) ** 2).sum(axis=1).mean(), by_chance))
    own, by_chance = np.array(found).T
    share = own.mean() / by_chance.mean()
    return f"{share:.4f} ± {np.std(own - share * by_chance) / by_chance.mean() / SAMPLES**0.5:.4f}"


def balance():
    cases = [((1, 1), size) for size in (ROWS, 20, 5, 1)] + [((1, 1, 1), 20), ((2, 1), 20)]
    for name, population in populations().items():
        for ratio, size in cases:
            found = (
                f"{draw.__name__} {imbalance(population, lambda x, rng: draw(x, size, ratio, rng))}"  # noqa: B023
                for draw in (carried, separate)[: 1 if size in (1, ROWS) else 2]
            )
            print(name, ratio, f"waves of {size}:", *found, flush=True)
        for groups, better in [(2, 0.75), (4, 0.75)]:
            found = imbalance(population, lambda x, rng: minimization(x, rng, groups, better))  # noqa: B023
            print(name, f"minimization, {groups} groups, better side {better}: {found}", flush=True)


def guesses(histories=20, futures=100):
    """A guesser knows the rule, all earlier rows and arms, and the wave's covariates, and simulates the next draw."""
    x = np.random.default_rng(3).choice(populations()["Balsakhi"], 100, replace=False)
    for ratio, size in [((1, 1), 1), ((1, 1, 1), 1), ((2, 1), 1), ((1, 1), 3), ((1, 1), 20)]:
        sampler, right = in_waves(x, size, ratio).wave_sampler, []
        slots = np.zeros((histories, len(x)), np.int8)
        for wave in range(len(sampler.ratios)):
            span = sampler.span(wave)
            prepared = wave and sampler._prepare_wave(wave, np.arange(span.start, span.stop))
            for history, past in enumerate(slots):
                sampler.assign(wave, history, past)
                if wave and span.stop - span.start == size:
                    imagined = np.tile(past, (futures, 1))
                    fill_wave(prepared, stream_key(history, f"guess {wave}"), 0, imagined)
                    guess = [np.bincount(arms).argmax() for arms in sampler.arms_of(imagined)[:, span].T]
                    right += (guess == sampler.arms_of(past)[span]).tolist()
        print(ratio, f"waves of {size}: right {np.mean(right):.3f} of {len(right):,}", flush=True)


def drift(samples=4, runs=25, outcomes=6, draws=99):
    """200 rows, no effect, and an outcome that rises by three times its noise in all, and jumps every 20 rows."""
    cases = {
        "waves of 20": (20, (1, 1), {}),
        "waves of 20, 4 strata": (20, (1, 1), {"strata": ["site"]}),
        "waves of 1": (1, (1, 1), {}),
        "waves of 20, three arms": (20, (1, 1, 1), {}),
        "waves of 1, three arms": (1, (1, 1, 1), {}),
    }
    for name, (size, ratio, options) in cases.items():
        rng, found = np.random.default_rng(5), []
        for _ in range(samples):
            x = rng.normal(size=(200, 5))
            design = in_waves(x, size, ratio, site=rng.integers(4, size=200), **options)
            for codes in design.draw(runs, seed=int(rng.integers(10**9)), threads=1):
                trend = np.linspace(0, 3, 200) + rng.normal(size=(outcomes, 10)).repeat(20, axis=1)
                endline = pd.DataFrame((x.sum(axis=1) / 5**0.5 + trend + rng.normal(size=trend.shape)).T).add_prefix(
                    "y"
                )
                trial = {"endline": endline.assign(id=range(200)), "outcomes": list(endline)}
                assignment, row = cubenb.Assignment(design, codes, 0), []
                for estimator in ("hajek", "adjusted"):
                    effects = cubenb.estimate_effects(assignment, **trial, estimator=estimator).table
                    row.append(((effects.ci_low < 0) & (effects.ci_high > 0)).mean())
                quick = {"draws": draws, "seed": int(rng.integers(10**9)), "interval": False, "progress": False}
                test = cubenb.randomization_test(assignment, **trial, estimator="adjusted", **quick)
                found.append([*row, (test.table.p_value <= 0.05).mean()])
        shares, errors = np.mean(found, axis=0).round(3), (np.std(found, axis=0) / len(found) ** 0.5).round(3)
        print(f"{name}: hajek covers, adjusted covers, its test rejects: {shares} ± {errors}", flush=True)


def speed(rows=10_000, columns=20):
    table = pd.DataFrame(np.random.default_rng(4).normal(size=(rows + 20, columns))).add_prefix("x")
    table = table.assign(id=range(len(table)))
    design = cubenb.Design(table[:rows], id="id", covariates=list(table)[:columns])
    first = design.randomize(1)
    (record,) = cubenb.add_wave(first, table[rows:]).later_waves
    for waves in (1, 500):
        # Only the number of the earlier waves bears on the time, so one draw stands in for theirs.
        earlier = tuple(replace(record, number=number + 1) for number in range(1, waves))
        study = replace(first, design=design.with_options(waves=[rows // waves] * waves), later_waves=earlier)
        times = []
        for _ in range(3):
            with tempfile.TemporaryDirectory() as folder:
                cubenb.save_study(study, Path(folder))
                marks = [time.perf_counter()]
                loaded = cubenb.load_study(folder)
                marks.append(time.perf_counter())
                everyone = cubenb.add_wave(loaded, table[rows:])
                marks.append(time.perf_counter())
                cubenb.save_study(everyone, folder)
                times.append(np.diff([*marks, time.perf_counter()]))
        print(f"after {waves} waves: load, add, save take", np.median(times, axis=0).round(2), "seconds", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", cubenb.CubenbWarning)
    compile_eagerly()
    for part in sys.argv[1:] or ["balance", "guesses", "drift", "speed"]:
        {"balance": balance, "guesses": guesses, "drift": drift, "speed": speed}[part]()
