"""What each method of randomization would give on the user's own baseline."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from cubenb import display
from cubenb.balance.draws import chosen_draws, complete_randomization, draw_work, require_design
from cubenb.balance.result import sample_remark
from cubenb.balance.statistics import Measures
from cubenb.balance.terms import balance_terms
from cubenb.balance.trials import Trials, summary_work, try_draws
from cubenb.designs.design import Design
from cubenb.designs.methods.table import DEFAULT_METHOD, METHODS, method_named
from cubenb.engine.seeds import checked_seed
from cubenb.errors import CubenbError, collect_cautions, first_few
from cubenb.notes import public_note
from cubenb.power_analysis.model import PowerModel
from cubenb.power_analysis.outcome import Outcome, assumed_outcome
from cubenb.progress import Progress, track

if TYPE_CHECKING:
    from cubenb.charts.style import Chart

_NAMES = {name: method.short_title for name, method in METHODS.items()}
_LEVELS = {"chance_p_below_15": 0.15, "chance_p_below_10": 0.10, "chance_p_below_05": 0.05}
_VARIANT_OPTIONS = ("method", "landing", "method_options", "strata", "covariates", "moments", "interactions")
_WORK = 6e9  # for each method
_TOO_SLOW = 1e9  # for one draw
_FEWEST_DRAWS = 10
_STEPS = 100  # of progress, for each method


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(display.Prose):
    """The result of `compare_designs`. docs/power.md defines the columns."""

    design: Design
    table: pd.DataFrame  # a row for each method
    skipped: dict[str, str]  # the methods that were not tried, and why
    outcome: str | None
    notes: tuple[str, ...]
    _own: str | None  # the row that is the design as given

    @property
    def summary(self) -> pd.DataFrame:
        """A table to read, of texts."""
        table = self.table
        shown = {
            "Method": self._names,
            "Imbalance": table["relative_imbalance"].map(_share),
            "Largest difference": [display.number(value, 2) for value in table["largest_difference"]],
            **{f"Any p < {level:.2f}": table[name].map(display.percent) for name, level in _LEVELS.items()},
        }
        if self.outcome is not None:
            shown["Std. error"] = table["std_error"].map(display.number)
            shown["Effective rows"] = [display.fixed(value, 0) for value in table["effective_sample_size"]]
        return pd.DataFrame({**shown, "Draws": [f"{count:,}" for count in table["draws"]]})

    @property
    def verdict(self) -> str:
        """The finding in one sentence."""
        table, names = self.table, self._names
        if table["relative_imbalance"].isna().all():
            return "No draw can make the arms differ in these covariates."
        best = int(table["imbalance"].argmin())
        share = _share(table["relative_imbalance"][best])
        sentence = f"The least imbalance is under '{names[best]}': {share} of complete randomization's"
        if self.outcome is None:
            return f"{sentence}."
        errors = table["std_error"]
        sharpest = best if errors[best] <= 1.001 * errors.min() else int(errors.argmin())
        return (
            f"{sentence}; the effect on '{self.outcome}' is most precise under "
            f"{'it too' if sharpest == best else repr(names[sharpest])}, with {self.design.n:,} rows worth "
            f"{table['effective_sample_size'][sharpest]:,.0f} under complete randomization."
        )

    def chart(self) -> "Chart":
        """Imbalance, the chance of a small p-value and, with an outcome, precision."""
        from cubenb.charts.comparison import Panel, comparison_chart

        table, texts = self.table, self.summary
        measures = [
            (("Imbalance", "share of complete randomization's;", "less is better"), "relative_imbalance", "Imbalance"),
            (
                ("A p-value under 0.10", "chance of one in the balance table;", "less is better"),
                "chance_p_below_10",
                "Any p < 0.10",
            ),
        ]
        if self.outcome is not None:
            titles = ("Effective sample size", "rows of complete randomization;", "more is better")
            measures.append((titles, "effective_sample_size", "Effective rows"))
        panels = [
            Panel(titles, table[name].fillna(0).tolist(), texts[text].tolist()) for titles, name, text in measures
        ]
        precision = "" if self.outcome is None else f" Precision is for the outcome '{self.outcome}'."
        own = (table["method"] == self._own).tolist()
        return comparison_chart(self._names, own, panels, subtitle=sample_remark(self.design) + precision)

    @property
    def _names(self) -> list[str]:
        return [_NAMES.get(method, method) for method in self.table["method"]]

    def _parts(self) -> Sequence[str | pd.DataFrame]:
        return [self.verdict, self.summary, " ".join(self.notes)]


def compare_designs(
    design: Design,
    *,
    methods: Sequence[str] | Mapping[str, Mapping[str, Any]] | None = None,
    outcome: str | None = None,
    autocorrelation: float | None = None,
    draws: int | None = None,
    seed: int | None = 0,
    progress: Progress = False,
) -> Comparison:
    """Try each method on the design's units, covariates and probabilities. No trial draw is the real one.

    Args:
        design: the design to vary.
        methods: their names, or `{label: changes to the design}`. The default is every method that suits the design.
        outcome: a baseline column that stands for the endline outcome, to compare precision too.
        autocorrelation: as in `minimum_detectable_effect`.
        draws: for each method. The default is 500, and down to 10 where a draw is costly.
        seed: for the trial draws only.
        progress: True for a bar, or a function of (done, total).
    """
    require_design(design, "compare_designs")
    variants, seed = _variants(design, methods), checked_seed(seed)
    measures = balance_terms(design).measures
    if measures.totals.shape[1] == 0:
        raise CubenbError("The methods differ in how they balance covariates. Give the design one that varies.")
    assumed = None
    if outcome is not None or autocorrelation is not None:
        assumed = assumed_outcome(design, outcome=outcome, autocorrelation=autocorrelation)
    rows: list[dict[str, Any]] = []
    skipped = {}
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
            precision = {} if assumed is None else _precision(design, variant, assumed, autocorrelation)
            rows.append(
                {"method": label, **_balance(trials, yardstick), **precision, "draws": len(trials.smallest_p_values)}
            )
            report(_STEPS * (place + 1))
    if not rows:
        raise CubenbError(" ".join(skipped.values()))
    own = next((label for label, changes in variants.items() if not changes), None)
    notes = _notes(variants, skipped, assumed)
    if (fewest := min(row["draws"] for row in rows)) < 100:
        notes += (f"A chance taken from {fewest} draws is rough. For a steadier one, raise draws.",)
    said = tuple(public_note("power", text) for text in notes)
    return Comparison(design, pd.DataFrame(rows), skipped, None if assumed is None else assumed.name, said, own)


def _variants(
    design: Design, methods: Sequence[str] | Mapping[str, Mapping[str, Any]] | None
) -> dict[str, dict[str, Any]]:
    """Each row's changes to the design; none for the design as it is."""
    if methods is not None and len(methods) == 0:
        raise CubenbError(f"methods is empty. Choose from {first_few(METHODS, 12)}, or leave it out.")
    if isinstance(methods, Mapping):
        for label, changes in methods.items():
            if not isinstance(changes, Mapping) or not set(changes) <= set(_VARIANT_OPTIONS):
                raise CubenbError(
                    f"methods['{label}'] must be changes to the design, such as {{'method': 'pairs'}}, "
                    f"among {first_few(_VARIANT_OPTIONS, 12)}."
                )
        return {str(label): dict(changes) for label, changes in methods.items()}
    variants: dict[str, dict[str, Any]] = {}
    for method in METHODS if methods is None else [methods] if isinstance(methods, str) else methods:
        chosen = method_named(method)
        variants[method] = {} if chosen is design.procedure else {"method": method}
        if variants[method] and design.strata and (chosen.fixes_only_sizes or not chosen.takes_strata):
            variants[method]["strata"] = None
    return variants


