"""Tapered mutes. They depend on the geometry alone, so they are the same every day."""

import numpy as np

from survey.arrays import Floats

_DIRECT_RINGS_S, _TAPER_S = 0.03, 0.04
_SHEAR_RINGS_S = 0.02


def direct_wave_mute(time_s: Floats, direct_s: Floats) -> Floats:
    """(trace, time) weights that rise to one once the direct wave and its ghost have passed."""
    return _rise(time_s - direct_s[:, None] - _DIRECT_RINGS_S)


def shear_cone_mute(time_s: Floats, distance_m: Floats, speeds: tuple[float, float]) -> Floats:
    """(trace, time) weights that are zero between the fastest shear wave and the slowest."""
    slowest, fastest = speeds
    before = distance_m[:, None] / fastest - _SHEAR_RINGS_S - time_s
    after = time_s - distance_m[:, None] / slowest - _SHEAR_RINGS_S
    return np.asarray(_rise(before) + _rise(after))


def _rise(seconds: Floats) -> Floats:
    ramp = np.clip(seconds / _TAPER_S, 0, 1).astype(np.float32)
    return np.asarray(ramp * ramp * (3 - 2 * ramp))
