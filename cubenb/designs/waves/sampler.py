"""A design in waves as a sampler. Each wave is prepared from the rows up to it, and only when it is drawn."""

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from threading import Lock

import numpy as np

from cubenb.arrays import Bools, Codes, Ints, Words
from cubenb.designs.methods.method import Method
from cubenb.designs.units import Sampler, Units
from cubenb.designs.waves.offsetting import SMALL_WAVE, Arrival, fill_wave
from cubenb.designs.waves.schedule import MOST_SLOTS, Ratio, Schedule
from cubenb.display import counted
from cubenb.engine.cube import checks
from cubenb.engine.cube.ordering import remoteness, squared_norms
from cubenb.engine.lanes import padded
from cubenb.engine.standardize import standardize
from cubenb.engine.stream import stream_key
from cubenb.errors import first_few
from cubenb.notes import Note, public_note

# Waves past this much memory are prepared again for each batch of draws, so a batch is made large and then handed out.
_KEPT_CELLS = 80_000_000
_LARGE_BATCH = 500
_ONE_LARGE_BATCH = Lock()


@dataclass(frozen=True, eq=False)
class WaveSampler:
    """Inside it, units are in order of arrival, and each has a slot: its arm, or one of its arm's equal parts."""

    schedule: Schedule
    units: Units
    method: Method
    ratios: Sequence[Ratio | None]
    units_among: Callable[[Ints], Units]  # the units that these rows make by themselves, in the rows' order
    prepare: Callable[[Units], Sampler]
    mirrored: bool  # whether the first wave is as likely as the same with its two arms exchanged
    drawn: Bools | None = None  # by unit, if only two arms' units are shared again
    pair: tuple[int, int] = (0, 1)
    _prepared: dict[int, Arrival | Sampler] = field(default_factory=dict, init=False)
    _batches: dict[tuple[bytes, int], Codes] = field(default_factory=dict, init=False)

    @property
    def fixed_size(self) -> bool:
        return self.method.holds_sizes

    @property
    def work(self) -> float:
        """Roughly the arithmetic that offsetting adds to a draw."""
        slots = max(map(sum, filter(None, self.ratios[1:])), default=0)
        later = self.units.count - self.span(0).stop
        return float(self._cells[-1] + 100 * slots * later * (self.units.covariates.shape[1] + 20)) if slots else 0.0

    @cached_property
    def apart(self) -> list[int]:
        """The numbers of the later waves that are drawn by themselves."""
        counts = self.schedule.unit_counts
        return [wave + 1 for wave, ratio in enumerate(self.ratios) if wave and ratio is None and counts[wave]]

    def fill(self, key: Words, first: int, out: Codes) -> None:
        if self._cells[-1] <= _KEPT_CELLS:
            out[:] = self._replay(key, first, len(out))
            return
        size = min(_LARGE_BATCH, _KEPT_CELLS // self.units.count)
        with _ONE_LARGE_BATCH:
            for draw, codes in enumerate(out, first):
                batch = (key.tobytes(), draw // size)
                if batch not in self._batches:
                    for old in list(self._batches)[:-1]:  # another thread may still be at the last one
                        del self._batches[old]
                    self._batches[batch] = self._replay(key, draw // size * size, size)
                codes[:] = self._batches[batch][draw % size]

    def _replay(self, key: Words, first: int, count: int) -> Codes:
        slots = np.zeros((count, self.units.count), np.int8)
        for wave in range(len(self.ratios)):
            digest = hashlib.sha256(key.astype("<u8").tobytes() + f" wave {wave + 1}".encode("ascii")).digest()
            self._draw(wave, np.frombuffer(digest, "<u8", 3).astype(np.uint64), first, slots, keep=True)
        codes = self.arms_of(slots)
        return codes if self.drawn is None else codes[:, self.drawn]

    def assign(self, wave: int, seed: int, slots: Codes) -> None:
        """The real draw of one wave, counted from 0, given the earlier `slots`. No two waves share a stream."""
        with np.errstate(over="ignore"):
            key = stream_key(seed, f"wave {wave + 1}" if wave else "assignment")
            self._draw(wave, key, 0, slots[None], keep=False)

    def for_two_arms(self, codes: Codes, arms: tuple[int, int]) -> "WaveSampler":
        """The same waves for the units of two arms alone."""
        ratios = [ratio and (ratio[arms[0]], ratio[arms[1]]) for ratio in self.ratios]
        reduced = [ratio and tuple(part // math.gcd(*ratio) for part in ratio) for ratio in ratios]
        return replace(self, ratios=reduced, drawn=np.isin(codes, arms), pair=arms)

    def arms_of(self, slots: Codes) -> Codes:
        """From slots in order of arrival to arms in the design's order, in the last dimension."""
        arms = slots.copy()
        for ratio, units in self._pools.items():
            later = units[units >= self._starts[1]]
            arms[..., later] = np.repeat(np.arange(len(ratio), dtype=np.int8), ratio)[slots[..., later]]
        codes = np.empty_like(arms)
        codes[..., self.schedule.arriving_units] = arms
        return codes

    def span(self, wave: int) -> slice:
        """Where a wave's units are in the order of arrival."""
        return slice(int(self._starts[wave]), int(self._starts[wave + 1]))

    @cached_property
    def _starts(self) -> Ints:
        return np.append(0, np.cumsum(self.schedule.unit_counts))

    @cached_property
    def _cells(self) -> Ints:
        return np.cumsum(self._starts[1:] * (self.units.covariates.shape[1] + 8))

    @cached_property
    def _members(self) -> Ints:
        return np.arange(self.units.count) if self.drawn is None else np.flatnonzero(self.drawn[self._arriving])

    @property
    def _arriving(self) -> Ints:
        return self.schedule.arriving_units

    @cached_property
    def _pools(self) -> dict[Ratio, Ints]:
        """The units of each ratio. A wave offsets only the earlier waves of its own."""
        waves = self.schedule.wave_of_unit[self._arriving][self._members]
        return {
            ratio: self._members[np.array([other == ratio for other in self.ratios])[waves]]
            for ratio in dict.fromkeys(self.ratios)
            if ratio is not None
        }

    def _draw(self, wave: int, key: Words, first: int, slots: Codes, *, keep: bool) -> None:
        new = self._members[slice(*np.searchsorted(self._members, self._starts[wave : wave + 2]))]
        if not len(new):
            return
        prepared = self._prepared.get(wave) or self._prepare_wave(wave, new)
        if keep and self._cells[wave] <= _KEPT_CELLS:
            self._prepared[wave] = prepared
        if not isinstance(prepared, Arrival):
            codes = np.empty((len(slots), len(new)), np.int8)
            prepared.fill(key, first, codes)
            slots[:, new] = codes
        elif not fill_wave(prepared, key, first, slots):
            raise checks.failed(checks.LANDING_UNFINISHED)

    def _prepare_wave(self, wave: int, new: Ints) -> Arrival | Sampler:
        rows = self.schedule.arriving_rows[: int(self.schedule.row_counts[: wave + 1].sum())]
        units, ratio = self.units_among(rows), self.ratios[wave]
        if wave == 0 or ratio is None:
            return self.prepare(units.among(new) if self.drawn is None else units.between(new, self.pair))
        scores, pool = standardize(units.covariates)[0], self._pools[ratio]
        opening = pool[pool < self._starts[1]]
        earlier = pool[(0 if self.mirrored else len(opening)) : np.searchsorted(pool, new[0])]
        return Arrival(
            scores=padded(scores),
            terms=scores.shape[1],
            stratum=units.stratum,
            stratum_count=units.stratum_count,
            ratio=np.array(ratio, np.int64),
            earlier=earlier,
            opening=opening if not self.mirrored and _favours_no_slot(ratio, len(opening)) else opening[:0],
            new=new,
            remote=remoteness(squared_norms(scores[new], 0)),
            small=bool(self.schedule.unit_counts[wave] <= SMALL_WAVE),
        )

    @property
    def notes(self) -> tuple[str, ...]:
        said = f"Enrolled in {counted(len(self.ratios), 'wave')}."
        if not any(self.ratios[1:]):
            return (f"{said} Each was drawn by itself, like a stratum.",)
        apart = f", except those drawn by themselves: {first_few(self.apart)}" if self.apart else ""
        offset = "the earlier ones" if self.mirrored else "the earlier ones with its ratio, from the second on"
        return (f"{said} Each offsets the imbalance left by {offset}{apart}.",)

    def about_last(self) -> list[Note]:
        """What whoever has just added the last wave should be told of its draw."""
        last = len(self.ratios)
        if self.method.waves != "offset" or last not in self.apart:
            return []
        return [
            public_note(
                "design",
                f"Wave {last:,} was drawn by itself: it is balanced, but does not offset earlier waves. That needs all "
                f"its units to have the same probabilities, in equal arms or a ratio of at most {MOST_SLOTS} parts.",
            )
        ]


def _favours_no_slot(ratio: Ratio, count: int) -> bool:
    """Whether exact probabilities alone make every slot as likely to be ahead, and every set of slots too."""
    slots = sum(ratio)
    return count % slots in (1, slots - 1) or (len(ratio) == 2 and min(ratio) == 1)
