"""A list of folders and files on the machine that runs the kernel."""

from collections.abc import Callable
from pathlib import Path

import ipywidgets
from markupsafe import Markup

from cubenb_widgets.controls.field import Field
from cubenb_widgets.controls.frame import Wizard
from cubenb_widgets.controls.markup import tag
from cubenb_widgets.controls.panel import Panel

_MOST_LISTED = 500

Described = tuple[str, str] | None  # what to call a path and what to say of it, if it is of the kind wanted


class FileList(ipywidgets.Box):  # type: ignore[misc]
    """Lists the paths that `describe` describes, and calls `chosen` when one is clicked. Other folders open."""

    def __init__(
        self, wizard: Wizard, noun: str, describe: Callable[[Path], Described], chosen: Callable[[Path], None]
    ) -> None:
        self._wizard, self._noun, self._describe, self._chosen = wizard, noun, describe, chosen
        self._directory = wizard.state.locate(".")
        typing = ipywidgets.Text(description=f"Choose a {noun} below, or paste its path", continuous_update=False)
        self._path = Field(wizard, typing, self._typed)
        self._list = Panel(open=lambda key, _: wizard.act(lambda: self._open(Path(key))))
        super().__init__([self._path, self._list], _dom_classes=["cubenb-stack", "cubenb-tight"])
        self._path.show(str(self._directory))

    def _typed(self, text: str) -> None:
        # Windows' "Copy as path" adds quotation marks.
        path = self._wizard.state.locate(text.strip().strip('"'))
        if path.exists():
            self._open(path)
        else:
            self._path.show(text, problem="There is no file or folder with that path. Check its spelling.")

    def _open(self, path: Path) -> None:
        if path.is_dir() and not self._describe(path):
            self._show(path)
        else:
            self._show(path.parent)
            self._chosen(path)

    def _show(self, directory: Path) -> None:
        next(directory.iterdir(), None)  # a folder that is not ours to read is refused here
        self._directory = directory
        self._path.show(str(directory))

    def refresh(self) -> None:
        wanted, folders, directory = [], [], self._directory
        while not directory.exists():
            directory = directory.parent
        for path in sorted(directory.iterdir(), key=lambda path: path.name.casefold()):
            try:
                if path.name.startswith((".", "~$", "__pycache__")):
                    continue
                if described := self._describe(path):
                    wanted.append(_entry(path, tag("b", described[0]), described[1]))
                elif path.is_dir():
                    folders.append(_entry(path, f"{path.name}/", "folder"))
            except OSError:
                continue  # not ours to read
        rows = [_entry(directory.parent, "↑ Up one folder", "")] if directory.parent != directory else []
        rows += (wanted + folders)[:_MOST_LISTED]
        if len(wanted) + len(folders) > _MOST_LISTED:
            rows.append(tag("p", f"Only the first {_MOST_LISTED} are listed. Paste the path of any other."))
        if not wanted:
            rows.append(tag("p", f"This folder holds no {self._noun}."))
        self._list.show(tag("div", *rows, class_="cubenb-list cubenb-files", role="group", aria_label="Files"))


def _entry(path: Path, name: str, about: str) -> Markup:
    parts = tag("span", name, class_="cubenb-column"), tag("span", about, class_="cubenb-kind")
    return tag("button", *parts, type="button", data_action="open", data_key=str(path))
