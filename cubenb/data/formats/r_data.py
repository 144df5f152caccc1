"""R's .rds and .RData files.

The library rdata only parses them. Nothing but the columns of a data frame is looked at, so no code is ever run.
"""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RObject, RObjectType, parse_data

from cubenb.data.formats.archives import choose_table
from cubenb.data.formats.counted_dates import DAY, SECOND, as_dates
from cubenb.data.meaning.cells import cell_text, tidied
from cubenb.data.reading import Reading
from cubenb.errors import CubenbError, first_few

_INTEGER64_GAP = np.iinfo(np.int64).min
_NUMBERS = (RObjectType.INT, RObjectType.REAL, RObjectType.LGL)


def frame_names(path: Path, reading: Reading) -> list[str]:
    """The names of the data frames in the file."""
    return [name for name in _File(path, reading).frames if name]


def read_r_data(path: Path, reading: Reading) -> pd.DataFrame:
    """A data frame, with its factors, dates and the labels that haven and Hmisc give."""
    file = _File(path, reading)
    names, asked = list(file.frames), reading.options.get("sheet")
    if not names:
        raise reading.refusal("holds no data frame. In R, save one with saveRDS(as.data.frame(x), file).")
    name = "" if names == [""] else choose_table(asked, names, reading)
    try:
        return file.table(file.frames[name])
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise reading.unreadable("an R data frame", error) from error


