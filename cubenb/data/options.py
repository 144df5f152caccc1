"""The options of `read_table`. Nothing heavy is imported here, so that a command line can list them at once."""

import codecs
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple, TypedDict

from cubenb.checks import is_whole
from cubenb.errors import CubenbError, require_choice, suggest

TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".psv")
SUFFIXES = (
    *TEXT_SUFFIXES,
    *(".xlsx", ".xlsm", ".xls", ".dta", ".sav", ".zsav", ".sas7bdat", ".xpt", ".parquet"),
    *(".rds", ".rdata", ".rda", ".zip", ".gz", ".bz2", ".xz"),
)
DATE_ORDERS = ("dmy", "mdy", "ymd")

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " ", "pipe": "|"}


class ReadOption(NamedTuple):
    """`kind` is the type of the value: str, int, bool, or list (of texts)."""

    kind: type
    label: str
    help: str
    choices: tuple[str, ...] = ()


READ_OPTIONS = {
    "sheet": ReadOption(str, "Sheet", "The sheet of a workbook, or the table in a .zip or .RData: its name or number."),
    "encoding": ReadOption(str, "Encoding", "How the file stores letters, such as utf-8, cp1252 or cp1251."),
    "delimiter": ReadOption(str, "Delimiter", "The character between columns, or one of the words tab and space."),
    "header_row": ReadOption(int, "Header row", "The row of column names, counting from 1; 0 if there is none."),
    "description_row": ReadOption(bool, "Description row", "Whether the row under the names describes the columns."),
    "last_row": ReadOption(int, "Last row", "The last row of data, counting from the top of the file."),
    "pad_rows": ReadOption(bool, "Pad short rows", "Take a row with too few cells to end in empty ones."),
    "decimal": ReadOption(str, "Decimal mark", "The decimal mark of numbers such as 1,234 that fit both.", (".", ",")),
    "date_order": ReadOption(str, "Date order", "The order of day, month and year in 01/02/2024.", DATE_ORDERS),
    "missing": ReadOption(list, "Missing values", "More cells that mean no answer, such as refused or -99."),
    "not_missing": ReadOption(list, "Real values", "Texts such as NA that are real values in this file."),
    "text_columns": ReadOption(list, "Text columns", "Columns to keep exactly as typed."),
}


class ReadKeywords(TypedDict, total=False):
    """The same options, for functions that take a file and pass them on."""

    sheet: str | int
    encoding: str
    delimiter: str
    header_row: int
    description_row: bool
    last_row: int
    pad_rows: bool
    decimal: str
    date_order: str
    missing: Sequence[str | float]
    not_missing: Sequence[str]
    text_columns: Sequence[str]


def checked_options(given: Mapping[str, object]) -> dict[str, Any]:
    """The options that were set, as plain JSON values."""
    for name in given:
        if name not in READ_OPTIONS:
            raise CubenbError(f"read_table has no option '{name}'. {suggest(name, list(READ_OPTIONS))}")
    checked = {name: _checked(name, value) for name, value in given.items() if value is not None}
    return {name: value for name, value in checked.items() if value not in ("", [])}


def _checked(name: str, value: object) -> object:
    option = READ_OPTIONS[name]
    wrong = CubenbError(f"{name} cannot be {value!r}. {option.help}")
    if option.kind is list:
        items = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        if not all(isinstance(item, str | Real) for item in items):
            raise wrong
        return [item.strip() if isinstance(item, str) else str(item).removesuffix(".0") for item in items]
    if option.kind is int or (name == "sheet" and not isinstance(value, str)):
        if not is_whole(value) or int(value) < (name != "header_row"):
            raise wrong
        return int(value)
    if not isinstance(value, option.kind):
        raise wrong
    if option.choices and value:
        return require_choice(name, value, option.choices)
    if name == "delimiter":
        value = _DELIMITER_NAMES.get(str(value), str(value))
        if len(value) > 1 or value in ('"', "\r", "\n", "\0"):
            raise wrong
    if name == "encoding" and value:
        try:
            "".encode(codecs.lookup(str(value)).name)
        except (LookupError, ValueError):
            raise wrong from None
    return value
