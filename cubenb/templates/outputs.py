"""What a running template shows and saves."""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import pandas as pd

from cubenb.charts.render import Picture, show
from cubenb.charts.style import Chart
from cubenb.designs.design import Assignment
from cubenb.errors import CubenbWarning
from cubenb.simulation.runner import Runner
from cubenb.study.atomic import PathLike, as_path, write_atomically
from cubenb.study.exports import render_assignment
from cubenb.study.lists.masking import render_key
from cubenb.study.save import save_with_documents
from cubenb.study.spreadsheet import csv_bytes

if TYPE_CHECKING:
    from IPython.display import HTML

    from cubenb.report.results.models import Results


class _HasTable(Protocol):
    @property
    def table(self) -> pd.DataFrame: ...


Result = TypeVar("Result", bound=_HasTable)


class Outputs:
    """A template's output folder. Each method saves its argument there, and returns it for the notebook to show."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = as_path(str(folder))

    def figure(self, name: str, chart: Chart) -> Picture:
        picture = show(chart)
        write_atomically(self.folder / "figures" / f"{name}.svg", picture.svg.encode("utf-8"))
        return picture

    def table(self, name: str, result: Result) -> Result:
        write_atomically(self.folder / "tables" / f"{name}.csv", csv_bytes(result.table))
        return result

    def journal_table(self, results: "Results", *, stars: bool) -> "HTML":
        """In every format that a paper needs."""
        from IPython.display import HTML

        from cubenb.report.results.table import render_results_table

        suffixes = (".html", ".tex", ".docx", ".xlsx", ".csv", ".dta")
        files = {suffix: render_results_table(results, suffix, stars=stars) for suffix in suffixes}
        for suffix, content in files.items():
            write_atomically(self.folder / "tables" / f"results{suffix}", content)
        page = files[".html"].decode()
        figure = page[page.index("<figure") : page.index("</main>")]
        return HTML(f'<div class="tex2jax_ignore mathjax_ignore">{figure}</div>')  # type: ignore[no-untyped-call]

    def study(self, assignment: Assignment, *, overwrite: bool, reason: str, **listing: Any) -> Assignment:
        """With its plan and its field list, in one step, so that neither describes another draw."""
        from cubenb.report.export import render_plan

        suffix = ".csv" if listing.get("format") else ".xlsx"
        documents: dict[str, Callable[[Assignment], bytes]] = {"plan.html": partial(render_plan, suffix=".html")}
        if any(listing.values()):
            documents[f"field-list{suffix}"] = partial(render_assignment, suffix=suffix, **listing)
        if listing.get("masked"):
            documents["field-list-key.csv"] = render_key
        return save_with_documents(assignment, self.folder, documents, overwrite=overwrite, reason=str(reason))

    def runner(self, workers: int | None, scheduler: str) -> Runner:
        return Runner(
            workers=workers, scheduler=scheduler or None, checkpoints=self.folder / "checkpoints", progress=True
        )


def show_cautions_plainly() -> None:
    """Print each caution once, as a sentence, without the file and line that Python would add."""
    usual, seen = warnings.showwarning, set[str]()

    def show_warning(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, CubenbWarning):
            usual(message, category, *where, **more)
        elif str(message) not in seen:
            seen.add(str(message))
            print(f"Caution: {message}", file=sys.stderr)

    warnings.showwarning = show_warning
