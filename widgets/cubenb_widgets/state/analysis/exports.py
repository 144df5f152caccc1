"""What the analysis wizard hands out: the report, the tables and the code. None of it is ever of earlier choices."""

from pathlib import Path
from typing import Any, cast

from cubenb.errors import CubenbError, collect_cautions
from cubenb.inference.analyze import Analysis
from cubenb.report.export import render_analysis
from cubenb_widgets.state.analysis.state import AnalysisState, TableLayout
from cubenb_widgets.state.script import Code, Export, call_text, script

_BOTH = "{'No controls': unadjusted, 'Adjusted': analysis}"


def _current(state: AnalysisState, expected: Analysis | None = None) -> Analysis:
    analysis = state.analysis
    if analysis is None or (expected is not None and analysis is not expected):
        raise CubenbError("The results are not those of your present choices. Go to the Results step first.")
    return analysis


def report_preview(state: AnalysisState) -> str:
    return render_analysis(_current(state), ".html", title=state.title).decode()


def export(state: AnalysisState, suffix: str) -> list[Path]:
    call = Export("export_analysis", "analysis", {"title": state.title} if state.title else {})
    return _written(state, f"report{suffix}", call, _current(state), _current(state))


def export_table(state: AnalysisState, suffix: str) -> list[Path]:
    analysis, layout = _current(state), state.layout
    options = {
        name: getattr(layout, name)
        for name in ("below", "stars")
        if getattr(layout, name) != getattr(TableLayout, name)
    }
    subject, results = "analysis", cast(object, analysis)
    if layout.unadjusted and state.settings().takes_controls:
        with collect_cautions():  # those on the data came with the results
            subject, results = _BOTH, {"No controls": state.analyze(_without_controls(state)), "Adjusted": analysis}
    return _written(state, f"results{suffix}", Export("export_results_table", subject, options), results, analysis)


def _without_controls(state: AnalysisState) -> dict[str, Any]:
    options = {name: value for name, value in state.options().items() if name != "controls"}
    return options | {"estimator": "hajek", "draws": 0}


def _written(state: AnalysisState, name: str, call: Export, subject: object, analysis: Analysis) -> list[Path]:
    paths = state.outbox.collect(
        lambda folder: call.write({call.subject: subject}, folder / name), lambda: _current(state, analysis)
    )
    state.exported = state.exported | {name: call}
    return paths


def code(state: AnalysisState) -> str:
    """Python that repeats the analysis, and writes each file that has been exported."""
    _current(state)
    if state.elsewhere:
        opening = [
            f"baseline = {state.baseline.code()}",
            f"study = {call_text('existing_assignment', 'baseline', **state.elsewhere.options())}",
        ]
    else:
        opening = [f"study = {call_text('load_study', repr(state.study_folder))}"]
    if state.source and state.source.kind == "frame":
        opening.append("# Define `endline` first: it is the data frame that you gave the wizard.")
    else:
        opening.append(f"endline = {state.code() or 'cubenb.example_endline(study)'}")
    further = {"baseline": Code("baseline")} if state.further_columns else {}
    opening += [f"baseline = {state.baseline.code()}"] * len(further)
    models = {"analysis": state.options()}
    if any(call.subject == _BOTH for call in state.exported.values()):
        models["unadjusted"] = _without_controls(state)
    analyses = (
        f"{name} = {call_text('analyze', 'study', 'endline', **each, **further)}" for name, each in models.items()
    )
    return script(
        opening,
        [*analyses, "print(analysis)"],
        [call.text(name) for name, call in state.exported.items()],
    )


def export_code(state: AnalysisState) -> list[Path]:
    return [state.outbox.save("analysis.py", code(state).encode())]
