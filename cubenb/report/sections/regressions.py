"""The regressions and their variances, as equations that a referee can check."""

from cubenb.designs.plan import Plan
from cubenb.inference.describe import setting_of
from cubenb.inference.estimators.adjusted import FEWEST_SPARE, LEAST_WEIGHT, RANK_PENALTY
from cubenb.inference.regression.levels import MOST_DISTORTION, MOST_DISTORTION_AMONG_FEW
from cubenb.report import document as doc
from cubenb.report.subject import Subject

_FEW_UNITS = (
    "If an outcome has two values and an arm has fewer than five of either, the interval inverts a score test: the "
    "variance is multiplied by the binomial variance under each hypothesis (Miettinen and Nurminen 1985) over the "
    "observed one, or by a half if that is more. If an outcome is very skewed and the arms are unequal, the variance "
    "is raised a third of the way to the one that pools the arms. The results say so in either case."
)
_UNEVEN_LEVELS = (
    "With fixed effects for small groups that have uneven sizes, weights or probabilities, the estimate is an average "
    "of effects in which the heaviest count for less than their share. The results say so where that may matter."
)


def ancova(subject: Subject, options: Plan, sentence: str) -> list[doc.Block]:
    return _on_rows(subject, options, sentence, rf"{_arms(subject, 'j')} + X_j \beta", "")


def lin(subject: Subject, options: Plan, sentence: str) -> list[doc.Block]:
    products = r"\sum_{k}{D_{jk} (X_j - m) \gamma_k}" if subject.several_arms else r"D_j (X_j - m) \gamma"
    after = (
        "The controls are centred at $m$, their mean under the same weights. In the category with the most levels, "
        "those that have fewer than two assigned units in an arm share one effect."
    )
    return _on_rows(subject, options, sentence, rf"{_arms(subject, 'j')} + (X_j - m) \beta + {products}", after)


def adjusted(subject: Subject, options: Plan, sentence: str) -> list[doc.Block]:
    fit = rf"Y_i - \alpha_{{s(i)}} - {_arms(subject, 'i')} - X_i \beta - R_i \gamma"
    objective = rf"\sum_{{i}}{{w_i \left({fit}\right)^2}} + {RANK_PENALTY} \sum_{{m}}{{\gamma_m^2}},"
    counted = "the total weight" if options.weights else "the number"
    size = (
        f"$Y_i$ and $X_i$ are means over its {{rows}} with an outcome, $N_i$ is {counted} of those, "
        "and the design’s covariates include the logarithm of its size"
        if subject.clustered
        else "$Y_i$ is its outcome" + (", $N_i$ its weight in the plan" if options.weights else "")
    )
    legend = doc.marked(
        f"over the {{units}} with an outcome. For {{unit}} $i$, {size}; {_indicator(subject, 'i')}, and $\\pi_i$ is "
        "the probability of the arm received. $X_i$ holds the controls, and $s(i)$ is its level of the category with "
        "the most levels, such as the stratum, if there is one. $R_i$ holds the ranks, scaled to variance 1, of the "
        "controls that take more than three values, and $l_i$ is its leverage in an unweighted regression on those "
        f"controls and a constant, at most {1 - LEAST_WEIGHT:g}. The weights $w_i$ are scaled to average 1.",
        unit=subject.unit.one,
        units=subject.unit.many,
        rows=subject.row.many,
    )
    limits = doc.marked(
        "{units} that are alone in their level share one intercept. The controls may take at most half of the degrees "
        f"of freedom that the arms and the intercepts leave, and must leave {FEWEST_SPARE}; the last listed are left "
        f"out first. If the intercepts alone would leave fewer than {FEWEST_SPARE}, there is only one. A control that "
        "is a combination of the intercepts and earlier controls is left out altogether, and a category that is named "
        "as a control has no part in $R_i$ or $l_i$. No outcome has a say in any of this.",
        units=subject.unit.heading,
    )
    above = "N_i (1 - l_i)" if subject.clustered or options.weights else "1 - l_i"
    effect = r"The effects $\theta_k$ minimize" if subject.several_arms else r"The effect $\theta$ minimizes"
    return [
        doc.paragraph(sentence, doc.marked(f"{effect}, with the other coefficients,"), lead="Estimator"),
        doc.Equation(rf"{objective} \quad w_i = \frac{{{above}}}{{\pi_i}},", "estimator"),
        doc.paragraph(legend, limits),
        *_uneven_levels(subject, options),
    ]


