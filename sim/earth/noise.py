"""What the receivers hear with the sources off: the ground, the mains, a pump and traffic.

Everything is seeded by the second, so any stretch can be made again.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survey.arrays import Complexes, Floats
from survey.stations import Stations

GROUND_COUNTS = 20.0
_MAINS_HZ, _PUMP_HZ = 50.02, 24.7
_TRUCK_CHANCE = 0.02


@dataclass(frozen=True, eq=False)
class Noise:
    receivers: Stations
    rate_hz: int
    seed: int
    level: float = 1.0

    def render(self, first: int, count: int) -> Floats:
        """Counts, as (receiver, time), from a sample counted since 1970."""
        seconds = range(first // self.rate_hz, -(-(first + count) // self.rate_hz))
        start = first % self.rate_hz
        noise = np.hstack([self._second(second) for second in seconds])[:, start : start + count]
        return np.asarray(noise * np.float32(self.level * GROUND_COUNTS))

    def _second(self, second: int) -> Floats:
        rng = np.random.default_rng([self.seed, 3, second])
        noise = rng.standard_normal((len(self.receivers), self.rate_hz), np.float32)
        fraction = np.arange(self.rate_hz) / self.rate_hz
        if rng.random() < _TRUCK_CHANCE:
            nearness = self._nearness(rng.choice(self.receivers.xy))
            noise *= 1 + 40 * np.outer(nearness, np.sin(np.pi * fraction) ** 2).astype(np.float32)
        frequencies, phasors = self._machines
        turns = (frequencies * second % 1)[:, None] + np.outer(frequencies, fraction)
        return np.asarray(noise + (phasors @ np.exp(2j * np.pi * turns).astype(np.complex64)).real)

    @cached_property
    def _machines(self) -> tuple[Floats, Complexes]:
        """The frequencies of the hum and the pump, and their phasors as (receiver, frequency)."""
        rng = np.random.default_rng([self.seed, 4])
        everywhere, pump = np.ones(len(self.receivers)), self._nearness(self.receivers.xy[0])
        frequencies = np.array([_MAINS_HZ, 3 * _MAINS_HZ, _PUMP_HZ, 2 * _PUMP_HZ])
        sizes = np.column_stack([0.5 * everywhere, 0.2 * everywhere, 2 * pump, 0.6 * pump])
        phasors = sizes * np.exp(2j * np.pi * rng.random(sizes.shape))
        audible = frequencies < self.rate_hz / 2
        return frequencies[audible], phasors[:, audible].astype(np.complex64)

    def _nearness(self, xy: Floats) -> Floats:
        return np.asarray(1 / (1 + np.linalg.norm(self.receivers.xy - xy, axis=1) / 50))
