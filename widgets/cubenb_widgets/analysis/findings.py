"""An analysis as the Results step shows it."""

from collections.abc import Sequence

import pandas as pd
from markupsafe import Markup

from cubenb import display
from cubenb.inference.analyze import Analysis
from cubenb.inference.effects import Effects
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.markup import tag
from cubenb_widgets.state.directions import with_directions

_HEADINGS = {
    "outcome": "Outcome",
    "round": "Round",
    "arm": "Arm",
    "against": "Against",
    "subgroup": "Subgroup",
    "versus": "Less the effect in",
    "against_mean": "Control mean",
    "estimate": "Estimate",
    "std_error": "Std. error",
    "lower": "Lower bound",
    "upper": "Upper bound",
    "interval": "Interval",
    "p_value": "p",
    "p_holm": "Holm's p",
    "q_value": "Sharpened q",
    "p_stepdown": "Step-down p",
    "p_difference": "p, all groups alike",
    "first_stage": "First stage",
    "trimmed_arm": "Arm trimmed",
    "trimmed_share": "Share trimmed",
    "observed": "N",
    "prespecified": "In the plan",
}


def findings(analysis: Analysis, cautions: Sequence[str]) -> Markup:
    tests, bounds = analysis.tests, analysis.bounds
    shown = markup.messages("caution", analysis.departures) or markup.message("good", "This analysis follows the plan.")
    shown += markup.messages("caution", map(with_directions, cautions)) + _effects(analysis.effects)
    if bounds is not None:
        shown += (
            tag("h3", "Lee bounds: how low or high the effect could be, given attrition")
            + _table(bounds.summary, "Lee bounds")
            + markup.notes("What the bounds assume", bounds.notes)
        )
    if tests is not None:
        chart = markup.picture(tests.chart(), "Each statistic against its distribution if there were no effect")
        shown += (
            tag("h3", f"Randomization tests, from {tests.draws:,} draws")
            + _table(tests.summary, "Randomization tests")
            + markup.folded("What is tested", chart, *map(markup.hint, tests.notes))
        )
    return shown


def _effects(effects: Effects) -> Markup:
    kind = "Effects on those who took up the treatment" if effects.options.received else "Average effects"
    shown = (
        tag("h3", f"{kind}, with {100 * (1 - effects.alpha):g}% intervals")
        + _table(effects.summary.join(effects.table[["against_mean", "observed"]]), "Estimates")
        + markup.picture(effects.chart(), "Forest plot of the estimates in the table above")
        + markup.notes("How they were estimated, and what they assume", effects.notes)
    )
    if len(differences := effects.differences):
        alike = ["against"] * (differences["against"].nunique() == 1)
        shown += tag("h3", "Differences between subgroups") + _table(differences.drop(columns=alike), "Differences")
    return shown


def _table(rows: pd.DataFrame, label: str) -> Markup:
    ends = zip(rows["ci_low"], rows["ci_high"], strict=True)
    rows = rows.assign(interval=[f"{display.number(low)} to {display.number(high)}" for low, high in ends])
    return markup.table(rows, label, _HEADINGS | ({"against_mean": "Its mean"} if "against" in rows else {}))
