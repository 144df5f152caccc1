"""study-data.jsonl: the IDs, the columns and the arms, one JSON object a line, already interpreted.

Nothing in it is left for a reader to guess, so a later release sees the very numbers that were drawn from.
"""

import hashlib
import io
import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
import orjson
import pandas as pd

from cubenb.arrays import Codes, Floats
from cubenb.data.meaning.columns import Column
from cubenb.data.provenance import Provenance, with_provenance
from cubenb.designs.design import Design
from cubenb.designs.sample.eligibility import Eligibility, marked

DATA_FILE = "study-data.jsonl"
_NUMERIC_IDS = (*(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)), "float32", "float64")
_COMPACT = (",", ":")
_MICROSECONDS_A_DAY = 86_400_000_000


@dataclass(frozen=True, eq=False)
class StoredId:
    """One ID column, always as text."""

    name: str
    type: str  # the kind of number that it was, or "text"
    values: list[str]

    @classmethod
    def of(cls, cells: pd.Series, texts: list[str]) -> "StoredId":
        stored = cells.cat.categories if isinstance(cells.dtype, pd.CategoricalDtype) else cells
        dtype = str(stored.dtype).lower()
        whole = dtype in _NUMERIC_IDS and (dtype[0] != "f" or not any("." in text for text in texts))
        return cls(str(cells.name), dtype if whole else "text", texts)

    def cells(self) -> Any:
        return np.array(list(map(int, self.values)), dtype=self.type) if self.type in _NUMERIC_IDS else self.values


@dataclass(frozen=True, eq=False)
class StoredData:
    """What the file holds, in the baseline's row order."""

    ids: Sequence[StoredId]  # none where rows are numbered
    columns: Sequence[Column]
    arm_codes: Codes

    @classmethod
    def of(cls, design: Design, columns: Sequence[Column], arm_codes: Codes) -> "StoredData":
        parts = zip(design.id_columns, design.id_parts, strict=False)
        return cls([StoredId.of(design.data[name], texts.tolist()) for name, texts in parts], columns, arm_codes)

    @classmethod
    def from_bytes(cls, content: bytes) -> "StoredData":
        """Raises ValueError, KeyError or TypeError on a malformed file."""
        ids, columns, codes = [], [], None
        for entry in map(_parsed, _lines(content)):
            if entry["role"] == "id":
                ids.append(StoredId(entry["name"], entry["type"], entry["values"]))
            elif entry["role"] == "arm":
                codes = np.array(entry["values"], dtype=np.int8)
            else:
                values = np.array(entry["values"], dtype=np.float64)
                columns.append(Column(entry["name"], entry["name"], entry["kind"], values, tuple(entry["levels"])))
        if codes is None or any(column.values.shape != codes.shape for column in columns):
            raise ValueError("its lines do not all have one value for each row")
        return cls(ids, columns, codes)

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        for heading, values in self._entries():
            opening = json_bytes(heading | {"values": 0}, separators=_COMPACT).removesuffix(b"0}\n")
            buffer.writelines([opening, values, b"}\n"])
        return buffer.getvalue()

    def _entries(self) -> Iterator[tuple[dict[str, Any], bytes]]:
        """Each line's other keys, and its values as JSON."""
        for part in self.ids:
            texts = json_bytes(part.values, separators=_COMPACT).rstrip()
            yield {"role": "id", "name": part.name, "type": part.type}, texts
        for column in self.columns:
            heading = {"role": "column", "name": column.name, "kind": column.kind, "levels": list(column.levels)}
            yield heading, _json_numbers(column.values)
        yield {"role": "arm", "name": "arm_code"}, orjson.dumps(self.arm_codes.tolist())

    @property
    def line_names(self) -> list[str]:
        """What to call each line of the file."""
        names = [f"column '{column.name}'" for column in self.columns]
        ids = ["IDs"] if len(self.ids) == 1 else [f"ID column '{part.name}'" for part in self.ids]
        return [*ids, *names, "arms"]

    def table(self, provenance: Provenance, eligibility: Eligibility | None) -> pd.DataFrame:
        """A baseline whose columns `interpret` takes as they stand."""
        cells: dict[str, Any] = {column.name: _cells(column) for column in self.columns}
        settled = {column.name: {"kind": column.kind, "levels": list(column.levels)} for column in self.columns}
        cells = {part.name: part.cells() for part in self.ids} | cells
        settled |= {part.name: {"kind": "id", "levels": []} for part in self.ids}
        table = pd.DataFrame(cells, index=pd.RangeIndex(len(self.arm_codes)))
        return marked(with_provenance(table, replace(provenance, settled=settled)), eligibility)


def line_digests(content: bytes) -> list[str]:
    """A SHA-256 for each line, whatever a version-control system has done to the line endings."""
    return [hashlib.sha256(line).hexdigest() for line in _lines(content)]


def json_bytes(value: object, **layout: Any) -> bytes:
    """Readable UTF-8; text that UTF-8 cannot hold becomes the JSON escape that reads back as that text."""
    text = json.dumps(value, ensure_ascii=False, allow_nan=False, **layout)
    return f"{text}\n".encode(errors="backslashreplace")


def _lines(content: bytes) -> Iterator[bytes]:
    return filter(None, (line.removeprefix(b"\xef\xbb\xbf").strip() for line in io.BytesIO(content)))


def _parsed(line: bytes) -> Any:
    try:
        return orjson.loads(line)
    except orjson.JSONDecodeError:  # it refuses the escapes of text that UTF-8 cannot hold
        return json.loads(line)


def _json_numbers(values: Floats) -> bytes:
    """Whole numbers without a point, gaps as null, and the rest as Python writes them."""
    sizes = np.abs(values)
    # Libraries differ in how they write exponents, so orjson leaves a null for each of those too, to be filled in.
    usual = (sizes == 0) | ((sizes >= 1e-4) & (sizes < 2**53))
    text = orjson.dumps(np.where(usual, values + 0.0, np.nan), option=orjson.OPT_SERIALIZE_NUMPY)
    if (values == np.floor(values)).any():
        text = text.replace(b".0,", b",").replace(b".0]", b"]")
    between = text.split(b"null")
    others = json.dumps([None if math.isnan(value) else value for value in values[~usual].tolist()], allow_nan=False)
    return b"".join(chain.from_iterable(zip(between, [*others[1:-1].encode().split(b", "), b""], strict=False)))


def _cells(column: Column) -> Any:
    gaps = np.isnan(column.values)
    if column.kind == "date":
        days, fraction = np.divmod(np.where(gaps, 0, column.values), 1)
        within_day = np.rint(fraction * _MICROSECONDS_A_DAY).astype(np.int64)
        moments = (days.astype(np.int64) * _MICROSECONDS_A_DAY + within_day).astype("datetime64[us]")
        return np.where(gaps, np.datetime64("NaT", "us"), moments)
    if column.kind == "number" or (column.kind == "binary" and column.levels == ("0", "1")):
        return column.values
    codes = np.where(gaps, -1, column.values).astype(np.int64)
    return pd.Categorical.from_codes(codes, pd.Index(column.levels, dtype=object))
