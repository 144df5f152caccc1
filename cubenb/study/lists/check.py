"""assignment.csv, the list that the field team acts on: telling a re-saved copy from an edited one."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain

import pandas as pd

from cubenb.designs.checked import ASSIGNMENT_COLUMNS
from cubenb.designs.design import Assignment, Design
from cubenb.display import counted
from cubenb.errors import first_few
from cubenb.study.lists.table import list_table
from cubenb.study.spreadsheet import csv_bytes, safe_text

LIST_FILE = "assignment.csv"
_RESTORE = "Export the assignment again for a fresh list; the .xlsx form is safe to open in Excel."
# What Excel's plain "CSV" is written in, by the language of the computer.
_CODE_PAGES = ("cp1252", "mac_roman", *(f"cp{page}" for page in (1250, 1251, *range(1253, 1259), 874, 932, 936, 949)))
_NUMBER = re.compile(r"([$€£]?)([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,3})?) ?(%?)", re.ASCII)
_COARSEST_ROUNDING = Decimal("0.005")

_Key = tuple[str, ...]  # the cells that together name something


@dataclass
class Findings:
    """Sentences on what is wrong, what is right, and what is only worth knowing."""

    differences: list[str] = field(default_factory=list)
    confirmed: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def extend(self, other: "Findings") -> None:
        self.differences += other.differences
        self.confirmed += other.confirmed
        self.notes += other.notes


def check_list(content: bytes | None, assignment: Assignment, groups: Collection[str]) -> Findings:
    """Compare a file with the assignment. It passes if each row still names one unit, and gives it the right arm.

    `groups` are the further columns that the list was written with. They may be deleted, but not changed.
    """
    if content is None:
        return Findings([f"{LIST_FILE} is missing. {_RESTORE}"])
    expected, design = list_table(assignment, groups), assignment.design
    if content == csv_bytes(expected):
        return Findings(confirmed=[f"{LIST_FILE} is as it was written."])
    headings = [*design.id_names, *ASSIGNMENT_COLUMNS]
    further = {name: expected[name].tolist() for name in expected.columns[len(headings) :]}
    texts = [*expected.columns, *design.arms, *design.ids, *(text for cells in further.values() for text in set(cells))]
    columns = _parse(_decode(content, texts), headings, list(further))
    if columns is None:
        return Findings([f"{LIST_FILE} no longer has the columns {first_few(headings)}. {_RESTORE}"])
    findings = Findings()
    cells = list(zip(*(columns[name] for name in design.id_names), strict=True))
    units = _match_ids(cells, list(zip(*design.id_parts, strict=True)), findings)
    _check_cells([columns[name] for name in ASSIGNMENT_COLUMNS], units, expected, design, findings)
    for name in (name for name in further if name in columns):
        _check_group(name, further[name], columns[name], units, design, findings)
    if not findings.differences:
        findings.confirmed.append(f"{LIST_FILE} has been saved again, and gives every unit the same arm as before.")
    return findings


def _decode(content: bytes, expected_texts: Sequence[str]) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        accented = [text for text in expected_texts if not text.isascii()][:20]
        readings = (content.decode(page, errors="replace") for page in _CODE_PAGES)
        return max(readings, key=lambda reading: sum(text in reading for text in accented))


def _parse(text: str, headings: Sequence[str], optional: Sequence[str]) -> dict[str, list[str]] | None:
    """The cells under each of `headings`, whatever the delimiter and whatever other columns were added."""
    for delimiter in ",;\t":
        try:
            rows = [row for row in csv.reader(io.StringIO(text, newline=""), delimiter=delimiter) if any(row)]
        except csv.Error:
            continue
        found = [_reduced(_without_mark(rows[0][0])), *map(_reduced, rows[0][1:])] if rows else []
        if all(found.count(_reduced(heading)) == 1 for heading in headings):
            places = {name: found.index(_reduced(name)) for name in (*headings, *optional) if _reduced(name) in found}
            return {name: [row[at] if at < len(row) else "" for row in rows[1:]] for name, at in places.items()}
    return None


def _without_mark(cell: str) -> str:
    """LibreOffice may take the byte-order mark for text, and then keeps the quotes after it as text too."""
    return re.sub('\\A\ufeff?"(.*)"\\Z', r"\1", cell).removeprefix("\ufeff")


def _reduced(text: str) -> object:
    """What is left of a cell whichever way a spreadsheet shows it: 007, 7 and 7,0 are the same."""
    text = text.removeprefix("'").strip().replace("\r\n", "\n")
    if number := _NUMBER.fullmatch(text):
        return number[1], Decimal(number[2].replace(",", ".")), number[3]
    return text.lower() if text.lower() in ("true", "false") else text


def _finder(texts: Sequence[_Key]) -> Callable[[_Key], int | None]:
    """Look a cell up among `texts`: as it was written or, where that leaves no doubt, as a spreadsheet shows it."""
    as_written = {tuple(map(safe_text, text)): index for index, text in enumerate(texts)}
    as_shown: dict[object, int | None] = {}

    def find(cell: _Key) -> int | None:
        if cell in as_written:
            return as_written[cell]
        if not as_shown:
            for index, key in enumerate(tuple(map(_reduced, text)) for text in texts):
                as_shown[key] = None if key in as_shown else index
        return as_shown.get(tuple(map(_reduced, cell)))

    return find


def _match_ids(cells: list[_Key], ids: list[_Key], findings: Findings) -> list[int | None]:
    """The unit that each row of the file is about."""
    units = list(map(_finder(ids), cells))
    seen = Counter(units)
    unknown = [cell for cell, unit in zip(cells, units, strict=True) if unit is None]
    repeated = [ids[unit] for unit, times in seen.items() if unit is not None and times > 1]
    missing = [text for unit, text in enumerate(ids) if unit not in seen]
    if missing and len(cells) == len(ids) and all(map(_could_be_mangled, chain(*ids), chain(*cells))):
        findings.differences.append(
            f"In {LIST_FILE}, {_changed_ids(ids, cells)}, as happens when a spreadsheet saves it. "
            f"The list no longer says which unit is which, so do not use it. {_RESTORE}"
        )
        return list(range(len(ids)))
    for offenders, fault in ((missing, "lacks"), (repeated, "repeats"), (unknown, "adds")):
        if offenders:
            shown = first_few(map("/".join, offenders))
            findings.differences.append(f"{LIST_FILE} {fault} {counted(len(offenders), 'ID')}: {shown}.")
    if not findings.differences and (changed := _changed_ids([ids[unit or 0] for unit in units], cells)):
        findings.notes.append(
            f"In {LIST_FILE}, {changed}. Each row still fits one unit only, but a merge on the ID as text "
            f"would fail. {_RESTORE}"
        )
    return units


def _could_be_mangled(saved: str, cell: str) -> bool:
    """Whether a spreadsheet could have made `cell` of `saved`, by rounding it, dating it or dropping its accents."""
    was, now = _number(saved), _number(cell)
    if was is not None and now is not None:
        rounded = "e" in cell.lower() or len(saved) > 15
        return was == now or (rounded and abs(was - now) <= abs(was) / (100 if "e" in cell.lower() else 10**13))
    return _reduced(saved) == _reduced(cell) or not saved.isascii() or bool(re.fullmatch(r"\w+([-/:.]\d+)+", saved))


def _changed_ids(ids: Sequence[_Key], cells: Sequence[_Key]) -> str:
    pairs = zip(ids, cells, strict=True)
    changed = [("/".join(was), "/".join(now)) for was, now in pairs if now not in (was, tuple(map(safe_text, was)))]
    examples = ", ".join(f"'{text}' is now '{cell}'" for text, cell in changed[:3])
    return f"{counted(len(changed), 'ID has', 'IDs have')} changed ({examples})" if changed else ""


def _check_cells(
    columns: list[list[str]], units: list[int | None], expected: pd.DataFrame, design: Design, findings: Findings
) -> None:
    ids, codes, probabilities = design.ids, expected["arm_code"].tolist(), expected["probability"].tolist()
    find_arm = _finder([(arm,) for arm in design.arms])
    find_code = _finder([(str(code),) for code in range(len(design.arms))])
    moved, reweighted, rounded = [], [], False
    for unit, arm, code, probability in zip(units, *columns, strict=True):
        if unit is None:
            continue
        if not find_arm((arm,)) == find_code((code,)) == codes[unit]:
            moved.append(ids[unit])
        elif probability != repr(probabilities[unit]):
            error, allowed = _rounding(probability, probabilities[unit])
            rounded |= error > 1e-9
            if error > allowed:
                reweighted.append(ids[unit])
    for offenders, what in ((moved, "arm"), (reweighted, "probability")):
        if offenders:
            findings.differences.append(
                f"In {LIST_FILE}, the {what} differs from the study's for {counted(len(offenders), 'ID')}: "
                f"{first_few(offenders, 10)}."
            )
    if rounded and not reweighted:
        findings.notes.append(f"The probabilities in {LIST_FILE} are rounded. The study keeps them exactly.")


def _check_group(
    name: str, saved: list[str], cells: list[str], units: list[int | None], design: Design, findings: Findings
) -> None:
    """A spreadsheet may respell a cluster or a stratum, but does so for all its members, and not as another's name."""
    rows = [(unit, cell) for unit, cell in zip(units, cells, strict=True) if unit is not None]
    pairs = {(saved[unit], cell) for unit, cell in rows}
    spellings, names = Counter(was for was, _ in pairs), set(saved)
    edited = {
        (was, now)
        for was, now in pairs
        if _reduced(was) != _reduced(now) and (spellings[was] > 1 or now in names or not _could_be_mangled(was, now))
    }
    if changed := [design.ids[unit] for unit, cell in rows if (saved[unit], cell) in edited]:
        findings.differences.append(
            f"In {LIST_FILE}, the column '{name}' differs from the study's for {counted(len(changed), 'ID')}: "
            f"{first_few(changed, 10)}."
        )
    elif any(now not in (was, safe_text(was)) for was, now in pairs):
        findings.notes.append(f"In {LIST_FILE}, a spreadsheet has respelled the column '{name}'. {_RESTORE}")


def _number(text: str) -> Decimal | None:
    number = _NUMBER.fullmatch(text.strip())
    return Decimal(number[2].replace(",", ".")).scaleb(-2 if number[3] else 0) if number else None


def _rounding(cell: str, probability: float) -> tuple[float, float]:
    """How far a cell is from the probability, and how far rounding to the digits that it shows could take it."""
    shown = _number(cell)
    if shown is None:
        return 1.0, 0.0
    half_step = Decimal("0.5").scaleb(int(shown.as_tuple().exponent))
    return abs(float(shown) - probability), float(min(half_step, _COARSEST_ROUNDING)) + 1e-14
