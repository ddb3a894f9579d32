"""Fluid that escapes into a bed of the overburden, and slows a patch of it."""

import datetime as dt
import math
from dataclasses import dataclass

import numpy as np

from sim.earth.steam import dome
from survey.arrays import Floats


@dataclass(frozen=True)
class Leak:
    """A slow patch between the two-way times `bed_s`. `final_delay_s` is at its centre."""

    centre: tuple[float, float]
    radius_m: float
    start: dt.date
    growth_days: float
    bed_s: tuple[float, float]
    final_delay_s: float

    def delay_s(self, day: dt.date, xy: Floats) -> Floats:
        """The vertical two-way delay through the bed under each point."""
        grown = 1 - math.exp(-max((day - self.start).days + 1, 0) / self.growth_days)
        reach = np.linalg.norm(xy - self.centre, axis=-1) / self.radius_m
        return self.final_delay_s * grown * dome(reach)

    def velocity_change(self, day: dt.date, xy: Floats) -> Floats:
        """The bed's relative change of velocity and so, as the density stays, of impedance."""
        top, base = self.bed_s
        return 1 / (1 + self.delay_s(day, xy) / (base - top)) - 1
