"""The real draws of a design in waves: of all of them, or of the last one alone."""

from collections.abc import Sequence

import numpy as np

from cubenb.arrays import Codes
from cubenb.designs.waves.sampler import WaveSampler
from cubenb.designs.waves.wave import Wave
from cubenb.errors import CubenbError


def draw_every_wave(sampler: WaveSampler, opening: int | Codes, seeds: Sequence[int]) -> tuple[Codes, list[str]]:
    """Each unit's arm, and each later wave's `slots`. `opening` is the first wave's seed, or all units' arms."""
    if isinstance(opening, int):
        slots = np.zeros(sampler.units.count, np.int8)
        sampler.assign(0, opening, slots)
    else:
        slots = opening[sampler.schedule.arriving_units]
    for wave, seed in enumerate(seeds, 1):
        sampler.assign(wave, seed, slots)
    return sampler.arms_of(slots), [_digits(sampler, wave, slots) for wave in range(1, len(seeds) + 1)]


def draw_last_wave(sampler: WaveSampler, unit_codes: Codes, earlier: Sequence[Wave], seed: int) -> tuple[Codes, str]:
    """The same, from the arms and records of the earlier waves, which are neither prepared nor drawn again."""
    slots, last = unit_codes[sampler.schedule.arriving_units], len(earlier) + 1
    for wave, record in enumerate(earlier, 1):
        if record.slots:
            slots[sampler.span(wave)] = np.frombuffer(record.slots.encode("ascii"), np.int8) - ord("0")
    sampler.assign(last, seed, slots)
    codes, before = sampler.arms_of(slots), sampler.schedule.wave_of_unit < last
    if (codes != unit_codes)[before].any():
        raise CubenbError("This assignment's arms do not fit the record of its waves. Load the study again.")
    return codes, _digits(sampler, last, slots)


def _digits(sampler: WaveSampler, wave: int, slots: Codes) -> str:
    return "".join(map(str, slots[sampler.span(wave)].tolist())) if max(sampler.ratios[wave] or [1]) > 1 else ""
