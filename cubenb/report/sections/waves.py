"""Enrolment in waves: the rule, as planned or as used, and the waves so far."""

import numpy as np

from cubenb import display
from cubenb.designs.waves.offsetting import OFFSETTING, SMALL_WAVE
from cubenb.designs.waves.schedule import MOST_PERIODS, MOST_SLOTS, PERIOD_UNITS, simple_ratio
from cubenb.errors import first_few
from cubenb.report import document as doc
from cubenb.report.subject import Subject, day

_MOST_LISTED = 40  # waves in the table


def section(subject: Subject) -> list[doc.Block]:
    if not subject.in_waves:
        return []
    blocks: list[doc.Block] = [doc.Heading("Enrolment in waves", "waves"), doc.paragraph(*_opening(subject))]
    if subject.design.procedure.waves == "offset":
        blocks += _offsetting(subject)
    blocks.append(doc.paragraph(*_analysis(subject), lead="Analysis"))
    return [*blocks, *_so_far(subject)]


def _opening(subject: Subject) -> list[doc.Text]:
    design, row, unit = subject.design, subject.row, subject.unit
    planned = subject.plan.enrolment == "waves"
    return [
        f"{row.heading} are enrolled in waves. Each wave is listed in full and then assigned, with a seed of its own, "
        "and no earlier assignment changes. The method above describes the first wave.",
        "" if planned else "The plan did not provide for waves.",
        "The sample and its power are those of the first wave alone." if design.wave_count == 1 else "",
        f"A newcomer to a {unit.one} that is already assigned takes its arm." if subject.clustered else "",
        "Each later wave is drawn by the same method, by itself, as if it were a stratum."
        if design.procedure.waves == "apart"
        else "",
        "A commitment to the seed covers only the first wave." if subject.plan.commitment else "",
    ]


def _offsetting(subject: Subject) -> list[doc.Block]:
    design, unit = subject.design, subject.unit
    ratios = (
        design.wave_sampler.ratios[1:]
        if design.schedule
        else [simple_ratio(tuple(design.units.probabilities[0].tolist())) if design.units.equal_probabilities else None]
    )
    apart = design.wave_sampler.apart if design.schedule else []
    limit = (
        f"A wave is drawn by itself with the cube method, and offsets nothing, unless all its {unit.many} have the "
        f"same probabilities, in equal arms or in a ratio of at most {MOST_SLOTS} equal parts."
    )
    if not (carried := [ratio for ratio in ratios if ratio]):
        return [doc.paragraph(limit, "That applies to every wave here.", lead="Rule")]
    mirrored = design.wave_sampler.mirrored if design.schedule else carried == [(1, 1)] and design.landing != "lp"
    strata = "within each stratum and then overall" if subject.stratified else "overall"
    best = OFFSETTING + (1 - OFFSETTING) * max(max(ratio) / sum(ratio) for ratio in carried)
    return [
        doc.paragraph(
            "Each later wave offsets the imbalance so far, with the balancing variables standardized over everyone "
            "enrolled.",
            "Unequal arms are first split into equal parts." if max(map(max, carried)) > 1 else "",
            f"The arms’ sizes are brought as close to their targets as the wave allows, {strata}. The probabilities "
            "are then tilted against the difference between the arms’ totals of those variables, and a flight and "
            "cubenb’s default landing start from the tilted probabilities.",
            f"The rule favours no arm, so over all the draws every {unit.one} keeps its stated probability exactly.",
            ""
            if mirrored
            else "To keep that exact here, what the first wave left in the covariates and strata is not offset.",
            limit,
            f"These waves were: {first_few(apart, 12)}." if apart else "",
            "This rule is cubenb’s own. It goes beyond Davezies, Hollard and Vergara Merino (2024), whose results are "
            "for a sample that is assigned at once, and rests on simulation.",
            lead="Rule",
        ),
        doc.paragraph(
            f"In a wave of at most {unit.count(SMALL_WAVE)}, each goes with probability {OFFSETTING:g} where it best "
            "offsets the imbalance in sizes and covariates, and is otherwise assigned at its stated probabilities, "
            "as with a biased coin.",
            "Someone who knows the rule, all the covariates and every earlier arm can then guess its arm with a "
            f"probability of at most {np.ceil(best * 100 - 1e-9):.0f}%.",
            f"A larger wave has no such bound: a {unit.one} alone in a stratum of the wave may be needed to "
            "even it out."
            if subject.stratified
            else "A larger wave has no such bound.",
            lead="Predictability",
        ),
    ]


def _analysis(subject: Subject) -> list[doc.Text]:
    return [
        "Adjusted estimates include a fixed effect for each period, and standard errors allow for what was balanced "
        f"within periods. A period is a wave, joined to those after it until it has {PERIOD_UNITS} "
        f"{subject.unit.many} for each arm and {1 / MOST_PERIODS:.0%} of the sample.",
        "The randomization test draws every wave again, in order. It assumes that who enrols, and when, does not "
        "depend on earlier assignments.",
    ]


def _so_far(subject: Subject) -> list[doc.Block]:
    design, assignment = subject.design, subject.assignment
    if assignment is None or not assignment.later_waves:
        return []
    arms, count = design.arms, design.wave_count
    cells = np.bincount((design.wave_of_row - 1) * len(arms) + assignment.arm_codes, minlength=count * len(arms))
    cells = cells.reshape(count, len(arms))
    times = [assignment.drawn_at, *(wave.drawn_at for wave in assignment.later_waves)]
    # A wave of a few would show who is in which arm to anyone who knows when they enrolled.
    shown = subject.restricted or cells.sum(axis=1).min() >= PERIOD_UNITS * len(arms)
    if count > _MOST_LISTED or not shown:
        sizes = cells[1:].sum(axis=1)
        said = (
            f"There have been {display.counted(count, 'wave')}, the last on {day(times[-1])}. The first had "
            f"{subject.row.count(cells[0].sum())}, and the others from {sizes.min():,} to {sizes.max():,}. The saved "
            "study records the rows, seed, time and file of each."
        )
        return [doc.paragraph(said, lead="So far")]
    columns = [doc.Column("Wave", figures=False), doc.Column("Drawn", figures=False), *map(doc.Column, arms)]
    rows = [(str(wave + 1), day(times[wave]), *(f"{size:,}" for size in cells[wave])) for wave in range(count)]
    total = ("Total", "", *(f"{size:,}" for size in cells.sum(axis=0)))
    return [
        doc.paragraph(doc.marked("Table @enrolled lists the waves. The saved study records each one’s seed and file.")),
        doc.Table("enrolled", f"{subject.row.heading} assigned in each wave", columns, rows, [total]),
    ]
