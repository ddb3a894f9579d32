"""Filtered copies of traces, sampled so finely that migration need only pick the nearest sample.

A Fourier transform filters and doubles the rate, and a cubic B-spline does the rest, at a third of
the cost of one long transform. The filter undoes the spline's droop. What remains of its error is
under a tenth of that of picking, at every frequency.
"""

import numpy as np
import scipy.fft
from numba import prange

from survey.arrays import Complexes, Floats
from survey.runtime.kernels import threaded_kernel

_BY_TRANSFORM, _BY_SPLINE, _TAPS = 2, 4, 4
OVERSAMPLING = _BY_TRANSFORM * _BY_SPLINE
_COPIES_A_BATCH = 512

_DISTANCE = abs(np.arange(_BY_SPLINE) / _BY_SPLINE + 1 - np.arange(_TAPS)[:, None])
_SPLINE = (((2 - _DISTANCE) ** 3 - 4 * (1 - _DISTANCE).clip(0) ** 3) / 6).astype(np.float32)


def frequencies(trace_length: int) -> Floats:
    """Where an `Oversampler` wants its filters given, in cycles a sample."""
    return np.asarray(scipy.fft.rfftfreq(_padded(trace_length)))


def stride(trace_length: int) -> int:
    """The room that one copy takes. All is zero from `trace_length * OVERSAMPLING` on."""
    return (trace_length + 2) * OVERSAMPLING


class Oversampler:
    """Filtering and oversampling, with its adjoint. `filters` is (copy, frequency)."""

    def __init__(self, trace_length: int, filters: Complexes | Floats) -> None:
        self._length, self._padded = trace_length, _padded(trace_length)
        # Knots are delayed by one, so that the first sample has a knot before it.
        to_knots = np.exp(-2j * np.pi * frequencies(trace_length) / _BY_TRANSFORM)
        turns = np.multiply.outer(frequencies(trace_length) / _BY_TRANSFORM, _DISTANCE)
        droop = np.sum(_SPLINE * np.cos(2 * np.pi * turns), axis=(1, 2)) / _BY_SPLINE
        self._filters = np.asarray(filters * to_knots / droop, np.complex64)

    def batches(self, traces: int) -> list[slice]:
        """As many traces at a time as stay in the cache, once oversampled."""
        size = max(_COPIES_A_BATCH // len(self._filters), 1)
        return [slice(first, first + size) for first in range(0, traces, size)]

    def blank(self, traces: int) -> Floats:
        return np.zeros((traces, len(self._filters) * stride(self._length)), np.float32)

    def forward(self, traces: Floats) -> Floats:
        """Each (trace, time) row's copies, end to end."""
        spectra = scipy.fft.rfft(traces.astype(np.float32, copy=False), self._padded, workers=-1)
        spectra = spectra[:, None] * (self._filters * _BY_TRANSFORM)
        knots = scipy.fft.irfft(spectra, self._padded * _BY_TRANSFORM, workers=-1)
        copies = np.empty((len(traces) * len(self._filters), stride(self._length)), np.float32)
        _interpolate(copies, knots.reshape(len(copies), -1), self._length * _BY_TRANSFORM)
        return copies.reshape(len(traces), -1)

    def adjoint(self, fine: Floats) -> Floats:
        knots = np.zeros((len(fine), len(self._filters), self._padded * _BY_TRANSFORM), np.float32)
        copies = fine.reshape(-1, stride(self._length))
        _gather(knots.reshape(len(copies), -1), copies, self._length * _BY_TRANSFORM)
        spectra = scipy.fft.rfft(knots, workers=-1)[..., : self._padded // 2 + 1]
        spectra = np.sum(spectra * self._filters.conj(), axis=1)
        # The Nyquist line has a mirror image among the knots, but none among the samples.
        spectra[:, -1] *= 2 - self._padded % 2
        return np.asarray(scipy.fft.irfft(spectra, self._padded)[:, : self._length])


def _padded(trace_length: int) -> int:
    return int(scipy.fft.next_fast_len(trace_length + 16, real=True))


@threaded_kernel
def _interpolate(copies: Floats, knots: Floats, spans: int) -> None:
    for row in prange(len(copies)):
        fine, coarse = copies[row], knots[row]
        for span in range(spans):
            for phase in range(_BY_SPLINE):
                total = np.float32(0)
                for tap in range(_TAPS):
                    total += _SPLINE[tap, phase] * coarse[span + tap]
                fine[span * _BY_SPLINE + phase] = total
        fine[spans * _BY_SPLINE :] = 0


@threaded_kernel
def _gather(knots: Floats, copies: Floats, spans: int) -> None:
    """The transpose of `_interpolate`."""
    for row in prange(len(copies)):
        fine = copies[row]
        for tap in range(_TAPS):
            coarse = knots[row, tap:]
            for span in range(spans):
                total = np.float32(0)
                for phase in range(_BY_SPLINE):
                    total += _SPLINE[tap, phase] * fine[span * _BY_SPLINE + phase]
                coarse[span] += total