def _varied(design: Design, changes: dict[str, Any], *, any_cost: bool) -> Design:
    if not changes:
        return design
    if design.options["treated"] is not None:  # a method that cannot hold a count can still keep its probability
        changes = {**changes, "probability": float(design.units.probabilities[0, 1])}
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
        **{name: float((trials.smallest_p_values < level).mean()) for name, level in _LEVELS.items()},
    }


def _precision(design: Design, variant: Design, assumed: Outcome, autocorrelation: float | None) -> dict[str, float]:
    """For the least precise arm. Every method faces the same endline, so the design as given sets what is carried."""
    if (variant.strata, variant.terms) != (design.strata, design.terms):
        assumed = replace(
            assumed, fit=assumed_outcome(variant, outcome=assumed.name, autocorrelation=autocorrelation).fit
        )
    model = PowerModel(variant, assumed, attrition=0.0)
    variance, arm = max((model.precision(arm).variance, arm) for arm in range(1, len(design.arms)))
    relative = variance / model.complete(arm).variance
    return {
        "std_error": math.sqrt(variance) * assumed.spread,
        "relative_variance": relative,
        "effective_sample_size": design.n / relative,
    }


def _notes(variants: dict[str, dict[str, Any]], skipped: dict[str, str], assumed: Outcome | None) -> tuple[str, ...]:
    notes = [
        "Imbalance is the mean squared standardized difference, as a share of complete randomization's. "
        "The p-values are a balance table's customary ones, over all its rows and pairs of arms."
    ]
    unstratified = [
        f"'{_NAMES.get(label, label)}'"
        for label, changes in variants.items()
        if label not in skipped and "strata" in changes and not changes["strata"]
    ]
    if unstratified:
        notes.append(f"Tried without the strata: {display.listed(unstratified)}.")
    notes += [] if assumed is None else assumed.notes
    return (*notes, *(f"'{_NAMES.get(label, label)}' is left out. {why}" for label, why in skipped.items()))


def _share(ratio: float) -> str:
    return "<0.001%" if 0 < ratio < 1e-5 else f"{display.number(100 * ratio, 2)}%" if ratio >= 0 else display.GAP
