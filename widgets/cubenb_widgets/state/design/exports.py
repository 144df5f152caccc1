"""What the design wizard hands out: documents, lists and the code. All of it is refused while the draw is stale."""

from collections.abc import Sequence
from pathlib import Path

from cubenb.balance.check import check_balance
from cubenb.designs.design import Assignment
from cubenb.designs.plan import Plan
from cubenb.errors import CubenbError, collect_cautions
from cubenb.progress import ProgressCallback
from cubenb.report.export import render_plan
from cubenb.study.load import load_study
from cubenb_widgets.state.design.state import DesignState
from cubenb_widgets.state.script import Export, call_text, script

_DEFAULTS: dict[str, object] = {"moments": 1, "probability": 0.5, "method": "cube", "landing": "auto"}
_STUDY, _BALANCE, _BASELINE = "study", "balance", "design.data"


def plan_preview(state: DesignState) -> str:
    """The plan as the form has it, before the draw or after, as a web page. This saves nothing."""
    source = state.design() if state.saved is None else state.assignment()
    return render_plan(source, ".html", plan=state.plan(state.design())).decode()


def export(
    state: DesignState, what: str, suffix: str, options: Sequence[str] = (), progress: ProgressCallback | None = None
) -> list[Path]:
    """Write the "plan", "assignment", "merged" baseline or "balance" table; return the files with that one first.

    `options` may hold "restricted" and "fragment" for the plan, and "every line" for the table.
    """
    inputs = state.table, state.choices, state.entries
    fragment = {"fragment": True} if "fragment" in options and suffix == ".tex" else {}
    if what == "plan" and state.saved is None:
        name, call = "plan-before-draw", Export("export_plan", "design", fragment, {"plan": "plan"})
        values: dict[str, object] = {"design": state.design(), "plan": state.plan(state.design())}
    else:
        assignment = state.save_plan()
        with collect_cautions():  # they were shown when it was opened
            values = {_STUDY: load_study(state.folder), _BASELINE: assignment.design.data}
        if what == "plan":
            restricted = {"restricted": True} if "restricted" in options else {}
            name, call = "plan" + "-restricted" * len(restricted), Export("export_plan", _STUDY, restricted | fragment)
        elif what == "balance":
            restricted = {"restricted": True} if "every line" in options else {}
            name = "balance-table" + "-restricted" * len(restricted)
            call = Export("export_balance_table", _BALANCE, restricted)
            values[_BALANCE] = check_balance(assignment, extra=state.extra, progress=progress or False)
        elif what == "merged":
            name = "baseline-with-assignment"
            call = Export("export_assignment", _STUDY, {"overwrite": True}, {"baseline": _BASELINE})
        else:
            table, expression = state.listed_table(), _BASELINE
            if table is not state.table and table.code:
                values[expression := table.code] = table.data
            name, call = state.field_list.export(assignment.design, expression)

    def still_wanted() -> None:
        if progress:
            progress(1, 1)  # the last chance to cancel
        if inputs != (state.table, state.choices, state.entries):
            raise CubenbError("Something changed while the file was being made, so it was not saved. Export it again.")

    name += suffix
    paths = state.outbox.collect(lambda folder: call.write(values, folder / name), still_wanted)
    if state.saved:  # a plan from before the draw is a record of that day, which no script should write again
        state.exported = state.exported | {name: call}
    return sorted(paths, key=lambda path: path.name != name)


def _drawing(state: DesignState, assignment: Assignment, study: str) -> list[str]:
    if assignment.later_waves:
        return [
            f"assert {call_text('verify_study', repr(state.shown(state.folder)))}  # draws every wave again",
            f"assignment = {study}",
            "design = assignment.design",
        ]
    example = state.source is not None and state.source.kind == "example"
    data = state.code() or ("cubenb.example_data()" if example else f"{study}.design.data")
    options = state.choices.options(list(assignment.design.used_columns))
    needed = {name: value for name, value in options.items() if value and value != _DEFAULTS.get(name)}
    empty = Plan().to_json()
    planned = {name: value for name, value in state.plan(assignment.design).to_json().items() if value != empty[name]}
    return [
        f"data = {data}",
        f"design = {call_text('Design', 'data', **needed)}",
        f"plan = {call_text('Plan', **planned)}",
        f"assignment = design.randomize(seed={assignment.seed}, plan=plan)",
    ]


def code(state: DesignState) -> str:
    """Python that draws exactly this assignment, and writes each file that has been exported."""
    assignment = state.assignment()
    if assignment.seed is None:
        raise CubenbError("This trial was randomized elsewhere, so there is no seed to draw from.")
    study = call_text("load_study", repr(state.shown(state.folder)))
    subjects = {each.subject for each in state.exported.values()}
    extra = {"extra": list(state.extra)} if state.extra else {}
    prepared = {
        _STUDY: f"study = {study}  # the same draw as it was saved, with its date and history",
        _BALANCE: f"balance = {call_text('check_balance', 'assignment', **extra)}",
    }
    return script(
        _drawing(state, assignment, study),
        [line for subject, line in prepared.items() if subject in subjects],
        [call.text(name) for name, call in state.exported.items()],
    )


def export_code(state: DesignState) -> list[Path]:
    state.save_plan()
    return [state.outbox.save("design.py", code(state).encode())]
