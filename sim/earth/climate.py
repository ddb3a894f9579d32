"""The rain and the cold of a northern year. Seeded by the day, so any day can be made again."""

import datetime as dt
import math
from dataclasses import dataclass

import numpy as np

from survey.arrays import Floats

YEAR_DAYS = 365.25
_SHOWER_CHANCE, _SHOWER_M, _RAIN_BAND_M = 0.3, 0.007, 1200.0
MEAN_RAIN_M = _SHOWER_CHANCE * _SHOWER_M
_MEAN_C, _SWING_C, _SPELL_C, _SPELL_DAYS = 7.5, 10.0, 3.0, 6
# Long enough to reach back from the last thaw to before the first frost.
_WINTER_DAYS = 220
_COLDEST = dt.date(2000, 1, 20)


def year_angle(day: dt.date) -> float:
    """Radians since the coldest day of a usual year."""
    return 2 * math.pi * ((day - _COLDEST).days / YEAR_DAYS % 1)


@dataclass(frozen=True)
class Climate:
    seed: int

    def rain_m(self, day: dt.date, days: int, xy: Floats) -> Floats:
        """Rainfall as (days ago, place). Each shower falls in bands of its own heading."""
        chance, size, heading, phase = self._draws(9, day, days).T[..., None]
        mean_m = (chance < _SHOWER_CHANCE) * -_SHOWER_M * np.log1p(-size)
        along_m = np.cos(2 * np.pi * heading) * xy[:, 0] + np.sin(2 * np.pi * heading) * xy[:, 1]
        return np.asarray(mean_m * (1 + 0.6 * np.sin(2 * np.pi * (along_m / _RAIN_BAND_M + phase))))

    def air_c(self, day: dt.date, days: int) -> Floats:
        """The air temperature by days ago: the season, and warm and cold spells."""
        gusts = (self._draws(10, day, days + _SPELL_DAYS - 1)[:, 0] - 0.5) * math.sqrt(12)
        spells = np.convolve(gusts, np.ones(_SPELL_DAYS), "valid") / math.sqrt(_SPELL_DAYS)
        season = np.cos(year_angle(day) - 2 * np.pi * np.arange(days) / YEAR_DAYS)
        return np.asarray(_MEAN_C - _SWING_C * season + _SPELL_C * spells)

    def degree_days(self, day: dt.date) -> tuple[float, float]:
        """The degree-days that froze the ice now in the ground, and those that thawed its top."""
        frozen = thawed = 0.0
        for air_c in self.air_c(day, _WINTER_DAYS)[::-1].tolist():
            # Cold must freeze the thawed top again before it can reach deeper.
            thawed += air_c
            if thawed < 0:
                frozen, thawed = frozen - thawed, 0.0
            elif thawed >= frozen:
                frozen = thawed = 0.0
        return frozen, thawed

    def _draws(self, series: int, day: dt.date, days: int) -> Floats:
        """(days ago, 4), uniform from 0 to 1."""
        ordinals = range(day.toordinal(), day.toordinal() - days, -1)
        return np.array([np.random.default_rng([self.seed, series, n]).random(4) for n in ordinals])