def _uneven_levels(subject: Subject, options: Plan) -> list[doc.Block]:
    alike = not (subject.clustered or options.weights or options.reweight or options.rounds or subject.in_waves)
    grouped = subject.stratified or subject.in_waves or subject.design.procedure.balances == "blocks"
    if (alike and subject.design.units.equal_probabilities) or not (grouped or options.control_columns):
        return []
    said = doc.marked(
        "The {units} of an uneven level share that intercept too, since one of their own would make the heaviest "
        r"count for less than their share. Let $r_i$ be the total $N$ of the others in the level, over $N_i$, and "
        r"$q_i = r_i / (2 r_i + 1 / \pi_{ia})$ for an arm $a$. Let $u_i$ be the same with equal $N$ and the arm’s mean "
        "probability. A level is uneven if, for some arm, the root mean square of $q_i / u_i - 1$, weighted by $N_i$, "
        f"exceeds both {MOST_DISTORTION:g} and {MOST_DISTORTION_AMONG_FEW:g} over the root of Kish’s effective number "
        "of {units}.",
        units=subject.unit.many,
    )
    return [doc.paragraph(said)]


def _arms(subject: Subject, index: str) -> str:
    return rf"\sum_{{k}}{{\theta_k D_{{{index}k}}}}" if subject.several_arms else rf"\theta D_{index}"


def _indicator(subject: Subject, index: str) -> str:
    return f"$D_{{{index}k}}$ is 1 in arm $k$" if subject.several_arms else f"$D_{index}$ is 1 if it is treated"


def _on_rows(subject: Subject, options: Plan, sentence: str, terms: str, after: str) -> list[doc.Block]:
    own = "$v_j$" if options.weights else ""
    if subject.design.units.equal_probabilities:
        weighted = f"weighted by {own}, the plan’s weight" if own else "unweighted"
    else:
        weighted = (
            f"weighted by {own and own + ', the plan’s weight, times '}"
            r"$p_a / \pi_{ja}$, where $\pi_{ja}$ is the probability of the arm received and $p_a$ that arm’s mean "
            "probability"
        )
    legend = doc.marked(
        f"where $Y_j$ is the outcome of {{row}} $j$, {_indicator(subject, 'j')} and $X_j$ holds its controls. It is "
        f"fitted by least squares on the {{rows}} with an outcome, {weighted}. {after}",
        row=subject.row.one,
        rows=subject.row.many,
    )
    return [
        doc.paragraph(sentence, "The regression is", lead="Estimator"),
        doc.Equation(rf"Y_j = \alpha + {terms} + \varepsilon_j,", "estimator"),
        doc.paragraph(legend),
    ]


def robust_variance(subject: Subject, options: Plan) -> list[doc.Block]:
    form = setting_of(subject.design, options).form
    assert form is not None, "only a regression has a robust variance"
    j = "i" if form.by_unit else "j"
    term, clustered = rf"a_{j} \hat{{\varepsilon}}_{j}", subject.clustered and not form.by_unit
    counts = "$N$ counts the regression’s observations and $K$ its unpenalized coefficients"
    counts = counts if form.shape else counts.replace("unpenalized ", "")
    if options.variance == "hc1" and clustered:
        formula = rf"\frac{{G}}{{G-1}} \frac{{N-1}}{{N-K}} \sum_{{g}}{{\left(\sum_{{j \in g}}{{{term}}}\right)^2}}"
        legend = f"{counts}, and $G$ the clusters. There are $G - 1$ degrees of freedom."
    elif options.variance == "hc1":
        formula = rf"\frac{{N}}{{N-K}} \sum_{{{j}}}{{({term})^2}}"
        legend = f"{counts}. There are $N - K$ degrees of freedom."
    elif clustered:
        formula = r"\sum_{g}{\left(a_g B_g^{-1/2} \hat{\varepsilon}_g\right)^2}"
        legend = (
            "For cluster $g$ these are a row and a column, and $B_g$ is the covariance that its residuals would have "
            "if the errors were independent with variance 1."
        )
    elif form.shape:
        formula = rf"\sum_{{i}}{{\frac{{({term})^2}}{{k_i}}}}"
        legend = (
            "$k_i$ is the share of an error’s variance that its residual keeps when variances are inverse to the "
            "weights; without the ranks it would be 1 less the leverage."
        )
    else:
        formula = rf"\sum_{{{j}}}{{\frac{{({term})^2}}{{1 - h_{j}}}}}"
        legend = f"$h_{j}$ is the leverage."
    if options.variance == "hc2" and not clustered:
        legend += f" {counts}; there are $N - K$ degrees of freedom."
    if form.shape:
        formula += rf" + \left(\sum_{{i}}{{{term}}}\right)^2"
        legend += " The last term is for the imbalance that the penalty leaves in the ranks."
    return [
        doc.paragraph(doc.marked(rf"The estimate is a weighted sum $\sum_{{{j}}}{{a_{j} Y_{j}}}$, with the variance")),
        doc.Equation(rf"\hat{{V}} = {formula},", "variance"),
        doc.paragraph(
            doc.marked(rf"where $\hat{{\varepsilon}}_{j}$ is the residual. {legend}"),
            _FEW_UNITS * (options.variance == "corrected"),
            _UNEVEN_LEVELS * (not form.even_levels and (subject.stratified or bool(options.control_columns))),
        ),
    ]
