"""What the analysis wizard hands out: the report, the tables and the code. None of it is ever of earlier choices."""

from pathlib import Path

from cubenb.errors import CubenbError
from cubenb.inference.analyze import Analysis
from cubenb.report.export import render_analysis
from cubenb_widgets.state.analysis.state import AnalysisState
from cubenb_widgets.state.script import Export, call_text, script


def _current(state: AnalysisState, expected: Analysis | None = None) -> Analysis:
    analysis = state.analysis
    if analysis is None or (expected is not None and analysis is not expected):
        raise CubenbError("The results are not those of your present choices. Go to the Results step first.")
    return analysis


def report_preview(state: AnalysisState) -> str:
    return render_analysis(_current(state), ".html", title=state.title).decode()


def export(state: AnalysisState, suffix: str) -> list[Path]:
    analysis = _current(state)
    name, call = f"report{suffix}", Export("export_analysis", "analysis", {"title": state.title} if state.title else {})
    paths = state.outbox.collect(
        lambda folder: call.write({"analysis": analysis}, folder / name), lambda: _current(state, analysis)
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
    return script(
        opening,
        [f"analysis = {call_text('analyze', 'study', 'endline', **state.options())}", "print(analysis)"],
        [call.text(name) for name, call in state.exported.items()],
    )


def export_code(state: AnalysisState) -> list[Path]:
    return [state.outbox.save("analysis.py", code(state).encode())]
