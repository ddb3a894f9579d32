"""RMS velocity against two-way time from the surface."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from survey.arrays import Floats
from survey.formats.tables import read_table


@dataclass(frozen=True, eq=False)
class Velocity:
    time_s: Floats
    vrms: Floats
    near_surface: float

    def at(self, time_s: Floats) -> Floats:
        return np.asarray(np.interp(time_s, self.time_s, self.vrms))


def read_velocity(path: Path, near_surface: float | None) -> Velocity:
    """Without a near-surface velocity, the table's first stands in."""
    rows = read_table(path, ("time_s", "vrms"))
    for row in rows:
        if not 100 <= row.number("vrms") <= 10_000:
            raise row.error(f"vrms is {row.number('vrms'):g}; expected metres a second")
        if not 0 <= row.number("time_s") <= 20:
            raise row.error(f"time_s is {row.number('time_s'):g}; expected seconds, 0 to 20")
    for earlier, row in pairwise(rows):
        if row.number("time_s") <= earlier.number("time_s"):
            raise row.error("time_s must increase down the table")
    time_s, vrms = np.array([(row.number("time_s"), row.number("vrms")) for row in rows]).T
    return Velocity(time_s, vrms, near_surface or float(vrms[0]))
