"""What the hydrophones hear of a crack, a slip or a shot in the rock, or of a bang on the surface.

The rock is a little faster than its table says, and each hole has a static of its own, so there is
something for a reference shot to calibrate.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy.fft

from sim.earth.model import Earth
from sim.earth.rays import Layers, layers_of, trace_rays
from survey.arrays import Complexes, Floats
from survey.clock import SECOND, day_of

FASTER = 1.03
STATIC_S = 0.0015
_QUALITY = 80
_SHEAR_SLOWER, _SHEAR_SHARE = 1.9, 0.3
_GROUND_ROLL_VELOCITY, _GROUND_ROLL_SHARE, _FADING_M = 320.0, 2.0, 150.0
_EARLY_S, _LATE_S = 0.1, 0.3

# Times and sizes by receiver, and whether they come by way of the surface.
Arrivals = list[tuple[Floats, Floats, bool]]


@dataclass(frozen=True, eq=False)
class Tremor:
    """A seismic event, or at depth 0 a bang. `counts` is the peak at the median receiver.

    `moment` is the moment tensor, on axes of x, y and depth. By default it is that of a shot.
    """

    time_ns: int
    x: float
    y: float
    depth: float
    counts: float
    corner_hz: float = 60.0
    moment: Floats = field(default_factory=lambda: np.eye(3))


def crack(rng: np.random.Generator) -> Floats:
    """The moment of a crack that opens. Its first motion is a push in every direction."""
    normal = np.linalg.qr(rng.normal(size=(3, 3)))[0][0]
    return np.asarray(np.eye(3) + 2 * np.outer(normal, normal))


def slip(rng: np.random.Generator) -> Floats:
    """The moment of a fault that slips. Its first motion changes sign from quadrant to quadrant."""
    normal, along, _ = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    return np.asarray(np.outer(normal, along) + np.outer(along, normal))


@dataclass(frozen=True, eq=False)
class Rock:
    earth: Earth

    @cached_property
    def layers(self) -> Layers:
        return layers_of(self.earth.velocity)

    def heard(self, tremor: Tremor) -> tuple[int, Floats]:
        """The first sample, counted since 1970, and counts as (receiver, time)."""
        rate_hz = self.earth.site.settings.tones.sample_rate_hz
        arrivals = self._in_rock(tremor) if tremor.depth else self._along_surface(tremor)
        first = tremor.time_ns * rate_hz // SECOND - round(_EARLY_S * rate_hz)
        origin_s = (tremor.time_ns * rate_hz - first * SECOND) / rate_hz / SECOND
        longest_s = origin_s + max(time_s.max() for time_s, *_ in arrivals) + _LATE_S
        count = scipy.fft.next_fast_len(round(longest_s * rate_hz), real=True)
        hz = scipy.fft.rfftfreq(count, 1 / rate_hz)

        spectra = np.zeros((len(self._statics_s), len(hz)), np.complex64)
        for time_s, size, is_ghost in arrivals:
            late_s = origin_s + time_s + self._statics_s
            rate = -np.pi * (time_s / _QUALITY + 2j * late_s)
            wave = np.exp(np.outer(rate, hz).astype(np.complex64))
            if is_ghost and (soil := self.earth.soil):
                xy, near = self.earth.site.receivers.xy, self.earth.velocity.near_surface
                wave *= soil.reflection(day_of(tremor.time_ns), xy, hz, near)
            spectra += size[:, None] * wave
        traces = scipy.fft.irfft(spectra * _pulse(hz, tremor.corner_hz, rate_hz), count)
        return first, traces * np.float32(tremor.counts / np.median(abs(traces).max(axis=1)))

    def _in_rock(self, tremor: Tremor) -> Arrivals:
        """The P wave and its ghost, and the little that a hydrophone hears of the shear wave."""
        receivers, near = self.earth.site.receivers, self.earth.velocity.near_surface
        apart = receivers.xy - (tremor.x, tremor.y)
        offset_m = np.maximum(np.linalg.norm(apart, axis=1), 1e-3)
        time_s, slowness = trace_rays(self.layers, tremor.depth, receivers.depth, offset_m)
        sine = np.minimum(slowness * self.layers.velocity_at(tremor.depth), 1)
        down = np.copysign(np.sqrt(1 - sine**2), receivers.depth - tremor.depth)
        ray = np.column_stack([apart * (sine / offset_m)[:, None], down])
        push = np.sum(ray * (pull := ray @ tremor.moment), axis=1)
        shear = np.linalg.norm(pull - push[:, None] * ray, axis=1)

        spreading = 1 / np.maximum(np.hypot(offset_m, receivers.depth - tremor.depth), 10)
        coefficient, delay_s = self.earth.surface(day_of(tremor.time_ns), receivers.xy)
        ghost_s = 2 * receivers.depth * np.sqrt(np.maximum(near**-2 - slowness**2, 0)) + delay_s
        time_s = time_s / FASTER
        return [
            (time_s, push * spreading, False),
            (time_s + ghost_s, coefficient * push * spreading, True),
            (_SHEAR_SLOWER * time_s, _SHEAR_SHARE * shear * spreading, False),
        ]

    def _along_surface(self, tremor: Tremor) -> Arrivals:
        receivers = self.earth.site.receivers
        offset_m = np.linalg.norm(receivers.xy - (tremor.x, tremor.y), axis=1)
        path_m = np.maximum(np.hypot(offset_m, receivers.depth), 5)
        roll = _GROUND_ROLL_SHARE * np.exp(-offset_m / _FADING_M) / np.sqrt(5 * path_m)
        return [
            (path_m / self.earth.velocity.near_surface, 1 / path_m, False),
            (np.minimum(offset_m, 6 * _FADING_M) / _GROUND_ROLL_VELOCITY, roll, False),
        ]

    @cached_property
    def _statics_s(self) -> Floats:
        receivers, rng = self.earth.site.receivers, np.random.default_rng([self.earth.seed, 7])
        statics_s = np.empty(len(receivers))
        for rows in receivers.holes:
            statics_s[rows] = rng.normal(0, STATIC_S)
        return statics_s


def _pulse(hz: Floats, corner_hz: float, rate_hz: int) -> Complexes:
    """Brune's pulse as a pressure, through the digitiser's anti-alias filter."""
    turn = 1j * hz / corner_hz
    passed = np.sin(np.pi / 2 * np.clip((0.5 - hz / rate_hz) / 0.1, 0, 1)) ** 2
    return np.asarray(passed * turn / (1 + turn) ** 2, np.complex64)
