"""In words, how a design's effects are estimated and tested: for the plan, and beside the results."""

from collections.abc import Mapping

from cubenb.designs.design import Design
from cubenb.designs.plan import Plan
from cubenb.display import listed
from cubenb.inference.estimators.table import ESTIMATORS
from cubenb.inference.variances.case import Setting
from cubenb.inference.variances.redraws import has_extreme_values
from cubenb.inference.variances.rules import formula_for

SCOPE = (
    "Intervals are for the average effect in the population that the sample comes from, and are conservative for the "
    "average effect in the sample itself."
)


_SAMPLE_SCOPE = "Intervals are for the average effect among those analysed."
_DEFAULTS = Plan()


def setting_of(design: Design, options: Plan) -> Setting:
    return Setting(design.units, design.procedure, ESTIMATORS[options.estimator], options.variance)


def describe_inference(design: Design, options: Plan = _DEFAULTS) -> tuple[str, ...]:
    """Sentences on the estimator, the variance and what the interval is for."""
    setting = setting_of(design, options)
    estimator = [setting.estimator.describe(design), *_controls(design, options), *_weights(options)]
    sentences = [" ".join(estimator), variance_sentences(design, setting)[formula_for(setting).name]]
    if setting.form is not None:
        by_size = "A cluster's weight is in proportion to its number of participants with an outcome."
        equally = [by_size] * (design.cluster is not None and not options.weights)
        return (*sentences, *equally, _SAMPLE_SCOPE if setting.form.own_slopes else SCOPE)
    if design.procedure.lands and setting.corrected and has_extreme_values(design.units):
        sentences.append(
            "Since a covariate has extreme values, the estimate's variance is also taken over fresh draws of the "
            "design, with the estimated effects removed, and is used if it is over 1.3 times the formula's."
        )
    if design.cluster is not None:
        opening = "The" if options.weights else "Every participant counts equally in the estimate, and the"
        sentences.append(
            f"{opening} variance is computed from the totals of the clusters, which were the units assigned."
        )
    return (*sentences, SCOPE)


def describe_briefly(design: Design, options: Plan) -> list[str]:
    """The same for the note under a table, a sentence for each choice, so that models can share some."""
    setting = setting_of(design, options)
    clusters = f"The trial assigned {design.units.count:,} clusters of “{design.cluster}”." if design.cluster else ""
    variance = variance_sentences(design, setting)[formula_for(setting).name].replace("heteroskedasticity-", "")
    sentences = [setting.estimator.describe(design), *_controls(design, options)[:1], *_weights(options), variance]
    return [*sentences, *filter(None, [clusters])]


def unused_precision(design: Design, options: Plan) -> str:
    """Advice that rests on the design alone, so that it cannot steer anyone towards a result."""
    if options.takes_controls or options.variance == "paper" or not design.covariates:
        return ""
    return 'These estimates are not adjusted for the baseline; estimator="adjusted" usually gives narrower intervals.'


def _controls(design: Design, options: Plan) -> list[str]:
    if not options.takes_controls:
        return []
    grouped = "blocks" if design.procedure.balances == "blocks" else "strata" if design.strata else ""
    own = ["the design's covariates"] * bool(design.covariates) + [f"fixed effects for its {grouped}"] * bool(grouped)
    own += ["fixed effects for its waves"] * (design.wave_count > 1)
    own = own if design.covariates else [text.replace("its", "the design's") for text in own]

    def naming(names: tuple[str, ...] | None) -> str:
        kept = names is None or (names and ESTIMATORS[options.estimator].keeps_design)
        return listed([*(own if kept else ()), *(f"“{name}”" for name in names or ())]) or "none"

    if isinstance(options.controls, Mapping):
        each = "; ".join(f"for “{outcome}”, {naming(names)}" for outcome, names in options.controls.items())
        said = f"The controls are: {each}; for any other outcome, {naming(None)}."
    else:
        said = f"The controls are {naming(options.controls)}.".replace("The controls are none", "There are no controls")
    handling = (
        "Controls must predate treatment. A category has a fixed effect for each level, and a missing value is "
        "filled in and gets an indicator, so that no row is dropped."
    )
    return [said, handling] if options.control_columns else [said]


def _weights(options: Plan) -> list[str]:
    if isinstance(options.weights, Mapping):
        outcomes: dict[str, list[str]] = {}
        for outcome, column in options.weights.items():
            outcomes.setdefault(column, []).append(f"“{outcome}”")
        each = ", and ".join(f"by “{column}” for {listed(names)}" for column, names in outcomes.items())
        return [f"Rows are weighted {each}, besides any weights of the design."]
    return [f"Rows are weighted by “{options.weights}”, besides any weights of the design."] if options.weights else []


