"""Turning arrivals at exact times into sampled impulse responses."""

import numpy as np
from numba import prange

from survey.arrays import Floats
from survey.runtime.kernels import threaded_kernel

_HALF_WIDTH = 14
_FRACTIONS = 1024


def _pulse_table() -> Floats:
    """A Kaiser-windowed sinc, flat to three quarters of Nyquist, at each fraction of a sample."""
    fraction = np.arange(_FRACTIONS + 1) / _FRACTIONS
    x = np.arange(1 - _HALF_WIDTH, _HALF_WIDTH + 1) - fraction[:, None]
    return np.asarray(np.sinc(x) * np.i0(9 * np.sqrt(1 - (x / _HALF_WIDTH) ** 2)) / np.i0(9))


_PULSES = _pulse_table()


def sample_arrivals(times_s: Floats, amplitudes: Floats, rate_hz: int, length: int) -> Floats:
    """Sum (trace, arrival) spikes into (trace, time). Arrivals fade out at the end of the trace."""
    positions = times_s * rate_hz
    fade = np.clip((length - _HALF_WIDTH - positions) / (0.05 * length), 0, 1)
    traces = np.empty((len(times_s), length), np.float32)
    _sum_pulses(
        traces, np.ascontiguousarray(positions), np.ascontiguousarray(amplitudes * fade), _PULSES
    )
    return traces


@threaded_kernel
def _sum_pulses(traces: Floats, positions: Floats, amplitudes: Floats, pulses: Floats) -> None:
    length = traces.shape[1]
    for trace in prange(len(traces)):
        padded = np.zeros(length + 2 * _HALF_WIDTH)
        for arrival in range(positions.shape[1]):
            amplitude = amplitudes[trace, arrival]
            if amplitude == 0:
                continue
            sample = int(positions[trace, arrival])
            fraction = (positions[trace, arrival] - sample) * _FRACTIONS
            row = int(fraction)
            upper = amplitude * (fraction - row)
            for tap in range(2 * _HALF_WIDTH):
                value = (amplitude - upper) * pulses[row, tap] + upper * pulses[row + 1, tap]
                padded[sample + 1 + tap] += value
        # What rings before time zero belongs to the end of the period.
        for early in range(_HALF_WIDTH):
            padded[length + early] += padded[early]
        for sample in range(length):
            traces[trace, sample] = padded[_HALF_WIDTH + sample]
