"""How often a trial detects the effect for which it was promised 80% power, on samples of real trials.

python -m tests.benchmarks.promised_power [--samples N] [--inputs own file] [--estimators ...] [words of a case's name]

Each sample gets its own design and its own minimum detectable effect, from one of these sets of inputs:
  own        the baseline column, with the endline's standard deviation, R², ICC and attrition among these very people
  file       the same, measured on the whole trial that they were drawn from
  r_squared  as `own`, without the baseline column
  pilot      the endline itself, as `outcome`
  correlation  the baseline column, the standard deviation, and their correlation in place of the R²
"""

import argparse
import time
from dataclasses import replace

import numpy as np

import cubenb
from cubenb.errors import collect_cautions
from cubenb.inference.trial import Trial
from cubenb.power_analysis.calculation import Calculation
from tests.benchmarks.power_cases import CASES, population, true_inputs

DRAWS = 30  # of each sample's design


def assumed(kind, design, whole, endline, baseline):
    inputs = true_inputs(whole if kind == "file" else design, endline)
    if kind == "pilot":
        return {"outcome": endline, "attrition": inputs["attrition"]}
    if kind == "correlation" and baseline:
        inputs |= {"r_squared": None, "autocorrelation": max(design.data[endline].corr(design.data[baseline]), 0)}
    return inputs | {"outcome": None if kind == "r_squared" else baseline}


def intervals(design, endlines, plan, seed):
    """For each outcome, each draw's interval with no effect. A constant effect would only move it."""
    trial = Trial(design.randomize(seed=seed), design.data, replace(plan, outcomes=endlines))
    samples = [trial.sample(column, plan) for column in trial.outcomes]
    found = []
    for codes in design.draw_units(DRAWS, seed=seed):
        drawn = trial.analyst.between(codes)
        estimates = (
            trial.fit(drawn, sample, plan).estimate(np.nan_to_num(column.values))
            for sample, column in zip(samples, trial.outcomes, strict=True)
        )
        found.append([(each.ci_low, each.ci_high) for each in estimates])
    return np.transpose(found, (1, 2, 0))


def detection_rates(case, estimator, kinds, samples):
    """By sample, outcome and kind of input. Effects upwards and downwards count alike."""
    generator, plan = np.random.default_rng(2), cubenb.Plan(estimator=estimator)
    whole, rates = case.design(population(case.source)), np.zeros((samples, len(case.outcomes), len(kinds)))
    for sample in range(samples):
        design = case.sample(generator)
        found = intervals(design, [endline for endline, _ in case.outcomes.values()], plan, seed=sample + 1)
        for place, (columns, (low, high)) in enumerate(zip(case.outcomes.values(), found, strict=True)):
            for k, kind in enumerate(kinds):
                promise = Calculation(design, assumed(kind, design, whole, *columns) | {"estimator": estimator})
                effect = promise.effects(promise.scenario, 0.8)[0]
                rates[sample, place, k] = np.mean([low + effect > 0, high - effect < 0])
    return rates


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("words", nargs="*")
    parser.add_argument("--samples", type=int)
    parser.add_argument("--inputs", nargs="+", default=["own"])
    parser.add_argument("--estimators", nargs="+", default=["hajek", "adjusted"])
    asked = parser.parse_args()
    print("| Trial | Outcome | Estimator |", *(f"{kind}, % ± error |" for kind in asked.inputs))
    for name, case in CASES.items():
        for estimator in asked.estimators if not asked.words or any(word in name for word in asked.words) else ():
            with collect_cautions():
                rates = 100 * detection_rates(case, estimator, asked.inputs, asked.samples or case.samples)
            errors = rates.std(axis=0, ddof=1) / len(rates) ** 0.5
            for outcome, means, error in zip(case.outcomes, rates.mean(axis=0), errors, strict=True):
                cells = (f"{mean:.1f} ± {each:.1f} |" for mean, each in zip(means, error, strict=True))
                print(f"| {name} | {outcome} | {estimator} |", *cells, flush=True)
    print(f"{time.process_time():.0f} s of CPU")
