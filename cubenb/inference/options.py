"""The options of one analysis, as a `Plan` whose other fields say nothing."""

from collections.abc import Mapping, Sequence
from typing import Any

from cubenb.designs.design import Assignment
from cubenb.designs.plan import Plan
from cubenb.designs.plan.fields import ESTIMATOR_TAKES
from cubenb.display import listed
from cubenb.errors import CubenbError, caution
from cubenb.notes import Note, public_note

Names = str | Sequence[str]
ArmPairs = Sequence[Sequence[str]]
ControlNames = Names | Mapping[str, Names] | None
WeightNames = str | Mapping[str, str] | None
Indices = Mapping[str, Mapping[str, int] | Sequence[str]] | None
Kinds = Mapping[str, str] | None
Families = Mapping[str, Names] | None

_CHANGE_THE_ESTIMATE = ("estimator", "controls", "weights", "received", "reweight", "rounds")


def checked_options(**options: Any) -> Plan:
    """Options of an analysis, checked by the rules for the same fields of a plan."""
    try:
        return Plan(**options, power=1 - 1e-12)
    except CubenbError as refusal:
        message = str(refusal).replace("The plan's ", "").replace("the plan's ", "the ")
        raise CubenbError(message.replace("test_draws", "draws")) from None


def require_assignment(assignment: object) -> None:
    if not isinstance(assignment, Assignment):
        raise CubenbError(
            f"An analysis needs the Assignment, not a {type(assignment).__name__}. Get it from design.randomize(), "
            "cubenb.load_study(folder), or cubenb.existing_assignment() for a trial randomized elsewhere."
        )


def options_for(
    assignment: Assignment, outcomes: Names | None, indices: Indices, index_method: str | None, **others: Any
) -> Plan:
    """Outcomes and kinds default to the plan's, and the name of one of its indices stands for that index."""
    require_assignment(assignment)
    plan = assignment.plan
    named = plan.analysed_outcomes if outcomes is None else checked_options(outcomes=outcomes).outcomes
    if indices is None:
        wanted = checked_options(outcomes=named, families=others.get("families")).analysed_outcomes
        indices = {name: items for name, items in plan.indices.items() if name in wanted}
    elif outcomes is None:
        kept = checked_options(indices=indices).indices
        named = tuple(name for name in named if name in kept or name not in plan.indices)
    method = plan.index_method if index_method is None else index_method
    others["kinds"] = {**plan.kinds, **checked_options(kinds=others.get("kinds")).kinds}
    options = checked_options(outcomes=named, indices=indices, index_method=method, **others)
    if not options.analysed_outcomes:
        unplanned = " The study's plan names none." if outcomes is None else ""
        raise CubenbError(f'Name the endline columns to analyse, as in outcomes=["income"].{unplanned}')
    return options


def options_over_plan(
    assignment: Assignment, outcomes: Names | None, indices: Indices, index_method: str | None, **given: Any
) -> Plan:
    """The options that were given, and the plan's for the rest, less what no longer applies."""
    require_assignment(assignment)
    plan = assignment.plan
    options = {name: getattr(plan, name) if value is None else value for name, value in given.items()}
    takes = ESTIMATOR_TAKES[checked_options(estimator=options["estimator"]).estimator]
    if given["controls"] is None and "controls" not in takes:
        options["controls"] = None
    if given["variance"] is None and plan.variance not in takes:
        options["variance"] = Plan.variance
    if given["families"] is None:
        analysed = options_for(assignment, outcomes, indices, index_method).analysed_outcomes
        folded = {name.casefold() for name in analysed}
        left = {name: [each for each in some if each.casefold() in folded] for name, some in plan.families.items()}
        options["families"] = {name: some for name, some in left.items() if some}
    return options_for(assignment, outcomes, indices, index_method, **options)


def unfollowed_plan(assignment: Assignment, options: Plan) -> list[Note]:
    """For a call that takes its outcomes from the plan, and so may be thought to take the rest from it too."""
    others = [name for name in _CHANGE_THE_ESTIMATE if getattr(assignment.plan, name) != getattr(options, name)]
    said = (
        f"This is not the planned analysis: it takes the plan's outcomes, but not its {listed(others)}. "
        "To run the plan as it was filed, use cubenb.analyze."
    )
    notes = [public_note("plan", said)] if others else []
    for note in notes:
        caution(note)
    return notes
