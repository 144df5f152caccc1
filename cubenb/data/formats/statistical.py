"""Stata, SPSS and SAS files, with their labels, missing codes and dates."""

import re
import subprocess
import sys
from pathlib import Path
from typing import Any

import pandas as pd
import pyreadstat

from cubenb.data.formats.counted_dates import DAY, SECOND, as_dates
from cubenb.data.meaning.cells import cell_text, tidied
from cubenb.data.meaning.digits import rounding_of_single
from cubenb.data.reading import Reading
from cubenb.errors import first_few

_READERS = {
    ".dta": ("Stata", pyreadstat.read_dta),
    ".sav": ("SPSS", pyreadstat.read_sav),
    ".sas7bdat": ("SAS", pyreadstat.read_sas7bdat),
    ".xpt": ("SAS", pyreadstat.read_xport),
}
_DATE_FORMATS = {  # the formats, the day that they count from, and their unit
    "Stata": ((r"%-?t?d.*", "1960-01-01", DAY), (r"%-?t[cC].*", "1960-01-01", 1000)),
    "SPSS": ((r"(?:[AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR)[\d.]*", "1582-10-14", SECOND),),
    "SAS": (
        (r"(?:DATETIME|DATEAMPM|[EB]8601D[TNXZ]|IS8601D[TN]|MDYAMPM|NLDATM|DTDATE)[\d.]*", "1960-01-01", SECOND),
        (
            r"(?:DATE|(?:DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|[EB]8601DA|IS8601DA|WEEKDAT[EX]|WORDDAT[EX]|MONYY|NLDATE)[\d.]*",
            "1960-01-01",
            DAY,
        ),
    ),
}


def read_statistical(path: Path, suffix: str, reading: Reading) -> pd.DataFrame:
    """The table as the program holds it: codes stay codes, and their labels go into `reading`."""
    program, read = _READERS[suffix]

    def load(**options: object) -> tuple[pd.DataFrame, Any]:
        try:
            table, meta = read(
                str(path), encoding=reading.options.get("encoding"), disable_datetime_conversion=True, **options
            )
        except Exception as error:  # pyreadstat's own classes differ among its versions
            if isinstance(error, UnicodeError) or "encoding" in str(error) or "character set" in str(error):
                raise reading.refusal(
                    f"holds text that is not in the encoding that {program} recorded. "
                    'Name the right one, as in encoding="cp1252".'
                ) from None
            raise reading.unreadable(f"a {program} file", error) from error
        return table, meta

    if suffix == ".xpt" and path.stat().st_size % 80:  # the format records no length, but is made of 80-byte lines
        raise reading.unreadable("a SAS transport file", ValueError("it ends in the middle of a record"))
    if program == "SPSS" and _crashes_reader(path):
        raise reading.unreadable("an SPSS file", ValueError("its description of the columns is damaged"))
    _, header = load(metadataonly=True, **({"user_missing": True} if program == "SPSS" else {}))
    rows, width = header.number_rows, header.number_columns or 0
    reading.check_size(rows or 0, width)
    if not rows or rows < 0:  # not recorded, so count them in a single column
        reading.check_size(len(load(usecols=header.column_names[:1])[0]), width)
    table, meta = load(**({"user_missing": True} if program == "Stata" else {}))
    if rows and len(table) < rows and program != "SAS":  # SAS counts deleted rows too
        raise reading.unreadable(f"a {program} file", ValueError(f"only {len(table):,} of its {rows:,} rows are there"))

    columns, lettered = {}, []
    for name in table.columns:
        cells = table[name]
        if meta.readstat_variable_types.get(name) != "string":
            if cells.dtype.kind not in "iuf":
                if any(isinstance(cell, str) for cell in cells.unique()):
                    lettered.append(name)
                cells = pd.to_numeric(cells.astype(object), errors="coerce")
            if meta.readstat_variable_types.get(name) == "float" and (cause := rounding_of_single(cells.to_numpy())):
                reading.rounded[name] = cause
            cells = _by_format(cells, name, meta.original_variable_types.get(name) or "", program, reading)
        columns[name] = cells
    if lettered:
        reading.decide(
            f"Stata's missing values .a to .z were read as missing in {first_few(lettered)}.", "missing_codes"
        )
    if header.missing_ranges:
        reading.decide(
            f"SPSS's user-missing values were read as missing in {first_few(header.missing_ranges)}.", "missing_codes"
        )
    _keep_labels(meta, _value_labels(path, suffix, meta, reading), reading)
    return pd.DataFrame(columns, copy=False)


def _crashes_reader(path: Path) -> bool:
    """Some damaged SPSS headers crash pyreadstat, and a notebook's kernel with it, so another process goes first."""
    probe = "import sys, pyreadstat; pyreadstat.read_sav(sys.argv[1], row_limit=1, user_missing=True)"
    ending = subprocess.run([sys.executable, "-P", "-c", probe, path], capture_output=True, check=False).returncode
    return ending not in (0, 1)  # 1 is an ordinary exception, which the real reading will explain


def _by_format(cells: pd.Series, name: str, display_format: str, program: str, reading: Reading) -> pd.Series:
    if program == "Stata" and re.fullmatch(r"%-?t[wmqhy].*", display_format):
        reading.period_formats[name] = display_format
    for pattern, origin, unit in _DATE_FORMATS[program]:
        if re.fullmatch(pattern, display_format):
            return as_dates(cells, origin, unit, name, reading)
    return cells


def _value_labels(path: Path, suffix: str, meta: Any, reading: Reading) -> dict[str, dict[object, str]]:
    """SAS keeps value labels in a catalog beside the data."""
    if suffix != ".sas7bdat":
        return dict(meta.variable_value_labels)
    for catalog in (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")):
        if catalog.is_file():
            try:
                formats = pyreadstat.read_sas7bcat(str(catalog))[1].value_labels
            except Exception as error:
                raise reading.unreadable(f"SAS data with the value labels in '{catalog.name}'", error) from error
            reading.decide(f"Value labels were read from '{catalog.name}'.")
            by_name = {_format_name(label): codes for label, codes in formats.items()}
            used = {name: _format_name(label or "") for name, label in meta.original_variable_types.items()}
            return {name: by_name[label] for name, label in used.items() if label in by_name}
    return {}


def _format_name(label: str) -> str:
    return label.rstrip("0123456789.").upper()


def _keep_labels(meta: Any, value_labels: dict[str, dict[object, str]], reading: Reading) -> None:
    reading.labels.update({name: tidied(label) for name, label in meta.column_names_to_labels.items() if label})
    for name, labels in value_labels.items():
        is_text = meta.readstat_variable_types.get(name) == "string"
        kept = {cell_text(code): text for code, text in labels.items() if text and is_text == isinstance(code, str)}
        if kept:
            reading.value_labels[name] = kept
