"""The loops that touch every passive sample, or every point of the search volume."""

import numpy as np

from survey.arrays import Floats, Integers
from survey.kernels import kernel

_TILE = 2048
_VECTOR = 16


@kernel
def band_pass(samples: Floats, sections: Floats, settle: int) -> Floats:
    """A causal filter of second-order sections over (channel, time).

    It starts afresh after a gap, and its first `settle` samples are then missing too.
    """
    filtered = np.empty(samples.shape, np.float32)
    for channel in range(len(samples)):
        state, run, offset = np.zeros((len(sections), 2)), 0, 0.0
        for n in range(samples.shape[1]):
            value = float(samples[channel, n])
            if np.isnan(value):
                filtered[channel, n], run = np.nan, 0
                continue
            if run == 0:
                offset = value
                state.fill(0)
            value -= offset
            for k in range(len(sections)):
                out = sections[k, 0] * value + state[k, 0]
                state[k, 0] = sections[k, 1] * value - sections[k, 4] * out + state[k, 1]
                state[k, 1] = sections[k, 2] * value - sections[k, 5] * out
                value = out
            run += 1
            filtered[channel, n] = value if run > settle else np.nan
    return filtered


@kernel
def correlate(traces: Floats, templates: Floats, centre: int) -> Floats:
    """Each trace against its own template, whose time zero is at `centre`. NaN at the ends."""
    taps = templates.shape[1]
    count = max(traces.shape[1] - taps + 1, 0)
    matched = np.full(traces.shape, np.nan, np.float32)
    for channel in range(len(traces)):
        for first in range(0, count, _TILE):
            length, total = min(_TILE, count - first), matched[channel, centre + first :]
            for n in range(length):
                total[n] = 0
            for tap in range(taps):
                weight, values = templates[channel, tap], traces[channel, first + tap :]
                for n in range(length):
                    total[n] += weight * values[n]
    return matched


@kernel
def scan(
    traces: Floats, channels: Integers, shifts: Integers, weights: Floats, first: int, count: int
) -> tuple[Floats, Integers]:
    """At `count` times from `first`, the greatest weighted stack over all nodes, and its node.

    `channels` and `shifts` are (node, member). Traces must reach on past the longest shift.
    """
    best, where = np.full(count, -np.inf, np.float32), np.zeros(count, np.int32)
    total, members = np.empty(count, np.float32), shifts.shape[1]
    for node in range(len(shifts)):
        for n in range(count):
            total[n] = 0
        # Four at a time, as it is loading and storing the total that takes the time.
        for m in range(0, members - 3, 4):
            a = traces[channels[node, m], first + shifts[node, m] :]
            b = traces[channels[node, m + 1], first + shifts[node, m + 1] :]
            c = traces[channels[node, m + 2], first + shifts[node, m + 2] :]
            d = traces[channels[node, m + 3], first + shifts[node, m + 3] :]
            for n in range(count):
                total[n] += (a[n] + b[n]) + (c[n] + d[n])
        for m in range(members - members % 4, members):
            a = traces[channels[node, m], first + shifts[node, m] :]
            for n in range(count):
                total[n] += a[n]
        weight, label = weights[node], np.int32(node)
        for n in range(count):
            value = total[n] * weight
            where[n] = label if value > best[n] else where[n]
            best[n] = max(value, best[n])
    return best, where


@kernel
def beams(traces: Floats, shifts: Integers, count: int) -> Floats:
    """The stack at each node, as (node, time). A channel shifted off its end is left out."""
    # Sums run on to a whole number of vectors, and unsigned indices are never checked for a sign.
    length, width = traces.shape[1], np.uint64(-(-count // _VECTOR) * _VECTOR)
    flat, stacks = traces.ravel(), np.empty((len(shifts), count), np.float32)
    total, starts = np.empty(width, np.float32), np.empty(len(traces), np.uint64)
    for node in range(len(shifts)):
        total[:], waiting = 0, 0
        for channel in range(len(traces)):
            shift = shifts[node, channel]
            if not 0 <= shift <= length - count:
                continue
            if shift + width > length:
                for n in range(count):
                    total[n] += traces[channel, shift + n]
                continue
            starts[waiting] = channel * length + shift
            waiting += 1
        for m in range(0, waiting - 3, 4):
            a, b, c, d = starts[m], starts[m + 1], starts[m + 2], starts[m + 3]
            for k in range(width):
                total[k] += (flat[a + k] + flat[b + k]) + (flat[c + k] + flat[d + k])
        for m in range(waiting - waiting % 4, waiting):
            for k in range(width):
                total[k] += flat[starts[m] + k]
        for n in range(count):
            stacks[node, n] = total[n]
    return stacks
