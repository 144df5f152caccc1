"""What the inference rests on, and how much of that is proved."""

from cubenb import display
from cubenb.report import document as doc
from cubenb.report.subject import Subject


def assumptions(subject: Subject, variance: str) -> list[doc.Block]:
    design, unit = subject.design, subject.unit
    always = (
        f"The intervals rest on large-sample theory, in which the {unit.many} are an independent sample from a "
        "population, outcomes have finite variance, and probabilities stay away from 0 and 1. Estimates and tests "
        f"alike assume that the arm of one {unit.one} does not affect the outcomes of another."
    )
    if not subject.flies:
        borrowed = (
            "The standard errors carry over to this method a formula that was derived for the cube under outcomes "
            "linear in the terms; here it rests on simulation."
        )
        uses = design.procedure.balances == "means" and subject.term_count and variance == "corrected"
        return [doc.paragraph(always, borrowed if uses else "", lead="Assumptions")]
    extensions = {
        "more than two arms": subject.several_arms,
        "strata": subject.stratified,
        "clusters": subject.clustered,
        "the default landing": design.landing == "auto",
        "the small-sample corrections": variance == "corrected",
        "missing outcomes": True,
    }
    beyond = display.listed((name for name, applies in extensions.items() if applies), "or")
    linearity = (
        " In each arm, the expected outcome is linear in the balanced terms, with coefficients that may differ between "
        "arms (their Assumption 4). Their simulations suggest that the intervals hold without it, but that is not "
        "proved."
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
