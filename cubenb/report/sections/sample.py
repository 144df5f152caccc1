"""Who is randomized: the units, the arms and their sizes, the probabilities and the strata."""

import numpy as np

from cubenb import display
from cubenb.arrays import Floats
from cubenb.designs.arms import probability_columns
from cubenb.report import document as doc
from cubenb.report.sections.flow import eligibility
from cubenb.report.subject import STRATUM, Subject, amount


def section(subject: Subject) -> list[doc.Block]:
    blocks: list[doc.Block] = [
        doc.Heading("Sample and arms", "sample"),
        doc.paragraph(*_units(subject)),
        *eligibility(subject),
        doc.paragraph(*_arms(subject)),
        _arms_table(subject),
    ]
    return [*blocks, doc.paragraph(*_strata(subject), lead="Strata")] if subject.stratified else blocks


def sizes(subject: Subject) -> tuple[Floats, Floats]:
    """The assigned units and the rows in each arm: as drawn, or as expected."""
    design, assignment = subject.design, subject.assignment
    if assignment is None:
        return design.units.probabilities.sum(axis=0), design.probabilities.sum(axis=0)
    units, rows = (
        np.bincount(codes, minlength=len(design.arms)) for codes in (assignment.unit_codes, assignment.arm_codes)
    )
    return units.astype(np.float64), rows.astype(np.float64)


def sizes_by_arm(subject: Subject) -> str:
    arms = [
        f"{arm}: {subject.unit.count(units)}" + (f" ({subject.row.count(rows)})" if subject.clustered else "")
        for arm, units, rows in zip(subject.design.arms, *sizes(subject), strict=True)
    ]
    units = sizes(subject)[0]
    certain = not subject.clustered and fixes_sizes(subject) and np.allclose(units, units.round(), rtol=0, atol=1e-6)
    return "; ".join(arms) + ("" if subject.assignment or certain else ", in expectation")


def fixes_sizes(subject: Subject) -> bool:
    return bool(getattr(subject.design.sampler, "fixed_size", True))


def _units(subject: Subject) -> list[doc.Text]:
    design, plan, row, unit = subject.design, subject.plan, subject.row, subject.unit
    listed = " so far" if subject.in_waves else "" if subject.elsewhere else ", all listed before the draw"
    said: list[doc.Text] = [f"The sample consists of {subject.sample}{listed}."]
    if not plan.unit:
        said.append(subject.field("unit"))
    if design.cluster is None:
        return [*said, f"Each {row.one} is assigned individually."]
    least, median, most = np.quantile(design.unit_sizes, [0, 0.5, 1])
    spread = f"from {amount(least)} to {row.count(most)} (median {amount(median)})" if least < most else row.count(most)
    return [
        *said,
        doc.marked(
            "The unit of randomization is the {unit}, identified by {column}: all its {rows} receive the same arm.",
            unit=unit.one,
            column=subject.column(design.cluster),
            rows=row.many,
        ),
        f"Each {unit.one} has {spread}.",
        "" if plan.cluster_unit else subject.field("cluster_unit"),
    ]


def _arms(subject: Subject) -> list[doc.Text]:
    design, unit = subject.design, subject.unit
    arms = design.arms
    control = "" if arms[0].casefold() == "control" else f"; “{arms[0]}” is the control"
    said: list[doc.Text] = [
        doc.marked("There are {count} arms (Table @arms){control}.", count=str(len(arms)), control=control)
    ]
    if (treated := design.options["treated"]) is not None:
        said.append(f"The number to treat is set at {unit.count(treated)}{' in the first wave' * subject.in_waves}.")
    if design.units.equal_probabilities:
        return [
            *said,
            f"The probabilities are the same for every {unit.one}.",
        ]
    columns = tuple(dict.fromkeys(probability_columns(design.options)))
    said.append(
        doc.marked(
            "The probabilities differ between {units}. They are fixed before the draw {where}, and every "
            "comparison of arms weights each {unit} by the inverse of its probability of the arm it received.",
            units=unit.many,
            unit=unit.one,
            where=["in ", subject.columns(columns)] if columns else "for each wave",
        )
    )
    return said


def _arms_table(subject: Subject) -> doc.Table:
    design, equal = subject.design, subject.design.units.equal_probabilities
    units, rows = sizes(subject)
    chances = design.units.probabilities
    group = "Assigned" if subject.assignment else "Expected"
    columns: list[tuple[doc.Column, list[str], str]] = [(doc.Column("Arm", figures=False), list(design.arms), "Total")]
    means = [display.number(mean) for mean in chances.mean(axis=0)]
    if equal:
        columns.append((doc.Column("Probability"), means, ""))
    else:
        ranges = [f"{display.number(arm.min())} to {display.number(arm.max())}" for arm in chances.T]
        columns += [(doc.Column("Mean probability"), means, ""), (doc.Column("Range"), ranges, "")]
    counted = [(subject.unit, units), (subject.row, rows)] if subject.clustered else [(subject.row, rows)]
    for noun, counts in counted:
        heading = f"{noun.heading} {group.lower()}"
        columns.append((doc.Column(heading), [*map(amount, counts)], amount(counts.sum())))
    headings, cells, totals = zip(*columns, strict=True)
    return doc.Table("arms", "Arms, probabilities and sizes", headings, list(zip(*cells, strict=True)), [totals])


def _strata(subject: Subject) -> list[doc.Text]:
    design, unit = subject.design, subject.unit
    counts = np.bincount(design.units.stratum)
    least, median, most = np.quantile(counts, [0, 0.5, 1])
    spread = (
        f"from {amount(least)} to {unit.count(most)} (median {amount(median)})" if least < most else unit.count(most)
    )
    small = int(np.count_nonzero(counts < len(design.arms)))
    return [
        doc.marked(
            "The randomization is stratified by {combination}{columns}, which gives {strata}. Each has {spread}.",
            combination="the combinations of " if len(design.strata) > 1 else "",
            columns=subject.columns(design.strata),
            strata=STRATUM.count(len(counts)),
            spread=spread,
        ),
        f"{STRATUM.count(small)} {'is' if small == 1 else 'are'} too small to hold every arm; the {unit.many} there "
        "keep their probabilities all the same."
        if small
        else "",
    ]
