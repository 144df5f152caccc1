"""Buttons that write a file and download it."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from cubenb.progress import ProgressCallback
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.form import Form
from cubenb_widgets.controls.frame import Part
from cubenb_widgets.controls.markup import tag

Export = Callable[[str, ProgressCallback], list[Path]]  # from a suffix to the files, the main one first

DOCUMENTS = (".pdf", ".docx", ".html", ".md", ".tex")
_FORMATS = {
    ".pdf": "PDF",
    ".docx": "Word",
    ".html": "HTML",
    ".md": "Markdown",
    ".tex": "LaTeX",
    ".csv": "CSV",
    ".xlsx": "Excel",
    ".dta": "Stata",
    ".py": "Save the script",
}


class Exporter:
    """The documents of one step, and the ticks that are read when a button is pressed."""

    def __init__(self, ui: Form) -> None:
        self._ui = ui
        self.ticked = {"download"}

    def tick(self, name: str, label: str) -> Part:
        return self._ui.tick(label, name in self.ticked, lambda _: self.ticked.symmetric_difference_update([name]))

    def downloading(self) -> Part:
        return self.tick("download", "Download each file as well")

    def document(
        self,
        title: str,
        explanation: str,
        suffixes: Sequence[str],
        export: Export,
        *options: Part,
        below: Sequence[Part] = (),
        inputs: Sequence[object],
        enabled: bool = True,
    ) -> Part:
        """A button for each format. A message about a saved file goes when its `inputs` change."""
        ui, task = self._ui, self._ui.task(title)
        task.is_new(*inputs)

        def written(paths: list[Path]) -> None:
            main, *others = (tag("b", ui.wizard.state.shown(path)) for path in paths)
            if downloaded := "download" in self.ticked:
                ui.wizard.download(paths[0].name, paths[0].read_bytes())
            beside = (tag("p", "Beside it is ", other, ".") for other in others)
            task.add(markup.message("good", "Saved as ", main, ", and downloaded." if downloaded else ".", *beside))

        def button(suffix: str) -> Part:
            start = partial(task.start, "Writing the file", partial(export, suffix), written)
            made = ui.button(_FORMATS[suffix], start, enabled=enabled, key=title + suffix)
            made.tooltip = f"{title}: {_FORMATS[suffix]}"
            return made

        about = ui.panel(f"about {title}", tag("b", title) + markup.hint(explanation))
        buttons = ui.box(title, "stack tight", ui.row(title, *map(button, suffixes)), *options)
        return ui.box(title, "stack export", ui.box(title, "export-line", about, buttons), *below, task)

    def code(self, text: Callable[[], str], about: str, export: Callable[[], list[Path]]) -> Part:
        def content() -> list[Part]:
            script = text()
            saving = self.document("Script", about, [".py"], lambda *_: export(), inputs=[script])
            return [self._ui.panel("code", tag("pre", script, tabindex=0, role="region", aria_label="Code")), saving]

        return self._ui.fold("Show code", "a script that repeats what you did here", content)

    def preview(self, noun: str, page: Callable[[], str], inputs: Sequence[object]) -> Part:
        def content() -> list[Part]:
            task = self._ui.task("preview")
            html = task.result(f"Writing the {noun}", inputs, lambda _: page())
            return [task, self._ui.panel("preview", markup.document(html, f"Preview of the {noun}") if html else "")]

        return self._ui.fold(f"Preview the {noun}", "", content)
