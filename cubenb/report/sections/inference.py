"""The planned analysis: outcomes, estimator, variance, tests, attrition, and what the inference assumes."""

import numpy as np

from cubenb import display
from cubenb.data.kinds import KIND_WORDS, split_kind
from cubenb.designs.plan import Plan
from cubenb.inference.attrition.counts import ASSUMPTION
from cubenb.inference.describe import describe_inference, describe_test, setting_of
from cubenb.inference.randomization.fisher import describe_statistic
from cubenb.report import document as doc
from cubenb.report.sections import further
from cubenb.report.sections.assumptions import assumptions
from cubenb.report.sections.estimators import EQUATIONS
from cubenb.report.sections.regressions import robust_variance
from cubenb.report.subject import Subject, share, typeset


def section(subject: Subject) -> list[doc.Block]:
    plan, changes = subject.plan, subject.assignment.plan_changes if subject.assignment else ""
    return [
        doc.Heading("Planned analysis", "analysis"),
        *([doc.paragraph(changes, lead="Changes after the draw")] if changes else []),
        doc.paragraph(*_outcomes(subject), lead="Outcomes and comparisons"),
        doc.paragraph(*_subgroups(subject), lead="Subgroups"),
        *estimation(subject, plan),
        doc.paragraph(*_test(subject), lead="Randomization test"),
        doc.paragraph(*_multiple_testing(subject), lead="Multiple testing"),
        doc.paragraph(
            "Missing outcomes are counted by arm and are not imputed. Being missing is tested as an outcome in its own "
            f"right, {'each arm' if subject.several_arms else 'treatment'} against the control.",
            "" if plan.reweight else typeset(ASSUMPTION),
            lead="Attrition",
        ),
        *further.paragraphs(subject, plan),
        *assumptions(subject, plan),
    ]


def _pair_count(subject: Subject) -> int:
    control, *others = subject.design.arms
    return len({*((arm, control) for arm in others), *subject.plan.contrasts})


def _reading(name: str, kind: str) -> doc.Text:
    kind, one = split_kind(name, kind)
    said = f", “{one}” counts as 1 and the other value as 0." if one else f" is read as {KIND_WORDS[kind]}."
    return ["In " if one else "The column ", doc.code(name), said]


def _outcomes(subject: Subject) -> list[doc.Text]:
    plan, arms = subject.plan, subject.design.arms
    named = (
        doc.enumerated([*map(doc.code, plan.analysed_outcomes)]) if plan.analysed_outcomes else doc.blank("outcomes")
    )
    further = [f"“{arm}” against “{against}”" for arm, against in plan.contrasts if against != arms[0]]
    return [
        [f"The pre-specified {'outcome is' if len(plan.analysed_outcomes) == 1 else 'outcomes are'} ", named, "."],
        *(_reading(name, kind) for name, kind in plan.kinds.items()),
        f"The estimand is the average effect of assignment (intention to treat): all {subject.row.many} are analysed "
        "in the arm to which they were assigned.",
        "The effect on compliers, described below, is estimated beside it." if plan.received else "",
        "Each arm is compared with the control." if subject.several_arms else "",
        f"The plan also compares {display.listed(further)}." if further else "",
        doc.marked(
            "Once the choices in this section are saved with the study, `cubenb analyze` follows them by default, and "
            "marks any other analysis as not pre-specified."
        ),
    ]


def _subgroups(subject: Subject) -> list[doc.Text]:
    names = subject.plan.subgroups
    if not names:
        return ["None is pre-specified."]
    columns = [subject.design.column(name) for name in names]
    return [
        ["Effects are also estimated within the groups of ", subject.columns(names), ", as measured at baseline."],
        "A Wald test for each column asks whether its groups’ effects differ.",
        ""
        if all(column.levels for column in columns)
        else "A number with more than six values is split at its median.",
        f"{subject.row.heading} with no value form a group of their own."
        if any(np.isnan(column.values).any() for column in columns)
        else "",
    ]


