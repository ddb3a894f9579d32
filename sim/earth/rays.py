"""Direct P rays through flat layers, by Snell's law. Depth is positive down."""

from dataclasses import dataclass

import numpy as np

from survey.arrays import Floats
from survey.velocity import Velocity

_LAYER_S = 0.004
_DEEPEST_S = 3.0
_RAYS = 400


@dataclass(frozen=True, eq=False)
class Layers:
    """Interval velocities by depth. `top_m` has one more entry: the base of the last layer."""

    top_m: Floats
    velocity: Floats

    def depth_at(self, two_way_s: float) -> float:
        return float(np.interp(two_way_s / 2 / _LAYER_S, np.arange(len(self.top_m)), self.top_m))

    def velocity_at(self, depth_m: float) -> float:
        return float(np.interp(depth_m, self.top_m[1:], self.velocity))


def layers_of(table: Velocity) -> Layers:
    """The layers that have these RMS velocities."""
    time_s = np.arange(0, _DEEPEST_S, _LAYER_S)
    squares = np.diff(table.at(2 * time_s) ** 2 * time_s) / _LAYER_S
    velocity = np.sqrt(np.maximum(squares, table.vrms.min() ** 2 / 4))
    return Layers(np.append(0, np.cumsum(velocity * _LAYER_S)), velocity)


def trace_rays(
    layers: Layers, depth_m: float, receiver_depth_m: Floats, offset_m: Floats
) -> tuple[Floats, Floats]:
    """The travel time to each receiver, and the ray's horizontal slowness."""
    time_s, slowness = np.empty((2, len(offset_m)))
    for level_m in np.unique(receiver_depth_m):
        upper_m, lower_m = sorted((level_m, depth_m))
        thickness_m = np.diff(np.clip(layers.top_m, upper_m, max(lower_m, upper_m + 0.01)))
        velocity, thickness_m = layers.velocity[thickness_m > 0], thickness_m[thickness_m > 0]
        # A fan of rays, ever closer together as they near the horizontal in the fastest layer.
        fan = np.sin(np.arctan(np.sinh(np.linspace(0, 14, _RAYS)))) / velocity.max()
        sine = fan[:, None] * velocity
        path_m = thickness_m / np.sqrt(1 - sine**2)
        reach_m, taken_s = np.sum(path_m * sine, axis=1), np.sum(path_m / velocity, axis=1)
        here = receiver_depth_m == level_m
        time_s[here] = np.interp(offset_m[here], reach_m, taken_s)
        slowness[here] = np.interp(offset_m[here], reach_m, fan)
    return time_s, slowness
