"""Each estimator as the plan states it: its sentence and, where words are not enough, its equation."""

from collections.abc import Callable, Mapping

from cubenb.designs.plan import Plan
from cubenb.report import document as doc
from cubenb.report.sections import regressions
from cubenb.report.subject import Subject


def _total(options: Plan, of: str) -> str:
    above = f"{'v_j ' * bool(options.weights)}{of}" or "1"
    return rf"\sum_{{j \in a}}{{\frac{{{above}}}{{\pi_{{ja}}}}}}"


def _hajek(subject: Subject, options: Plan, sentence: str) -> list[doc.Block]:
    plain = subject.design.units.equal_probabilities and not options.weights
    if plain or subject.design.procedure.balances == "blocks":
        return [doc.paragraph(sentence, lead="Estimator")]
    mean = f"{_total(options, 'Y_j')} / {_total(options, '')}"
    after = f"The sums run over the {subject.row.many} whose outcome is observed."
    return _difference_of_means(subject, options, sentence, mean, after)


def _horvitz_thompson(subject: Subject, options: Plan, sentence: str) -> list[doc.Block]:
    after = doc.marked(
        f"Here $N$ {'adds up the weights of' if options.weights else 'counts'} all "
        "{rows}. If outcomes are missing, an arm’s respondents stand in for the rest of it.",
        rows=subject.row.many,
    )
    return _difference_of_means(subject, options, sentence, rf"\frac{{1}}{{N}}{_total(options, 'Y_j')}", after)


def _difference_of_means(subject: Subject, options: Plan, sentence: str, mean: str, after: doc.Text) -> list[doc.Block]:
    arm = "k" if subject.several_arms else "1"
    notation = doc.marked(
        "With $Y_j$ the outcome of {row} $j$, "
        + "$v_j$ its weight, " * bool(options.weights)
        + r"$\pi_{ja}$ its probability of arm $a$ and 0 the control,",
        row=subject.row.one,
    )
    formula = rf"\hat{{\theta}} = \hat{{\mu}}_{arm} - \hat{{\mu}}_0, \quad \hat{{\mu}}_a = {mean}."
    return [
        doc.paragraph(sentence, notation, lead="Estimator"),
        doc.Equation(formula, "estimator"),
        doc.paragraph(after),
    ]


EQUATIONS: Mapping[str, Callable[[Subject, Plan, str], list[doc.Block]]] = {
    "adjusted": regressions.adjusted,
    "hajek": _hajek,
    "ht": _horvitz_thompson,
    "ancova": regressions.ancova,
    "lin": regressions.lin,
}
