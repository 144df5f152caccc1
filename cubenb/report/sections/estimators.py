"""Each estimator as the plan states it: its sentence and, where words are not enough, its equation."""

from collections.abc import Callable, Mapping

from cubenb.report import document as doc
from cubenb.report.subject import Subject

_WEIGHTED_TOTAL = r"\sum_{j \in a}{\frac{Y_j}{\pi_{ja}}}"


def _hajek(subject: Subject, sentence: str) -> list[doc.Block]:
    if subject.design.units.equal_probabilities or subject.design.procedure.balances == "blocks":
        return [doc.paragraph(sentence, lead="Estimator")]
    mean = rf"{_WEIGHTED_TOTAL} / \sum_{{j \in a}}{{\frac{{1}}{{\pi_{{ja}}}}}}"
    after = f"The sums run over the {subject.row.many} whose outcome is observed."
    return _difference_of_means(subject, sentence, mean, after)


def _horvitz_thompson(subject: Subject, sentence: str) -> list[doc.Block]:
    after = doc.marked(
        "Here $N$ counts all {rows}. If outcomes are missing, an arm’s respondents stand in for the rest of it.",
        rows=subject.row.many,
    )
    return _difference_of_means(subject, sentence, rf"\frac{{1}}{{N}}{_WEIGHTED_TOTAL}", after)


def _difference_of_means(subject: Subject, sentence: str, mean: str, after: doc.Text) -> list[doc.Block]:
    arm = "k" if subject.several_arms else "1"
    notation = doc.marked(
        r"With $Y_j$ the outcome of {row} $j$, $\pi_{ja}$ its probability of arm $a$ and 0 the control,",
        row=subject.row.one,
    )
    formula = rf"\hat{{\theta}} = \hat{{\mu}}_{arm} - \hat{{\mu}}_0, \quad \hat{{\mu}}_a = {mean}."
    return [
        doc.paragraph(sentence, notation, lead="Estimator"),
        doc.Equation(formula, "estimator"),
        doc.paragraph(after),
    ]


EQUATIONS: Mapping[str, Callable[[Subject, str], list[doc.Block]]] = {"hajek": _hajek, "ht": _horvitz_thompson}
