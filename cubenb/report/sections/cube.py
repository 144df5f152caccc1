"""The cube method as this design uses it: its balancing equations, its flight and its landing."""

from cubenb.engine.cube.linear_program import MOST_MOVES
from cubenb.report import document as doc
from cubenb.report.subject import Subject


def description(subject: Subject) -> list[doc.Block]:
    design, unit = subject.design, subject.unit
    opening = (
        "The assignment is drawn by the cube method (Deville and Tillé 2004), as Davezies, Hollard and Vergara Merino "
        "(2024) adapt it to experiments."
    )
    if not subject.term_count and design.units.equal_probabilities:
        within = " within strata" if subject.stratified else ""
        said = f"With no covariate to balance it fixes only the sizes, and is complete randomization{within}."
        return [doc.paragraph(opening, said, *_sizes(subject))]
    aim = (
        "balances the arms on the mean of every variable described above"
        if subject.term_count
        else "fixes the sizes of the arms"
    )
    blocks: list[doc.Block] = [
        doc.paragraph(
            opening,
            f"It makes one random draw in which every {unit.one} keeps its stated probability exactly, and which "
            f"{aim}.",
        ),
        *_equations(subject),
    ]
    if subject.elsewhere:
        return blocks
    return [
        *blocks,
        doc.paragraph(*_flight(subject), lead="Flight"),
        doc.paragraph(*_landing(subject), lead="Landing"),
        doc.paragraph(*_sizes(subject), lead="Sizes of the arms"),
    ]


def _equations(subject: Subject) -> list[doc.Block]:
    design, several = subject.design, subject.several_arms
    d, p = ("D_{ik}", r"\pi_{ik}") if several else ("D_i", r"\pi_i")
    whole, mean = r"\sum_{i=1}^{n}", r"\frac{1}{n}\sum_{i=1}^{n}"
    arm: doc.Text = ["arm ", doc.Math("k")] if several else "treatment"
    notation = doc.marked(
        "Number the $n$ {units} by $i$. Let {d} be 1 if $i$ is assigned to {arm} and 0 otherwise, and let {p} be the "
        "probability of that.",
        units=subject.unit.many,
        d=doc.Math(d),
        p=doc.Math(p),
        arm=arm,
    )
    every = r" \quad \text{for every arm } k" if several else ""
    if subject.stratified:
        where = r"\text{for every stratum } s" + (r" \text{ and arm } k" if several else "")
        sizes = rf"\sum_{{i \in s}}{{{d}}} = \sum_{{i \in s}}{{{p}}} \quad {where}"
    else:
        sizes = f"{whole}{{{d}}} = {whole}{{{p}}}{every}"
    blocks: list[doc.Block] = [
        doc.paragraph(notation, "The draw aims at the expected size of each arm,", lead="Balancing equations"),
        doc.Equation(sizes + ",", "sizes"),
    ]
    if not design.units.equal_probabilities:
        control = "" if several else rf" = {mean}{{\frac{{1-D_i}}{{1-\pi_i}}}}"
        weights = rf"{mean}{{\frac{{{d}}}{{{p}}}}}{control} = 1{every}{',' if subject.term_count else ''}"
        blocks += [
            doc.paragraph(
                f"{'' if subject.term_count else 'and '}at weights that add up to the sample’s size in each arm,"
            ),
            doc.Equation(weights + ("" if subject.term_count else "."), "weights"),
        ]
    if subject.term_count:
        other = f"{mean}{{X_i}}{every}" if several else rf"{mean}{{\frac{{X_i (1-D_i)}}{{1-\pi_i}}}}"
        template = (
            "and at means of the balancing variables $X_i$ that are the same in each arm as in the whole sample,"
            if several
            else "and at means of the balancing variables $X_i$ that are the same in both arms,"
        )
        blocks += [
            doc.paragraph(doc.marked(template)),
            doc.Equation(rf"{mean}{{\frac{{X_i {d}}}{{{p}}}}} = {other}.", "means"),
        ]
    return blocks


def _flight(subject: Subject) -> list[doc.Text]:
    unit = subject.unit
    network = {
        (True, False): "It first runs inside each stratum. What the strata leave undecided is then pooled, so that one "
        "stratum can offset another while each keeps its sizes (as in Chauvet 2009, and Hasler and Tillé 2014).",
        (False, True): "It first trades probabilities between two arms at a time, and then among all arms together.",
        (True, True): "It first runs inside each stratum, between two arms at a time. What is left undecided is then "
        "pooled over strata and arms, so that one stratum can offset another while each keeps its sizes (as in "
        "Chauvet 2009, and Hasler and Tillé 2014).",
    }
    order = f"The {unit.many} are taken in a uniformly random order."
    if subject.design.landing == "auto":
        order = (
            f"The order is random, but takes unusual {unit.many} early, while many others are left to offset them, and "
            "typical ones last."
        )
    return [
        "The method has two phases. The first, called the flight, starts from the probabilities and moves them "
        "toward 0 or 1 by random steps, each of which keeps these equations exactly true. A step goes one way or the "
        "opposite way, with odds that leave every probability unchanged in expectation.",
        network.get((subject.stratified, subject.several_arms), ""),
        order,
    ]


def _landing(subject: Subject) -> list[doc.Text]:
    design, unit = subject.design, subject.unit
    if subject.stratified or subject.several_arms:
        left = f"The flight ends when no such step is left, usually with some {unit.many} still undecided."
    else:
        left = f"The flight ends with at most {unit.count(design.constraint_count)} undecided, one for each equation."
    dropping = "the equation of lowest priority is given up and the flight resumes"
    metric = "Mahalanobis" if design.method_options["metric"] == "inverse-covariance" else "standardized"
    how = {
        "auto": "They are settled by further steps of the same kind that still keep the arms’ sizes, each in the "
        "direction that disturbs the standardized variables least. No variable is given up, and all count alike. "
        "This is cubenb’s default landing, and not one of the two that Davezies, Hollard and Vergara Merino describe.",
        "drop": f"Then {dropping}, and so on until all are settled (suppression of variables). "
        "The arms’ sizes are never given up.",
        "lp": "A linear program then finds the lottery over their possible assignments that keeps their probabilities "
        f"and the arms’ sizes, and has the least expected squared {metric} imbalance; one draw from it settles them.",
    }[design.landing]
    too_large = design.landing == "lp" and (design.constraint_count - 1) * (len(design.arms) - 1) > MOST_MOVES
    return [
        f"The second phase, called the landing, assigns the last {unit.many}, for which exact balance may be "
        "impossible.",
        left,
        how,
        f"There are too many equations here for that program, so first {dropping}, until it fits." if too_large else "",
        "The landing too leaves every probability exact, and it is the only source of imbalance.",
    ]


def _sizes(subject: Subject) -> list[doc.Text]:
    where = "In every stratum, and overall, the" if subject.stratified else "The"
    return [
        f"{where} number of {subject.unit.many} in each arm equals its expected value if that is whole, and is "
        "otherwise one of the two nearest whole numbers."
    ]
