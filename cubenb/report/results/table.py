"""The results table of a paper, in the format that a suffix names."""

import re
from collections.abc import Mapping, Sequence
from importlib import import_module
from numbers import Real
from pathlib import Path
from typing import Any

from cubenb.display import counted
from cubenb.errors import CubenbError, caution, require_choice, suggest
from cubenb.notes import public_note
from cubenb.report import document as doc
from cubenb.report.export import FORMATS, checked_flag, checked_suffix
from cubenb.report.formats.latex import render_table
from cubenb.report.results.excel import workbook_bytes
from cubenb.report.results.models import Model, Results, models_of, tidy_rows
from cubenb.report.results.note import note_sentences
from cubenb.report.results.sheet import BELOW, P_VALUES, ResultsSheet, Style
from cubenb.study.atomic import PathLike, as_path, write_atomically
from cubenb.study.spreadsheet import csv_bytes
from cubenb.study.stata import stata_bytes

SUFFIXES = (".tex", ".docx", ".xlsx", ".html", ".pdf", ".md", ".csv", ".dta")
_USUAL_STARS = (0.1, 0.05, 0.01)
_STATA_LABELS = {
    "label": "Label of the outcome",
    "std_error": "Standard error",
    "ci_low": "Confidence interval, lower end",
    "ci_high": "Confidence interval, upper end",
    "against": "Arm that it is compared with",
    "against_mean": "Mean in the arm that it is compared with",
    "observed": "N with an outcome",
    "df": "Degrees of freedom",
    "p_difference": "p-value: same effect in all groups of the column",
    **P_VALUES,
}


def export_results_table(
    results: Results,
    path: PathLike,
    *,
    title: str = "Treatment effects",
    stars: bool | Sequence[float] = False,
    below: str = "std_error",
    p_values: str | Sequence[str] | None = None,
    labels: Mapping[str, str] | None = None,
    decimals: int | None = None,
    restricted: bool = False,
) -> Path:
    """Write effects as a journal prints them, with a note on how they were estimated.

    Args:
        results: what `estimate_effects` or `analyze` returned; or several, side by side, as `{"Adjusted": result}`.
        path: ends in .tex, .docx, .xlsx, .html, .pdf or .md for the table, or in .csv or .dta for its tidy rows.
        title: the table's caption.
        stars: True for 10%, 5% and 1%, or the levels. They always follow the unadjusted p-value.
        below: what stands under an estimate: "std_error", "p_value" or "interval".
        p_values: which to show, of "p_value", "p_holm", "q_value", "p_randomization" and "p_stepdown". By default
            those of the families, or else Holm's.
        labels: `{column: label}` for outcomes and subgroups, in place of the file's variable labels.
        decimals: for every outcome. By default each gets what its standard errors need.
        restricted: also show subgroups of very few people, which are otherwise withheld.
    """
    options = {"stars": stars, "below": below, "p_values": p_values, "labels": labels, "decimals": decimals}
    content = render_results_table(results, as_path(path).name, title=title, restricted=restricted, **options)
    return write_atomically(path, content)


def render_results_table(
    results: Results,
    name: str,
    *,
    title: str = "Treatment effects",
    labels: Any = None,
    restricted: bool = False,
    **style: Any,
) -> bytes:
    """What `export_results_table` would write to a file with this name, or this suffix."""
    stem, dot, ending = name.rpartition(".")
    suffix = checked_suffix(dot + ending if dot or f".{ending}" in SUFFIXES else "", SUFFIXES, "A results table")
    if not isinstance(title, str):
        raise CubenbError(f"The title must be text, not {title!r}.")
    models = models_of(results, restricted=checked_flag("restricted", restricted))
    sheet = ResultsSheet(models, _labels(models, labels), _style(models, **style))
    if withheld := sum(model.withheld for model in models):
        said = f"The results table withholds {counted(withheld, 'estimate')} for subgroups of very few people."
        caution(public_note("export", f"{said} For all of them, ask for the restricted version (restricted=True)."))
    notes, tidy = note_sentences(sheet), tidy_rows(models, sheet.labels)
    if suffix in (".csv", ".dta"):
        return csv_bytes(tidy) if suffix == ".csv" else stata_bytes(tidy, _STATA_LABELS, {})
    if suffix == ".xlsx":
        return workbook_bytes(sheet, title, notes, tidy)
    # The key is LaTeX's label, so two tables in one paper must not share it.
    table = sheet.table(re.sub("[^A-Za-z0-9]+", "-", stem).strip("-") or "results", title, " ".join(notes))
    if suffix == ".tex":
        return render_table(table)
    content: bytes = import_module(f"cubenb.report.formats.{FORMATS[suffix]}").render(doc.Document("", "", [], [table]))
    return content


def _labels(models: Sequence[Model], given: object) -> dict[str, str]:
    labels: dict[str, str] = {}
    for model in reversed(models):
        labels |= {**model.effects.subgroup_labels, **model.effects.labels}
    if given is not None and not (isinstance(given, Mapping) and all(isinstance(text, str) for text in given.values())):
        raise CubenbError(f'labels must be like {{"income": "Monthly income"}}, not {given!r}.')
    for name in (name for name in given or () if name not in labels):
        raise CubenbError(
            f"The results have no outcome or subgroup column '{name}' to label. {suggest(name, list(labels))}"
        )
    return labels | dict(given or {})


def _style(
    models: Sequence[Model], stars: Any = False, below: Any = "std_error", p_values: Any = None, decimals: Any = None
) -> Style:
    levels = _USUAL_STARS if stars is True else () if stars is False or stars is None else stars
    if not isinstance(levels, list | tuple) or not all(isinstance(x, Real) and 0 < float(x) < 1 for x in levels):
        raise CubenbError(f"stars must be True, False or levels such as [0.05, 0.01], not {stars!r}.")
    if decimals is not None and (isinstance(decimals, bool) or decimals not in range(13)):
        raise CubenbError(f"decimals must be a whole number from 0 to 12, not {decimals!r}.")
    return Style(
        require_choice("below", below, BELOW),
        tuple(sorted(set(map(float, levels)), reverse=True)),
        _p_values(models, p_values, below),
        None if decimals is None else int(decimals),
    )


def _p_values(models: Sequence[Model], asked: Any, below: str) -> tuple[str, ...]:
    held = [name for name in P_VALUES if any(name in model.rows for model in models)]
    if asked is None:
        adjusted: list[str] = [name for name in ("q_value", "p_stepdown") if name in held]
        adjusted = adjusted or ["p_holm"] * any(len(model.rows) > 1 for model in models)
        plain = ["p_value"] * (len(models) == 1 and below != "p_value")
        return (*plain, *["p_randomization"] * ("p_randomization" in held and len(adjusted) < 2), *adjusted)
    names = [
        require_choice("p_values", x, list(P_VALUES)) for x in (asked if isinstance(asked, list | tuple) else [asked])
    ]
    for name in (name for name in names if name not in held):
        raise CubenbError(
            f"The results have no {name}. q_value needs families=; p_randomization needs analyze; p_stepdown needs "
            "both."
        )
    return tuple(dict.fromkeys(names))
