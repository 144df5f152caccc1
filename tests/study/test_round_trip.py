"""A loaded study is the saved one, exactly, and holds only what it needs."""

import hashlib
import json
import struct

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import cubenb
from cubenb.data.meaning import columns, ids
from cubenb.data.provenance import provenance_of
from cubenb.study.fingerprint import data_fingerprint

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")


def through_disk(assignment, folder):
    cubenb.save_study(assignment, folder)
    loaded = cubenb.load_study(folder)
    before, after = assignment.design, loaded.design
    assert after.options == before.options
    assert after.arms == before.arms
    assert after.ids.tolist() == before.ids.tolist()
    assert after.stratum_names == before.stratum_names
    for name in (*before.used_columns, *assignment.plan.baseline_columns):
        if name != before.id:
            old, new = before.column(name), after.column(name)
            assert (new.label, new.kind, new.levels) == (old.label, old.kind, old.levels)
            assert new.values.tobytes() == old.values.tobytes()
    for field in ("seed", "seed_source", "drawn_at", "software", "plan", "history"):
        assert getattr(loaded, field) == getattr(assignment, field)
    assert np.array_equal(loaded.arm_codes, assignment.arm_codes)
    assert np.array_equal(after.draw(3, seed=2), before.draw(3, seed=2))
    assert cubenb.verify_study(folder, baseline=before.data).differences == ()
    return loaded


def awkward_table():
    rng = np.random.default_rng(2)
    microseconds = rng.integers(-(10**16), 10**16, size=60).astype("datetime64[us]")
    return pd.DataFrame(
        {
            "id": [f"{number:03d}" for number in range(56)] + ["7", "900719925474099301", "=1+1", 'Zoë, "Z"\nline'],
            "tiny": np.r_[5e-324, -0.0, 0.1 + 0.2, 2.0**53 + 2, np.nan, rng.normal(size=55)],
            "single": rng.normal(size=60).astype(np.float32),
            "nullable": pd.array([None, *range(59)], dtype="Int64"),
            "money": [f"${1000 + 37 * number:,}.50" for number in range(60)],
            "answer": ["Yes", "yes ", "NO", "n/a"] * 15,
            "flag": [True, False, False] * 20,
            "country": ["NA", "ZA", "BW"] * 20,
            "text": ["a\u2028b", "\ud800", "=cmd", "日本", None] * 12,
            "moment": np.where(np.arange(60) == 3, np.datetime64("NaT"), microseconds),
            "zoned": pd.date_range("2024-03-01 23:30", periods=60, freq="37h", tz="UTC"),
            "written": [f"{13 + number % 15}/02/2023" for number in range(60)],
            "empty": np.nan,
            5: rng.normal(size=60),
        },
        dtype=object,
    ).astype({"tiny": float, "single": np.float32, "nullable": "Int64", "moment": "datetime64[us]", "flag": bool})


def test_awkward_columns_come_back_bit_for_bit(tmp_path):
    table = awkward_table()
    design = cubenb.Design(table, id="id", covariates=list(table.columns[1:]))
    through_disk(design.randomize(10**30, seed_source="dice"), tmp_path)


def test_loading_relies_on_none_of_the_readers_guesses(tmp_path, monkeypatch):
    table = awkward_table()
    cubenb.save_study(cubenb.Design(table, id="id", covariates=list(table.columns[1:])).randomize(1), tmp_path)
    monkeypatch.setattr(columns, "_from_texts", None)
    monkeypatch.setattr(ids, "gap_texts", None)
    assert cubenb.verify_study(tmp_path).ok


