"""Run a template through papermill, and write the executed notebook and its HTML."""

import logging
import re
import sys
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any

import nbformat
import papermill
from nbclient.exceptions import DeadKernelError

from cubenb.errors import CubenbError
from cubenb.progress import COMPILING_NOTICE
from cubenb.study.atomic import PathLike, as_path, write_atomically
from cubenb.templates.catalogue import Template, find_template
from cubenb.templates.kernel import OwnKernelManager

_KERNEL_START_SECONDS = 300
_SECTION = re.compile(r"^## (.+)$", re.MULTILINE)
# A progress bar redraws its line after each carriage return, and ends by blanking it.
_PASSING = re.compile(rf"[^\r\n]*\r(?!\n)|{re.escape(COMPILING_NOTICE)}\s*")


@dataclass(frozen=True)
class Report:
    notebook: Path
    html: Path


def run_template(
    name: str, parameters: Mapping[str, object] | None = None, *, out: PathLike, progress: bool = False
) -> Report:
    """Run the template `name` in the current folder. Everything that it makes goes to `out`."""
    template, folder = find_template(name), as_path(out)
    if "out" in (parameters or {}):
        raise CubenbError("Give the output folder with out=, not as a parameter.")
    values = template.accept({**(parameters or {}), "out": folder})
    _require_writable(folder)

    with TemporaryDirectory() as scratch, ThreadPoolExecutor(1) as meanwhile:
        meanwhile.submit(import_module, "cubenb.templates.page")  # this process only waits for the kernel
        executed = Path(scratch) / "executed.ipynb"
        try:
            _execute(template, values, executed, progress)
        except papermill.PapermillExecutionError as error:
            if error.ename == "CubenbError":
                raise CubenbError(error.evalue) from None
            failed = write_atomically(folder / f"{template.name}-failed.ipynb", executed.read_bytes())
            raise CubenbError(
                f"The template '{template.name}' stopped on {error.ename}: {error.evalue}\n{failed} shows where."
            ) from None
        except KeyboardInterrupt:
            # asyncio would later print the abandoned cell's traceback.
            logging.getLogger("asyncio").addFilter(lambda record: "NotebookClient" not in record.getMessage())
            raise
        except DeadKernelError:
            raise CubenbError(
                f"The Python process that ran '{template.name}' was interrupted or ran out of memory. "
                "Run the command again: a simulation resumes where it stopped."
            ) from None
        notebook = _tidied(nbformat.reads(executed.read_text(encoding="utf-8"), 4))  # type: ignore[no-untyped-call]

    from cubenb.templates.page import render_page

    text: str = nbformat.writes(notebook)  # type: ignore[no-untyped-call]
    return Report(
        write_atomically(folder / f"{template.name}-report.ipynb", text.encode("utf-8")),
        write_atomically(
            folder / f"{template.name}-report.html", render_page(template, values, notebook).encode("utf-8")
        ),
    )


def _require_writable(folder: Path) -> None:
    """Find out before the work, and without making the folder."""
    try:
        nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
        TemporaryFile(dir=nearest).close()
    except (OSError, StopIteration) as error:
        raise CubenbError(f"Cannot write to '{folder}': it is not a folder, or it is read-only.") from error


def _execute(template: Template, values: dict[str, object], executed: Path, progress: bool) -> None:
    sections = [title for cell in _cells(template) for title in _section_titles(cell)]

    def announce(cell: Any, cell_index: int) -> None:
        for title in _section_titles(cell):
            print(f"[{sections.index(title) + 1}/{len(sections)}] {title}", file=sys.stderr, flush=True)

    papermill.execute_notebook(
        _literal(template.path),
        _literal(executed),
        parameters=values,
        kernel_manager_class=OwnKernelManager,
        start_timeout=_KERNEL_START_SECONDS,
        request_save_on_cell_execute=False,
        progress_bar=False,
        on_cell_start=announce if progress else None,
        stderr_file=sys.stderr if progress else None,
    )


def _cells(template: Template) -> Any:
    return nbformat.reads(template.path.read_text(encoding="utf-8"), 4).cells  # type: ignore[no-untyped-call]


def _section_titles(cell: Any) -> list[str]:
    return _SECTION.findall(cell.source) if cell.cell_type == "markdown" else []


def _literal(path: Path) -> str:
    """papermill takes braces in a path for placeholders."""
    return str(path).replace("{", "{{").replace("}", "}}")


def _tidied(notebook: Any) -> Any:
    """Without progress bars or the notice of compiling, and without papermill's note of paths on this computer."""
    for key in ("input_path", "output_path"):
        notebook.metadata.papermill.pop(key, None)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            messages = [output for output in cell.outputs if output.get("name") == "stderr"]
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
            if text := _PASSING.sub("", "".join(output.text for output in messages)).strip():
                messages[0].text = text + "\n"
                cell.outputs.insert(0, messages[0])
    return notebook
