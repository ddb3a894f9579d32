"""Restoring a few lost lines from the others.

A missing line leaves a sinusoid through the whole trace, also where the earth has fallen quiet.
So choose the lost values that minimise Σ |x(t)|² / e(t), where e is the trace's smoothed energy.
"""

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d

from survey.arrays import Booleans, Complexes

_ROUNDS = 4
_QUIETEST = 1e-9


def restore_lost_lines(spectra: Complexes, lost: Booleans, period: int) -> Complexes:
    """Fill (trace, line) spectra of consecutive lines where `lost`."""
    restored = np.where(lost, 0, spectra)
    damaged = np.flatnonzero(lost.any(axis=1) & restored.any(axis=1))
    patterns, pattern_of = np.unique(lost[damaged], axis=0, return_inverse=True)
    for index, pattern in enumerate(patterns):
        traces = damaged[pattern_of.ravel() == index]
        restored[traces] = _restore(restored[traces].astype(complex), pattern, period)
    return restored


def _restore(known: Complexes, lost: Booleans, period: int) -> Complexes:
    missing, estimate = np.flatnonzero(lost), known.copy()
    known_trace = scipy.fft.ifft(known, period)
    for _ in range(_ROUNDS):
        energy = abs(scipy.fft.ifft(estimate, period)) ** 2
        energy = uniform_filter1d(energy, max(period // 16, 1), mode="wrap")
        weight = 1 / np.maximum(energy, _QUIETEST * energy.max(axis=1, keepdims=True))
        normal = scipy.fft.fft(weight)[:, missing[:, None] - missing] / period
        rhs = scipy.fft.fft(weight * known_trace)[:, missing]
        estimate[:, missing] = -np.linalg.solve(normal, rhs[..., None])[..., 0]
    return estimate
