"""Where the parts of an .xlsx file are. Its relationships say so; calamine looks only where Excel puts them."""

import posixpath
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

from cubenb.data.reading import Reading

WORKBOOK, STYLES = "xl/workbook.xml", "xl/styles.xml"
_LARGEST_INDEX = 2**26  # bytes of the workbook's lists of sheets and styles, which are parsed whole
_USUAL = {"styles": STYLES, "sharedStrings": "xl/sharedStrings.xml"}
_OPEN_XML = "http://schemas.openxmlformats.org"


def is_package(path: Path) -> bool:
    """As against the older .xls."""
    with path.open("rb") as file:
        return file.read(2) == b"PK"


@contextmanager
def in_usual_places(path: Path, reading: Reading) -> Iterator[Path]:
    """The workbook, or a copy laid out as Excel would. One that unpacks past the limit is refused."""
    if not is_package(path):
        yield path
        return
    with zipfile.ZipFile(path) as package:
        main = [part for kind, part in links(package, "").values() if kind == "officeDocument"] or [WORKBOOK]
        if not main[0].endswith(".xml") or not elements(package, main[0], "{*}sheets"):
            raise reading.refusal("is a document or a kind of workbook that cubenb does not read. Save it as .xlsx.")
        # zipfile stops at the sizes that the archive declares.
        reading.check_bytes(sum(part.file_size for part in package.infolist()), " unpacked")
        parts = {id: link for id, link in links(package, main[0]).items() if link[0] in _USUAL or "sheet" in link[0]}
        if main[0] == WORKBOOK and all(
            part == _USUAL[kind] if kind in _USUAL else part.startswith(f"xl/{kind}s/") for kind, part in parts.values()
        ):
            yield path
            return
        with TemporaryDirectory(prefix="cubenb-") as folder:
            yield _rearranged(package, main[0], parts, Path(folder) / "workbook.xlsx", reading)


def elements(package: zipfile.ZipFile, part: str, path: str) -> list[ElementTree.Element]:
    """Those at `path` in one part, if the package has it."""
    if part not in package.namelist():
        return []
    with package.open(part) as file:
        return ElementTree.fromstring(file.read(_LARGEST_INDEX)).findall(path)


def links(package: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the name of each part that this one refers to, by the ID of the reference."""
    folder, name = posixpath.split(part)
    names = {actual.casefold(): actual for actual in package.namelist()}
    found = {}
    for link in elements(package, posixpath.join(folder, "_rels", f"{name}.rels"), "*"):
        target = link.get("Target", "")
        places = (posixpath.normpath(posixpath.join("/", folder, target))[1:], target)
        for place in (*places, unquote(places[0])):
            if place.casefold() in names:
                found[link.get("Id", "")] = link.get("Type", "").rpartition("/")[2], names[place.casefold()]
                break
    return found


def _rearranged(
    package: zipfile.ZipFile, main: str, parts: dict[str, tuple[str, str]], target: Path, reading: Reading
) -> Path:
    places = {
        id: _USUAL.get(kind, f"xl/{kind}s/sheet{place}.xml") for place, (id, (kind, _)) in enumerate(parts.items())
    }
    sources = {WORKBOOK: main} | {places[id]: part for id, (_, part) in parts.items()}
    reading.check_bytes(sum(package.getinfo(part).file_size for part in sources.values()), " unpacked")
    with zipfile.ZipFile(target, "w") as copy:
        copy.writestr("_rels/.rels", _relationships({"main": ("officeDocument", WORKBOOK)}))
        inner = {id: (kind, places[id].removeprefix("xl/")) for id, (kind, _) in parts.items()}
        copy.writestr("xl/_rels/workbook.xml.rels", _relationships(inner))
        for place, part in sources.items():
            with package.open(part) as source, copy.open(place, "w", force_zip64=True) as file:
                shutil.copyfileobj(source, file)
    return target


def _relationships(targets: dict[str, tuple[str, str]]) -> str:
    listed = "".join(
        f"<Relationship Id={quoteattr(id)} Target={quoteattr(target)} "
        f"Type={quoteattr(f'{_OPEN_XML}/officeDocument/2006/relationships/{kind}')}/>"
        for id, (kind, target) in targets.items()
    )
    return f'<Relationships xmlns="{_OPEN_XML}/package/2006/relationships">{listed}</Relationships>'
