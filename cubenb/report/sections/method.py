"""The method of randomization, in a phrase and in full."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cubenb import display
from cubenb.arrays import Ints
from cubenb.report import document as doc
from cubenb.report.sections import cube
from cubenb.report.sections.sample import fixes_sizes
from cubenb.report.subject import Subject, share


@dataclass(frozen=True)
class Wording:
    """How a plan speaks of one method."""

    name: str
    description: Callable[[Subject], list[doc.Block]]
    verb: str = "balancing"  # what it does with the covariates
    sources: str = ""  # for a registry's field, which has no list of references


def name(subject: Subject) -> str:
    """Such as `The cube method within strata, balancing 5 covariates`."""
    design, wording = subject.design, WORDING[subject.design.method]
    within = " within strata" if subject.stratified and design.procedure.balances != "blocks" else ""
    things = [display.counted(len(subject.covariates_used), "covariate")] if subject.covariates_used else []
    if any(term.role == "size" and not term.set_aside for term in design.terms):
        things.insert(0, f"{subject.unit.one} size")
    within += ", in waves" * subject.in_waves
    return wording.name + within + (f", {wording.verb} {display.listed(things)}" if subject.term_count else "")


def section(subject: Subject) -> list[doc.Block]:
    blocks: list[doc.Block] = [doc.Heading("Method of randomization", "method")]
    if subject.elsewhere:
        blocks.append(
            doc.paragraph(
                "The assignment was drawn with other software. The method is stated here as the investigators declared "
                "it, and cubenb has not checked that the draw followed it."
            )
        )
    return [*blocks, *WORDING[subject.design.method].description(subject)]


def _where(subject: Subject) -> str:
    return ", in each stratum and overall" if subject.stratified else ""


def _coin(subject: Subject) -> list[doc.Text]:
    return [
        f"Each {subject.unit.one} is assigned independently of all others, with its stated probability. Nothing "
        "restricts the draw, so the sizes of the arms are left to chance."
    ]


def _complete(subject: Subject) -> list[doc.Text]:
    unit = subject.unit
    return [
        f"The number of {unit.many} in each arm is fixed at its expected value, rounded up or down at random if it is "
        f"not whole{_where(subject)}.",
        f"Which {unit.many} fill those places is left to chance, and each keeps its stated probability exactly.",
    ]


def _stratified(subject: Subject) -> list[doc.Text]:
    design, unit = subject.design, subject.unit
    blocks: Ints = design.sampler.blocks  # type: ignore[attr-defined]
    sizes = np.unique(blocks, return_counts=True)[1]
    crossed = display.listed(["the strata"] * subject.stratified + ["the terms"] * bool(subject.term_count))
    lone = int(np.count_nonzero(sizes == 1))
    groups = design.method_options["quantiles"]
    cut = "at its median" if groups == 2 else f"into {groups} groups at its quantiles"
    return [
        f"Crossing {crossed} divides the {unit.many} into {len(sizes):,} blocks.",
        f"For this, a variable with more than {groups} values is cut {cut}." if subject.term_count else "",
        f"Within each block the number of {unit.many} in each arm is its expected value, rounded up or down at "
        "random, and chance decides who fills those places.",
        f"The same holds for the totals{_where(subject)}."
        if fixes_sizes(subject)
        else "Blocks are rounded independently, so the sizes of the arms can vary.",
        f"{unit.count(lone)} {'is' if lone == 1 else 'are'} alone in a block, where nothing is balanced."
        if lone
        else "",
    ]


def _pairs(subject: Subject) -> list[doc.Text]:
    design, unit = subject.design, subject.unit
    pairs, leftover = len(design.sampler.pairs), len(design.sampler.leftover)  # type: ignore[attr-defined]
    distance = design.method_options["distance"].title()
    return [
        f"The {unit.many} are matched into {pairs:,} pairs{', within strata,' if subject.stratified else ''} so that "
        f"the total squared {distance} distance between partners is as small as possible (Greevy, Lu, Silber and "
        "Rosenbaum 2004).",
        "A fair coin decides, independently in each pair, which partner is treated.",
        f"One {unit.one} has no partner, and is assigned by a coin toss." if leftover == 1 else "",
        f"{unit.count(leftover)} have no partner in their stratum; a random half of them is treated."
        if leftover > 1
        else "",
    ]


def _rerandomize(subject: Subject) -> list[doc.Text]:
    design, options = subject.design, subject.design.method_options
    if options["acceptance"] == 1:
        return ["Every randomization is accepted, which makes this complete randomization.", *_complete(subject)]
    limit = design.sampler.threshold  # type: ignore[attr-defined]
    return [
        f"Complete randomization{' within strata' if subject.stratified else ''} is repeated until the Mahalanobis "
        f"distance between the arms’ means of the balancing variables is at most {limit:g} (Morgan and Rubin 2012).",
        f"That is the {share(options['acceptance'])} quantile of the chi-squared distribution that the distance "
        f"approximately follows. If none of {options['max_tries']:,} tries is so close, the closest is kept.",
        f"The arms are equally likely and the rule treats them alike, so every {subject.unit.one} keeps its "
        "probability exactly.",
    ]


def _gram_schmidt(subject: Subject) -> list[doc.Text]:
    return [
        "The Gram-Schmidt walk (Harshaw, Sävje, Spielman and Zhang 2024) starts from the probabilities and moves them "
        f"at random until each is 0 or 1. No step changes their expectation, so every {subject.unit.one} keeps its "
        "probability exactly.",
        doc.marked(
            r"Each step takes the direction that least disturbs the balance of the covariates, weighed against "
            "independence "
            r"between {units} by a parameter $\varphi$, which is {phi} here: 1 would be a coin toss, and values near 0 "
            "give the most balance.",
            units=subject.unit.many,
            phi=f"{subject.design.method_options['phi']:g}",
        ),
        "The sizes of the arms are balanced like a covariate, so they can vary a little.",
    ]


def _in_a_paragraph(sentences: Callable[[Subject], list[doc.Text]]) -> Callable[[Subject], list[doc.Block]]:
    return lambda subject: [doc.paragraph(*sentences(subject))]


WORDING = {
    "cube": Wording(
        "The cube method",
        cube.description,
        sources="The cube method is that of Deville and Tillé (2004) and Davezies, Hollard and Vergara Merino (2024).",
    ),
    "coin": Wording("Independent draws (a coin toss)", _in_a_paragraph(_coin)),
    "complete": Wording("Complete randomization", _in_a_paragraph(_complete)),
    "stratified": Wording("Stratified randomization", _in_a_paragraph(_stratified), "blocking on"),
    "pairs": Wording("Matched pairs", _in_a_paragraph(_pairs), "matching on"),
    "rerandomize": Wording("Rerandomization", _in_a_paragraph(_rerandomize)),
    "gram-schmidt": Wording("The Gram-Schmidt walk", _in_a_paragraph(_gram_schmidt)),
}
