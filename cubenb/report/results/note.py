"""The note under a results table: what each figure is, and how it was estimated."""

from cubenb.display import counted, listed
from cubenb.report.disclosure import SMALLEST_GROUP
from cubenb.report.results.sheet import BRACKETS, P_VALUES, UNPLANNED, ResultsSheet
from cubenb.report.subject import share, typeset

_BRACKETS = dict(
    zip(
        BRACKETS,
        ("in square brackets", "in braces", "between bars", "in angle brackets", "between slashes"),
        strict=True,
    )
)
_MEANINGS = {
    "p_holm": "Holm’s p-values adjust for all of a model’s tests on the whole sample, and separately for those in "
    "subgroups.",
    "q_value": "Sharpened q-values control the false discovery rate within each family (Anderson 2008).",
    "p_stepdown": "Step-down p-values control the chance of any false rejection within each family (Romano and Wolf "
    "2005).",
}


def note_sentences(sheet: ResultsSheet) -> list[str]:
    models, style = sheet.models, sheet.style
    levels = listed(dict.fromkeys(share(1 - model.effects.alpha) for model in models), "or")
    below = {"std_error": "Standard errors", "p_value": "P-values", "interval": f"{levels} intervals"}[style.below]
    bracketed = [
        f"{P_VALUES[name]}s are {_BRACKETS[brackets]}.".replace("p-values are", "P-values are", name == "p_value")
        for name, brackets in zip(style.p_values if len(models) > 1 else (), BRACKETS, strict=False)
    ]
    draws = listed(dict.fromkeys(f"{model.draws:,}" for model in models if model.draws), "or")
    tested = bool({"p_randomization", "p_stepdown"} & set(style.p_values))
    withheld = sum(model.withheld for model in models)
    stars = ", ".join(f"{'*' * count}\u00a0p\u00a0<\u00a0{level:g}" for count, level in enumerate(style.stars, start=1))
    sentences = [
        "Simulated data." * any(model.effects.simulated for model in models),
        "An effect is the first arm’s outcome less the second’s." * (len(sheet.against) > 1),
        f"{below} are in parentheses.",
        *bracketed,
        *_estimation(sheet),
        *(_MEANINGS.get(name, "") for name in style.p_values),
        "Pooled effects are adjusted apart from single rounds."
        * ("p_holm" in style.p_values and any("round" in model.rows for model in models)),
        _families(sheet) * bool({"q_value", "p_stepdown"} & set(style.p_values)),
        f"Randomization tests draw the assignment again {draws} times." * tested,
        (
            f"Lee (2009) bounds on the effect of assignment have their {levels} interval (Imbens and Manski 2004) "
            "below. They use no controls or fixed effects, so an adjusted estimate can lie outside them."
        )
        * any("lee_lower" in model.rows for model in models),
        f"N counts those with an outcome{' in the two arms compared' * sheet.several_pairs}.",
        f"Withheld: {counted(withheld, 'estimate')} for subgroups with fewer than {2 * SMALLEST_GROUP} outcomes, or "
        "too few in an arm." * (withheld > 0),
        f"{UNPLANNED} Not pre-specified." * sheet.marks_unplanned,
        f"{stars}." * bool(stars),
    ]
    return [sentence for sentence in sentences if sentence]


def _estimation(sheet: ResultsSheet) -> list[str]:
    """Each sentence once: first those of some models, after their numbers, and then those of all."""
    numbers: dict[str, list[str]] = {}
    for number, model in enumerate(sheet.models, start=1):
        for sentence in dict.fromkeys(model.description):
            numbers.setdefault(typeset(sentence), []).append(f"({number})")
    by_models: dict[tuple[str, ...], list[str]] = {}
    for sentence, some in numbers.items():
        by_models.setdefault(tuple(some), []).append(sentence)
    common = by_models.pop(tuple(f"({k + 1})" for k in range(len(sheet.models))), [])
    own = [
        f"{'Models' if len(some) > 1 else 'Model'} {listed(some)}: {' '.join(said)}" for some, said in by_models.items()
    ]
    return [*own, *([f"All models: {' '.join(common)}"] if own and common else common)]


def _families(sheet: ResultsSheet) -> str:
    members: dict[str, dict[str, None]] = {}
    for model in (model for model in sheet.models if "family" in model.rows):
        for family, outcome in zip(model.rows["family"], model.rows["outcome"], strict=True):
            members.setdefault(family, {})[sheet.labels[outcome]] = None
    return " ".join(f"The family “{name}” holds {'; '.join(outcomes)}." for name, outcomes in members.items() if name)
