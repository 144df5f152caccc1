"""A design and a draw at a glance."""

import numpy as np
from markupsafe import Markup

from cubenb import display
from cubenb.designs.design import Assignment, Design
from cubenb.designs.methods.table import METHODS
from cubenb_widgets.controls.markup import facts, figure, figures

# Complete randomization, the usual alternative, comes straight after the default.
METHOD_NAMES = {each.name: each.title for each in sorted(METHODS.values(), key=lambda method: not method.holds_sizes)}


def design_facts(design: Design) -> Markup:
    known = f"identified by {display.listed(design.id_columns)}" if design.id else "numbered in their order"
    last_wave = display.counted(int((design.wave_of_row == design.wave_count).sum()), "row")
    shares = zip(design.arms, design.probabilities.mean(axis=0), strict=True)
    arms = ", ".join(f"{arm} {display.percent(share, 1)}" for arm, share in shares)
    return facts(
        {
            "Sample": f"{display.counted(design.n, 'row')}, {known}",
            "Eligibility": design.eligibility and str(design.eligibility).removeprefix("Eligible: "),
            "Waves": design.wave_count > 1 and f"{design.wave_count:,}; the last has {last_wave}",
            "Clusters": design.cluster and f"{design.units.count:,}, by {design.cluster}; each is assigned whole",
            "Strata": design.strata and f"{design.units.stratum_count:,}, by {display.listed(design.strata)}",
            "Arms": arms if design.units.equal_probabilities else f"{arms}, on average",
            "Covariates": ", ".join(design.covariates) or "none",
            "Method": METHOD_NAMES[design.method],
        }
    )


def arm_sizes(assignment: Assignment) -> Markup:
    design = assignment.design
    units = np.bincount(assignment.unit_codes, minlength=len(design.arms)).tolist()
    return figures(
        *(
            figure(
                arm, display.counted(rows, "row"), f"in {display.counted(count, 'cluster')}" if design.cluster else ""
            )
            for (arm, rows), count in zip(assignment.counts.items(), units, strict=True)
        )
    )
