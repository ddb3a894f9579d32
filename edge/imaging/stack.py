"""Normal-moveout stack."""

import numpy as np
import scipy.fft

from survey.arrays import Floats, Integers
from survey.velocity import Velocity

_OVERSAMPLING = 8


def add_to_stack(
    image: Floats,
    traces: Floats,
    bins: Integers,
    offset_m: Floats,
    burial_m: Floats,
    velocity: Velocity,
    rate_hz: float,
) -> None:
    vertical_s = np.arange(image.shape[1]) / rate_hz
    direct_s = offset_m[:, None] / velocity.near_surface
    taper = np.clip((np.arange(traces.shape[1]) / rate_hz - direct_s - 0.04) / 0.04, 0, 1)
    fine = (
        scipy.fft.irfft(scipy.fft.rfft(traces * taper), traces.shape[1] * _OVERSAMPLING)
        * _OVERSAMPLING
    )
    buried_s = np.maximum(vertical_s - burial_m[:, None] / velocity.near_surface, 0)
    position = (
        np.hypot(buried_s, offset_m[:, None] / velocity.at(vertical_s)) * rate_hz * _OVERSAMPLING
    )
    for row, trace, at in zip(bins, fine, position, strict=True):
        image[row] += np.interp(at, np.arange(len(trace)), trace, right=0)
