"""Lists that a survey tool loads. Each tool is one record of its rules."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from cubenb.data.meaning.cells import cell_text
from cubenb.designs.sample.ids import joined
from cubenb.errors import CubenbError, caution, first_few
from cubenb.notes import public_note
from cubenb.study.lists.field_list import FieldList
from cubenb.study.spreadsheet import plain_cells, safe_text

_LONGEST_NAME = 60


@dataclass(frozen=True)
class SurveyTool:
    title: str
    key: Callable[[str | None], str]  # the first column's heading, from the ID's, or from None if it has several parts
    reserved: str  # a pattern for the names that mean something to the tool, in any case
    lower_case: bool = False
    coded: bool = False  # it takes a category's code, and not its label
    not_in_ids: str = ""


SURVEY_TOOLS: Mapping[str, SurveyTool] = {
    # Central's upload takes `label` and the list's properties, and makes each entity's `name` itself.
    "odk": SurveyTool("ODK", lambda _: "label", "name|label"),
    # A column that ends in _key is indexed for pulldata().
    "surveycto": SurveyTool("SurveyCTO", lambda name: f"{(name or 'id').removesuffix('_key')}_key", "sortby"),
    "redcap": SurveyTool(
        "REDCap",
        lambda name: name or "record_id",
        "redcap_.*|.*_(complete|timestamp)",
        lower_case=True,
        coded=True,
        not_in_ids="#&+'\t",
    ),
}


def survey_bytes(listed: FieldList, tool: SurveyTool) -> bytes:
    """CSV in UTF-8 with no byte-order mark and with LF line ends, which all the tools read."""
    columns = {name: list(map(_text, plain_cells(cells))) for name, cells in listed.table.items()}
    ids = joined([np.array(columns[name], dtype=object) for name in listed.id_names]).tolist()
    if forbidden := [text for text in ids if set(text) & set(tool.not_in_ids)]:
        raise CubenbError(
            f"{tool.title} allows none of {' '.join(tool.not_in_ids.strip())} or a tab in an ID, and the list has "
            f"{first_few(forbidden)}. Export a plain list, and merge it with the IDs that they have there."
        )
    names = _names([str(name) for name in columns], tool, listed.id_names)
    key = tool.key(names[listed.id_names[0]] if len(listed.id_names) == 1 else None)
    renamed = {key: ids} | {names[str(name)]: cells for name, cells in columns.items()}
    if changed := [f"{old} → {new}" for old, new in names.items() if old != new]:
        caution(public_note("export", f"Renamed to suit {tool.title}: {first_few(changed, 12)}."))
    # The tool would keep a protective apostrophe as part of the value.
    if risky := [name for name, cells in renamed.items() if any(safe_text(cell) != cell for cell in set(cells))]:
        said = (
            f"Some cells of {first_few(risky)} start as a formula does, and are written exactly. Upload this file "
            "without opening it in a spreadsheet."
        )
        caution(public_note("export", said))
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([list(renamed), *zip(*renamed.values(), strict=True)])
    return buffer.getvalue().encode("utf-8", errors="replace")


def _text(cell: object) -> str:
    return " ".join(cell_text(int(cell) if isinstance(cell, bool) else cell).splitlines())


def _names(originals: Sequence[str], tool: SurveyTool, id_names: Sequence[str]) -> dict[str, str]:
    """Names of letters, digits and underscores, which differ in more than case. Valid ones have first claim."""
    names: dict[str, str] = {}
    single = id_names[0] if len(id_names) == 1 else None
    taken = {tool.key(None if single is None else _plain(single, tool)).casefold()}
    for original in sorted(originals, key=lambda name: (name != single, _plain(name, tool) != name)):
        stem = _plain(original, tool)
        options = (f"{stem}_{number}" if number else stem for number in count())
        names[original] = next(
            name
            for name in options
            if (original == single or name.casefold() not in taken) and not _is_reserved(name, tool)
        )
        taken.add(names[original].casefold())
    return {original: names[original] for original in originals}


def _plain(name: str, tool: SurveyTool) -> str:
    unaccented = "".join(char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
    stem = re.sub("[^A-Za-z0-9]+", "_", unaccented)[:_LONGEST_NAME].strip("_") or "column"
    if stem[0].isdigit() or _is_reserved(f"{stem}_1", tool):  # a reserved beginning, which no ending mends
        stem = f"v_{stem}"
    return stem.lower() if tool.lower_case else stem


def _is_reserved(name: str, tool: SurveyTool) -> bool:
    return bool(re.fullmatch(tool.reserved, name, re.IGNORECASE))
