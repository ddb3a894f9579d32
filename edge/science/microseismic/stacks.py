"""Stacking the channels along the arrivals from every point of a volume."""

import numpy as np

from survey.arrays import Floats, Integers
from survey.runtime.kernels import kernel

_VECTOR = 16


@kernel
def scan(
    traces: Integers, channels: Integers, shifts: Integers, weights: Floats, first: int, count: int
) -> tuple[Floats, Integers]:
    """At `count` times from `first`, the greatest weighted stack over all nodes, and its node.

    `channels` and `shifts` are (node, member). Traces must reach on past the longest shift, and
    their type must hold a whole stack.
    """
    best, where = np.full(count, -np.inf, np.float32), np.zeros(count, np.int32)
    total, members = np.empty(count, traces.dtype), shifts.shape[1]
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
            value = np.float32(total[n]) * weight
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


@kernel
def excerpts(traces: Floats, rows: Integers, first: Integers, count: int) -> Floats:
    """`count` samples of each row from its own first one. NaN beyond the ends."""
    found = np.full((len(rows), count), np.nan, traces.dtype)
    for n in range(len(rows)):
        start, stop = max(first[n], 0), min(first[n] + count, traces.shape[1])
        source, target = traces[rows[n], start:], found[n, start - first[n] :]
        for k in range(stop - start):
            target[k] = source[k]
    return found
