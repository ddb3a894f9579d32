"""P travel times in flat layers. Points are (x, y, depth) in metres, depth positive down.

Between two depths a ray takes √(t² + h²/v²), where t is the vertical time, v the RMS velocity of
the layers between them, and h the offset.
"""

from dataclasses import dataclass

import numpy as np

from survey.arrays import Floats
from survey.stations import Stations
from survey.velocity import Velocity

_LAYER_S = 0.002
_DEEPEST_S = 30.0
# A noisy table can make Dix's formula give any velocity, or none.
_SLOWEST_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Medium:
    """At each depth: the one-way vertical time, the velocity, and the integral of v dz."""

    depth_m: Floats
    time_s: Floats
    velocity: Floats
    integral: Floats

    def faster_by(self, scale: float) -> "Medium":
        return Medium(
            self.depth_m, self.time_s / scale, self.velocity * scale, self.integral * scale
        )

    def depth_at(self, two_way_s: float) -> float:
        return float(np.interp(two_way_s / 2, self.time_s, self.depth_m))

    def velocity_at(self, depth_m: float) -> float:
        return float(np.interp(depth_m, self.depth_m, self.velocity))


def medium_from(table: Velocity) -> Medium:
    """Interval velocities by Dix's formula."""
    time_s = np.arange(0, _DEEPEST_S, _LAYER_S)
    vrms = table.at(2 * time_s)
    squared = np.maximum(np.diff(vrms**2 * time_s) / _LAYER_S, (_SLOWEST_SHARE * vrms[1:]) ** 2)
    velocity = np.sqrt(squared)
    depth_m, integral = (np.append(0, np.cumsum(rate * _LAYER_S)) for rate in (velocity, squared))
    return Medium(depth_m, time_s, np.append(velocity, velocity[-1]), integral)


def points_of(stations: Stations) -> Floats:
    return np.column_stack([stations.xy, stations.depth])


def travel_times(medium: Medium, origins: Floats, receivers: Floats) -> Floats:
    """Seconds between points whose arrays, (..., 3), broadcast against each other."""

    def across(values: Floats) -> Floats:
        lower, upper = (np.interp(p[..., 2], medium.depth_m, values) for p in (origins, receivers))
        return np.asarray(abs(lower - upper))

    vertical_s = across(medium.time_s)
    # A sliver of the origin's own layer serves a ray that runs level.
    sliver_s, own = 1e-9, np.interp(origins[..., 2], medium.depth_m, medium.velocity)
    slowness_squared = (vertical_s + sliver_s) / (across(medium.integral) + sliver_s * own**2)
    east, north = (origins[..., axis] - receivers[..., axis] for axis in (0, 1))
    return np.asarray(np.sqrt(vertical_s**2 + (east**2 + north**2) * slowness_squared))
