"""Compressed files and .zip archives, unpacked into a private folder and held to the size limit on the way."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO

from cubenb.data.meaning.cells import folded
from cubenb.data.options import SUFFIXES
from cubenb.data.reading import Reading
from cubenb.errors import first_few, suggest

COMPRESSED: dict[bytes, Callable[[Path], BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.GzipFile,
    rb"BZh\d1AY": bz2.BZ2File,
    rb"\xfd7zXZ": lzma.LZMAFile,
}
_CLUTTER = re.compile(r"(?:^|/)(?:__MACOSX/|\.[^./]|~\$)")
_ABOUT_THE_DATA = re.compile(r"(?i)(?:read.?me|licen[cs]e).*\.txt")


def is_archive(path: Path, reading: Reading) -> bool:
    """Whether a file that begins like a .zip holds files, and is not itself a workbook or a document."""
    try:
        with zipfile.ZipFile(path) as archive:
            return {"_rels/.rels", "xl/workbook.xml", "mimetype"}.isdisjoint(archive.namelist())
    except Exception as error:
        if path.suffix.lower() != ".zip":
            return False
        raise reading.unreadable("a .zip archive", error) from error


def decompressed(path: Path, folder: Path, reading: Reading) -> Path:
    """What a .gz, .bz2 or .xz file holds."""
    with path.open("rb") as file:
        start = file.read(8)
    opener = next(opener for signature, opener in COMPRESSED.items() if re.match(signature, start))
    with _unpacking(reading), opener(path) as packed:
        return _copied(packed, folder / f"unpacked{Path(path.stem).suffix[:10]}", reading)


def tables_in(path: Path, reading: Reading) -> list[str]:
    """The files in an archive that may be tables."""
    with _unpacking(reading), zipfile.ZipFile(path) as archive:
        names = [name for name in dict.fromkeys(archive.namelist()) if not _CLUTTER.search(name)]
    tables = [name for name in names if PurePosixPath(name).suffix.lower() in SUFFIXES]
    return [name for name in tables if not _ABOUT_THE_DATA.fullmatch(PurePosixPath(name).name)] or tables


def extracted(path: Path, folder: Path, reading: Reading) -> tuple[str, Path]:
    """The name and the content of the table that was asked for, or of the only one.

    The option `sheet` is left as it applies to that file: 'survey.xlsx/Members' becomes 'Members'.
    """
    names, asked = tables_in(path, reading), reading.options.pop("sheet", None)
    if not names:
        raise reading.refusal("is an archive with no table in it. Choose a CSV, Excel, Stata, SPSS, SAS or R file.")
    outer, _, sheet = str(asked).rpartition("/")
    if outer and _matches(outer, names):
        asked, reading.options["sheet"] = outer, sheet
    elif asked is not None and len(names) == 1 and not _matches(asked, names):
        asked, reading.options["sheet"] = None, asked
    name = choose_table(asked, names, reading)
    member = PurePosixPath(name)
    with _unpacking(reading), zipfile.ZipFile(path) as archive:
        if archive.getinfo(name).flag_bits & 1:
            raise reading.refusal("is protected by a password. Unpack it first.")
        reading.check_bytes(archive.getinfo(name).file_size, " unpacked")
        with archive.open(name) as packed:  # under a name of ours, so that an archive cannot choose where it writes
            target = _copied(packed, folder / f"table{member.suffix.lower()}", reading)
        for catalog in (member.with_name("formats.sas7bcat"), member.with_suffix(".sas7bcat")):
            if target.suffix == ".sas7bdat" and str(catalog) in archive.namelist():
                with archive.open(str(catalog)) as packed:
                    _copied(packed, target.with_suffix(".sas7bcat"), reading)
    return name, target


def choose_table(asked: str | int | None, names: Sequence[str], reading: Reading) -> str:
    """One of a file's tables, by its name or its number from 1. Of several, none is taken unasked."""
    if asked is None and len(names) > 1:
        raise reading.refusal(
            f'holds {len(names):,} tables: {first_few(names, 20)}. Choose one, as in sheet="{names[0]}".'
        )
    found = [names[0]] if asked is None else _matches(asked, names)
    if not found and str(asked).isdecimal() and 1 <= int(str(asked)) <= len(names):
        found = [names[int(str(asked)) - 1]]
    if len(found) != 1:
        raise reading.refusal(f"has no single table {asked!r}. {suggest(asked, names)}")
    reading.decide(f"The table '{found[0]}' was read.")
    return found[0]


def _copied(packed: IO[bytes] | BufferedIOBase, target: Path, reading: Reading) -> Path:
    """Unpack a stream, and stop as soon as it passes the limit."""
    size = 0
    with target.open("wb") as file:
        while block := packed.read(2**20):
            size += len(block)
            reading.check_bytes(size, " or more unpacked")
            file.write(block)
    return target


def _matches(asked: str | int, names: Sequence[str]) -> list[str]:
    if not isinstance(asked, str):
        return []
    for form in (str, folded, lambda name: folded(PurePosixPath(name).name)):
        if found := [name for name in names if form(name) == (asked if form is str else folded(asked))]:
            return found
    return [name for name in names if folded(PurePosixPath(name).stem) == folded(asked)]


@contextmanager
def _unpacking(reading: Reading) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError) as error:
        raise reading.unreadable("a compressed file", error) from error
