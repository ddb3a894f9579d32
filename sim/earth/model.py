"""What each receiver hears of each source on a day, as a sum of ray arrivals.

Reflectors are flat, and a trace sees the steam under its midpoint. Each reflection comes four
times: as the primary, by way of the surface at either end, and by way of both.
"""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sim.earth.pulses import sample_arrivals
from sim.earth.shear import shear_arrivals
from sim.earth.steam import SteamChamber
from sim.earth.volumetric import STRAY_SHEAR, as_volumetric
from sim.earth.weather import Weather
from survey.arrays import Floats
from survey.site import Site
from survey.velocity import Velocity

_RESERVOIR_REFLECTION = -0.08
_DEFAULT_VELOCITY = Velocity(np.array([0.0, 1.0]), np.array([1700.0, 2200.0]), 1700.0)

Arrivals = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class Earth:
    site: Site
    seed: int
    weather: Weather
    steam: SteamChamber

    def response(self, day: dt.date, source: int) -> Floats:
        """The impulse response, one period long, as (receiver, time), in counts a pilot count."""
        families = [*self._reflections(day, source), *self._direct_waves(day, source)]
        volumetric = self.site.sources.is_volumetric[source]
        if shear_velocity := self.site.settings.simulator.shear_velocity:
            soil_c, strength = (
                self.weather.soil_temperature_c(day),
                STRAY_SHEAR if volumetric else 1,
            )
            shear = shear_arrivals(self.site, source, shear_velocity, soil_c)
            families += [(times, strength * amplitudes) for times, amplitudes in shear]
        times, amplitudes = (np.hstack(part) for part in zip(*families, strict=True))
        tones = self.site.settings.tones
        amplitudes *= self._sensitivity[:, None]
        traces = sample_arrivals(times, amplitudes, tones.sample_rate_hz, tones.period_samples)
        return as_volumetric(traces, tones) if volumetric else traces

    def time_shift_s(self, day: dt.date, xy: Floats) -> Floats:
        """The true vertical two-way delay through the reservoir."""
        top, base = self.reservoir_s
        return (base - top) * (1 / (1 + self.steam.velocity_change(day, xy)) - 1)

    @property
    def velocity(self) -> Velocity:
        return self.site.velocity or _DEFAULT_VELOCITY

    def _reflections(self, day: dt.date, source: int) -> list[Arrivals]:
        sources, receivers, near = (
            self.site.sources,
            self.site.receivers,
            self.velocity.near_surface,
        )
        midpoint = (sources.xy[source] + receivers.xy) / 2
        offset = self._offsets(source)
        vertical_s, coefficient = self.reflectors
        top, base = self.reservoir_s
        speed = self.velocity.at(vertical_s)

        change = np.log1p(self.steam.impedance_change(day, midpoint))[:, None]
        contrast = (vertical_s == top) * 1.0 - (vertical_s == base)
        coefficient = coefficient + contrast * change / 2
        delay = self.time_shift_s(day, midpoint)[:, None] * (vertical_s >= base)

        arrivals = []
        for source_s, source_gain in self._ends(day, sources.xy[[source]], sources.depth[[source]]):
            for receiver_s, receiver_gain in self._ends(day, receivers.xy, receivers.depth):
                time = np.hypot(vertical_s + source_s + receiver_s, offset / speed)
                # A slanting ray spends longer in the reservoir.
                sine = np.minimum(offset * self._reservoir_speed / (speed**2 * time), 0.9)
                time = time + delay / np.sqrt(1 - sine**2)
                beneath = (
                    vertical_s
                    > 2 * np.maximum(sources.depth[source], receivers.depth)[:, None] / near
                )
                gain = coefficient * source_gain * receiver_gain * beneath
                gain *= self._radiation(source, offset * near / (speed**2 * time))
                arrivals.append((time, gain / np.maximum(speed * time, 1)))
        return arrivals

    def _ends(self, day: dt.date, xy: Floats, depth: Floats) -> list[tuple[Floats, Floats]]:
        """The vertical time and the gain that one end of a ray adds: direct, then as a ghost."""
        burial_s = depth[:, None] / self.velocity.near_surface
        coefficient, delay_s = self.weather.surface(day, xy)
        return [
            (-burial_s, np.ones_like(burial_s)),
            (burial_s + delay_s[:, None], coefficient[:, None]),
        ]

    def _direct_waves(self, day: dt.date, source: int) -> list[Arrivals]:
        sources, receivers, near = (
            self.site.sources,
            self.site.receivers,
            self.velocity.near_surface,
        )
        offset, depth = self._offsets(source), receivers.depth[:, None]
        coefficient, delay_s = self.weather.surface(day, receivers.xy)
        straight = np.maximum(np.hypot(offset, sources.depth[source] - depth), 1)
        bounced = np.hypot(offset, sources.depth[source] + depth + near * delay_s[:, None])
        return [
            (path / near, gain * self._radiation(source, offset / path) / path)
            for path, gain in ((straight, 1), (bounced, coefficient[:, None]))
        ]

    def _radiation(self, source: int, sine: Floats) -> Floats:
        """A pillar sends cos²θ at θ from the vertical. A volumetric source sends all ways alike."""
        if self.site.sources.is_volumetric[source]:
            return np.ones_like(sine)
        return np.asarray(1 - np.minimum(sine, 1) ** 2)

    def _offsets(self, source: int) -> Floats:
        apart = self.site.receivers.xy - self.site.sources.xy[source]
        return np.asarray(np.linalg.norm(apart, axis=1, keepdims=True))

    @cached_property
    def reservoir_s(self) -> tuple[float, float]:
        settings = self.site.settings
        middle = min(0.5, settings.tones.period_s / 2)
        return settings.monitoring.reservoir_s if settings.monitoring else (middle, middle + 0.02)

    @cached_property
    def _reservoir_speed(self) -> float:
        times = np.array(self.reservoir_s)
        squared = np.diff(self.velocity.at(times) ** 2 * times) / np.diff(times)
        return float(np.sqrt(max(squared[0], 0)))

    @cached_property
    def reflectors(self) -> tuple[Floats, Floats]:
        """Two-way times and coefficients: thin beds, and the reservoir's top and base."""
        rng = np.random.default_rng([self.seed, 1])
        top, base = self.reservoir_s
        times = 0.07 + np.cumsum(rng.uniform(0.008, 0.024, 400))
        times = times[(times < base + 0.35) & ((times < top - 0.008) | (times > base + 0.008))]
        coefficients = rng.choice([-1, 1], times.size) * rng.uniform(0.015, 0.04, times.size)
        reservoir = [_RESERVOIR_REFLECTION, -_RESERVOIR_REFLECTION]
        return np.append(times, [top, base]), np.append(coefficients, reservoir)

    @cached_property
    def _sensitivity(self) -> Floats:
        return np.random.default_rng([self.seed, 2]).uniform(0.92, 1.08, len(self.site.receivers))


def earth_for(site: Site, first_day: dt.date) -> Earth:
    """The earth under a site, with the steam a little off its centre."""
    simulator, monitoring = site.settings.simulator, site.settings.monitoring
    quiet_days = monitoring.baseline_days if monitoring else 1
    extent = np.ptp(site.receivers.xy, axis=0)
    x, y = site.receivers.xy.mean(axis=0) + extent * (0.08, -0.05)
    radius_m = float(np.clip(0.33 * extent.max(), 30, 200))
    start = simulator.injection_start or first_day + dt.timedelta(quiet_days)
    steam = SteamChamber((x, y), radius_m, start, growth_days=quiet_days)
    return Earth(site, simulator.seed, Weather(simulator.seed), steam)
