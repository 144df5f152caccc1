"""Uploads of any size. `ipywidgets.FileUpload` fails silently above 10 MiB, and keeps the bytes in the notebook."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import traitlets

from cubenb.data.options import SUFFIXES
from cubenb.errors import CubenbError
from cubenb_widgets.controls.scripted import Scripted, script
from cubenb_widgets.state.incoming import IncomingFile


class Upload(Scripted):
    """Writes the user's file into `directory`, then calls `arrived` with its path, or `failed` with the reason."""

    _esm = script("upload.js")
    accept = traitlets.Unicode(",".join(SUFFIXES)).tag(sync=True)

    def __init__(self, directory: Path, arrived: Callable[[Path], None], failed: Callable[[Exception], None]) -> None:
        super().__init__()
        self._directory, self._arrived, self._failed = directory, arrived, failed
        self._upload = ""
        self._file: IncomingFile | None = None
        self.add_class("cubenb-upload")
        self.on_msg(self._receive)

    def _receive(self, _widget: object, event: dict[str, Any], buffers: Sequence[memoryview]) -> None:
        if event["event"] != "start" and event["upload"] != self._upload:
            return
        try:
            self._advance(event, buffers)
        except (CubenbError, OSError) as error:
            self._end()
            self._failed(error)

    def _advance(self, event: dict[str, Any], buffers: Sequence[memoryview]) -> None:
        if event["event"] == "start":
            self._end()
            self._upload = event["upload"]
            self._file = IncomingFile(self._directory, event["name"], event["size"])
        if event["event"] == "unreadable":
            raise CubenbError("The browser could not read that file. Close it in other programs and upload it again.")
        if event["event"] == "cancel" or self._file is None:
            self._end()
            return
        for piece in buffers:
            self._file.append(piece)
        if self._file.received < self._file.size:
            self.send({"upload": self._upload, "offset": self._file.received})
        else:
            path = self._file.finish()
            self._end()
            self._arrived(path)

    def _end(self) -> None:
        if self._file:
            self._file.discard()
        self.send({"upload": self._upload, "finished": True})
        self._upload, self._file = "", None
