"""The inner loops of fitting tones. Samples are (channel, time), NaN where missing.

They are passed as the whole window, with the first sample of a stretch, so that nothing is copied.
"""

import numpy as np

from survey.arrays import Complexes, Floats, Integers
from survey.runtime.kernels import kernel


@kernel
def weigh_and_fold(
    samples: Floats, starts: Integers, model: Floats
) -> tuple[Floats, Floats, Floats]:
    """Sum the periods that begin at `starts`, each weighted by the inverse of its noise power.

    Returns the sums of the earlier and the later periods as (channel, half, time), and the weights
    and powers as (channel, period). Weights add up to one, and are zero for a period with a gap.

    The noise is what a periodic `model` leaves. Its power is that of the first difference, since
    swell and drift far below the band would otherwise decide it.
    """
    (channels, period), periods = model.shape, len(starts)
    folded = np.empty((channels, 2, period), np.float32)
    weights, power = np.empty((channels, periods)), np.empty((channels, periods))
    slope = np.empty(period, np.float32)
    # A channel is read from memory once, and folded while it is still in the cache.
    for channel in range(channels):
        precision = 1e-300
        for n in range(period - 1):
            slope[n] = model[channel, n + 1] - model[channel, n]
        for index in range(periods):
            values, total = samples[channel, starts[index] :], np.float32(0)
            for n in range(period - 1):
                step = (values[n + 1] - values[n]) - slope[n]
                total += step * step
            power[channel, index] = total / period
            weights[channel, index] = 1 / (total / period + 1e-30) if total >= 0 else 0
            precision += weights[channel, index]
        for half in range(2):
            for n in range(period):
                folded[channel, half, n] = 0
        for index in range(periods):
            weights[channel, index] /= precision
            weight = np.float32(weights[channel, index])
            if weight > 0:
                values = samples[channel, starts[index] :]
                sums = folded[channel, 2 * index // periods]
                for n in range(period):
                    sums[n] += weight * values[n]
    return folded, weights, power


@kernel
def subtract(samples: Floats, start: int, stop: int, model: Floats) -> None:
    """Take a periodic model out of a stretch, in place."""
    channels, period = model.shape
    for channel in range(channels):
        tone = model[channel]
        for first in range(start, stop, period):
            values = samples[channel, first : min(first + period, stop)]
            for n in range(len(values)):
                values[n] -= tone[n]


@kernel
def median_power(spectrum: Complexes, groups: Integers) -> Floats:
    """The median power of each (group, member) row of lines, as (channel, group).

    Groups are short, so all are sorted side by side, by exchanges that need no branch.
    """
    count, members = groups.shape
    medians, power = np.empty((len(spectrum), count)), np.empty((members, count))
    for channel in range(len(spectrum)):
        for member in range(members):
            for group in range(count):
                line = np.complex128(spectrum[channel, groups[group, member]])
                power[member, group] = line.real**2 + line.imag**2
        for sweep in range(members):
            for member in range(sweep % 2, members - 1, 2):
                lower, upper = power[member], power[member + 1]
                for group in range(count):
                    a, b = lower[group], upper[group]
                    lower[group], upper[group] = (a, b) if a < b else (b, a)
        for group in range(count):
            middle = power[(members - 1) // 2, group] + power[members // 2, group]
            medians[channel, group] = middle / 2 if members else np.nan
    return medians
