"""SHA-256 digests of what a draw was made from, and of what it gave. docs/study-format.md defines them for good."""

import hashlib
import json

import numpy as np

from cubenb.designs.design import Assignment, Design

_GAP_BITS = 0x7FF8000000000000  # processors differ in the NaN that they make


def data_fingerprint(design: Design) -> str:
    """64 hexadecimal digits for the IDs and the columns used. With an ID column, the rows' order plays no part."""
    digest = hashlib.sha256(_line([design.id, design.ids[design.order].tolist()]))
    for name in _covered(design):
        column = design.column(name)
        values = (column.values[design.order] + 0.0).astype("<f8")
        bits = values.view("<u8")
        bits[np.isnan(values)] = _GAP_BITS
        digest.update(_line([name, column.kind, list(column.levels)]))
        digest.update(bits.tobytes())
    return digest.hexdigest()


def same_data(one: Design, other: Design) -> bool:
    """Whether the two have the same rows in the same order, and so one fingerprint. Sooner told than computed."""
    if (one.id, _covered(one)) != (other.id, _covered(other)) or not np.array_equal(one.ids, other.ids):
        return False
    return all(
        (a.kind, list(a.levels)) == (b.kind, list(b.levels)) and np.array_equal(a.values, b.values, equal_nan=True)
        for a, b in ((one.column(name), other.column(name)) for name in _covered(one))
    )


def arms_fingerprint(assignment: Assignment) -> str:
    """The same for the arm codes, one byte each, in the order of the IDs."""
    return hashlib.sha256(assignment.arm_codes[assignment.design.order].tobytes()).hexdigest()


def _covered(design: Design) -> list[str]:
    return sorted(name for name in design.used_columns if name not in design.id_columns)


def _line(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode("ascii") + b"\n"
