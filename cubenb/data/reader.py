"""`read_table`: any file that a researcher holds, as a pandas table."""

import hashlib
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from cubenb.data.formats.archives import COMPRESSED, decompressed, extracted, is_archive, tables_in
from cubenb.data.formats.delimited import read_delimited
from cubenb.data.kinds import checked_kinds
from cubenb.data.meaning.kinds import with_kinds
from cubenb.data.options import READ_OPTIONS as READ_OPTIONS
from cubenb.data.options import SUFFIXES as SUFFIXES
from cubenb.data.options import checked_options
from cubenb.data.provenance import Provenance, provenance_of, with_provenance
from cubenb.data.reading import BY_COLUMN, Reading
from cubenb.data.tables.frames import tidy_frame
from cubenb.errors import CubenbError, caution, first_few, suggest

# Survey tools name text files .xls, and people rename files, so the first bytes count for more than the suffix.
_SIGNATURES = {
    ".xlsx": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    ".dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    ".sav": rb"\$FL[23]",
    ".sas7bdat": rb"\0{12}\xc2\xea\x81\x60",
    ".xpt": rb"HEADER RECORD\*{7}",
    ".parquet": rb"PAR1[\x00-\x1f]",
    ".rds": rb"RD[XAB][23]\r?\n|X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n[0-9]{6}\r?\n[0-9]{6}\r?\n",
    ".gz": b"|".join(COMPRESSED),
}
_NOT_TABLES = {
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|(?s:.{257})ustar": "is compressed in a way that is not read. Unpack it",
    rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:\?xml|!doctype|html|table)": "is a web page or XML. Open it and save it as .xlsx",
    rb"%PDF-": "is a PDF. Ask for the data as CSV or Excel",
    rb'\s*(?:\[\s*)?\{\s*"': "is JSON. Save it as CSV",
}
_MOST_LAYERS = 2  # a .zip may hold an .rds, which is compressed itself
_TEXT_OPTIONS = ("delimiter", "pad_rows")
_GRID_OPTIONS = ("header_row", "description_row", "last_row")


def read_table(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    header_row: int | None = None,
    description_row: bool | None = None,
    last_row: int | None = None,
    pad_rows: bool | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    missing: Sequence[str | float] | None = None,
    not_missing: Sequence[str] | None = None,
    text_columns: Sequence[str] | None = None,
    kinds: Mapping[str, str] | None = None,
    **unknown: object,
) -> pd.DataFrame:
    """Read delimited text, Excel, Stata, SPSS, SAS, R or Parquet, compressed or not, or tidy a data frame.

    Most files need no option. Where a file can be read in two ways, the message names the option that settles it.
    What the reader decided is in `table.attrs["cubenb"]["decisions"]`, and what it had to guess is also a warning.

    sheet: an Excel sheet, or one of the tables in a .zip or .RData: its name, or its number from 1.
    encoding, delimiter: of a text file, such as "cp1251" and ";".
    header_row, last_row: the rows of the column names (0 for none) and of the last data, counting from 1.
    description_row: whether the row under the names describes the columns.
    pad_rows: take a row with too few cells to end in empty ones.
    decimal: "." or ",", for numbers such as 1,234 that fit both.
    date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/2024.
    missing, not_missing: more cells that mean no answer; texts such as "NA" that are real values.
    text_columns: columns to keep exactly as typed.
    kinds: how to read columns wherever the table is used, as in {"crops": "multiple", "work": "binary:Employed"}.
    """
    arguments = locals()
    options = checked_options({**{name: arguments[name] for name in READ_OPTIONS}, **unknown})
    kinds = checked_kinds(kinds)
    if isinstance(source, pd.DataFrame):
        known = Provenance.from_json(provenance_of(source).to_json())
        reading = Reading("", options, kinds, **{name: getattr(known, name) for name in BY_COLUMN})
        _refuse_options(("sheet", "encoding", *_TEXT_OPTIONS, *_GRID_OPTIONS), "a data frame", reading)
        table = tidy_frame(source, reading)
    else:
        with _file(source, options) as (path, reading):
            reading.kinds = kinds
            with path.open("rb") as file, ThreadPoolExecutor(1) as beside:
                digest = beside.submit(hashlib.file_digest, file, "sha256")
                table = _read_file(path, reading)
            known = Provenance(file_name=path.name, sha256=digest.result().hexdigest())
    for guess in reading.guesses:
        caution(guess)
    provenance = replace(
        known,
        read_options={**known.read_options, **reading.options},
        decisions=tuple(dict.fromkeys((*known.decisions, *reading.decisions))),
        **{name: getattr(reading, name) for name in BY_COLUMN},
    )
    return with_kinds(with_provenance(table, provenance), kinds)


def sheet_names(path: str | os.PathLike[str]) -> list[str]:
    """What the option `sheet` can name: the sheets of a workbook, or the tables in a .zip or .RData."""
    with _file(path, {}) as (found, reading):
        return _choices(found, reading)


