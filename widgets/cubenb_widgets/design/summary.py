"""A design and a draw at a glance."""

from datetime import datetime

import numpy as np
from markupsafe import Markup

from cubenb import display
from cubenb.designs.design import Assignment, Design
from cubenb_widgets.controls.markup import facts, figure, figures
from cubenb_widgets.design.method import METHOD_NAMES


def moment(iso: str) -> str:
    try:
        when = datetime.fromisoformat(iso)
    except ValueError:
        return "an unknown date"
    return f"{when.day} {when:%B %Y at %H:%M} UTC"


def design_facts(design: Design) -> Markup:
    rows = display.counted(design.n, "row") + (f", named by {design.id}" if design.id else ", numbered in their order")
    shares = zip(design.arms, design.probabilities.mean(axis=0), strict=True)
    arms = ", ".join(f"{arm} {display.percent(share, 1)}" for arm, share in shares)
    return facts(
        {
            "Sample": rows,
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
