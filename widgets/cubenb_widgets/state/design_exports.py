"""What the design wizard hands out: documents, the list and the code. All of it is refused while the draw is stale."""

from collections.abc import Sequence
from pathlib import Path

from cubenb.balance.check import check_balance
from cubenb.data.provenance import provenance_of
from cubenb.designs.design import Design
from cubenb.errors import CubenbError
from cubenb.progress import ProgressCallback
from cubenb.report.balance.table import render_balance_table
from cubenb.report.export import render_plan
from cubenb.study.exports import render_assignment
from cubenb_widgets.state.design import DesignState

_DEFAULTS: dict[str, object] = {"moments": 1, "probability": 0.5, "method": "cube", "landing": "auto"}


def plan_document(state: DesignState, suffix: str, *, restricted: bool = False, fragment: bool = False) -> bytes:
    """The plan as the form has it, before the draw or after. This saves nothing."""
    source = state.design() if state.saved is None else state.assignment()
    plan = state.plan(state.design())
    return render_plan(source, suffix, plan=plan, restricted=restricted, fragment=fragment and suffix == ".tex")


def export(
    state: DesignState, what: str, suffix: str, options: Sequence[str] = (), progress: ProgressCallback | None = None
) -> Path:
    """Write the "plan", "assignment" or "balance" table.

    `options` may hold "restricted" and "fragment" for the first, "merged" for the second, "every line" for the third.
    """
    inputs = state.table, state.choices, state.entries
    if what == "plan" and state.saved is None:
        name, content = "plan-before-draw", plan_document(state, suffix, fragment="fragment" in options)
    else:
        assignment = state.save_plan()
        if what == "plan":
            name = "plan-restricted" if "restricted" in options else "plan"
            content = plan_document(state, suffix, restricted="restricted" in options, fragment="fragment" in options)
        elif what == "balance":
            name = "balance-table-restricted" if "every line" in options else "balance-table"
            balance = check_balance(assignment, extra=state.extra, progress=progress or False)
            content = render_balance_table(balance, suffix, restricted="every line" in options)
        else:
            baseline = assignment.design.data if "merged" in options else None
            name = "assignment" if baseline is None else "baseline-with-assignment"
            content = render_assignment(assignment, suffix, baseline=baseline)
    if progress:
        progress(1, 1)  # the last chance to cancel
    if inputs != (state.table, state.choices, state.entries):
        raise CubenbError("Something was changed while the file was being made, so it was not saved. Export it again.")
    return state.outbox.save(name + suffix, content)


def code(state: DesignState) -> str:
    """Python that gives exactly this assignment, when run in the notebook's folder."""
    assignment = state.assignment()
    design, source = assignment.design, state.source
    if assignment.seed is None:
        raise CubenbError("This trial was randomized elsewhere, so there is no seed to draw from.")
    if source and source.kind == "file":
        options = "".join(f", {name}={value!r}" for name, value in provenance_of(design.data).read_options.items())
        data = f"cubenb.read_table({source.path!r}{options})"
    elif source and source.kind == "example":
        data = "cubenb.example_data()"
    else:
        data = f"cubenb.load_study({state.shown(state.folder)!r}).design.data"
    arguments = [f"    {name}={value!r}," for name, value in _needed_options(state, design).items()]
    lines = [f"data = {data}", "design = cubenb.Design(", "    data,", *arguments, ")"]
    return "\n".join(["import cubenb", "", *lines, f"assignment = design.randomize(seed={assignment.seed})"])


def _needed_options(state: DesignState, design: Design) -> dict[str, object]:
    options = state.choices.options(list(design.used_columns))
    return {name: value for name, value in options.items() if value and value != _DEFAULTS.get(name)}
