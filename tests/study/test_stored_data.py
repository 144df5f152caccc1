import json

import numpy as np
import pandas as pd
import pytest

from cubenb.data.meaning.columns import Column
from cubenb.designs.design import Design
from cubenb.study.fingerprint import data_fingerprint, same_data
from cubenb.study.stored_data import StoredData, StoredId


def test_every_number_is_written_as_python_writes_it_and_reads_back():
    rng = np.random.default_rng(0)
    any_bits = rng.integers(2**64, size=20_000, dtype=np.uint64).view(np.float64)
    ordinary = rng.normal(size=20_000) * 10.0 ** rng.integers(-7, 18, 20_000)
    edges = np.concatenate([2.0 ** np.arange(-1074, 1024), 10.0 ** np.arange(-20, 23)])
    halfway = rng.integers(2**52, 2**53, 20_000) / 2.0 ** rng.integers(1, 9, 20_000)  # two shortest forms tie
    parts = [any_bits[np.isfinite(any_bits)], ordinary, ordinary.astype(np.float32), ordinary.round(2), halfway]
    values = np.concatenate([*parts, edges, np.nextafter(edges, 0), -edges, [np.nan, 0.0, -0.0]])
    ids = StoredId("id", "text", ['é\ud800"\x7f\u2028', *map(str, range(1, len(values)))])
    content = StoredData([ids], [Column("x", "x", "number", values, ())], np.zeros(len(values), np.int8)).to_bytes()

    plain = [None if x != x else int(x) if x.is_integer() and abs(x) < 2**53 else x for x in values.tolist()]
    entry = {"role": "column", "name": "x", "kind": "number", "levels": [], "values": plain}
    assert content.split(b"\n")[1].split(b",") == json.dumps(entry, separators=(",", ":")).encode().split(b",")
    loaded = StoredData.from_bytes(content)
    assert np.array_equal(loaded.columns[0].values, values, equal_nan=True)
    assert loaded.ids[0].values == ids.values


@pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")
@pytest.mark.parametrize("change", [{}, {"id": [1, 2, 3, 5]}, {"x": [1, 2, 0, 4]}, {"g": list("aabc")}, {"z": 0}])
def test_data_is_the_same_exactly_when_its_fingerprint_is(change):
    table = pd.DataFrame({"id": [1, 2, 3, 4], "x": [1, 2, np.nan, 4], "g": list("aabb"), "z": 1})
    one, other = (Design(each, id="id", covariates=["x", "g"]) for each in (table, table.assign(**change)))
    assert same_data(one, other) == (data_fingerprint(one) == data_fingerprint(other)) == (set(change) <= {"z"})
