"""A steam chamber that slows the reservoir as it grows."""

import datetime as dt
import math
from dataclasses import dataclass

import numpy as np

from survey.arrays import Floats


@dataclass(frozen=True)
class SteamChamber:
    centre: tuple[float, float]
    radius_m: float
    start: dt.date
    growth_days: float
    final_change: float = -0.02

    def velocity_change(self, day: dt.date, xy: Floats) -> Floats:
        """The relative change of the reservoir's velocity under each point."""
        grown = 1 - math.exp(-max((day - self.start).days + 1, 0) / self.growth_days)
        reach = np.linalg.norm(xy - self.centre, axis=-1) / (self.radius_m * (0.7 + 0.3 * grown))
        return np.asarray(self.final_change * grown * np.cos(np.pi / 2 * np.minimum(reach, 1)) ** 2)
