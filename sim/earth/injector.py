"""An injector whose rate changes: pressure comes and goes with it, and heat stays."""

import datetime as dt
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sim.earth.steam import SteamChamber, dome
from survey.arrays import Floats

HEATING_DAYS = 60.0
# Pressure diffuses, so its lag grows as the square of the distance.
_LAG_AT_WELL_DAYS, _LAG_AT_EDGE_DAYS = 1.5, 4.0
_FIRST_HEATED, _LAST_HEATED = 0.25, 0.6


@dataclass(frozen=True, kw_only=True)
class Injector(SteamChamber):
    """Steam at the full rate from `start`, and then at each share in `schedule` from its day.

    A negative share is a blow-down. Pressure is felt out to `radius_m`, and `pressure_change` is
    what it does to the velocity at the well, at the full rate. The chamber is the heated part, and
    its `growth_days` are days' worth of steam at the full rate.
    """

    schedule: tuple[tuple[dt.date, float], ...]
    pressure_change: float = -0.008

    def rate(self, day: dt.date) -> float:
        """The injection rate, as a share of the full one."""
        return next((share for first, share in reversed(self._rates) if first <= day), 0.0)

    def pressure(self, day: dt.date, xy: Floats) -> Floats:
        """The rise by the end of a day, as a share of the well's at a steady full rate."""
        reach = np.linalg.norm(xy - self.centre, axis=-1) / self.radius_m
        lag_days = _LAG_AT_WELL_DAYS + (_LAG_AT_EDGE_DAYS - _LAG_AT_WELL_DAYS) * reach**2
        risen = np.zeros_like(reach)
        for (_, before), (first, share) in pairwise([(self.start, 0.0), *self._rates]):
            risen -= (share - before) * np.expm1(-max((day - first).days + 1, 0) / lag_days)
        return np.asarray(risen * dome(reach))

    def velocity_change(self, day: dt.date, xy: Floats) -> Floats:
        return super().velocity_change(day, xy) + self.pressure_change * self.pressure(day, xy)

    def _steamed_days(self, day: dt.date) -> float:
        return sum(
            max(share, 0) * max(min((day - first).days + 1, (end - first).days), 0)
            for (first, share), (end, _) in pairwise([*self._rates, (dt.date.max, 0.0)])
        )

    def _heated_m(self, grown: float) -> float:
        """The heated radius, whose area grows in step with the heat."""
        area = _FIRST_HEATED**2 + (_LAST_HEATED**2 - _FIRST_HEATED**2) * grown
        return self.radius_m * math.sqrt(area)

    @property
    def _rates(self) -> list[tuple[dt.date, float]]:
        return [(self.start, 1.0), *sorted(self.schedule)]
