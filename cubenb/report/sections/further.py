"""Take-up, indices, rounds, families and remedies for attrition, as a plan or a report's methods state them."""

from cubenb.designs.plan import Plan
from cubenb.inference.attrition.reweighting import SMALLEST_CHANCE
from cubenb.inference.outcomes.indices import INDEX_METHODS
from cubenb.report import document as doc
from cubenb.report.subject import Subject, share, typeset


def paragraphs(subject: Subject, options: Plan) -> list[doc.Block]:
    """One for each of these that `options` ask for."""
    written = {
        "Indices": _indices(options),
        "Survey rounds": _rounds(subject, options),
        "Take-up": _take_up(options),
        "Reweighting": _reweighting(subject, options),
        "Bounds": _bounds(subject, options),
        "Families of outcomes": _families(subject, options),
    }
    return [doc.paragraph(*sentences, lead=lead) for lead, sentences in written.items() if sentences]


def _indices(options: Plan) -> list[doc.Text]:
    definitions: list[doc.Text] = [
        doc.marked(
            "The index {name} combines {items}.",
            name=doc.code(name),
            items=doc.enumerated([[doc.code(item), " (reversed)" * (sign < 0)] for item, sign in items.items()]),
        )
        for name, items in options.indices.items()
    ]
    how = (
        f"An index is {typeset(INDEX_METHODS[options.index_method].description)}. A z-score uses the control arm’s "
        f"mean and standard deviation{' in the same round' if options.rounds else ''}. Whoever lacks some items gets "
        "the mean of the others."
    )
    return [*definitions, how] if definitions else []


def _rounds(subject: Subject, options: Plan) -> list[doc.Text]:
    if options.rounds is None:
        return []
    return [
        doc.marked(
            "The endline has a row for each {row} and round, which the column {name} names. Effects are estimated for "
            "each round, and pooled over the rounds, except any named as a baseline, screening or enrolment.",
            row=subject.row.one,
            name=doc.code(options.rounds),
        ),
        f"The pooled outcome is each {subject.row.one}’s mean over the rounds observed, net of a fixed effect for each "
        f"round, and is weighted by the number of those rounds. So a {subject.row.one} counts once in the standard "
        "error. Single rounds are adjusted for multiple testing apart from pooled effects.",
    ]


def _take_up(options: Plan) -> list[doc.Text]:
    if options.received is None:
        return []
    return [
        doc.marked(
            "The column {name} records the treatment received. The effect on compliers is the effect of assignment on "
            "the outcome over its effect on take-up, both estimated in the same way: two-stage least squares.",
            name=doc.code(options.received),
        ),
        "It assumes that assignment acts only through the treatment received, and turns nobody away from it.",
        "The interval and p-value are those of Anderson and Rubin (1949), which hold however weak the first stage.",
        "Randomization tests and any bounds remain about the effect of assignment.",
    ]


def _reweighting(subject: Subject, options: Plan) -> list[doc.Text]:
    if not options.reweight:
        return []
    named = options.reweight if isinstance(options.reweight, tuple) else ()
    return [
        doc.marked(
            "Each respondent is weighted by one over their chance of response, from a logit in each arm on {columns}.",
            columns=doc.enumerated([*map(doc.code, named)]) if named else "the design’s covariates and strata",
        ),
        f"A chance below {share(SMALLEST_CHANCE)} is raised to that.",
        "The estimates then hold for everyone assigned if, given those columns, response is unrelated to the outcome.",
        "Standard errors and randomization tests take the weights as given.",
    ]


def _bounds(subject: Subject, options: Plan) -> list[doc.Text]:
    if not options.bounds:
        return []
    return [
        "The bounds of Lee (2009) trim the arm that has more respondents, from the top and then from the bottom, "
        "across the whole sample or subgroup and without controls.",
        f"They are for the {subject.row.many} that would respond in either arm, if assignment moves response in only "
        "one direction. The interval around them is that of Imbens and Manski (2004).",
    ]


def _families(subject: Subject, options: Plan) -> list[doc.Text]:
    members: list[doc.Text] = [
        [f"The family “{name}” holds ", doc.enumerated([*map(doc.code, outcomes)]), "."]
        for name, outcomes in options.families.items()
    ]
    how = [
        f"Within a family{', and across its comparisons of arms' * subject.several_arms}, sharpened q-values control "
        "the false discovery rate (Benjamini, Krieger and Yekutieli 2006; Anderson 2008).",
        "Step-down p-values, from the randomization test’s draws, control the chance of any false rejection (Romano "
        "and Wolf 2005).",
    ]
    return [*members, *how] if members else []