def estimation(subject: Subject, options: Plan) -> list[doc.Block]:
    """The estimator and its variance, with their formulas where words are not enough."""
    design, alpha = subject.design, options.alpha
    estimate, *on_variance = map(typeset, describe_inference(design, options))
    level = f"Tests are two-sided at the {share(alpha)} level, and confidence intervals are at {share(1 - alpha)}."
    blocks = [*EQUATIONS[options.estimator](subject, options, estimate)]
    blocks.append(doc.paragraph(*on_variance, level, lead="Standard errors"))
    if setting_of(design, options).form is not None:
        blocks += robust_variance(subject, options)
    elif subject.flies:
        blocks += _variance_formula(subject, corrected=options.variance == "corrected")
    return blocks


def _variance_formula(subject: Subject, *, corrected: bool) -> list[doc.Block]:
    if subject.several_arms:
        opening = doc.marked(f"For arm $k$ against the control, 0, the variance{' before correction' * corrected} is")
        first, second = (rf"\frac{{\hat{{\varepsilon}}_i^2 D_{{i{arm}}}}}{{\pi_{{i{arm}}}^2}}" for arm in "k0")
    else:
        opening = "Before correction, the variance is" if corrected else "The variance is"
        first = r"\frac{\hat{\varepsilon}_i^2 D_i}{\pi_i^2}"
        second = r"\frac{\hat{\varepsilon}_i^2 (1-D_i)}{(1-\pi_i)^2}"
    mean = r"\frac{1}{n}\sum_{i=1}^{n}"
    formula = rf"\hat{{V}} = \frac{{1}}{{n}}\left[\hat{{\Omega}} + {mean}{{{first}}} + {mean}{{{second}}}\right],"
    legend = doc.marked(
        r"where $\hat{\varepsilon}_i$ is the residual of {unit} $i$ in its own arm’s regression, and $\hat{\Omega}$ is "
        "the sample variance of the difference between the two regressions’ fitted values.",
        unit=subject.unit.one,
    )
    totals = (
        f"The variable regressed is the total, over the {subject.unit.one}’s respondents, of the outcome’s deviations "
        f"from the arm’s mean, divided by the mean number of respondents per {subject.unit.one}."
    )
    short = "In small samples with many balancing variables this formula gives intervals that are too short."
    fallback = (
        f"Where an arm has too few {subject.unit.many} for a stable regression, a simpler standard error is used. "
        "Where a few extreme values dominate a covariate, it is at least the estimate’s standard deviation over "
        "further draws. The results say so in either case."
    )
    return [
        doc.paragraph(opening),
        doc.Equation(formula, "variance"),
        doc.paragraph(legend, totals * subject.clustered, fallback if corrected else short),
    ]


def _test(subject: Subject) -> list[doc.Text]:
    draws = display.counted(subject.plan.test_draws, "draw")
    return [
        f"Each effect on the whole sample also gets a randomization test with {draws}.",
        *map(typeset, describe_test(subject.design, subject.plan, drawn_elsewhere=subject.elsewhere)),
        typeset(f"The statistic is {describe_statistic(subject.plan)}."),
        "With several arms, what was balanced is removed from the difference too."
        if subject.several_arms and not subject.plan.takes_controls
        else "",
        "Inverting the test gives an interval for an effect that is the same for everyone.",
    ]


def _multiple_testing(subject: Subject) -> list[doc.Text]:
    plan, pairs = subject.plan, _pair_count(subject)
    tests = len(plan.analysed_outcomes) * pairs
    if tests == 1:
        said = "There is one test on the whole sample, and it needs no adjustment."
        subgroups = "Tests in subgroups form one family, adjusted by the method of Holm (1979)."
    else:
        family = f"the {tests:,} tests" if tests else "all tests"
        parts = ["outcome"] * (len(plan.analysed_outcomes) != 1) + ["comparison of arms"] * (pairs > 1)
        said = (
            "Beside each p-value stands one adjusted by the method of Holm (1979), which controls the chance of any "
            f"false rejection among {family} on the whole sample, one for each {' and '.join(parts)}."
        )
        subgroups = "Tests in subgroups form a second family, adjusted in the same way."
    if plan.rounds:
        said = said.replace("There is one test", "There is one pooled test").replace(" tests on", " pooled tests on")
        said += " Tests in single rounds are adjusted among themselves by the method of Holm (1979)."
    return [said, subgroups if plan.subgroups else ""]
