"""The regressions and their variances, as equations that a referee can check."""

from cubenb.designs.plan import Plan
from cubenb.inference.describe import setting_of
from cubenb.report import document as doc
from cubenb.report.subject import Subject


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
    return ancova(subject, options, sentence)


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
    counts = "$N$ counts the regression’s observations and $K$ its coefficients"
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
    else:
        formula = rf"\sum_{{{j}}}{{\frac{{({term})^2}}{{1 - h_{j}}}}}"
        legend = f"$h_{j}$ is the leverage."
        legend += f" {counts}; there are $N - K$ degrees of freedom." * (options.variance == "hc2")
    return [
        doc.paragraph(doc.marked(rf"The estimate is a weighted sum $\sum_{{{j}}}{{a_{j} Y_{j}}}$, with the variance")),
        doc.Equation(rf"\hat{{V}} = {formula},", "variance"),
        doc.paragraph(doc.marked(rf"where $\hat{{\varepsilon}}_{j}$ is the residual. {legend}")),
    ]
