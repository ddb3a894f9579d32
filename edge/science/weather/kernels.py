"""The hot loops of the stations' filters. Traces are float32 (trace, time)."""

import numpy as np
from numba import prange

from survey.arrays import Floats, Integers
from survey.runtime.kernels import threaded_kernel

_REACH, _FRACTIONS = 6, 256
_AWAY = np.arange(1 - _REACH, _REACH + 1) - np.linspace(0, 1, _FRACTIONS + 1)[:, None]
_SINC = (np.sinc(_AWAY) * np.cos(np.pi * _AWAY / (2 * _REACH + 1)) ** 2).astype(np.float32)


@threaded_kernel
def delay_traces(traces: Floats, samples: Floats) -> Floats:
    """Delay each sample by its own time, with a windowed sinc."""
    delayed, length = np.zeros_like(traces), traces.shape[1]
    for n in prange(len(traces)):
        for time in range(length):
            source = time - samples[n, time]
            first = int(source) + 1 - _REACH
            if first >= 0 and first + 2 * _REACH <= length:
                sinc, total = _SINC[int((source - int(source)) * _FRACTIONS + 0.5)], np.float32(0)
                for k in range(2 * _REACH):
                    total += sinc[k] * traces[n, first + k]
                delayed[n, time] = total
    return delayed


@threaded_kernel
def add_filtered(total: Floats, traces: Floats, taps: Floats, lag: int, station: Integers) -> None:
    """Each trace goes through its station's row of `taps`, of which the first has this `lag`."""
    length = traces.shape[1]
    for n in prange(len(traces)):
        for k in range(taps.shape[1]):
            tap, late = taps[station[n], k], lag + k
            into, taken = total[n, max(late, 0) : length + min(late, 0)], traces[n, max(-late, 0) :]
            for time in range(len(into)):
                into[time] += tap * taken[time]


@threaded_kernel
def weighted_products(
    fields: Floats, field: Integers, lag: Integers, weight: Floats, station: Integers, count: int
) -> Floats:
    """For each station, the (column, column) sums of products of its traces' weighted samples.

    A column is one `field` of the (field, trace, time) `fields`, at one `lag`.
    """
    columns, length = len(lag), weight.shape[1]
    products = np.zeros((count, columns, columns))
    for this in prange(count):
        for n in np.flatnonzero(station == this):
            used = np.flatnonzero(weight[n, max(lag.max(), 0) : length + min(lag.min(), 0)])
            if not len(used):
                continue
            first, size = used[0] + max(lag.max(), 0), used[-1] - used[0] + 1
            rows, weights = np.empty((columns, size), np.float32), weight[n, first:]
            for i in range(columns):
                row, samples = rows[i], fields[field[i], n, first - lag[i] :]
                for time in range(size):
                    row[time] = samples[time] * weights[time]
                for j in range(i + 1):
                    other, total = rows[j], np.float32(0)
                    for time in range(size):
                        total += row[time] * other[time]
                    products[this, i, j] += total
                    products[this, j, i] = products[this, i, j]
    return products
