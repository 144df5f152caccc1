"""A table as a Stata file (version 14 and later), with its variable and value labels."""

import io
import re
import struct
from collections.abc import Mapping
from itertools import accumulate, count
from typing import Any

import numpy as np
import pandas as pd

from cubenb.data.meaning.cells import LARGEST_EXACT, cell_text
from cubenb.errors import CubenbError, caution, first_few
from cubenb.notes import public_note

_NAME_LENGTH, _LABEL_LENGTH = 32, 80
_LONG = (-2_147_483_647, 2_147_483_620)
_NAME_BYTES, _FORMAT_BYTES = 129, 57  # their widths in the file
_TEXT_BYTES, _VALUE_LABEL_BYTES = 2_045, 32_000  # at most
_RESERVED = re.compile(
    r"_(all|b|coef|cons|n|N|pi|pred|rc|se|skip)|byte|double|float|if|in|int|long|str(\d+|L)|using|with"
)


def stata_bytes(
    table: pd.DataFrame,
    labels: Mapping[str, str],
    value_labels: Mapping[str, Mapping[str, str]],
    period_formats: Mapping[str, str] | None = None,
) -> bytes:
    """The labels and formats go by the table's own names. A name that Stata forbids is changed, with a caution."""
    originals = [str(name) for name in table.columns]
    names = _stata_names(originals)
    columns, variable_labels, coded, formats = {}, {}, {}, {}
    for position, (original, name) in enumerate(zip(originals, names, strict=True)):
        # pandas also renames Mata's reserved words, such as class and case, so the names go in afterwards.
        # The stand-in still names the column's value labels, and must not clash with those of a file merged in.
        stand_in = f"{name[:24]}_{position + 1}_"
        cells = columns[stand_in] = _stata_cells(table.iloc[:, position])
        variable_labels[stand_in] = labels.get(original, "" if name == original else original)[:_LABEL_LENGTH]
        if cells.dtype.kind == "M":
            columns[stand_in], formats[position] = _since_1960(cells)
        elif cells.dtype.kind in "iuf" and period_formats and original in period_formats:
            formats[position] = period_formats[original]
        elif cells.dtype.kind in "iuf" and (codes := _whole_codes(value_labels.get(original, {}))):
            coded[stand_in] = codes
    if renamed := [f"{old} → {new}" for old, new in zip(originals, names, strict=True) if old != new]:
        caution(
            public_note(
                "export", f"Some columns have names that Stata does not allow, and were renamed: {first_few(renamed)}."
            )
        )
    buffer = io.BytesIO()
    try:
        pd.DataFrame(columns).to_stata(
            buffer,
            version=118,
            write_index=False,
            variable_labels=variable_labels,
            value_labels={stand_in: {0: ""} for stand_in in coded},
            convert_strl=[stand_in for stand_in, cells in columns.items() if _is_long_text(cells)],
            byteorder="little",
        )
    except (ValueError, OverflowError) as error:
        raise CubenbError(f"Stata cannot hold this table: {error} Export it as .csv or .xlsx.") from error
    content = bytearray(buffer.getvalue())
    _overwrite(content, b"<varnames>", _NAME_BYTES, dict(enumerate(names)))
    _overwrite(content, b"<formats>", _FORMAT_BYTES, formats)
    _replace_value_labels(content, coded)
    return bytes(content)


def _replace_value_labels(content: bytearray, coded: Mapping[str, Mapping[int, str]]) -> None:
    """They end the file. Before version 3, pandas refuses more than 32,000 bytes of them for a column."""
    offsets = content.index(b"<map>") + len(b"<map>") + 11 * 8  # of this section, of the closing tag, and of the end
    del content[struct.unpack_from("<Q", content, offsets)[0] :]
    content += b"<value_labels>"
    for name, labels in coded.items():
        codes = sorted(labels)
        texts = [labels[code].encode()[:_VALUE_LABEL_BYTES].decode(errors="ignore").encode() + b"\0" for code in codes]
        *starts, size = accumulate(map(len, texts), initial=0)
        table = struct.pack(f"<{2 + 2 * len(codes)}i", len(codes), size, *starts, *codes) + b"".join(texts)
        content += b"<lbl>" + struct.pack(f"<i{_NAME_BYTES}s3x", len(table), name.encode()) + table + b"</lbl>"
    content += b"</value_labels></stata_dta>"
    struct.pack_into("<2Q", content, offsets + 8, len(content) - len(b"</stata_dta>"), len(content))


