"""The loops that touch every raw sample. Samples are (channel, time), NaN where missing.

Each takes the whole window and the first sample of a stretch, so that nothing is copied.
"""

import numpy as np
from numba import prange

from survey.arrays import Floats
from survey.kernels import threaded_kernel


@threaded_kernel
def fold(samples: Floats, start: int, period: int, weights: Floats) -> Floats:
    """The weighted sums of the earlier and of the later periods, as (channel, half, time).

    `weights` is (channel, period), and must be zero for a period with a gap.
    """
    channels, periods = weights.shape
    folded = np.zeros((channels, 2, period), np.float32)
    for channel in prange(channels):
        for index in range(periods):
            weight = np.float32(weights[channel, index])
            if weight > 0:
                total = folded[channel, 2 * index // periods]
                values = samples[channel, start + index * period : start + (index + 1) * period]
                for n in range(period):
                    total[n] += weight * values[n]
    return folded


@threaded_kernel
def residual_power(samples: Floats, start: int, periods: int, model: Floats) -> Floats:
    """The power left in each period once a periodic model is taken out. NaN for a gap.

    It is the power of the first difference, since swell and drift far below the band would
    otherwise decide it.
    """
    channels, period = model.shape
    power = np.empty((channels, periods), np.float32)
    for channel in prange(channels):
        tone = model[channel]
        for index in range(periods):
            values = samples[channel, start + index * period : start + (index + 1) * period]
            total = np.float32(0)
            for n in range(period - 1):
                step = (values[n + 1] - values[n]) - (tone[n + 1] - tone[n])
                total += step * step
            power[channel, index] = total / period
    return power


@threaded_kernel
def subtract(samples: Floats, start: int, stop: int, model: Floats) -> None:
    """Take a periodic model out of a stretch, in place."""
    channels, period = model.shape
    for channel in prange(channels):
        tone = model[channel]
        for first in range(start, stop, period):
            values = samples[channel, first : min(first + period, stop)]
            for n in range(len(values)):
                values[n] -= tone[n]
