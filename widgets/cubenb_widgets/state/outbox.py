"""The folder of a wizard's exports."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from cubenb.errors import caution
from cubenb.notes import private_note
from cubenb.study.atomic import write_atomically
from cubenb_widgets.state.incoming import unused_path


class Outbox:
    """Holds the latest of each file. An earlier one, which the user may have edited, moves to `earlier/`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def save(self, name: str, content: bytes) -> Path:
        path = self.folder / name
        if path.is_file() and path.read_bytes() != content:
            self._set_aside(path)
        return write_atomically(path, content)

    def collect(self, write: Callable[[Path], object], still_wanted: Callable[[], object]) -> list[Path]:
        """Save the files that `write` puts in an empty folder, unless `still_wanted` then raises."""
        self.folder.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".export-", dir=self.folder.parent) as workshop:
            write(Path(workshop))
            still_wanted()
            return [self.save(path.name, path.read_bytes()) for path in sorted(Path(workshop).iterdir())]

    def clear(self) -> None:
        """Move every file out of the way, so that no list of a replaced draw is taken for the new one."""
        for path in sorted(self.folder.glob("*")):
            try:
                if path.is_file():
                    self._set_aside(path)
            except OSError:  # Windows moves no file that is open in Excel, and the new draw is saved already
                caution(
                    private_note(
                        "export",
                        f"'{path.name}' in '{self.folder.name}' is of the replaced draw and could not be moved. "
                        "Delete it.",
                    )
                )

    def _set_aside(self, path: Path) -> None:
        written = datetime.fromtimestamp(path.stat().st_mtime)
        target = self.folder / "earlier" / f"{written:%Y-%m-%d-%H%M}-{path.name}"
        target.parent.mkdir(exist_ok=True)
        path.rename(unused_path(target))
