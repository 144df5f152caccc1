"""Probabilities stay exact, sizes and covariates are offset, and a wave of one cannot be foreseen."""

import hashlib
from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import cubenb
from cubenb.designs.waves import sampler as sampling
from cubenb.designs.waves.offsetting import assign_wave, fill_wave
from cubenb.engine.stream import open_stream, stream_key

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")


def people(count):
    """Made by arithmetic on whole numbers, so that the pinned draws have the same data everywhere."""
    row = np.arange(count)
    return pd.DataFrame(
        {
            "id": row * 37 % 1009,
            "income": np.where((row > 14) & (row % 9 == 0), np.nan, (row * 7919 % 101) ** 3 / 1000),
            "age": row * 31 % 47,
            "crop": np.array(list("abcd"))[row * row % 7 % np.where(row < 16, 2, 4)],
            "region": row * 5 % 11 % np.where(row < 20, 2, 5),
            "village": (row * 3 // 7 + row % 2) % 23,
            "chance": 0.2 + row % 5 / 10,
        }
    )


def in_waves(waves, **options):
    rows = sum(wave["rows"] if isinstance(wave, dict) else wave for wave in waves)
    return cubenb.Design(
        people(rows), **{"id": "id", "covariates": ["income", "age", "crop"], "waves": waves} | options
    )


def prepared(design, wave):
    span = design.wave_sampler.span(wave)
    return design.wave_sampler._prepare_wave(wave, np.arange(span.start, span.stop))


WAVES = [11, 7, 1, 2, 3, 20, 1, 5]
CASES = {
    "two arms": (WAVES, {}),
    "strata": (WAVES, {"strata": ["region"], "moments": 2}),
    "clusters": (WAVES, {"cluster": "village"}),
    "three arms in strata": (WAVES, {"arms": list("abc"), "strata": ["region"]}),
    "2:1:1": ([9, *WAVES], {"arms": {"a": 2, "b": 1, "c": 1}}),
    "3:2": ([12, *WAVES], {"probability": 0.4}),
    "changing shares": ([10, {"rows": 7, "probability": 0.2}, 5, {"rows": 6, "probability": 0.2}, 1], {}),
    "own probabilities": ([12, 9, 1, 1], {"probability": "chance"}),
    "complete": (WAVES, {"method": "complete", "strata": ["region"]}),
    "several batches": ([10, 150], {"strata": ["region"]}),
}
# What the seed 2026 gives. Never change one: a study in the field depends on each.
PINNED = {
    "two arms": "372432aa00a7",
    "strata": "516716f417e1",
    "clusters": "d818c8051dd9",
    "three arms in strata": "04f0c21ce99d",
    "2:1:1": "5d89594b3224",
    "3:2": "127d2bb87e34",
    "changing shares": "aed7fff94e11",
    "own probabilities": "814b0147c0b4",
    "complete": "aaeeccc5c591",
    "several batches": "9fbea1918124",
}


def digest(name):
    waves, options = CASES[name]
    return hashlib.sha256(in_waves(waves, **options).randomize(2026).arm_codes.tobytes()).hexdigest()[:12]


@pytest.mark.parametrize("name", CASES)
def test_a_seed_gives_what_it_always_gave(name):
    assert digest(name) == PINNED[name]


@pytest.mark.parametrize("name", CASES)
def test_every_probability_is_exact_by_simulation(name):
    design = in_waves(CASES[name][0], **CASES[name][1])
    count = 4000 if design.units.stratum_count == 1 and len(design.arms) == 2 else 400  # the first draw is slower
    shares = (design.draw(count, seed=1, threads=1)[..., None] == np.arange(len(design.arms))).mean(axis=0)
    scores = (shares - design.probabilities) / np.sqrt(design.probabilities * (1 - design.probabilities) / count)
    assert np.abs(scores).max() < norm.isf(1e-4 / scores.size)


@pytest.mark.parametrize(
    ("options", "openings"),
    [
        ({"strata": ["region"]}, [(0, 0, 1, 1), (1, 1, 0, 0)]),
        ({"arms": list("abc"), "strata": ["region"]}, [(0, 1, 2, 0), (0, 1, 2, 1), (2, 2, 0, 1)]),
        ({"arms": {"a": 2, "b": 1}}, [(0, 0, 0, 1), (1, 0, 0, 0), (0, 1, 1, 0)]),
    ],
    ids=["1:1", "1:1:1", "2:1"],
)
def test_every_probability_is_exact_by_enumeration(options, openings):
    """Over equally likely first waves and every renaming of the slots, whatever the other random numbers are."""
    design = in_waves([4, 4, 1], **options)
    waves = [prepared(design, wave) for wave in (1, 2)]
    renamings = list(map(np.array, permutations(range(waves[0].ratio.sum()))))
    for luck in range(4):
        outcomes = []
        for opening, *names in product(openings, renamings, renamings):
            slots = np.array([*opening, *[0] * 5], np.int8)
            for number, wave in enumerate(waves):
                assert assign_wave(wave, names[number], open_stream(stream_key(luck, "test"), number), slots)
            outcomes.append(design.wave_sampler.arms_of(slots)[design.unit_of_row[4:]])
        for arm, parts in enumerate(waves[0].ratio):
            assert ((np.array(outcomes) == arm).sum(axis=0) * waves[0].ratio.sum() == len(outcomes) * parts).all()


@pytest.mark.parametrize("count", [5, 6])
def test_the_first_draw_is_as_likely_as_its_mirror_image(count):
    """Offsetting the first wave of two equal arms is exact only if so."""
    draws = in_waves([count]).draw(20_000, seed=1)
    seen = np.bincount(draws @ 2 ** np.arange(count), minlength=2**count)
    assert (np.abs(seen - seen[::-1]) <= norm.isf(1e-4 / len(seen)) * np.sqrt(seen + seen[::-1])).all()


def spread(draws, arm_count, rows):
    return np.ptp([(draws[:, rows] == arm).sum(axis=1) for arm in range(arm_count)], axis=0).max()


def test_sizes_are_offset_overall_and_within_strata():
    waves, region = [11, 7, 3, 9, 5, 75, 3, 21], people(134).region.to_numpy()
    for arms in (2, 3):
        draws = in_waves(waves, arms=list("abc"[:arms])).draw(100, seed=1)
        assert all(spread(draws, arms, slice(end)) <= 1 for end in np.cumsum(waves))
    draws = in_waves(waves, strata=["region"]).draw(100, seed=1)
    assert all(spread(draws[:, :end], 2, region[:end] == own) <= 1 for end in np.cumsum(waves) for own in range(5))
    assert spread(draws, 2, slice(None)) == 0
    draws = in_waves(waves, arms=list("abc"), strata=["region"]).draw(50, seed=1)
    assert all(spread(draws, 3, region == own) <= 2 for own in range(5))
    treated = in_waves(waves, arms={"a": 2, "b": 1}).draw(100, seed=1).cumsum(axis=1)[:, np.cumsum(waves) - 1]
    assert np.abs(treated - np.cumsum(waves) / 3).max() < 1


@pytest.mark.parametrize(
    ("file", "columns", "target"),
    [
        ("balsakhi.dta", "pre_mathnorm|pre_verbnorm|female|std|numstud", 0.02),
        ("illinois_claims.dta", "male|age50|age37_49|white|.*_0716", 0.13),
    ],
)
def test_imbalance_of_real_rows(real_file, file, columns, target):
    population = cubenb.read_table(real_file(file)).filter(regex=f"^({columns})$").dropna().astype(float)
    population = pd.DataFrame(((population - population.mean()) / population.std()).to_dict("list"))
    found = by_chance = 0
    for seed in range(8):
        sample = population.sample(500, random_state=seed)
        draws = cubenb.Design(sample, covariates=list(sample), waves=[20] * 25).draw(10, seed=seed)
        found += (((2 * draws - 1) @ sample.to_numpy() / 250) ** 2).sum(axis=1).mean()
        by_chance += sample.var().sum() * 2 / 250
    assert found / by_chance < target


@pytest.mark.parametrize(("arms", "bound"), [({"a": 1, "b": 1}, 3 / 4), ({"a": 2, "b": 1}, 5 / 6)], ids=str)
def test_the_next_arm_cannot_be_foreseen(arms, bound):
    design, count = in_waves([6, *[1] * 8, 2], arms=arms, strata=["region"]), 4000
    sampler, past, likeliest = design.wave_sampler, np.zeros(design.n, np.int8), []
    sampler.assign(0, 1, past)
    for wave in range(1, design.wave_count):
        futures = np.tile(past, (count, 1))
        fill_wave(prepared(design, wave), stream_key(wave, "test"), 0, futures)
        shares = sampler.arms_of(futures)[:, sampler.schedule.wave_of_unit == wave].mean(axis=0)
        likeliest += np.maximum(shares, 1 - shares).tolist()
        past = futures[0]
    assert abs(max(likeliest) - bound) < 4.5 * np.sqrt(bound * (1 - bound) / count)


def test_draws_do_not_depend_on_later_rows_or_on_memory(monkeypatch):
    whole = in_waves(WAVES, strata=["region"], moments=2).draw(7, seed=1)
    assert (in_waves(WAVES[:2], strata=["region"], moments=2).draw(7, seed=1) == whole[:, :18]).all()
    monkeypatch.setattr(sampling, "_KEPT_CELLS", 600)
    monkeypatch.setattr(sampling, "_LARGE_BATCH", 3)
    assert (in_waves(WAVES, strata=["region"], moments=2).draw(5, seed=1, first=2) == whole[2:]).all()


def test_one_go_is_the_same_as_wave_by_wave():
    options, data = {"arms": {"a": 2, "b": 1}, "strata": ["region"]}, people(sum(WAVES))
    everyone = in_waves(WAVES[:1], **options).randomize(3)
    for start, end in zip(np.cumsum(WAVES), np.cumsum(WAVES)[1:], strict=False):
        everyone = cubenb.add_wave(everyone, data[start:end], 3)
    assert everyone.table.equals(in_waves(WAVES, **options).randomize(3).table)
