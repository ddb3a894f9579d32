"""The state of the top few metres, and of the bungalow's air. Any day can be made again."""

import datetime as dt
import math
from dataclasses import dataclass

import numpy as np

from survey.arrays import Floats
from survey.clock import DAY

_WEATHERING_M = 3.0
_DRAINING_DAYS = 10
_PATCH_M = 900.0
# How far the ground's response differs across the site; 0 is uniform.
_UNEVENNESS = 0.5


@dataclass(frozen=True)
class Weather:
    seed: int

    def wetness(self, day: dt.date, xy: Floats) -> Floats:
        """Of order one: the season, showers over the whole site, and showers over part of it."""
        season = math.cos(2 * math.pi * (day.timetuple().tm_yday - 20) / 365.25)
        everywhere = 1.5 * season + self._showers(day, 0)
        uneven = everywhere * self._patches(xy, 0) + self._showers(day, 1) * self._patches(xy, 1)
        return everywhere + _UNEVENNESS * uneven

    def surface(self, day: dt.date, xy: Floats) -> tuple[Floats, Floats]:
        """The reflection coefficient of the surface seen from below, and its extra delay."""
        wetness = self.wetness(day, xy)
        weathering_velocity = 500 - 15 * wetness
        return -0.7 + 0.02 * wetness, 2 * _WEATHERING_M * (1 / weathering_velocity - 1 / 1700)

    def soil_temperature_c(self, day: dt.date) -> float:
        season = -math.cos(2 * math.pi * (day.timetuple().tm_yday - 35) / 365.25)
        return 10 + (7 * season + self._showers(day, 2))

    def room_temperature_c(self, time_ns: int) -> float:
        """An air conditioner that lets a little of the day and of the week through."""
        days = time_ns / DAY
        return 22 - 1.5 * math.cos(2 * math.pi * days) + 2 * math.sin(days * 0.9 + self.seed)

    def _showers(self, day: dt.date, series: int) -> float:
        total = 0.0
        for age in range(_DRAINING_DAYS):
            rng = np.random.default_rng([self.seed, series, day.toordinal() - age])
            total += rng.exponential(0.8) * (rng.random() < 0.35) * 0.6**age
        return total

    def _patches(self, xy: Floats, series: int) -> Floats:
        rng = np.random.default_rng([self.seed, series])
        heading, phase = rng.uniform(0, 2 * np.pi, 2)
        along = xy @ [np.cos(heading), np.sin(heading)]
        return np.asarray(np.sin(2 * np.pi * along / _PATCH_M + phase))
