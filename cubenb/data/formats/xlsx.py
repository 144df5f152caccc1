"""A pass over an .xlsx file's XML, for its size before it is loaded and for what the loader does not report."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from cubenb.data.formats.xlsx_parts import STYLES, WORKBOOK, elements, is_package, links
from cubenb.data.reading import Reading
from cubenb.errors import first_few
from cubenb.notes import Note, private_note

MAX_SHEET_CELLS = 50_000_000  # the loader takes memory for the whole rectangle, empty or not

_Place = tuple[int, int]  # row and column, from 0

_CELL = re.compile(rb"<(?:\w+:)?c( [^>]*[^/>])>(<(?:\w+:)?f[ >](?:[^<]*</(?:\w+:)?f>)?(?:<v ?/>|<v></v>)?</)?")
_ADDRESS = re.compile(rb"""\br=["']([A-Z]{1,3})([0-9]{1,8})""")
_STYLE = re.compile(rb"""\bs=["']([0-9]{1,9})""")
_MERGE = re.compile(rb'mergeCell ref="([A-Z]{1,3})([0-9]{1,8}):([A-Z]{1,3})([0-9]{1,8})"')
_ROW_END = re.compile(rb"</(?:\w+:)?row>")
_HEADING_ROWS = 100


@dataclass
class SheetSurvey:
    """Empty for the older .xls format, whose sheets are too small to pass a limit."""

    padded: dict[_Place, int] = field(default_factory=dict)  # the digits shown by formats such as 00000
    merged: list[tuple[_Place, _Place]] = field(default_factory=list)
    guesses: list[Note] = field(default_factory=list)


def survey_sheet(path: Path, name: str, reading: Reading) -> SheetSurvey:
    """Refuse a sheet past the limits, and note its error cells and the formulas that have no value."""
    survey = SheetSurvey()
    if not is_package(path):
        old = (
            "In an old .xls file cubenb cannot see number formats or error cells: an ID that Excel shows as 007 may be "
            "read as 7, and an error as a missing value. If the file has either, save it as .xlsx."
        )
        return SheetSurvey(guesses=[private_note("reading", old)])
    errors, unworked = [], []
    rows = columns = 0
    with zipfile.ZipFile(path) as package:
        padding = _padding_styles(package)
        for block in _whole_rows(package, _sheet_part(package, name)):
            last_row = 0 if padding else _last_plain_row(block, columns)
            rows = max(rows, last_row)
            for attributes, bare_formula in () if last_row else _CELL.findall(block):
                if not (address := _ADDRESS.search(attributes)):
                    continue
                row, column = int(address[2]), _column_number(address[1])
                rows, columns = max(rows, row), max(columns, column)
                if b't="e"' in attributes:
                    errors.append((address[1] + address[2]).decode())
                elif bare_formula and b't="str"' not in attributes:
                    unworked.append((address[1] + address[2]).decode())
                elif padding and (style := _STYLE.search(attributes)) and int(style[1]) in padding:
                    survey.padded[row - 1, column - 1] = padding[int(style[1])]
            reading.check_size(max(rows - _HEADING_ROWS, 0), columns)
            if rows * columns > MAX_SHEET_CELLS:
                raise reading.refusal(
                    f"has a sheet '{name}' that reaches row {rows:,} and column {columns:,}, and the limit is "
                    f"{MAX_SHEET_CELLS:,} cells. Delete any stray cell far from the table, or save the table as CSV."
                )
            for left, top, right, bottom in _MERGE.findall(block):
                corners = (int(top) - 1, _column_number(left) - 1), (int(bottom) - 1, _column_number(right) - 1)
                survey.merged.append(corners)
    if errors:
        said = f"Cells with an error such as #N/A or #DIV/0! were read as missing: {first_few(errors)}."
        survey.guesses.append(private_note("missing_codes", said))
    if unworked:
        said = (
            f"Formulas that have never been calculated were read as missing: {first_few(unworked)}. "
            "To get their values, open the workbook in Excel and save it."
        )
        survey.guesses.append(private_note("missing_codes", said))
    return survey


def _last_plain_row(block: bytes, columns: int) -> int:
    """The last row, if these rows have no error or formula, and no cell beyond it or past `columns`. Otherwise 0."""
    last = _CELL.match(block, max(block.rfind(b"<c "), 0))
    address = last and _ADDRESS.search(last[1])
    if not address or not columns or any(sign in block for sign in (b't="e"', b"<f", b":f", b"'")):
        return 0
    wider, lower = _exceeding(_letters(columns), b"A", b"Z"), _exceeding(address[2], b"0", b"9")
    return 0 if re.search(b'r="(?:%b|[A-Z]++(?:%b))' % (wider, lower), block) else int(address[2])


def _exceeding(numeral: bytes, lowest: bytes, highest: bytes) -> bytes:
    """A pattern for the numerals, in figures or in a column's letters, that come after this one."""
    any_digit = b"[%b-%b]" % (lowest, highest)
    greater = (
        b"%b[%c-%b]%b" % (numeral[:place], digit + 1, highest, any_digit * (len(numeral) - place - 1))
        for place, digit in enumerate(numeral)
        if digit < highest[0]
    )
    return b"|".join((any_digit * (len(numeral) + 1), *greater))


def _letters(column: int) -> bytes:
    return _letters((column - 1) // 26) + bytes([ord("A") + (column - 1) % 26]) if column else b""


def _sheet_part(package: zipfile.ZipFile, name: str) -> str:
    sheets = {sheet.get("name"): sheet for sheet in elements(package, WORKBOOK, "{*}sheets/{*}sheet")}
    (link,) = (value for key, value in sheets[name].attrib.items() if key.endswith("}id"))
    return links(package, WORKBOOK)[link][1]


def _padding_styles(package: zipfile.ZipFile) -> dict[int, int]:
    formats = elements(package, STYLES, "{*}numFmts/{*}numFmt")
    codes = {item.get("numFmtId"): item.get("formatCode", "") for item in formats}
    digits = {number: len(code) for number, code in codes.items() if re.fullmatch("0{2,30}", code)}
    styles = [style.get("numFmtId") for style in elements(package, STYLES, "{*}cellXfs/{*}xf")]
    return {place: digits[number] for place, number in enumerate(styles) if number in digits}


def _whole_rows(package: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    rest = b""
    with package.open(part) as file:
        while block := file.read(2**20):
            block = rest + block
            end = block.rfind(b"</row>") + len(b"</row>") if b"</row>" in block else 0
            end = end or max((match.end() for match in _ROW_END.finditer(block)), default=block.rfind(b"<c "))
            end = end if end > 0 else block.rfind(b">") + 1 or len(block)
            yield block[:end]
            rest = block[end:]
    yield rest


@cache
def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
