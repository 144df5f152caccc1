"""Writing files so that a kill or a full disk leaves the old ones or the new ones, never a part."""

import os
import secrets
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from cubenb.errors import CubenbError

PathLike = str | os.PathLike[str]

# Several files change together by way of a journal: they are written under _STAGING, which one rename turns
# into _COMMITTED. From that instant they count, and whoever opens the folder next moves them into place.
_STAGING = ".cubenb-writing-"
_COMMITTED = ".cubenb-saved"
_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)  # seconds


def as_path(path: PathLike) -> Path:
    """The user's path, with `~` expanded."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path).strip() or "\0" in os.fspath(path):
        raise CubenbError(f"Expected the name of a file or folder, but got {type(path).__name__} {path!r:.60}.")
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises on a name like "~draft")


def new_file(path: PathLike, suffixes: Sequence[str], *, overwrite: bool, inputs: Iterable[object] = ()) -> Path:
    """The path of a file to write, refused before any work is done if it has another suffix or is in the way."""
    target = as_path(path)
    if target.suffix.lower() not in suffixes:
        raise CubenbError(f"The suffix chooses the format, so '{target.name}' must end in one of {' '.join(suffixes)}")
    for source in inputs:
        with suppress(OSError):
            if isinstance(source, str | os.PathLike) and target.samefile(as_path(source)):
                raise CubenbError(f"'{target}' is the file being read, which is never replaced. Choose another name.")
    if os.path.lexists(target) and overwrite is not True:
        raise CubenbError(f"'{target}' already exists. Choose another name, or replace it with overwrite=True.")
    return target


def write_atomically(path: PathLike, content: bytes) -> Path:
    """Write one file whole or not at all, creating its folder and replacing any file of that name."""
    target = as_path(path)
    temporary = target.parent / f"{_STAGING}{secrets.token_hex(4)}.tmp"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        _write_to_disk(temporary, content, like=target)
        _rename(temporary, target)
        _flush_folder(target.parent)
    except OSError as error:
        raise CubenbError(f"Could not write '{target}': {_cause(error)} Nothing was changed.") from error
    finally:
        with suppress(OSError):
            temporary.unlink()
    return target


def write_together(folder: Path, files: Mapping[str, bytes], *, still_wanted: Callable[[], None]) -> None:
    """Write all of `files` (relative paths) or none, and touch nothing else in `folder`.

    `still_wanted` is called at the last moment, and may raise to call the change off.
    """
    staging = folder / f"{_STAGING}{secrets.token_hex(4)}"
    created = [parent for parent in (folder, *folder.parents) if not os.path.lexists(parent)]
    staged = False
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _in_turn(folder):
            # Where there is no lock: of two writers, each shows itself before it looks, so at most one gets through.
            staging.mkdir()
            staged = True
            for other in set(folder.glob(f"{_STAGING}????????")) - {staging}:
                _discard(other)
            _move_into_place(folder)
            _stage(staging, files)
            for name in files:
                _require_replaceable(folder / name)
            still_wanted()
            _rename(staging, folder / _COMMITTED)
    except BaseException as error:
        displaced = staged and isinstance(error, FileNotFoundError) and not staging.exists()
        shutil.rmtree(staging, ignore_errors=True)
        for parent in created:
            with suppress(OSError):
                parent.rmdir()
        if displaced:
            raise CubenbError(f"Another program is saving in '{folder}'. Nothing was changed; try again.") from error
        if isinstance(error, OSError):
            raise CubenbError(f"Could not write to '{folder}': {_cause(error)} Nothing was changed.") from error
        raise
    _flush_folder(folder)
    try:
        _move_into_place(folder)
    except OSError as error:
        raise CubenbError(
            f"The new files are safe in '{folder}', but could not all be moved into place: {_cause(error)} "
            "Then verify the study, which finishes the move. Do not use its files before that."
        ) from error


def finish_writing(folder: Path) -> bool:
    """Complete a `write_together` that was cut short. False if that cannot be done, as in a read-only folder."""
    try:
        _move_into_place(folder)
    except OSError:
        return False
    return True


def read_current(folder: Path, name: str) -> bytes | None:
    """The newest committed content of a file that `write_together` wrote; None if there is no such file."""
    for path in (folder / _COMMITTED / name, folder / name):
        try:
            return path.read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            continue
        except OSError as error:
            raise CubenbError(f"Could not read '{path}': {_cause(error)}") from error
    return None


def read_together(folder: Path, names: Sequence[str]) -> list[bytes | None]:
    """Files of one and the same write, although another may land meanwhile. Every write must change the first."""
    while True:
        contents = [read_current(folder, name) for name in names]
        if read_current(folder, names[0]) == contents[0]:
            return contents


@contextmanager
def _in_turn(folder: Path) -> Iterator[None]:
    """Wait a while for other writers, where a folder can be locked. A lock ends with its process, even a killed one."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                descriptor = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                for pause in (*_PAUSES, *_PAUSES):
                    with suppress(BlockingIOError):
                        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        break
                    time.sleep(pause)
        yield


