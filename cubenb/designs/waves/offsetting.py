"""One wave, shared among equal slots so as to offset what earlier waves left.

Why every probability is exact: the slots are renamed at random before anything else is done, so no slot is favoured by
the rule. If the earlier waves favoured none either, each unit is in each slot with the same probability.
"""

from typing import NamedTuple

import numpy as np

from cubenb.arrays import Codes, Floats, Ints, Words
from cubenb.designs.waves.tilted_cube import tilted_cube
from cubenb.engine.compiled import lane_kernel
from cubenb.engine.cube.checks import WHOLE
from cubenb.engine.cube.ordering import central_last
from cubenb.engine.lanes import LANES, load, store
from cubenb.engine.stream import below, open_stream, shuffle, uniform

# A wave of at most this many units could be foreseen, so each unit offsets only with the chance OFFSETTING.
SMALL_WAVE = 2
OFFSETTING = 0.5
# In a small wave, a unit's lead in the arms' sizes counts as much as this share of the covariates, and at least as one.
_SIZE_WEIGHT = 0.25
# A large wave is drawn in batches with at least this many units for two slots, so that its cost is linear.
_BATCH = 32


class Arrival(NamedTuple):
    """A wave, and the units before it. `scores` and `stratum` have a row for every unit so far."""

    scores: Floats  # standardized terms, in padded rows
    terms: int
    stratum: Ints
    stratum_count: int
    ratio: Ints  # each arm's number of slots
    earlier: Ints  # the units whose imbalance is offset
    opening: Ints  # units of the first wave that count only towards the overall sizes; they have arms, not slots
    new: Ints
    remote: Floats  # of the new units
    small: bool


class _Tally(NamedTuple):
    totals: Floats  # slots × terms
    cells: Ints  # strata × slots
    sizes: Ints


@lane_kernel
def fill_wave(wave: Arrival, key: Words, first: int, slots: Codes) -> bool:
    """Complete each row of `slots`, which has a column for each unit so far. False if a draw fails its checks."""
    for draw in range(len(slots)):
        stream, names = open_stream(key, first + draw), np.arange(_slot_count(wave))
        shuffle(stream, names)
        if not assign_wave(wave, names, stream, slots[draw]):
            return False
    return True


@lane_kernel
def assign_wave(wave: Arrival, names: Ints, stream: Words, slots: Codes) -> bool:
    """One draw, in which the slot `k` goes by `names[k]`."""
    count = len(names)
    tally = _Tally(
        np.zeros((count, wave.scores.shape[1])),
        np.zeros((wave.stratum_count, count), np.int64),
        np.zeros(count, np.int64),
    )
    for unit in wave.earlier:
        _count(tally, wave.stratum[unit], names[slots[unit]], 1)
        _add(tally.totals, names[slots[unit]], wave.scores, unit)
    by_arm, slot = np.zeros(len(wave.ratio), np.int64), 0
    for unit in wave.opening:
        by_arm[slots[unit]] += 1
    for arm in range(len(by_arm)):
        for part in range(wave.ratio[arm]):
            tally.sizes[names[slot]] += (by_arm[arm] + part) // wave.ratio[arm]
            slot += 1
    if wave.small:
        _toss_biased_coins(wave, tally, stream, slots)
    elif not _draw_batches(wave, tally, stream, slots):
        return False
    for unit in wave.new:
        slot = 0
        while names[slot] != slots[unit]:
            slot += 1
        slots[unit] = slot
    return True


@lane_kernel
def _slot_count(wave: Arrival) -> int:
    count = 0
    for parts in wave.ratio:
        count += parts
    return count


@lane_kernel
def _count(tally: _Tally, stratum: int, slot: int, change: int) -> None:
    tally.cells[stratum, slot] += change
    tally.sizes[slot] += change


@lane_kernel
def _add(totals: Floats, slot: int, scores: Floats, unit: int) -> None:
    width = scores.shape[1]
    for at in range(0, width, LANES):
        store(totals, slot * width + at, load(totals, slot * width + at) + load(scores, unit * width + at))


@lane_kernel
def _toss_biased_coins(wave: Arrival, tally: _Tally, stream: Words, slots: Codes) -> None:
    weight = max(_SIZE_WEIGHT * wave.terms, 1.0)
    for unit in wave.new:
        stratum, chosen, least = wave.stratum[unit], below(stream, len(tally.sizes)), np.inf
        for slot in range(len(tally.sizes) if uniform(stream) < OFFSETTING else 0):
            harm = weight * (tally.sizes[slot] + tally.cells[stratum, slot])
            for term in range(wave.terms):
                harm += tally.totals[slot, term] * wave.scores[unit, term]
            if harm < least:
                chosen, least = slot, harm
        slots[unit] = chosen
        _count(tally, stratum, chosen, 1)
        _add(tally.totals, chosen, wave.scores, unit)


