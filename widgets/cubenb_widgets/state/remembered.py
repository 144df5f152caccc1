"""What both wizards' states share: a folder to write in, and a file of choices that outlives the kernel."""

import json
from pathlib import Path
from typing import Any

from cubenb.errors import CubenbError
from cubenb.study.atomic import PathLike, as_path, write_atomically
from cubenb_widgets.state.incoming import unused_path

_FORMAT = 1


class Located:
    """Paths are taken from `home`, since the user may change directory while the wizard is open."""

    def __init__(self, home: Path | None = None) -> None:
        self.home = home or Path.cwd()

    def locate(self, path: PathLike) -> Path:
        return (self.home / Path(path).expanduser()).resolve()

    def shown(self, path: Path) -> str:
        """A path as seen from the notebook, so that the whole folder can move."""
        home = self.home.resolve()
        return (path.relative_to(home) if path.is_relative_to(home) else path).as_posix()


class Remembered(Located):
    """The file holds names of files and columns and what was typed into fields; never rows, and never a seed."""

    def __init__(self, folder: PathLike, home: Path | None = None) -> None:
        Located.__init__(self, home)
        self.folder = self.locate(as_path(folder))
        self.step = 0
        self.notice = ""
        self._file = self.beside("choices.json")
        self._written: dict[str, Any] | None = None

    @property
    def subtitle(self) -> str:
        return ""

    @property
    def has_choices(self) -> bool:
        return self._file.is_file()

    def beside(self, ending: str) -> Path:
        return self.folder.parent / f"{self.folder.name}-{ending}"

    def _record(self) -> dict[str, Any] | None:
        """The choices as JSON values; None while there is nothing worth keeping."""
        return None

    def _restore(self, record: dict[str, Any]) -> None:
        raise NotImplementedError

    def go(self, step: int) -> None:
        self.step, self.notice = step, ""

    def remember(self) -> None:
        choices = self._record()
        record = choices and {"format": _FORMAT, "step": self.step, **choices}
        if record and record != self._written:
            write_atomically(self._file, json.dumps(record, indent=1).encode())
            self._written = record

    def _recall(self) -> bool:
        """Take up the remembered choices, if there are any. A file that cannot be understood is set aside."""
        if not self.has_choices:
            return False
        try:
            record = json.loads(self._file.read_text(encoding="utf-8"))
            if record["format"] != _FORMAT:
                raise ValueError(record["format"])
            step = int(record["step"])
            self._restore(record)
        except (ValueError, KeyError, TypeError, AttributeError, CubenbError):
            kept = self._file.rename(unused_path(self._file.with_suffix(".unreadable")))
            self._tell(f"Your earlier choices could not be read. Their file is now '{kept.name}'.")
            return False
        self.step = step
        return True

    def _tell(self, sentence: str) -> None:
        self.notice = f"{self.notice} {sentence}".strip()
