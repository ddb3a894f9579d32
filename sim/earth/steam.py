"""A steam chamber that slows and lightens the reservoir as it grows."""

import datetime as dt
import math
from dataclasses import dataclass

import numpy as np

from survey.arrays import Floats


def dome(reach: Floats) -> Floats:
    """1 at the centre of a patch, falling smoothly to 0 at a reach of 1 and beyond."""
    return np.asarray(np.cos(np.pi / 2 * np.minimum(reach, 1)) ** 2)


@dataclass(frozen=True)
class SteamChamber:
    """A heated patch. The final changes of velocity and density are relative, at its centre.

    By default they are those of a heavy-oil sand that the steam has heated from 15 to 76 °C.
    """

    centre: tuple[float, float]
    radius_m: float
    start: dt.date
    growth_days: float
    final_change: float = -0.02
    final_density_change: float = -0.007

    def velocity_change(self, day: dt.date, xy: Floats) -> Floats:
        """The relative change of the reservoir's velocity under each point."""
        return self.final_change * self._progress(day, xy)

    def impedance_change(self, day: dt.date, xy: Floats) -> Floats:
        density_change = self.final_density_change * self._progress(day, xy)
        return (1 + self.velocity_change(day, xy)) * (1 + density_change) - 1

    def _progress(self, day: dt.date, xy: Floats) -> Floats:
        grown = 1 - math.exp(-self._steamed_days(day) / self.growth_days)
        return grown * dome(np.linalg.norm(xy - self.centre, axis=-1) / self._heated_m(grown))

    def _steamed_days(self, day: dt.date) -> float:
        return max((day - self.start).days + 1, 0)

    def _heated_m(self, grown: float) -> float:
        return self.radius_m * (0.7 + 0.3 * grown)