def _is_long_text(cells: pd.Series) -> bool:
    return cells.dtype == object and any(len(text.encode(errors="replace")) > _TEXT_BYTES for text in cells)


def _overwrite(content: bytearray, section: bytes, width: int, texts: Mapping[int, str]) -> None:
    start = content.index(section) + len(section)
    for place, text in texts.items():
        content[start + place * width : start + (place + 1) * width] = text.encode()[: width - 1].ljust(width, b"\0")


def _since_1960(cells: pd.Series) -> tuple[pd.Series, str]:
    """Days, or milliseconds, and their format. Older versions of pandas cannot count them before 1677."""
    elapsed = cells.to_numpy().astype("datetime64[ms]") - np.datetime64("1960-01-01", "ms")
    days = pd.Series(elapsed / np.timedelta64(1, "D"))
    if (elapsed[cells.notna()] % np.timedelta64(1, "D")).any():
        return pd.Series(elapsed / np.timedelta64(1, "ms")), "%tc"
    return days, "%td"


def _stata_names(originals: list[str]) -> list[str]:
    """Valid names are kept; the others give way to them."""
    taken = {name for name in originals if _valid(name) == name}
    unclaimed, names = set(taken), []
    for original in originals:
        name = stem = _valid(original)
        if original in unclaimed:
            unclaimed.remove(original)
        else:
            numbers = count(2)
            while name in taken:
                ending = f"_{next(numbers)}"
                name = stem[: _NAME_LENGTH - len(ending)] + ending
            taken.add(name)
        names.append(name)
    return names


def _valid(name: str) -> str:
    # Stata allows any letter but these three, which pandas takes for signs.
    name = "".join(c if (c.isalpha() and c not in "ªµº") or c in "_0123456789" else "_" for c in name)
    return (f"_{name}" if not name or name[0].isdigit() or _RESERVED.fullmatch(name) else name)[:_NAME_LENGTH]


def _stata_cells(cells: pd.Series) -> pd.Series:
    if isinstance(cells.dtype, pd.CategoricalDtype) or cells.dtype == object:
        cells = pd.Series([None if pd.isna(cell) is True else cell for cell in cells.tolist()]).infer_objects()
    if cells.dtype.kind == "M" and not isinstance(cells.dtype, pd.ArrowDtype):
        return cells if cells.dt.tz is None else cells.dt.tz_localize(None)
    if cells.dtype.kind in "biuf":
        numbers = cells.to_numpy(dtype=np.float64, na_value=np.nan)
        if cells.dtype.kind == "f":
            return pd.Series(np.where(np.isinf(numbers), np.nan, numbers))
        if not (np.abs(numbers) >= LARGEST_EXACT).any():
            fits = ((numbers >= _LONG[0]) & (numbers <= _LONG[1])).all()
            return pd.Series(numbers.astype(np.int32) if fits else numbers)
    texts: list[Any] = [cell if isinstance(cell, str) else cell_text(cell) for cell in cells.astype(object).tolist()]
    return pd.Series(texts, dtype=object)


def _whole_codes(labels: Mapping[str, str]) -> dict[int, str]:
    """Stata labels whole numbers only."""
    whole = {int(code): label for code, label in labels.items() if re.fullmatch(r"-?[0-9]+", code)}
    return {code: label for code, label in whole.items() if _LONG[0] <= code <= _LONG[1]}