@pytest.mark.parametrize(
    "options",
    [
        {"id": None, "covariates": []},
        {"id": None},
        {"moments": {"income": 3}, "interactions": True},
        {"probability": "chance"},
        {"probability": "chance", "strata": ["chance"]},
        {"arms": {"z": "chance", "a": "rest"}},
        {"arms": {"3": 1, "1": 3, "2": 3}, "strata": ["region", "female"]},
        {"treated": 7, "landing": "lp", "method_options": {"metric": "inverse-covariance"}},
        {"cluster": "pair", "strata": ["region"]},
        {"cluster": "pid"},
        {"covariates": ["pair", "income"], "strata": ["pair"], "kinds": {"pair": "number"}},
        {"id": "number", "covariates": ["number"]},
        {"kinds": {"age": "category", "female": "number"}, "covariates": ["age", "female"]},
        *({"method": name} for name in ("coin", "complete", "stratified", "pairs", "rerandomize", "gram-schmidt")),
    ],
    ids=str,
)
def test_every_kind_of_design(baseline, tmp_path, options):
    chance = np.resize([0.1 + 0.2, 0.5, 2 / 3], 40)
    table = baseline.assign(chance=chance, rest=1 - chance, pair=np.arange(40) // 2, number=np.arange(40) * 3)
    design = cubenb.Design(table, **{"id": "pid", "covariates": ["income", "female"], **options})
    through_disk(design.randomize(), tmp_path)


@pytest.mark.parametrize("dtype", ["int16", "int64", "uint64", "float64", "str"])
def test_the_table_keeps_the_type_of_its_ids(baseline, tmp_path, dtype):
    assignment = cubenb.Design(baseline.assign(pid=np.arange(40).astype(dtype)), id="pid").randomize(1)
    pd.testing.assert_frame_equal(through_disk(assignment, tmp_path).table, assignment.table)


def test_labels_and_the_readers_decisions_are_kept(baseline, tmp_path):
    table = baseline.assign(school=np.resize([3, 1, 2], 40), owner=np.resize([1, 2], 40), age=[-99, *range(20, 59)])
    labels = {"school": {1: "None", 2: "Primary", 3: "Higher"}, "owner": {1: "Yes", 2: "No"}, "age": {-99: "Refused"}}
    pyreadstat.write_dta(table, tmp_path / "b.dta", column_labels={"age": "Age in years"}, variable_value_labels=labels)
    data = cubenb.read_table(tmp_path / "b.dta")
    design = cubenb.Design(data, id="pid", covariates=["age", "owner"], strata=["school"])
    kept = provenance_of(through_disk(design.randomize(1), tmp_path / "study").design.data)
    assert kept.labels == {"age": "Age in years"}
    assert kept.value_labels["school"] == {"1": "None", "2": "Primary", "3": "Higher"}
    assert any("Refused" in decision for decision in kept.decisions)
    assert (kept.file_name, kept.sha256) == ("b.dta", hashlib.sha256((tmp_path / "b.dta").read_bytes()).hexdigest())


def test_only_the_columns_of_the_design_and_the_plan_are_kept(baseline, tmp_path, snapshot):
    table = baseline.assign(diagnosis=[-99, *range(39)], caste=[1, 2, 3, 4] * 10, region=[1, 2, 3, 4] * 10)
    names = dict(enumerate("abcd", 1))
    pyreadstat.write_dta(
        table,
        tmp_path / "b.dta",
        column_labels={"phone": "Mobile"},
        variable_value_labels={"diagnosis": {-99: "Refused"}, "caste": names, "region": names},
    )
    design = cubenb.Design(cubenb.read_table(tmp_path / "b.dta"), id="pid", covariates=["income"])
    plan = cubenb.Plan(subgroups=["Region"], power_outcome="age")
    loaded = through_disk(design.randomize(1, plan=plan), tmp_path / "study")
    assert list(loaded.design.data.columns) == ["pid", "income", "region", "age"]
    everything = b"".join(snapshot(tmp_path / "study").values())
    for secret in ("phone", "Mobile", "555-01", "diagnosis", "Refused", "caste", "female", str(tmp_path)):
        assert secret.encode() not in everything


def test_a_trial_randomized_elsewhere(baseline, tmp_path):
    assignment = cubenb.existing_assignment(baseline.assign(t=[0, 1] * 20), treatment="t", id="pid", covariates=["age"])
    through_disk(assignment, tmp_path)
    assert "no seed" in str(cubenb.verify_study(tmp_path))


def test_a_design_that_would_load_differently_is_not_saved(baseline, tmp_path):
    # As strata 01 and 1 are two; as the number that is stored they are one.
    table = baseline.assign(code=["01", "1", "2", "3"] * 10)
    design = cubenb.Design(table, id="pid", covariates=["code"], strata=["code"], kinds={"code": "number"})
    with pytest.raises(cubenb.CubenbError, match="a column of its own"):
        cubenb.save_study(design.randomize(1), tmp_path / "study")
    assert not (tmp_path / "study").exists()


def test_the_fingerprint_follows_its_documented_definition(tmp_path):
    table = pd.DataFrame({"id": ["10", "9", "é"], "x": [1.5, np.nan, -0.0], "g": ["b", "a", "c"]})
    design = cubenb.Design(table, id="id", covariates=["x", "g"], method="complete")
    expected = hashlib.sha256(
        b'["id",["9","\\u00e9","10"]]\n["g","category",["a","b","c"]]\n'
        + struct.pack("<3d", 0, 2, 1)
        + b'["x","number",[]]\n'
        + struct.pack("<Q2d", 0x7FF8000000000000, 0, 1.5)
    ).hexdigest()
    assert data_fingerprint(design) == expected
    assert data_fingerprint(cubenb.Design(table[::-1].assign(unused=1), **design.options)) == expected
    cubenb.save_study(design.randomize(1), tmp_path)
    assert json.loads((tmp_path / "study.json").read_bytes())["data"]["fingerprint"] == expected
