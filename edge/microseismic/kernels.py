"""The loops that touch every passive sample, or every point of the search volume."""

import numpy as np
from numba import prange

from survey.arrays import Floats, Integers
from survey.kernels import threaded_kernel

_TILE = 256


@threaded_kernel
def band_pass(samples: Floats, sections: Floats, settle: int) -> Floats:
    """A causal filter of second-order sections over (channel, time).

    It starts afresh after a gap, and its first `settle` samples are then missing too.
    """
    filtered = np.empty(samples.shape, np.float32)
    for channel in prange(len(samples)):
        state, run, offset = np.zeros((len(sections), 2)), 0, 0.0
        for n in range(samples.shape[1]):
            value = float(samples[channel, n])
            if np.isnan(value):
                filtered[channel, n], run = np.nan, 0
                continue
            if run == 0:
                state[:], offset = 0, value
            value -= offset
            for k in range(len(sections)):
                out = sections[k, 0] * value + state[k, 0]
                state[k, 0] = sections[k, 1] * value - sections[k, 4] * out + state[k, 1]
                state[k, 1] = sections[k, 2] * value - sections[k, 5] * out
                value = out
            run += 1
            filtered[channel, n] = value if run > settle else np.nan
    return filtered


@threaded_kernel
def correlate(traces: Floats, templates: Floats, centre: int) -> Floats:
    """Each trace against its own template, whose time zero is at `centre`. NaN at the ends."""
    taps = templates.shape[1]
    count = max(traces.shape[1] - taps + 1, 0)
    matched = np.full(traces.shape, np.nan, np.float32)
    for channel in prange(len(traces)):
        for first in range(0, count, 8 * _TILE):
            total = np.zeros(min(8 * _TILE, count - first), np.float32)
            for tap in range(taps):
                weight, values = templates[channel, tap], traces[channel, first + tap :]
                for n in range(len(total)):
                    total[n] += weight * values[n]
            matched[channel, centre + first : centre + first + len(total)] = total
    return matched


@threaded_kernel
def scan(
    traces: Floats, channels: Integers, shifts: Integers, weights: Floats, count: int
) -> tuple[Floats, Integers]:
    """At each of `count` times, the greatest weighted stack over all nodes, and its node.

    `channels` and `shifts` are (node, member). Traces must reach `count` past the longest shift.
    """
    best, where = np.full(count, -np.inf, np.float32), np.zeros(count, np.int32)
    for tile in prange(-(-count // _TILE)):
        first = tile * _TILE
        top, top_node = best[first : first + _TILE], where[first : first + _TILE]
        total = np.empty(len(top), np.float32)
        for node in range(len(shifts)):
            total[:] = 0
            for member in range(shifts.shape[1]):
                values = traces[channels[node, member], first + shifts[node, member] :]
                for n in range(len(total)):
                    total[n] += values[n]
            weight, label = weights[node], np.int32(node)
            for n in range(len(total)):
                value = total[n] * weight
                top_node[n] = label if value > top[n] else top_node[n]
                top[n] = max(value, top[n])
    return best, where


@threaded_kernel
def beams(traces: Floats, shifts: Integers, count: int) -> Floats:
    """The stack at each node, as (node, time). A channel shifted off its end is left out."""
    stacks = np.zeros((len(shifts), count), np.float32)
    for node in prange(len(shifts)):
        total = stacks[node]
        for channel in range(len(traces)):
            shift = shifts[node, channel]
            if 0 <= shift <= traces.shape[1] - count:
                values = traces[channel, shift:]
                for n in range(count):
                    total[n] += values[n]
    return stacks
