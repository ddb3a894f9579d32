"""The top three metres through the year: their water and ice, and the velocities that follow.

Every property of the ground is a smooth function of x and y, so each hole has a soil of its own.
"""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from sim.earth.climate import MEAN_RAIN_M, YEAR_DAYS, Climate, year_angle
from sim.earth.layered import Profile
from survey.arrays import Complexes, Floats

DEPTH_M = 3.0
_UNSATURATED_LAYERS = 6
_QUALITY, _DENSITY_BELOW = 15.0, 2000.0
_PATCH_M, _WAVES = (120.0, 700.0), 12

_TABLE_M, _HIGHEST_TABLE_M, _TABLE_MEMORY_DAYS = 1.8, 0.7, 120
_SPECIFIC_YIELD = 0.25
_WETTING_M2_PER_DAY, _DRYING_DAYS, _WETTING_MEMORY_DAYS = 0.04, 4.0, 30
_AIR_ENTRY_M, _WETTEST = 1.0, 0.97
_STEFAN_M = 0.028

_GRAIN_DENSITY, _WATER_DENSITY, _GRAVITY = 2650.0, 1000.0, 9.81
_GRAIN_PA, _WATER_PA, _AIR_PA, _FROZEN_PA = 37e9, 2.2e9, 1.4e5, 8e9
_FRAME_PA, _FRAME_STRESS_PA = 3.4e8, 25e3


@dataclass(frozen=True)
class Soil:
    seed: int

    def reflection(self, day: dt.date, xy: Floats, hz: Floats, velocity_below: float) -> Complexes:
        """The ghost's filter, as (place, frequency), for a ray traced to the surface as if the
        ground below reached up to it. So it is -1 where there is no soil.
        """
        at_base = self.profile(day, xy).reflection(hz, _DENSITY_BELOW * velocity_below)
        return at_base * np.exp(4j * np.pi * hz * DEPTH_M / velocity_below).astype(np.complex64)

    def water_table_m(self, day: dt.date, xy: Floats) -> Floats:
        """The water table's depth: a linear reservoir, filled by rain and emptied by the summer."""
        draining_days = 25 * np.exp(0.3 * self._patches(xy, 0))
        lag = np.arctan(2 * np.pi * draining_days / YEAR_DAYS)
        seasonal_m = (0.45 + 0.15 * self._patches(xy, 1)) * np.cos(year_angle(day) - lag)
        ago = np.arange(_TABLE_MEMORY_DAYS)[:, None] + 0.5
        # Rain takes a few days to sink that far.
        held = np.exp(-ago / draining_days) - np.exp(-ago / _DRYING_DAYS)
        surplus_m = self._climate.rain_m(day, len(ago), xy) - MEAN_RAIN_M
        rise_m = seasonal_m + np.sum(held * surplus_m, axis=0) / _SPECIFIC_YIELD
        table_m = _TABLE_M + 0.25 * self._patches(xy, 2) - rise_m
        return np.asarray(np.clip(table_m, _HIGHEST_TABLE_M, DEPTH_M))

    def ice_m(self, day: dt.date, xy: Floats) -> tuple[Floats, Floats]:
        """The depths of the frozen ground's top and base, by Stefan's law. Equal if it has none."""
        frozen, thawed = self._climate.degree_days(day)
        exposure_m = _STEFAN_M * (1 + 0.35 * self._patches(xy, 3))
        return exposure_m * np.sqrt(thawed), exposure_m * np.sqrt(frozen)

    def profile(self, day: dt.date, xy: Floats) -> Profile:
        """Equal layers down to the water table, and a saturated one beneath it."""
        table_m = self.water_table_m(day, xy)
        shares = np.linspace(0, 1, _UNSATURATED_LAYERS + 1)
        edges_m = np.vstack([np.outer(shares, table_m), np.full(len(xy), DEPTH_M)])
        thickness_m, depth_m = np.diff(edges_m, axis=0), (edges_m[:-1] + edges_m[1:]) / 2
        porosity = 0.38 + 0.04 * self._patches(xy, 4)

        # Van Genuchten's retention curve, with n = 2.
        saturation = 1 / np.hypot(1, (table_m - depth_m) / _AIR_ENTRY_M)
        saturation = np.minimum(saturation + self._wetting(day, xy, depth_m) / porosity, _WETTEST)
        saturation[-1] = 1
        density = (1 - porosity) * _GRAIN_DENSITY + porosity * saturation * _WATER_DENSITY

        # Weight and suction press the grains together, and Hertz's contacts stiffen as the cube
        # root. Wood's mixture in the pores adds next to nothing until the last air has gone.
        suction = _WATER_DENSITY * _AIR_ENTRY_M * np.sqrt(1 - saturation**2)
        buoyancy = _WATER_DENSITY * np.maximum(depth_m - table_m, 0)
        stress_pa = _GRAVITY * (density * depth_m + suction - buoyancy)
        frame_pa = _FRAME_PA * np.exp(0.25 * self._patches(xy, 5))
        pores = porosity * (saturation / _WATER_PA + (1 - saturation) / _AIR_PA)
        modulus_pa = frame_pa * np.cbrt(stress_pa / _FRAME_STRESS_PA)
        modulus_pa += 1 / (pores + (1 - porosity) / _GRAIN_PA)

        # A layer that is partly frozen takes Backus's average.
        ice = np.diff(np.clip(edges_m, *self.ice_m(day, xy)), axis=0)
        ice /= np.maximum(thickness_m, 1e-9)
        modulus_pa = 1 / (ice / _FROZEN_PA + (1 - ice) / modulus_pa)
        return Profile(thickness_m, np.sqrt(modulus_pa / density), density, _QUALITY)

    def _wetting(self, day: dt.date, xy: Floats, depth_m: Floats) -> Floats:
        """The water of the last showers, by volume, as it diffuses down and dries."""
        ago = np.arange(_WETTING_MEMORY_DAYS)[:, None, None] + 1
        left_m = self._climate.rain_m(day, len(ago), xy)[:, None] * np.exp(-ago / _DRYING_DAYS)
        spread_m2 = 4 * _WETTING_M2_PER_DAY * ago
        shape = 2 * np.exp(-(depth_m**2) / spread_m2) / np.sqrt(np.pi * spread_m2)
        return np.asarray(np.sum(left_m * shape, axis=0))

    def _patches(self, xy: Floats, series: int) -> Floats:
        """A smooth random field between -1 and 1, made of plane waves."""
        rng = np.random.default_rng([self.seed, 11, series])
        heading, phase = rng.uniform(0, 2 * np.pi, (2, _WAVES))
        wavenumber = 2 * np.pi / np.geomspace(*_PATCH_M, _WAVES)
        waves = np.cos(xy @ (wavenumber * [np.cos(heading), np.sin(heading)]) + phase)
        return np.asarray(np.tanh(waves.sum(axis=1) / np.sqrt(_WAVES)))

    @property
    def _climate(self) -> Climate:
        return Climate(self.seed)
