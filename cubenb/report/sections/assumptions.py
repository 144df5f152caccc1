"""What the inference rests on, and how much of that is proved."""

from cubenb import display
from cubenb.designs.plan import Plan
from cubenb.inference.describe import setting_of
from cubenb.report import document as doc
from cubenb.report.subject import Subject


def assumptions(subject: Subject, options: Plan) -> list[doc.Block]:
    design, unit, variance = subject.design, subject.unit, options.variance
    always = (
        f"The intervals rest on large-sample theory, in which the {unit.many} are an independent sample from a "
        "population, outcomes have finite variance, and probabilities stay away from 0 and 1. Estimates and tests "
        f"alike assume that the arm of one {unit.one} does not affect the outcomes of another."
    )
    if setting_of(design, options).form is not None:
        regression = (
            "The regression need not be the true model for the estimate to be consistent (Lin 2013). Its standard "
            "error allows for balance on its controls only. Where the design ties the units’ arms together, the "
            "intervals’ coverage rests on cubenb’s own simulations. The randomization test needs no model."
        )
        return [doc.paragraph(always, regression, lead="Assumptions")]
    if not subject.flies:
        borrowed = (
            "The standard errors carry over to this method a formula that was derived for the cube under outcomes "
            "linear in the balancing variables; here it rests on simulation."
        )
        uses = design.procedure.balances == "means" and subject.term_count and variance == "corrected"
        return [doc.paragraph(always, borrowed if uses else "", lead="Assumptions")]
    extensions = {
        "more than two arms": subject.several_arms,
        "strata": subject.stratified,
        "clusters": subject.clustered,
        "the default rule for assigning the last few units": design.landing == "auto",
        "the small-sample corrections": variance == "corrected",
        "missing outcomes": True,
    }
    beyond = display.listed((name for name, applies in extensions.items() if applies), "or")
    linearity = (
        "In each arm, the expected outcome is linear in the balancing variables, with coefficients that may differ "
        "between arms (their Assumption 4). Their simulations suggest that the intervals hold without it, but that "
        "is not proved."
    )
    poisson = (
        f" As the sample grows, the assignments of any fixed number of {unit.many} become independent, as under coin "
        "tosses (their Conjecture 1). It is supported by simulation, and is not proved."
    )
    return [
        doc.paragraph(
            always,
            "The proof that the estimate is normal with this variance (Davezies, Hollard and Vergara Merino 2024, "
            "Proposition 3) needs two things more.",
            lead="Assumptions",
        ),
        doc.Bullets(
            [
                [doc.Styled("Linearity.", "emphasis"), linearity],
                [doc.Styled("The Poisson conjecture.", "emphasis"), poisson],
            ]
        ),
        doc.paragraph(
            f"Their proof does not cover {beyond}, for which the intervals rest on cubenb’s own simulations.",
            "The randomization test needs neither linearity nor the conjecture.",
        ),
    ]
