"""What each method of randomization would give on the user's own baseline."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cubenb import display
from cubenb.balance.draws import chosen_draws, complete_randomization, draw_work, require_design
from cubenb.balance.statistics import Measures
from cubenb.balance.terms import balance_terms
from cubenb.balance.trials import Trials, summary_work, try_draws
from cubenb.designs.design import Design
from cubenb.designs.methods.table import DEFAULT_METHOD, METHODS, method_named
from cubenb.engine.seeds import checked_seed
from cubenb.errors import CubenbError, collect_cautions, first_few
from cubenb.inference.options import checked_options
from cubenb.notes import public_note
from cubenb.power_analysis.assumptions import Scenario, assumptions_of
from cubenb.power_analysis.compared import LEVELS, WITH_REGRESSION, Comparison, method_title
from cubenb.power_analysis.outcome import DEFAULT_AUTOCORRELATION, Outcome, assumed_outcome
from cubenb.power_analysis.planned import in_words
from cubenb.power_analysis.savings import BATCHES, Needs, ranks
from cubenb.progress import Progress, track

__all__ = ["Comparison", "compare_designs"]

Methods = Sequence[str] | Mapping[str, Mapping[str, Any]] | None

_VARIANT_OPTIONS = ("method", "landing", "method_options", "strata", "covariates", "moments", "interactions")
_PLAIN, _REGRESSION = "hajek", "ancova"
_USUAL_ICC = 0.1  # it bears little on what one method saves against another
_WORK = 6e9  # for each method
_TOO_SLOW = 1e9  # for one draw
_FEWEST_DRAWS = 10
_STEPS = 100  # of progress, for each method


def compare_designs(
    design: Design,
    *,
    methods: Methods = None,
    outcome: str | None = None,
    sd: float | None = None,
    r_squared: float | None = None,
    icc: float | None = None,
    autocorrelation: float | None = None,
    estimator: str = _PLAIN,
    draws: int | None = None,
    seed: int | None = 0,
    progress: Progress = False,
) -> Comparison:
    """Try each method on the design's units, covariates and probabilities. None of these draws is the real one.

    Args:
        design: the design to vary.
        methods: their names, or `{label: changes to the design or its estimator}`. The default is every method that
            suits the design, and "complete + regression".
        outcome, sd, r_squared, icc, autocorrelation: as in `minimum_detectable_effect`. With neither an outcome nor
            an R², the covariates are assumed to explain a quarter of the variance.
        estimator: of the design as given, and of the methods that use the covariates.
        draws: for each method's balance. The default is 500, and down to 10 where a draw is costly.
        seed: for those draws only.
        progress: True for a bar, or a function of (done, total).
    """
    require_design(design, "compare_designs")
    variants, seed = _variants(design, methods), checked_seed(seed)
    measures, analysis = balance_terms(design).measures, checked_options(estimator=estimator)
    if measures.totals.shape[1] == 0:
        raise CubenbError("The methods differ in how they balance covariates. Give the design one that varies.")
    given: dict[str, Any] = {"sd": sd, "r_squared": r_squared, "icc": icc, "autocorrelation": autocorrelation}
    assumed = _assumed(design, outcome, given)
    rows: list[dict[str, Any]] = []
    skipped, needs = {}, {}
    with track(progress, _STEPS * (len(variants) + 1), "Comparing methods") as report:

        def reporter(place: int, count: int) -> Callable[[int], None]:
            return lambda done: report(_STEPS * place + _STEPS * done // count)

        count = _draw_count(draws, measures, 0.0)
        yardstick = try_draws(
            measures, complete_randomization(design), count, seed=seed, report=reporter(0, count), tests=True
        )
        for place, (label, changes) in enumerate(variants.items(), start=1):
            try:
                variant = _varied(design, changes, any_cost=methods is not None or draws is not None)
            except CubenbError as refusal:
                skipped[label] = str(refusal)
                report(_STEPS * (place + 1))
                continue
            trials, work = yardstick, draw_work(variant)
            if not variant.procedure.fixes_only_sizes or variant.strata:
                count = _draw_count(draws, measures, work)
                trials = try_draws(
                    measures, variant.draw_units, count, seed=seed, work=work, report=reporter(place, count), tests=True
                )
            used = changes.get("estimator", estimator if variant.procedure.uses_covariates or not changes else _PLAIN)
            needs[label] = Needs(design, variant, used)
            precision = {} if outcome is None else needs[label].precision(assumed)
            row = {"method": label, **_balance(trials, yardstick), **precision, "draws": len(trials.smallest_p_values)}
            rows.append(row | {"estimator": used} | _savings(design, needs[label], assumed, trials, yardstick))
            report(_STEPS * (place + 1))
    if not rows:
        raise CubenbError(" ".join(skipped.values()))
    table = _ranked(pd.DataFrame(rows))
    own = next((label for label, changes in variants.items() if not changes), None)
    featured = own or str(table["method"][table["participants_needed"].argmin()])
    regression = needs.get(WITH_REGRESSION) or Needs(
        design, _varied(design, {"method": "complete"}, any_cost=True), _REGRESSION
    )
    assumptions = assumptions_of(
        Scenario(assumed),
        given,
        lambda scenario: design.n - needs[featured].participants(scenario.outcome),
        ("autocorrelation", "r_squared", "icc"),
    )
    notes = _notes(design, variants, skipped, assumed, in_words(analysis), int(table["draws"].min()))
    said = tuple(public_note("power", text) for text in notes)
    return Comparison(
        design, table, skipped, assumed.name, said, own, featured, assumptions, regression.participants(assumed)
    )


def _assumed(design: Design, outcome: str | None, given: dict[str, Any]) -> Outcome:
    if outcome is not None or given["autocorrelation"] is not None:
        return assumed_outcome(design, outcome=outcome, **given)
    usual = {"r_squared": DEFAULT_AUTOCORRELATION**2, "icc": None if design.cluster is None else _USUAL_ICC}
    stated = {name: value for name, value in given.items() if value is not None}
    return replace(assumed_outcome(design, outcome=None, **(usual | stated)), notes=())


def _variants(design: Design, methods: Methods) -> dict[str, dict[str, Any]]:
    """Each row's changes to the design; none for the design as it is."""
    names, options = [*METHODS, WITH_REGRESSION], (*_VARIANT_OPTIONS, "estimator")
    if methods is not None and len(methods) == 0:
        raise CubenbError(f"methods is empty. Choose from {first_few(names, 12)}, or leave it out.")
    if isinstance(methods, Mapping):
        for label, changes in methods.items():
            if not isinstance(changes, Mapping) or not set(changes) <= set(options):
                raise CubenbError(
                    f"methods['{label}'] must be changes to the design, such as {{'method': 'pairs'}}, "
                    f"among {first_few(options, 12)}."
                )
        return {str(label): dict(changes) for label, changes in methods.items()}
    variants: dict[str, dict[str, Any]] = {}
    for method in names if methods is None else [methods] if isinstance(methods, str) else methods:
        if str(method).replace(" ", "") == WITH_REGRESSION.replace(" ", ""):
            variants[WITH_REGRESSION] = {"method": "complete", "estimator": _REGRESSION}
            continue
        chosen = method_named(method)
        variants[method] = {} if chosen is design.procedure else {"method": method}
        if variants[method] and design.strata and (chosen.fixes_only_sizes or not chosen.takes_strata):
            variants[method]["strata"] = None
    return variants