@lane_kernel
def _draw_batches(wave: Arrival, tally: _Tally, stream: Words, slots: Codes) -> bool:
    """Deal the wave out evenly. Then, batch by batch, share the units of every two slots between them again."""
    order, count = _in_order(wave, stream), len(tally.sizes)
    _deal(wave, order, tally, stream, slots)
    batches = max(2 * len(order) // (count * max(_BATCH, 2 * wave.terms)), 1)
    for index in range(batches):
        batch = order[index * len(order) // batches : (index + 1) * len(order) // batches]
        for _ in range(1 if count == 2 else 2):
            for gap in range(1, count):
                for slot in range(count - gap):
                    if not _share_again(wave, batch, slot, slot + gap, tally, stream, slots):
                        return False
        for unit in batch:
            _add(tally.totals, int(slots[unit]), wave.scores, unit)
    return True


@lane_kernel
def _in_order(wave: Arrival, stream: Words) -> Ints:
    """Central units last, as in the cube, but in runs from one stratum, so that a batch has room within strata."""
    run = 2 * _slot_count(wave)
    places, starts = np.full(len(wave.new) * run, -1), 0
    next_place = np.zeros(wave.stratum_count, np.int64)
    for index in central_last(wave.remote, stream):
        stratum = wave.stratum[wave.new[index]]
        if next_place[stratum] % run == 0:
            next_place[stratum], starts = starts, starts + run
        places[next_place[stratum]] = wave.new[index]
        next_place[stratum] += 1
    filled = 0
    for unit in places:
        if unit >= 0:
            places[filled] = unit
            filled += 1
    return places[:filled]


@lane_kernel
def _deal(wave: Arrival, order: Ints, tally: _Tally, stream: Words, slots: Codes) -> None:
    """Make the slots' sizes as even as they can be in each stratum and, given that, overall."""
    cells, sizes, choices = tally.cells, tally.sizes, np.arange(len(tally.sizes))
    for unit in order:
        shuffle(stream, choices)
        stratum, best = wave.stratum[unit], choices[0]
        for slot in choices:
            if (cells[stratum, slot], sizes[slot]) < (cells[stratum, best], sizes[best]):
                best = slot
        slots[unit] = best
        _count(tally, stratum, int(best), 1)
    moved = True
    while moved:
        moved = False
        for unit in order:
            stratum = wave.stratum[unit]
            for slot in choices:
                own = int(slots[unit])
                if cells[stratum, slot] < cells[stratum, own] and sizes[slot] + 1 < sizes[own]:
                    _count(tally, stratum, own, -1)
                    _count(tally, stratum, int(slot), 1)
                    slots[unit], moved = slot, True


@lane_kernel
def _share_again(wave: Arrival, batch: Ints, one: int, other: int, tally: _Tally, stream: Words, slots: Codes) -> bool:
    members, cell, strata = np.empty_like(batch), np.empty_like(batch), np.empty_like(batch)
    scores, count, cell_count = np.empty((len(batch), wave.terms)), 0, 0
    for unit in batch:
        if slots[unit] == one or slots[unit] == other:
            _count(tally, wave.stratum[unit], int(slots[unit]), -1)
            strata[cell_count], members[count], cell[count] = wave.stratum[unit], unit, 0
            while strata[cell[count]] != wave.stratum[unit]:
                cell[count] += 1
            cell_count = max(cell_count, cell[count] + 1)
            for term in range(wave.terms):
                scores[count, term] = wave.scores[unit, term]
            count += 1
    if count == 0:
        return True
    leads, imbalance = np.empty(cell_count, np.int64), np.empty(wave.terms)
    for index in range(cell_count):
        leads[index] = tally.cells[strata[index], one] - tally.cells[strata[index], other]
    for term in range(wave.terms):
        imbalance[term] = tally.totals[one, term] - tally.totals[other, term]
    x = tilted_cube(scores[:count], cell[:count], leads, tally.sizes[one] - tally.sizes[other], imbalance, stream)
    for index in range(count):
        if not min(abs(x[index]), abs(1.0 - x[index])) <= WHOLE:
            return False
        slot = one if x[index] > 0.5 else other
        slots[members[index]] = slot
        _count(tally, wave.stratum[members[index]], slot, 1)
    return True
