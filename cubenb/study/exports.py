"""The assignment as a file: a list for the field team or a survey tool, or the baseline with the arms merged in."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cubenb.arrays import Bools
from cubenb.designs.design import Assignment
from cubenb.designs.drawing import whole_number
from cubenb.display import counted
from cubenb.errors import CubenbError, require_choice
from cubenb.study.atomic import PathLike, new_file, read_current, write_atomically
from cubenb.study.baseline import Baseline
from cubenb.study.lists.field_list import field_list, for_printing
from cubenb.study.lists.masking import render_key
from cubenb.study.lists.merged import merged_bytes
from cubenb.study.lists.printing import printable_bytes
from cubenb.study.lists.survey_tools import SURVEY_TOOLS, survey_bytes
from cubenb.study.spreadsheet import csv_bytes
from cubenb.study.stata import stata_bytes

EXPORT_SUFFIXES = (".csv", ".xlsx", ".dta")


def export_assignment(
    assignment: Assignment,
    path: PathLike,
    *,
    by: str = "row",
    baseline: Baseline | None = None,
    columns: str | Sequence[str] | None = None,
    format: str | None = None,
    wave: int | None = None,
    masked: bool = False,
    key: PathLike | None = None,
    overwrite: bool = False,
) -> Path:
    """Write each unit's arm, cluster and strata as .csv, .xlsx (ready to print) or .dta, by the suffix of `path`.

    Args:
        by: "cluster" gives one row a cluster.
        baseline: the original file, or a table. Alone, it is written whole with the arms beside it; if it has an
            `arm` already, the new one is `assigned_arm`.
        columns: carry only these of the baseline's columns along, such as names and telephone numbers.
        format: "odk", "surveycto" or "redcap", for a .csv file that the tool loads.
        wave: only the rows of this wave, counted from 1. `baseline` may then be that wave's file.
        masked: letters in place of the arms, with no codes or probabilities.
        key: the .csv file that says which letter is which arm; by default `list-key.csv` beside `list.xlsx`.
    """
    target = new_file(path, EXPORT_SUFFIXES, overwrite=overwrite, inputs=[baseline])
    options: dict[str, Any] = {"by": by, "baseline": baseline, "columns": columns, "format": format, "wave": wave}
    for place, content in list_files(assignment, [target], masked, key, overwrite, **options).items():
        write_atomically(place, content)
    return target


def list_files(
    assignment: Assignment, paths: Sequence[Path], masked: bool, key: PathLike | None, overwrite: bool, **options: Any
) -> dict[Path, bytes]:
    """The lists by path, after their key if they are masked. Nothing is written yet."""
    masked = masked or key is not None
    files = {path: render_assignment(assignment, path.suffix, masked=masked, **options) for path in paths}
    if not masked:
        return files
    place = new_file(key or paths[0].with_name(f"{paths[0].stem}-key.csv"), [".csv"], overwrite=True)
    if place.resolve() in (path.resolve() for path in paths):
        raise CubenbError(f"The key needs a file of its own, apart from the list '{place}'.")
    content = render_key(assignment)
    unchanged = read_current(place.parent, place.name) == content
    return {new_file(place, [".csv"], overwrite=overwrite or unchanged, inputs=[options["baseline"]]): content} | files


def render_assignment(
    assignment: Assignment,
    suffix: str,
    *,
    by: str = "row",
    baseline: Baseline | None = None,
    columns: str | Sequence[str] | None = None,
    format: str | None = None,
    masked: bool = False,
    wave: int | None = None,
) -> bytes:
    """The content of such a file."""
    if not isinstance(assignment, Assignment):
        raise CubenbError(f"Only an Assignment can be exported, not a {type(assignment).__name__}. Randomize first.")
    suffix, by = suffix.lower(), require_choice("by", by, ("row", "cluster"))
    tool = None if format is None else SURVEY_TOOLS[require_choice("format", str(format).lower(), list(SURVEY_TOOLS))]
    if tool and suffix != ".csv":
        raise CubenbError(f"A list for {tool.title} is a .csv file, not {suffix}. Change the file's name.")
    rows = None if wave is None else _rows_of_wave(assignment, wave)
    if baseline is not None and columns is None:
        if tool or masked or by != "row" or rows is not None:
            raise CubenbError(
                "The whole baseline goes only with a plain list of every row. Name the columns to carry along, as in "
                'columns=["phone"].'
            )
        return merged_bytes(assignment, suffix, baseline)
    names = [columns] if isinstance(columns, str) else list(() if columns is None else columns)
    coded = tool.coded if tool else suffix == ".dta"
    listed = field_list(
        assignment, suffix, by=by, baseline=baseline, columns=names, masked=masked, coded=coded, rows=rows
    )
    if tool:
        return survey_bytes(listed, tool)
    if suffix == ".xlsx":
        listed, runs = for_printing(listed, assignment.design)
        return printable_bytes(listed.table, runs)
    return (
        csv_bytes(listed.table)
        if suffix == ".csv"
        else stata_bytes(listed.table.reset_index(drop=True), listed.labels, listed.value_labels)
    )


def _rows_of_wave(assignment: Assignment, wave: object) -> Bools:
    design = assignment.design
    if whole_number("wave", wave, least=1) > design.wave_count:
        raise CubenbError(f"The study has {counted(design.wave_count, 'wave')}, so there is no wave {wave}.")
    rows: Bools = design.wave_of_row == wave
    return rows