def _choices(path: Path, reading: Reading) -> list[str]:
    if _true_suffix(path, reading) == ".zip" and len(tables := tables_in(path, reading)) != 1:
        return tables
    with _unpacked(path, reading) as (inner, suffix):
        if suffix == ".xlsx":
            from cubenb.data.formats.excel import workbook_sheets

            return workbook_sheets(inner, reading)
        if suffix == ".rds":
            from cubenb.data.formats.r_data import frame_names

            return frame_names(inner, reading)
    return []


@contextmanager
def _file(source: object, options: dict[str, object]) -> Iterator[tuple[Path, Reading]]:
    """The path, and a fresh reading."""
    if not isinstance(source, str | os.PathLike):
        raise CubenbError(f"read_table takes the path of a file or a pandas DataFrame, not {type(source).__name__}.")
    if re.match(r"[a-z]{3,5}://", str(source)):
        raise CubenbError("read_table reads files on this computer only. Download the file first.")
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (Path's own raises on Excel's ~$ files)
    reading = Reading(path.name, options)
    try:
        if not path.is_file():
            raise _not_found(path)
        reading.check_bytes(path.stat().st_size)
        yield path, reading
    except OSError as error:
        raise reading.refusal(
            f"could not be opened: {error.strerror or error}. If another program has it open, close it there."
        ) from error


def _not_found(path: Path) -> CubenbError:
    if path.is_dir():
        return CubenbError(f"'{path}' is a folder. Name the file in it that holds the data.")
    folder = path.parent.resolve()
    beside = (
        sorted(file.name for file in folder.iterdir() if file.suffix.lower() in SUFFIXES) if folder.is_dir() else []
    )
    return CubenbError(
        f"There is no file '{path.name}' in {folder}. {suggest(path.name, beside) if beside else ''}".strip()
    )


@contextmanager
def _unpacked(path: Path, reading: Reading, layers: int = 0) -> Iterator[tuple[Path, str]]:
    """The file that holds the table, and the suffix that its content deserves."""
    suffix = _true_suffix(path, reading)
    if suffix not in (".gz", ".zip"):
        yield path, suffix
        return
    if layers == _MOST_LAYERS:
        raise reading.refusal("is an archive within an archive. Unpack it first.")
    asked = reading.options.get("sheet")
    with TemporaryDirectory(prefix="cubenb-") as folder:
        if suffix == ".gz":
            name, inner = "", decompressed(path, Path(folder), reading)
        else:
            name, inner = extracted(path, Path(folder), reading)
        with _unpacked(inner, reading, layers + 1) as found:
            yield found
    if name and (asked is not None or "sheet" in reading.options):  # so that the options read this table again
        reading.options["sheet"] = f"{name}/{reading.options['sheet']}" if "sheet" in reading.options else name


def _true_suffix(path: Path, reading: Reading) -> str:
    with path.open("rb") as file:
        start, suffix = file.read(512), path.suffix.lower()
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")) and is_archive(path, reading):
        return ".zip"
    for found, signature in _SIGNATURES.items():
        if re.match(signature, start):
            return found
    for signature, advice in _NOT_TABLES.items():
        if re.match(signature, start):
            raise reading.refusal(f"{advice}.")
    return suffix if start and suffix in _SIGNATURES and suffix != ".gz" else ".csv"


def _read_file(path: Path, reading: Reading) -> pd.DataFrame:
    with _unpacked(path, reading) as (inner, suffix):
        return _read_as(inner, suffix, reading)


def _read_as(path: Path, suffix: str, reading: Reading) -> pd.DataFrame:
    if suffix == ".csv":
        _refuse_options(("sheet",), "a text file", reading)
        return read_delimited(path, reading)
    if suffix == ".xlsx":
        from cubenb.data.formats.excel import read_workbook

        _refuse_options(("encoding", *_TEXT_OPTIONS), "an Excel workbook", reading)
        return read_workbook(path, reading)
    if suffix == ".rds":
        from cubenb.data.formats.r_data import read_r_data

        _refuse_options((*_TEXT_OPTIONS, *_GRID_OPTIONS), "R data", reading)
        return tidy_frame(read_r_data(path, reading), reading)
    _refuse_options(("sheet", *_TEXT_OPTIONS, *_GRID_OPTIONS), f"a {suffix} file", reading)
    if suffix == ".parquet":
        from cubenb.data.formats.parquet import read_parquet

        return tidy_frame(read_parquet(path, reading), reading)
    from cubenb.data.formats.statistical import read_statistical

    return tidy_frame(read_statistical(path, suffix, reading), reading)


def _refuse_options(names: Sequence[str], kind: str, reading: Reading) -> None:
    if given := [name for name in names if reading.options.get(name, False) is not False]:
        raise reading.refusal(f"is {kind}, to which the option {first_few(given)} does not apply. Leave it out.")
