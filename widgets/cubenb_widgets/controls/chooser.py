"""The ways to choose a data file or a saved study. They need none of the library's heavy parts."""

from collections.abc import Callable
from pathlib import Path

from cubenb.data.options import SUFFIXES
from cubenb.errors import CubenbError
from cubenb_widgets.controls.files import Described, FileList
from cubenb_widgets.controls.form import Form
from cubenb_widgets.controls.frame import Part, explained
from cubenb_widgets.controls.upload import Upload
from cubenb_widgets.state.studies import study_listing


def file_chooser(ui: Form, chosen: Callable[[Path], None], *buttons: Part) -> Part:
    """A list of data files, an upload and other `buttons`."""
    wizard, failure = ui.wizard, ui.task("upload")

    def failed(error: Exception) -> None:
        failure.show(explained(error if isinstance(error, CubenbError) else CubenbError(f"Upload failed: {error}")))

    def arrived(path: Path) -> None:
        failure.reset()
        wizard.act(lambda: chosen(path))

    files = ui.keep("files", "data", lambda: FileList(wizard, "data file", _data_file, chosen))
    files.refresh()
    upload = ui.keep("upload", "", lambda: Upload(wizard.state.home, arrived, failed))
    return ui.column("chooser", files, ui.row("chooser", upload, *buttons), failure)


def study_chooser(ui: Form, chosen: Callable[[Path], None], elsewhere: Callable[[], None]) -> Part:
    files = ui.keep("files", "study", lambda: FileList(ui.wizard, "study", study_listing, chosen))
    files.refresh()
    return ui.column("studies", files, ui.row("studies", ui.button("My trial was randomized elsewhere", elsewhere)))


def _data_file(path: Path) -> Described:
    if path.suffix.lower() not in SUFFIXES or not path.is_file():
        return None
    size = path.stat().st_size
    return path.name, f"{size / 1e6:,.1f} MB" if size >= 1e6 else f"{max(size / 1e3, 1):.0f} kB"