def _stage(staging: Path, files: Mapping[str, bytes]) -> None:
    folders = sorted({staging / parent for name in files for parent in Path(name).parents})
    for subfolder in folders[1:]:
        subfolder.mkdir()
    for name, content in files.items():
        _write_to_disk(staging / name, content, like=staging.parent / Path(name).name)
    for subfolder in folders:
        _flush_folder(subfolder)


def _move_into_place(folder: Path) -> None:
    """Safe to repeat, and to run in two processes at once."""
    committed = folder / _COMMITTED
    if not committed.is_dir():
        return
    # Deepest first: the copy of a replaced file is in place before that file goes.
    for source in sorted(committed.rglob("*"), key=lambda path: (-len(path.parts), path)):
        if source.is_file():
            target = folder / source.relative_to(committed)
            target.parent.mkdir(parents=True, exist_ok=True)
            try:
                _rename(source, target)
            except FileNotFoundError:
                if source.exists():
                    raise
            _flush_folder(target.parent)
        else:
            with suppress(OSError):
                source.rmdir()
    with suppress(OSError):
        committed.rmdir()


def _rename(source: Path, target: Path) -> None:
    """On Windows, Dropbox and virus scanners hold a new file for a moment, in which it cannot be renamed."""
    for pause in _PAUSES:
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(pause)
    source.replace(target)


def _discard(staging: Path) -> None:
    # Renamed first, so that a writer who is still alive fails instead of committing what is left.
    with suppress(OSError):
        shutil.rmtree(staging.rename(staging.with_name(f"{_STAGING}{secrets.token_hex(4)}")))


def _require_replaceable(path: Path) -> None:
    """Windows cannot replace a file that Excel has open. Find that out while nothing has changed."""
    with suppress(FileNotFoundError):
        path.open("r+b").close()


def _write_to_disk(path: Path, content: bytes, *, like: Path) -> None:
    with path.open("xb") as file:
        with suppress(OSError):  # a file that its owner made private stays private
            path.chmod(like.stat().st_mode & 0o666 | 0o600)
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _flush_folder(folder: Path) -> None:
    """Make renames survive a power cut, where the system lets a folder be opened (Windows does not)."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _cause(error: OSError) -> str:
    name = Path(os.fsdecode(error.filename2 or error.filename or "")).name
    subject = f"'{name}'" if name and not name.startswith(".cubenb-") else "it"
    if isinstance(error, PermissionError):
        return f"{subject} is read-only or open in another program, such as Excel. Close it or choose another place."
    if isinstance(error, IsADirectoryError):
        return f"{subject} is a folder. Choose another name."
    if isinstance(error, FileExistsError | NotADirectoryError):
        return "there is a file where a folder is needed. Choose another name."
    return f"{str(error.strerror or error).lower()}. Make room on the disk or choose another place."