def _varied(design: Design, changes: dict[str, Any], *, any_cost: bool) -> Design:
    changes = {name: value for name, value in changes.items() if name in _VARIANT_OPTIONS}
    if not changes:
        return design
    if design.options["treated"] is not None:  # a method that cannot hold a count can still keep its probability
        changes["probability"] = float(design.units.probabilities[0, 1])
    with collect_cautions():  # they are about a design that the user has not chosen
        variant = design.with_options(**changes)
    if not any_cost and variant.method != DEFAULT_METHOD and draw_work(variant) > _TOO_SLOW:
        raise CubenbError("Its draws would take long on a sample this large. To try it anyway, name it in methods.")
    return variant


def _draw_count(draws: int | None, measures: Measures, work: float) -> int:
    return chosen_draws(draws, affordable=_WORK / (work + 2 * summary_work(measures)), fewest=_FEWEST_DRAWS, most=500)


def _balance(trials: Trials, yardstick: Trials) -> dict[str, float]:
    imbalance, by_chance = float(trials.mean_squares.mean()), float(yardstick.mean_squares.mean())
    return {
        "imbalance": imbalance,
        "relative_imbalance": imbalance / by_chance if by_chance > 0 else math.nan,
        "largest_difference": trials.largest,
        **{name: float((trials.smallest_p_values < level).mean()) for name, level in LEVELS.items()},
    }


def _savings(design: Design, needs: Needs, assumed: Outcome, trials: Trials, yardstick: Trials) -> dict[str, float]:
    """With the Monte Carlo errors, of the balance too."""
    needed, balance = needs.participants(assumed), _balance(trials, yardstick)
    of_ratio = 0.0 if trials is yardstick else math.hypot(trials.relative_error, yardstick.relative_error)
    return {
        "participants_needed": needed,
        "participants_saved": design.n - needed,
        "participants_error": needed * needs.relative_error(assumed),
        "imbalance_error": balance["imbalance"] * trials.relative_error,
        "relative_imbalance_error": balance["relative_imbalance"] * of_ratio,
    }


def _ranked(table: pd.DataFrame) -> pd.DataFrame:
    def by(values: str, errors: str, counts: Any) -> Any:
        return ranks(table[values].to_numpy(), (table[errors] / table[values]).fillna(0).to_numpy(), counts)

    return table.assign(
        rank=by("participants_needed", "participants_error", np.full(len(table), BATCHES)),
        imbalance_rank=by("imbalance", "imbalance_error", table["draws"].to_numpy()),
    )


def _notes(
    design: Design,
    variants: dict[str, dict[str, Any]],
    skipped: dict[str, str],
    assumed: Outcome,
    analysis: str,
    fewest: int,
) -> list[str]:
    tried = {label: changes for label, changes in variants.items() if label not in skipped}
    unstratified = [f"'{method_title(label)}'" for label, changes in tried.items() if not changes.get("strata", True)]
    notes = {
        "Participants saved are counted against complete randomization and a difference in means, for the same "
        f"detectable effect. Methods that use the covariates are analysed by {analysis}. A figure after ± is "
        f"two standard errors of the simulation, and methods too close to tell apart share a rank.": True,
        "Imbalance is the mean squared standardized difference, as a share of complete randomization's. "
        "The p-values are a balance table's customary ones, over all its rows and pairs of arms.": True,
        f"Tried without the strata: {display.listed(unstratified)}.": bool(unstratified),
        "Complete randomization with a regression keeps the strata, and adjusts for them.": bool(design.strata),
        "Each set of covariates is assumed to have the same R². To tell them apart, name an outcome and no R².": (
            assumed.fit is None and any("covariates" in changes for changes in tried.values())
        ),
        **dict.fromkeys(assumed.notes, True),
        **{f"'{method_title(label)}' is left out. {why}": True for label, why in skipped.items()},
        f"A chance taken from {fewest} draws is rough. For a steadier one, raise draws.": fewest < 100,
    }
    return [note for note, applies in notes.items() if applies]