class _File:
    def __init__(self, path: Path, reading: Reading) -> None:
        self.reading = reading
        self._expanded = 0
        sequences = {name: self._limited(DEFAULT_ALTREP_MAP[name]) for name in (b"compact_intseq", b"compact_realseq")}
        try:
            with warnings.catch_warnings(action="ignore"):
                parsed = parse_data(path.read_bytes(), altrep_constructor_dict={**DEFAULT_ALTREP_MAP, **sequences})
            self.encoding = reading.options.get("encoding") or parsed.extra.encoding or "utf-8"
            self.frames = dict(self._frames(parsed.object, ""))
        except CubenbError:
            raise
        except Exception as error:  # the parser fails in many ways, assertions among them
            raise reading.refusal(
                f"could not be read as R data ({str(error)[:200] or type(error).__name__}). It may be damaged, or hold "
                "objects that only R can read. In R, save the data frame alone with saveRDS."
            ) from error

    def _limited(self, expand: Callable[[RObject], Any]) -> Callable[[RObject], Any]:
        """R stores 1:1000000000 in a few bytes."""

        def checked(state: RObject) -> Any:
            self._expanded += int(state.value[0])
            self.reading.check_size(int(state.value[0]), 1)
            self.reading.check_bytes(8 * self._expanded, " or more unpacked")
            return expand(state)

        return checked

    def _frames(self, item: RObject, name: str) -> Iterator[tuple[str, RObject]]:
        if item.info.type is RObjectType.LIST:  # the objects of a workspace
            for variable, inner in self._pairs(item).items():
                yield from self._frames(inner, variable)
        elif item.info.type is RObjectType.VEC:
            attributes = self._pairs(item.attributes)
            if "data.frame" in self._texts(attributes.get("class")):
                yield name, item
            else:
                names = self._texts(attributes.get("names")) or [None] * len(item.value)
                for place, (inner_name, inner) in enumerate(zip(names, item.value, strict=True), 1):
                    yield from self._frames(inner, "$".join(filter(None, (name, inner_name or str(place)))))

    def table(self, frame: RObject) -> pd.DataFrame:
        attributes = self._pairs(frame.attributes)
        self.reading.check_size(1, len(frame.value))
        names, columns, left_out = [], [], []
        for name, column in zip(self._texts(attributes["names"]), frame.value, strict=True):
            if (cells := self._cells(name or "", column)) is None:
                left_out.append(name)
            else:
                self.reading.check_size(len(cells), len(frame.value))
                names.append(name or "")
                columns.append(cells)
        if left_out:
            self.reading.guess(f"Columns that hold lists or matrices were left out: {first_few(left_out)}.")
        if row_names := self._texts(attributes.get("row.names")):
            names, columns = ["row_name", *names], [pd.Series(row_names), *columns]
        if len({len(cells) for cells in columns}) > 1:
            raise ValueError("its columns differ in length")
        return pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis=1)

    def _cells(self, name: str, column: RObject) -> pd.Series | None:
        attributes = self._pairs(column.attributes)
        classes = self._texts(attributes.get("class"))
        if "dim" in attributes and np.prod(attributes["dim"].value[1:]) > 1:
            return None
        if label := self._texts(attributes.get("label")):
            self.reading.labels[name] = tidied(label[0] or "")
        if (labels := attributes.get("labels")) and (shown := self._texts(self._pairs(labels.attributes).get("names"))):
            pairs = zip(map(cell_text, self._values(labels)), shown, strict=True)
            self.reading.value_labels[name] = {code: text for code, text in pairs if code and text}
        if column.info.type not in (*_NUMBERS, RObjectType.STR):
            return None
        cells = self._without_user_missing(name, self._values(column), attributes)
        if "factor" in classes:
            levels = np.array([None, *self._texts(attributes["levels"])], dtype=object)
            return pd.Series(levels[cells.fillna(0).to_numpy(dtype=np.int64)], dtype="category")
        if "integer64" in classes:  # whole numbers, kept in the bits of doubles
            whole = np.asarray(column.value, dtype=np.float64).view(np.int64)
            return pd.Series(pd.arrays.IntegerArray(whole, whole == _INTEGER64_GAP))
        if "Date" in classes or "POSIXct" in classes:
            return as_dates(cells, "1970-01-01", DAY if "Date" in classes else SECOND, name, self.reading)
        return cells

    def _without_user_missing(self, name: str, cells: pd.Series, attributes: dict[str, RObject]) -> pd.Series:
        """haven keeps SPSS's codes for no answer beside the values."""
        gaps = np.zeros(len(cells), dtype=bool)
        if "na_values" in attributes:
            gaps |= cells.isin(self._values(attributes["na_values"]))
        if "na_range" in attributes:
            gaps |= cells.between(*attributes["na_range"].value)
        if not gaps.any():
            return cells
        self.reading.decide(f"SPSS's user-missing values were read as missing in '{name}'.", "missing_codes")
        return cells.mask(gaps)

    def _values(self, vector: RObject) -> pd.Series:
        if vector.info.type is RObjectType.STR:
            return pd.Series(self._texts(vector))
        values = vector.value
        if np.ma.is_masked(values) or vector.info.type is RObjectType.REAL:
            floats = np.ma.filled(values.astype(np.float64), np.nan)
            return pd.Series(np.where(np.isnan(floats), np.nan, floats))  # R's NA is a NaN that signals
        return pd.Series(np.asarray(values, dtype=np.int64))

    def _pairs(self, item: RObject | None) -> dict[str, RObject]:
        found = {}
        while item is not None and item.info.type is RObjectType.LIST:
            if (tag := item.tag) is not None:
                found[self._text((tag.referenced_object or tag).value) or ""] = item.value[0]
            item = item.value[1]
        return found

    def _texts(self, vector: RObject | None) -> list[str | None]:
        return list(map(self._text, vector.value)) if vector and vector.info.type is RObjectType.STR else []

    def _text(self, item: RObject) -> str | None:
        if item.value is None:
            return None
        flags = item.info.gp
        encoding = "utf-8" if flags & CharFlags.UTF8 else "cp1252" if flags & CharFlags.LATIN1 else self.encoding
        try:
            return str(item.value.decode(encoding))
        except (UnicodeError, LookupError):
            raise self.reading.refusal(
                'holds text that is not in the encoding that R recorded. Name the right one, as in encoding="cp1252".'
            ) from None
