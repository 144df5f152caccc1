"""In words, how a design's effects are estimated and tested: for the plan, and beside the results."""

from cubenb.designs.design import Design
from cubenb.display import listed
from cubenb.inference.estimators.table import ESTIMATORS
from cubenb.inference.variances.case import Setting
from cubenb.inference.variances.redraws import has_extreme_values
from cubenb.inference.variances.rules import formula_for

SCOPE = (
    "Intervals are for the average effect in the population that the sample comes from, and are conservative for the "
    "average effect in the sample itself."
)


def describe_inference(design: Design, *, estimator: str = "hajek", variance: str = "corrected") -> tuple[str, ...]:
    """Sentences on the estimator, the variance and what the interval is for."""
    setting = Setting(design.units, design.procedure, ESTIMATORS[estimator], variance == "corrected")
    sentences = [setting.estimator.describe(design), variance_sentences(design, setting)[formula_for(setting).name]]
    if design.procedure.lands and setting.corrected and has_extreme_values(design.units):
        sentences.append(
            "Since a covariate has extreme values, the estimate's variance is also taken over fresh draws of the "
            "design, with the estimated effects removed, and is used if it is over 1.3 times the formula's."
        )
    if design.cluster is not None:
        sentences.append(
            "Every participant counts equally in the estimate, and the variance is computed from the totals of the "
            "clusters, which were the units assigned."
        )
    return (*sentences, SCOPE)


def describe_test(design: Design, *, drawn_elsewhere: bool = False) -> tuple[str, ...]:
    """Sentences on how the randomization test draws, and whether it is exact."""
    if len(design.arms) == 2:
        how = "The test draws the assignment again from the very same design, and counts the real one among the draws."
    else:
        how = (
            "For each comparison the test shares the two arms' units between them again by the same method, holds the "
            "other arms fixed, and counts the real assignment among the draws."
        )
    elsewhere = "The trial was randomized by other software, so the test holds only as far as this design is the same."
    if len(design.arms) > 2 and not design.procedure.independent:
        level = "That redraw is close to the design's own law given the other arms, so the test is approximate."
        return (how, level, elsewhere) if drawn_elsewhere else (how, level)
    exact = "It is exact for the hypothesis that the arm makes no difference to anyone."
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
            ("the probabilities", not design.units.equal_probabilities),
        ]
        if present
    )
    plain = f"Standard errors are {white}."
    no_credit = f"Standard errors are {white}; they take no credit for what the design balanced." if held else plain
    by_regression = (
        f"Standard errors come from a regression of the outcome on {held} in each arm, as in section 4.3.1 of "
        "Davezies, Hollard and Vergara Merino, corrected in small samples for leverage, for noise in the coefficients "
        "and for the imbalance that remains, with Student's quantile."
    )
    return {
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