def describe_test(design: Design, options: Plan = _DEFAULTS, *, drawn_elsewhere: bool = False) -> tuple[str, ...]:
    """Sentences on how the randomization test draws, and whether it is exact."""
    if len(design.arms) == 2:
        how = "The test draws the assignment again from the very same design, and counts the real one among the draws."
    else:
        how = (
            "For each comparison the test shares the two arms' units between them again by the same method, holds the "
            "other arms fixed, and counts the real assignment among the draws."
        )
    how += " Every wave is drawn again, in order." * (design.wave_count > 1)
    elsewhere = "The trial was randomized by other software, so the test holds only as far as this design is the same."
    if len(design.arms) > 2 and not design.procedure.independent:
        level = (
            "That redraw only approximates the design's own distribution of assignments given the other "
            "arms, so the test is approximate."
        )
        return (how, level, elsewhere) if drawn_elsewhere else (how, level)
    exact = "It is exact for the hypothesis that the arm makes no difference to anyone."
    # Each of these is estimated from the real arms, and no draw estimates it again.
    held = {
        "the weights for attrition": options.reweight,
        "an index's z-scores": options.indices,
        "the rounds' means in a pooled outcome with missing rounds": options.rounds,
    }
    if fixed := listed(name for name, applies in held.items() if applies):
        exact = f"{exact[:-1]}, but only approximate where it takes from the real assignment {fixed}."
    return how, elsewhere if drawn_elsewhere else exact


def variance_sentences(design: Design, setting: Setting) -> dict[str, str]:
    """What a plan would say of each of the variance's formulas, by its name."""
    corrected, in_blocks = setting.corrected, design.procedure.balances == "blocks"
    quantile = "Student's quantile" if corrected else "a normal quantile"
    white = f"White's heteroskedasticity-robust ones ({'HC2' if corrected else 'HC0'}), with {quantile}"
    if design.cluster is not None:
        white = f"cluster-robust ones ({'CR2' if corrected else 'CR0'}), with {quantile}"
    held = listed(
        name
        for name, present in [
            ("the balanced covariates", design.procedure.balances == "means" and design.units.covariates.shape[1] > 0),
            ("the blocks" if in_blocks else "the strata", design.units.stratum_count > 1 or in_blocks),
            ("the waves", design.wave_count > 1 and design.procedure.holds_sizes),
            ("the probabilities", not design.units.equal_probabilities),
        ]
        if present
    )
    plain = f"Standard errors are {white}."
    no_credit = (
        f"Standard errors are {white}; they ignore the precision gained from what the design balanced."
        if held
        else plain
    )
    by_regression = (
        f"Standard errors come from a regression of the outcome on {held} in each arm, as in section 4.3.1 of "
        "Davezies, Hollard and Vergara Merino, corrected in small samples for leverage, for noise in the coefficients "
        "and for the imbalance that remains, with Student's quantile."
    )
    clustered = design.cluster is not None and not (setting.form and setting.form.by_unit)
    robust = "cluster-robust ones" if clustered else "heteroskedasticity-robust ones"
    robust += ", with each cluster as one observation" * (design.cluster is not None and not clustered)
    small_sample = (
        f"Standard errors are {robust} ({'CR2' if clustered else 'HC2'}), with Student's quantile and the degrees "
        "of freedom of Bell and McCaffrey (2002)."
    )
    return {
        "hc1": f"Standard errors are {robust} with Stata's correction ({'CR1' if clustered else 'HC1'}), and "
        "Student's quantile.",
        "hc2": small_sample if clustered else f"Standard errors are {robust} (HC2), with Student's quantile.",
        "regression": small_sample,
        "fixed effects": f"Standard errors are {white} (Bugni, Canay and Shaikh 2018).",
        "pairs of pairs": f"Standard errors compare neighbouring pairs (Bai, Romano and Shaikh 2022), with {quantile}.",
        "independent terms": f"Standard errors are those of a mean of independent terms, with {quantile}.",
        "white": plain,
        "sizes only": plain,
        "corrected": by_regression if held else plain,
        "paper": (
            "Standard errors follow section 4.3.1 of Davezies, Hollard and Vergara Merino: the outcome is regressed on "
            f"{held or 'a constant'} in each arm, and the interval uses a normal quantile."
        ),
        "no credit": no_credit,
        "no credit, given the sizes": no_credit,
    }
