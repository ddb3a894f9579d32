"""What the daily flow needs of a site, worked out once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge.science.attributes.compare import window_of
from edge.science.attributes.reservoir import Windows
from edge.science.conditioning.spread import Spread
from edge.science.imaging.kirchhoff import Imager
from edge.science.weather.gathers import Gathers
from survey.arrays import Floats, Integers
from survey.grid import Grid

_IMAGE_MARGIN_S, _TRACE_MARGIN_S = 0.06, 0.05
_OVERBURDEN_S, _CLEAR_OF_RESERVOIR_S = 0.2, 0.02
_FRESNEL_RADII = 1.25
# The weather is fitted from when the source's own shear waves have faded, within these shares of
# the reservoir's time. Any earlier, waves meet the soil at other angles than the reservoir's do.
_WEATHER_FROM_S, _WEATHER_FROM_SHARES = 0.2, (0.35, 0.55)


@dataclass(frozen=True)
class Monitoring:
    """The values of the site file's [monitoring] section. Windows are two-way times."""

    bin_m: float
    offset_m: tuple[float, float]
    baseline_days: int
    above_s: tuple[float, float]
    reservoir_s: tuple[float, float]
    below_s: tuple[float, float]
    origin_m: tuple[float, float] | None
    azimuth_deg: float | None
    migration: str
    aperture_m: float | None
    shear_mute_m_s: tuple[float, float] | None


@dataclass(frozen=True, eq=False)
class Layout:
    spread: Spread
    grid: Grid
    monitoring: Monitoring
    band_hz: tuple[float, float]

    def recipe(self) -> list[object]:
        """Everything here that shapes an image, as plain values."""
        spread, velocity = self.spread, self.spread.velocity
        tables = [
            (t.ids, t.xy.tolist(), t.depth.tolist(), *sorted(t.volumetric))
            for t in (spread.sources, spread.receivers)
        ]
        speeds = velocity.at_points(velocity.time_s, spread.sources.xy).round(3).tolist()
        earth = velocity.time_s.tolist(), speeds, velocity.near_surface
        keys = {k: list(v) if isinstance(v, tuple) else v for k, v in vars(self.monitoring).items()}
        return [tables, earth, keys, self.band_hz, self.rate_hz]

    @property
    def rate_hz(self) -> int:
        return self.spread.rate_hz

    @property
    def windows(self) -> Windows:
        times = (self.monitoring.above_s, self.monitoring.reservoir_s, self.monitoring.below_s)
        return Windows(*(window_of(window, self.rate_hz) for window in times))

    @property
    def overburden_s(self) -> tuple[float, float]:
        """The window in which the equipment is judged, clear of the reservoir."""
        (first, last), top = self.monitoring.above_s, self.monitoring.reservoir_s[0]
        last = max(last, top - 2 * _CLEAR_OF_RESERVOIR_S)
        return min(first, max(last - _OVERBURDEN_S, last / 2)), last

    @property
    def target_s(self) -> tuple[float, float]:
        return self.monitoring.reservoir_s[0], self.monitoring.below_s[1]

    @property
    def strong_band_hz(self) -> tuple[float, float]:
        """The band less its tapered edges."""
        low, high = self.band_hz
        margin = min(15.0, (high - low) / 5)
        return low + margin, high - margin

    @cached_property
    def gathers(self) -> Gathers:
        top_s = self.monitoring.reservoir_s[0]
        first_s = top_s * float(np.clip(_WEATHER_FROM_S / top_s, *_WEATHER_FROM_SHARES))
        overburden_s = first_s, top_s - _CLEAR_OF_RESERVOIR_S
        holes, top_hz = self.spread.by_hole, self.band_hz[1]
        return Gathers(holes, self.trace_length, top_hz, overburden_s, self.target_s)

    @property
    def watched(self) -> slice:
        """The image's samples from some way above `above_s` to the end of `below_s`."""
        return slice(self.windows.above.start * 2 // 3, self.windows.below.stop)

    @property
    def first_filtered(self) -> int:
        """The sample from which slow waves could reach the windows."""
        return max(round((self.monitoring.above_s[0] - 2 * _TRACE_MARGIN_S) * self.rate_hz), 0)

    @property
    def image_length(self) -> int:
        return round((self.monitoring.below_s[1] + _IMAGE_MARGIN_S) * self.rate_hz)

    @cached_property
    def trace_length(self) -> int:
        last_s = self.image_length / self.rate_hz
        reach_m = self.longest_offset_m + 2 * self.aperture_m
        latest_s = np.hypot(last_s, reach_m / self.spread.velocity.at(np.array([last_s]))[0])
        return round(float(latest_s + _TRACE_MARGIN_S) * self.rate_hz)

    @property
    def longest_offset_m(self) -> float:
        return float(self.spread.offset_m[self.spread.in_range].max())

    @property
    def wavelength_m(self) -> float:
        """The wavelength at the reservoir, in the middle of the band."""
        speed = self.spread.velocity.at(np.array(self.monitoring.reservoir_s[:1]))[0]
        return float(speed / np.mean(self.band_hz))

    @cached_property
    def aperture_m(self) -> float:
        """The migration aperture. Unless set, enough Fresnel zone to focus the reservoir."""
        time_s = self.monitoring.reservoir_s[0]
        speed = self.spread.velocity.at(np.array([time_s]))[0]
        fresnel_m = speed / 2 * np.sqrt(time_s / np.mean(self.band_hz))
        return self.monitoring.aperture_m or max(
            float(_FRESNEL_RADII * fresnel_m), 2 * self.grid.bin_m
        )

    @cached_property
    def bins(self) -> Integers:
        """The bin under each (source hole, receiver hole), or −1 outside the offsets."""
        holes = self.spread.by_hole
        bins = self.grid.bins_of((holes.sources.xy[:, None] + holes.receivers.xy) / 2)
        return np.where(holes.in_range, bins, -1)

    @cached_property
    def imager(self) -> Imager:
        holes = self.spread.by_hole
        depths_m = np.concatenate([[0], holes.sources.depth, holes.receivers.depth])
        return self.imager_for(
            depths_m, self.longest_offset_m, self.image_length, self.trace_length
        )

    def imager_for(
        self,
        depths_m: Floats,
        longest_offset_m: float,
        image_length: int,
        trace_length: int,
        antialiased: bool = True,
    ) -> Imager:
        """A Kirchhoff operator with the site's grid and velocities, for traces from anywhere."""
        velocity, vertical_s = self.spread.velocity, np.arange(image_length) / self.rate_hz
        return Imager(
            self.grid,
            velocity.at_points(vertical_s, self.grid.centres())
            if velocity.varies
            else velocity.at(vertical_s)[None],
            velocity.near_surface,
            depths_m,
            self.rate_hz,
            trace_length,
            longest_offset_m,
            self.aperture_m,
            top_hz=self.band_hz[1] if antialiased else None,
        )
