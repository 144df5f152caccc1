"""Which variance an estimate gets, and when it falls back. Read the three lists from top to bottom.

`FORMULAS`: the design and the options choose one, before any outcome is seen. The first that applies is used.
`STAND_INS`: the data cannot bear that formula. The first that applies is used in its place.
`SAFEGUARDS`: the result cannot be trusted. Each that applies replaces the result so far.

The reason for a stand-in or a safeguard is the note that the researcher reads.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cubenb.inference.contrast import Variance
from cubenb.inference.regression import sandwich
from cubenb.inference.variances import classical
from cubenb.inference.variances.case import NEGLIGIBLE, Case, Setting
from cubenb.notes import public_note

# Balancing does not make an estimate this much less precise, so a corrected interval that much wider than White's only
# shows that its regression failed. Simply taking the narrower of the two would cover too seldom.
_MOST_WIDENING = 1.5
# Both variances are noisy, so always taking the larger would cost power where nothing leans. The margin is three Monte
# Carlo errors of 200 draws.
_CLEARLY_LARGER = 1.3
# With arms of one size the pooled variance is all but the robust one, and is not worth a note.
_UNDERSTATED = 1.05
_MOST_UNEVEN = 1 / 3  # of the weight, in levels whose fixed effects distort it

CONSTANT_OUTCOME = public_note(
    "outcome", "The outcome has one value for everyone, so the interval has no width and says nothing about the effect."
)


@dataclass(frozen=True)
class Formula:
    name: str
    reason: str
    applies: Callable[[Setting], bool]
    variance: Callable[[Case], Variance]
    estimate: Callable[[Case], float] = lambda case: case.linear.estimate


@dataclass(frozen=True)
class StandIn:
    name: str
    reason: str
    applies: Callable[[Case, Formula], bool]
    variance: Callable[[Case], Variance]
    changes_estimate: bool = False  # then its reason is given whatever becomes of its variance


@dataclass(frozen=True)
class Safeguard:
    name: str
    reason: str
    applies: Callable[[Case, Variance], bool]
    variance: Callable[[Case, Variance], Variance] | None  # None: it only warns


def _pooled(case: Case) -> Variance:
    return classical.pooled_variance(case.contrast, case.totals)


def _corrected(case: Case) -> Variance:
    return case.drawn.corrected(case.linear)


def _paper(case: Case) -> Variance:
    if case.totals.one_row_each:
        return case.drawn.paper(case.totals.total[case.contrast.members], np.zeros(case.contrast.unit_count))
    return case.drawn.paper(case.linear.values, case.linear.offset)


def _white(case: Case) -> Variance:
    return classical.white_variance(case.contrast, case.linear, corrected=case.setting.corrected)


def _is_nothing(case: Case, found: Variance) -> bool:
    return not case.has_lone_unit and found.value <= max(case.rounding_error, NEGLIGIBLE * case.plain.value)


def _is_guarded(case: Case, found: Variance) -> bool:
    """Whether the variance is a regression's, and the researcher did not ask for a textbook's to the digit."""
    return case.setting.variance == "corrected" and case.regression is not None and found.method in ("hc2", "cr2")


def _towards_pooled(case: Case, found: Variance) -> Variance:
    value = case.few_units.towards_pooled(found)
    return replace(found, value=value, added=value - found.value)


def _within_blocks(case: Case) -> tuple[float, Variance]:
    assert case.within_blocks is not None, "the stand-in 'too few blocks' comes first"
    return case.within_blocks


FORMULAS = (
    Formula(
        "hc1",
        "The researcher asks for Stata's robust variance.",
        lambda given: given.variance == "hc1",
        lambda case: case.robust(sandwich.hc1),
        Case.regression_estimate,
    ),
    Formula(
        "hc2",
        "The researcher asks for estimatr's robust variance.",
        lambda given: given.variance == "hc2",
        lambda case: case.robust(sandwich.hc2),
        Case.regression_estimate,
    ),
    Formula(
        "regression",
        "A regression's own residuals take credit for the controls, and its leverages set the degrees of freedom.",
        lambda given: given.form is not None,
        lambda case: case.robust(sandwich.small_sample),
        Case.regression_estimate,
    ),
    Formula(
        "fixed effects",
        "Blocks are compared within themselves (Bugni, Canay and Shaikh 2018).",
        lambda given: given.method.balances == "blocks" and given.estimator.normalized,
        lambda case: _within_blocks(case)[1],
        lambda case: _within_blocks(case)[0],
    ),
    Formula(
        "pairs of pairs",
        "A pair has one unit in each arm, so its variance comes from a similar pair (Bai, Romano and Shaikh 2022).",
        lambda given: given.method.balances == "pairs",
        lambda case: classical.pairs_variance(
            case.contrast, case.linear, case.drawn.design.sampler.pairs, corrected=case.setting.corrected
        ),
    ),
    Formula(
        "independent terms",
        "Under a coin toss, an estimate that is not normalized is a mean of independent terms.",
        lambda given: given.method.independent and not given.estimator.normalized,
        lambda case: classical.independent_variance(case.contrast, case.linear, corrected=case.setting.corrected),
    ),
    Formula(
        "white", "A coin toss balances nothing to take credit for.", lambda given: given.method.independent, _white
    ),
    Formula(
        "sizes only",
        "With nothing held but the arms' sizes, the corrected variance is White's HC2, and is named so.",
        lambda given: (
            given.corrected
            and given.method.fixes_only_sizes
            and given.estimator.normalized
            and given.units.stratum_count == 1
            and given.units.period is None
            and given.units.equal_probabilities
        ),
        lambda case: replace(_corrected(case), method="white"),
    ),
    Formula(
        "corrected",
        "It takes credit for whatever the design balanced, and adds back the imbalance that was left.",
        lambda given: given.corrected,
        _corrected,
    ),
    Formula("paper", "The paper derives its formula for the cube.", lambda given: given.method.lands, _paper),
    Formula(
        "no credit",
        "For the other methods the paper uses White's HC0.",
        lambda given: given.estimator.normalized,
        _white,
    ),
    Formula(
        "no credit, given the sizes",
        "The same, centred: the arms' sizes are fixed, so their means add no noise.",
        lambda given: True,
        lambda case: classical.given_sizes_variance(case.contrast, case.linear),
    ),
)

STAND_INS = (
    StandIn(
        "lone unit",
        "An arm has an outcome from only one assigned unit, so its variance cannot be estimated. The standard error "
        "uses the variance of both arms together instead; treat it as a rough guide.",
        lambda case, formula: case.has_lone_unit,
        _pooled,
    ),
    StandIn(
        "too few blocks",
        "Too few blocks hold both arms for block fixed effects, so the estimate goes without them.",
        lambda case, formula: formula.name == "fixed effects" and case.within_blocks is None,
        _corrected,
        changes_estimate=True,
    ),
    StandIn(
        "no residuals",
        "The cube paper's variance has no residual degrees of freedom here, so the corrected one is used.",
        lambda case, formula: formula.name == "paper" and not case.drawn.paper.has_residuals,
        _corrected,
    ),
)

SAFEGUARDS = (
    Safeguard(
        "explained entirely",
        "What the design balanced explains the outcome entirely, so the standard error ignores the balance and is "
        "conservative.",
        lambda case, found: case.regression is None and _is_nothing(case, found),
        lambda case, found: case.plain,
    ),
    Safeguard(
        "explained by the controls",
        "The arm and the controls explain the outcome entirely, so the standard error ignores the controls and is "
        "conservative.",
        lambda case, found: case.regression is not None and _is_nothing(case, found),
        lambda case, found: case.plain,
    ),
    Safeguard(
        "unsteady regression",
        "The regression on what the design balanced is unstable here, as happens with few units, outliers or wrong "
        "probabilities, so the standard error is White's robust one, which ignores the precision gained from balance.",
        lambda case, found: (
            found.method == "corrected" and found.margin(0.05) > _MOST_WIDENING * case.plain.margin(0.05)
        ),
        lambda case, found: case.plain,
    ),
    Safeguard(
        "no spread",
        "The outcome does not vary within either arm, so the standard error uses the variance of both arms together, "
        "which is conservative.",
        lambda case, found: not case.has_lone_unit and found.value <= case.rounding_error,
        lambda case, found: _pooled(case),
    ),
    Safeguard(
        "few cases",
        "An arm has very few cases of one of the outcome's two values, so the interval and the p-value come from a "
        "score test, which lets the variance change with the effect.",
        lambda case, found: _is_guarded(case, found) and case.few_units.score_factor is not None,
        lambda case, found: replace(found, factor_at=case.few_units.score_factor),
    ),
    Safeguard(
        "skewed, in unequal arms",
        "The outcome is very skewed, and the smaller arm may show little variance by chance, so the standard error "
        "is raised towards the one that pools both arms.",
        lambda case, found: (
            _is_guarded(case, found)
            and found.factor_at is None
            and case.few_units.towards_pooled(found) > _UNDERSTATED * found.value
        ),
        _towards_pooled,
    ),
    Safeguard(
        "a few units",
        "A few units with extreme values, at baseline and in the outcome, carry the estimate. If the treatment affects "
        "them more than others, the interval may miss the average effect. Compare estimator='hajek', or analyse a "
        "logarithm or a capped outcome.",
        lambda case, found: _is_guarded(case, found) and case.few_units.carry_the_estimate,
        None,
    ),
    Safeguard(
        "uneven levels",
        "The fixed effects are for small groups, such as strata, with uneven cluster sizes, weights or probabilities. "
        "The heaviest units then count for less than their share, and if their effect differs, the interval may miss "
        "the average effect. Compare estimator='adjusted'.",
        lambda case, found: case.regression is not None and case.regression.uneven_share > _MOST_UNEVEN,
        None,
    ),
    Safeguard(
        "extremes, under the paper's formula",
        "A covariate has extreme values, and other units are assigned so as to offset these outliers. The cube "
        "paper's variance misses the error that this can add, and may be far too small. Use the corrected one or the "
        "randomization test.",
        lambda case, found: found.method == "paper" and case.drawn.design.leans,
        None,
    ),
    Safeguard(
        "extremes",
        "A covariate has extreme values, and other units are assigned so as to offset these outliers. That adds "
        "error which the formula misses, so the standard error is the estimate's standard deviation over fresh draws "
        "of the design.",
        lambda case, found: (
            found.value > 0
            and found.method != "paper"
            and case.regression is None
            and case.drawn.design.leans
            and case.over_redraws > _CLEARLY_LARGER * found.value
        ),
        lambda case, found: replace(
            found, value=case.over_redraws, df=min(found.df, case.drawn.design.redraws.count), method="redraws"
        ),
    ),
)


def formula_for(setting: Setting) -> Formula:
    return next(formula for formula in FORMULAS if formula.applies(setting))


def apply_rules(case: Case) -> tuple[float, Variance]:
    """The estimate and its variance, whose notes give the reason for any fallback that still stands."""
    formula = formula_for(case.setting)
    stand_in = next((rule for rule in STAND_INS if rule.applies(case, formula)), None)
    lasting = list(case.regression.notes) if case.regression else []
    if stand_in is None:
        estimate, found = formula.estimate(case), formula.variance(case)
    else:
        estimate, found = case.linear.estimate, stand_in.variance(case)
        if stand_in.changes_estimate:
            lasting.append(public_note("estimator", stand_in.reason))
        else:
            found = replace(found, notes=(public_note("variance", " ".join((stand_in.reason, *found.notes))),))
    for safeguard in SAFEGUARDS:
        if not safeguard.applies(case, found):
            continue
        reason = public_note("variance", safeguard.reason)
        if safeguard.variance is None:
            lasting.append(reason)
        else:
            found = replace(safeguard.variance(case, found), notes=(reason,))
    return estimate, replace(found, notes=(*lasting, *found.notes))
