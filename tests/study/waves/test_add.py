"""Newcomers join a study, however their file is written, and nobody's arm changes."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cubenb
from cubenb import CubenbError, CubenbWarning
from cubenb.data.provenance import Provenance, with_provenance
from cubenb.designs.waves.sampler import WaveSampler
from cubenb.study.lists.masking import arm_letters

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")
FORMAT_1 = Path(__file__).resolve().parents[2] / "fixtures" / "studies" / "format-1"


def grown(first, waves, folder):
    """Add the waves in memory and by way of the folder, which must agree and verify."""
    everyone = cubenb.save_study(first, folder)
    for seed, wave in enumerate(waves):
        before, everyone = everyone.arm_codes, cubenb.add_wave(everyone, wave, seed)
        assert (everyone.arm_codes[: len(before)] == before).all()
        saved = cubenb.save_study(cubenb.add_wave(cubenb.load_study(folder), wave, seed), folder)
        assert saved.table.astype(str).equals(everyone.table.astype(str))
    assert cubenb.verify_study(folder).differences == ()
    return everyone


def texts(assignment, name):
    column = assignment.design.column(name)
    return [column.levels[int(value)] for value in column.values]


def test_the_table_has_earlier_rows_first_and_a_wave(design, later, tmp_path):
    everyone = grown(design.randomize(1), [later(5), later(1, 50)], tmp_path)
    assert everyone.table.wave.tolist() == [1] * 40 + [2] * 5 + [3]
    assert everyone.table.pid.tolist()[39:] == ["P39", "P40", "P41", "P42", "P43", "P44", "P50"]
    assert pd.read_csv(tmp_path / "assignment.csv").equals(everyone.table.infer_objects())
    assert everyone.design.data.age.notna().all()
    assert "Enrolled in 3 waves" in repr(everyone) and "wave" not in design.randomize(1).table


@pytest.mark.parametrize(
    "options",
    [
        {"strata": ["region"], "moments": 2, "interactions": [("income", "female")]},
        {"arms": {"control": 2, "cash": 1, "voucher": 1}},
        {"treated": 13},
        {"method": "complete", "strata": ["region"]},
        {"method": "coin"},
        {"id": None, "covariates": []},
    ],
    ids=str,
)
def test_a_new_level_stratum_or_gap_leaves_earlier_draws_alone(design, later, options, tmp_path):
    waves = [later(7), later(9, 50, region="centre", income=np.nan, female=2), later(1, 60, region="Centre ")]
    everyone = grown(design.with_options(**options).randomize(1), waves, tmp_path)
    if everyone.design.covariates:
        assert texts(everyone, "region")[-10:] == ["centre"] * 10
        assert everyone.design.column("female").kind == "number"


def test_a_new_level_and_a_new_gap_are_balanced(design, later):
    wave = later(24, region=["centre"] * 8 + ["north"] * 16)
    wave.loc[4:11, "income"] = np.nan
    draws = cubenb.add_wave(design.randomize(1), wave).design.draw(200, seed=1)
    for rows in (slice(40, 48), slice(44, 52)):
        assert draws[:, rows].sum(axis=1).var() < 0.5  # by chance alone, 1.4


@pytest.mark.parametrize(
    "name",
    ["cube-lp", "clusters-in-strata", "text-dates-and-labels", "three-arms-own-probabilities", "randomized-elsewhere"],
)
def test_a_study_in_format_1_gains_a_wave(name, tmp_path):
    folder = shutil.copytree(FORMAT_1 / name, tmp_path / "study")
    first = cubenb.load_study(folder)
    wave = first.design.data.iloc[::7].copy()
    wave[first.design.id] = [f"new {row}" for row in range(len(wave))]
    saved = cubenb.save_study(cubenb.add_wave(first, wave), folder)
    assert (saved.arm_codes[: first.design.n] == first.arm_codes).all() and saved.drawn_at == first.drawn_at
    assert cubenb.verify_study(folder).differences == () and not (folder / "history").exists()


def test_adding_and_loading_prepare_no_earlier_wave(design, later, tmp_path, monkeypatch):
    grown(design.randomize(1), [later(5), later(5, 50)], tmp_path)
    prepared, prepare = [], WaveSampler._prepare_wave
    monkeypatch.setattr(WaveSampler, "_prepare_wave", lambda *given: prepared.append(given[1]) or prepare(*given))
    cubenb.save_study(cubenb.add_wave(cubenb.load_study(tmp_path), later(5, 60)), tmp_path)
    assert prepared == [3]


def test_the_order_of_a_waves_rows_plays_no_part(design, later):
    first, wave = design.randomize(1), later(12)
    one, other = (cubenb.add_wave(first, rows, 5).table.set_index("pid").arm for rows in (wave, wave[::-1]))
    assert one.equals(other[one.index])


def test_the_same_file_with_more_rows(baseline, design, later):
    first, longer = design.randomize(1), pd.concat([baseline, later(10)])
    with pytest.raises(CubenbError, match=r"40 IDs of this wave: 'P00'.*keep their arms.*other 10.*only_new=True"):
        cubenb.add_wave(first, longer)
    assert cubenb.add_wave(first, longer, 2, only_new=True).table.equals(cubenb.add_wave(first, later(10), 2).table)
    with pytest.raises(CubenbError, match="Nobody in this wave is new"):
        cubenb.add_wave(first, baseline, only_new=True)
    with pytest.raises(CubenbError, match="first 40 rows of this wave are already in the study"):
        cubenb.add_wave(design.with_options(id=None).randomize(1), longer)


def test_refusals_name_the_fault(baseline, design, later):
    first = design.randomize(1)
    for wave, message in [
        (later(2, pid="P77"), "repeated IDs: 'P77'"),
        (later(2).drop(columns="income"), "must have the study's column 'income'"),
        (later(2, income="a lot"), "'income' should hold numbers, but has 'a lot' in data rows 1"),
        (later(0), "no rows"),
    ]:
        with pytest.raises(CubenbError, match=message):
            cubenb.add_wave(first, wave)
    with pytest.raises(CubenbError, match="'pairs' needs everyone at once"):
        cubenb.add_wave(design.with_options(method="pairs").randomize(1), later(4))
    with pytest.raises(CubenbError, match="study's arms"):
        cubenb.add_wave(first, later(4), arms={"control": 1, "cash": 1})
    padded = cubenb.Design(baseline.assign(pid=[f"{row:03d}" for row in range(40)]), id="pid").randomize(1)
    with pytest.raises(CubenbError, match="has '7' where the study has '007'"):
        cubenb.add_wave(padded, later(1, pid=7))


def test_a_newcomer_takes_the_arm_and_probability_of_its_cluster(baseline, later, tmp_path):
    data = baseline.assign(school=[f"{row // 4:02d}" for row in range(40)], pupil=np.arange(40) % 4)
    first = cubenb.Design(data, id="pid", cluster="school", covariates=["income"]).randomize(1)
    waves = [later(6, school=[3, 3, 8, 20, 21, 21]), later(1, 50, school=20)]
    table = grown(first, waves, tmp_path).table
    assert table.arm[[40, 41, 42, 45, 46]].tolist() == table.arm[[12, 12, 32, 44, 43]].tolist()
    shifted = cubenb.add_wave(first, waves[0], probability=0.25).table
    assert shifted.probability[40:43].tolist() == [0.5] * 3 and set(shifted.probability[43:]) <= {0.25, 0.75}


def test_codes_labels_and_spellings_are_matched(baseline, later, tmp_path):
    labels = {"village": {"1": "Rampur", "2": "Rampur", "3": "Sitapur", "4": "Devgarh"}}
    data = baseline.assign(village=np.arange(40) % 3 + 1, works=["Yes", "No"] * 20)
    data = with_provenance(data, Provenance(value_labels=labels))
    first = cubenb.Design(data, id="pid", covariates=["works"], strata=["village"]).randomize(1)
    everyone = grown(first, [later(3, village=[2, 3, 4], works=[True, False, True])], tmp_path)
    assert texts(everyone, "village")[40:] == ["Rampur (2)", "Sitapur", "Devgarh"]
    assert texts(everyone, "works")[40:] == ["Yes", "No", "Yes"]


def test_several_answers_in_a_cell(baseline, later, tmp_path):
    data = baseline.assign(crops=np.resize(["maize; sweet potato", "beans", "maize;beans", "sweet potato"], 40))
    first = cubenb.Design(data, id="pid", covariates=["crops", "income"], kinds={"crops": "multiple"}).randomize(1)
    waves = [later(1, crops="Sweet potato"), later(4, 50, crops=["beans; Maize", "amaranth; maize"] * 2)]
    everyone = grown(first, waves, tmp_path)
    assert list(everyone.design.column("crops").answers) == ["amaranth", "beans", "maize", "sweet potato"]
    assert texts(everyone, "crops")[40:43] == ["sweet potato", "beans; maize", "amaranth; maize"]


@pytest.mark.parametrize("ids", [["region", "pid"], None], ids=str)
def test_eligibility_is_applied_and_counted(baseline, later, ids, tmp_path):
    data = baseline.assign(consent=np.resize(["yes", "yes", "yes", "no"], 40))
    first = cubenb.Design(data, id=ids, eligible="consent", covariates=["income"]).randomize(1)
    waves = [later(4, consent=["no", "Y", "", "yes"], pid=["", "A", "", "B"]), later(1, 50, consent="yes")]
    everyone = grown(first, waves, tmp_path)
    counts = cubenb.load_study(tmp_path).design.eligibility
    assert (everyone.design.n, counts.assessed, counts.excluded, counts.unanswered) == (33, 45, 12, 1)
    assert ids or everyone.table.row.tolist()[-3:] == [42, 44, 45]
    with pytest.raises(CubenbError, match="Nobody in this wave is eligible"):
        cubenb.add_wave(everyone, later(2, 60, consent="no"))
    if ids:
        longer = cubenb.add_wave(first, pd.concat([data, waves[0]]), only_new=True).design.eligibility
        assert (longer.assessed, longer.excluded) == (44, 12)


def test_a_file_is_read_with_the_studys_codes_and_recorded(baseline, later, tmp_path):
    baseline.to_csv(tmp_path / "first.csv", index=False)
    later(3, income=[1.5, -99, 2]).to_csv(tmp_path / "march.csv", index=False)
    data = cubenb.read_table(tmp_path / "first.csv", missing=[-99])
    first = cubenb.Design(data, id="pid", covariates=["income"]).randomize(1)
    everyone = grown(first, [tmp_path / "march.csv"], tmp_path / "study")
    assert np.isnan(everyone.design.column("income").values[41])
    (wave,) = cubenb.load_study(tmp_path / "study").later_waves
    assert (wave.number, wave.rows, wave.seed, wave.file_name, len(wave.sha256)) == (2, 3, 0, "march.csv", 64)
    assert wave.drawn_at >= first.drawn_at
    assert "waves that it holds: 2" in str(cubenb.verify_study(tmp_path / "study", baseline=tmp_path / "march.csv"))
    assert not cubenb.verify_study(tmp_path / "study", baseline=later(3))
    with pytest.warns(CubenbWarning, match="'income' holds '-99'"):
        cubenb.add_wave(first, later(3, income=[1.5, -99, 2]))


def test_a_wave_that_cannot_offset_says_so(design, later):
    with pytest.warns(CubenbWarning, match="Wave 2 was drawn by itself"):
        everyone = cubenb.add_wave(design.randomize(1), later(10), probability=0.3)
    assert everyone.arm_codes[40:].sum() == 3 and "Each was drawn by itself" in repr(everyone)


@pytest.mark.parametrize("ids", ["pid", None])
def test_the_list_of_one_wave(design, later, ids, tmp_path):
    first = design.with_options(id=ids, arms=list("abcd")).randomize(1)
    everyone = cubenb.add_wave(cubenb.add_wave(first, later(5)), later(5, 50))
    cubenb.save_study(everyone, tmp_path / "study")
    loaded = cubenb.load_study(tmp_path / "study")
    path = cubenb.export_assignment(loaded, tmp_path / "list.csv", wave=2, baseline=later(5), columns=["phone"])
    listed = pd.read_csv(path)
    assert listed.arm.tolist() == everyone.table.arm[40:45].tolist() and listed.phone.equals(later(5).phone)
    merged = pd.read_csv(cubenb.export_assignment(loaded, tmp_path / "merged.csv", baseline=later(5, 50)))
    assert merged.arm.tolist() == everyone.table.arm[45:].tolist() and set(merged.wave) == {3}
    assert arm_letters(loaded) == arm_letters(first)
    with pytest.raises(CubenbError, match="no wave 4"):
        cubenb.export_assignment(loaded, tmp_path / "none.csv", wave=4)
