"""A greedy, high-resolution linear Radon filter for waves that cross a few receivers slowly.

Receivers are too far apart for slow waves and reflections to be told apart frequency by frequency.
In intercept time and slowness they are compact, though. So this is a matching pursuit: at each
time, the strongest plane wave is stacked out of what is left, be it fast or slow. The picks are
made once, on the baseline, and replayed, so the filter is linear and the same every day. Only the
slow picks are subtracted, which leaves the reflections their amplitudes.
"""

from itertools import pairwise

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d

from survey.arrays import Booleans, Complexes, Floats
from survey.runtime.kernels import kernel

SLOWER_THAN = 1500.0
_SLOWEST = 300.0
_ITERATIONS = 8
_GATE_S = 0.024
_COHERENT = 0.3


def pick_plane_waves(
    gather: Floats, along_m: Floats, rate_hz: int, band_hz: tuple[float, float]
) -> Floats:
    """Rows of iteration, slowness in s/m, first and last sample, for a (trace, time) gather."""
    step = 1 / (sum(band_hz) * np.ptp(along_m))
    slownesses = step * np.arange(-(reach := np.ceil(1 / _SLOWEST / step)), reach + 1)
    pursuit, picks = _Pursuit(gather, along_m, rate_hz, band_hz[1]), []
    for iteration in range(_ITERATIONS):
        found = [(iteration, *pick) for pick in pursuit.strongest(slownesses)]
        pursuit.subtract(np.array(found).reshape(-1, 4))
        picks += found
    return np.array(picks).reshape(-1, 4)


def slow_part(
    gather: Floats, along_m: Floats, picks: Floats, rate_hz: int, top_hz: float
) -> Floats:
    """The slow waves in a (trace, time) gather, by replaying its picks."""
    pursuit = _Pursuit(gather, along_m, rate_hz, top_hz)
    for iteration in np.unique(picks[:, 0]):
        pursuit.subtract(picks[picks[:, 0] == iteration])
    return np.asarray(scipy.fft.irfft(pursuit.slow, pursuit.size)[:, : gather.shape[1]])


class _Pursuit:
    """The residual of a gather, and the slow waves taken out so far, as spectra."""

    def __init__(self, gather: Floats, along_m: Floats, rate_hz: int, top_hz: float) -> None:
        self._along_m = along_m - along_m.mean()
        self._length, self._gate = gather.shape[1], 2 * round(_GATE_S * rate_hz / 2) + 1
        self.size = scipy.fft.next_fast_len(self._length + 2 * self._gate, real=True)
        self._spacing_hz = rate_hz / self.size
        in_band = int(top_hz / self._spacing_hz) + 2
        self._residual = scipy.fft.rfft(gather.astype(np.float32), self.size)[:, :in_band].copy()
        self.slow = np.zeros_like(self._residual)

    def strongest(self, slownesses: Floats) -> list[tuple[float, int, int]]:
        """For each stretch of time, the slowness whose stack is strongest, between grid points."""
        power = uniform_filter1d(self._stacks(slownesses)[:, : self._length] ** 2, self._gate)
        best, picks = power.argmax(axis=0), []
        energy = scipy.fft.irfft(self._residual, self.size) ** 2
        edges = [0, *np.flatnonzero(abs(np.diff(best)) > 1) + 1, self._length]
        for first, last in pairwise(edges):
            if last - first < self._gate // 2:
                continue
            total = power[:, first:last].sum(axis=1, dtype=float)
            n = min(max(int(total.argmax()), 1), len(total) - 2)
            if (bend := 2 * total[n] - total[n - 1] - total[n + 1]) <= 0:
                continue
            between = np.clip((total[n + 1] - total[n - 1]) / (2 * bend), -1, 1)
            slowness = slownesses[n] + between * (slownesses[1] - slownesses[0])
            # What is slow must also be coherent, or it would be noise that is being subtracted.
            coherent = total[n] > _COHERENT * self._along(energy, slowness, first, last)
            if coherent or not _is_slow(slowness):
                picks.append((slowness, first, last))
        return picks

    def subtract(self, picks: Floats) -> None:
        slownesses, time = np.ascontiguousarray(picks[:, 1]), np.arange(self.size)
        inside = (time >= picks[:, 2:3]) & (time < picks[:, 3:4])
        gates = uniform_filter1d(inside.astype(np.float32), self._gate // 2 | 1, mode="wrap")
        waves = scipy.fft.rfft(gates * self._stacks(slownesses))[:, : self._residual.shape[1]]
        slow = _is_slow(slownesses)
        self._residual -= self._spread(waves[~slow], slownesses[~slow])
        slow_waves = self._spread(waves[slow], slownesses[slow])
        self._residual -= slow_waves
        self.slow += slow_waves

    def _stacks(self, slownesses: Floats) -> Floats:
        turns = self._spacing_hz * np.outer(slownesses, self._along_m)
        sums = scipy.fft.irfft(_shifted_sums(self._residual, turns), self.size)
        return np.asarray(sums / len(self._residual))

    def _spread(self, waves: Complexes, slownesses: Floats) -> Complexes:
        return _shifted_sums(waves, -self._spacing_hz * np.outer(self._along_m, slownesses))

    def _along(self, energy: Floats, slowness: float, first: int, last: int) -> float:
        """The mean energy of the traces along a plane wave's path."""
        delays = np.rint(slowness * self._along_m * self._spacing_hz * self.size).astype(int)
        path = (delays[:, None] + np.arange(first, last)) % self.size
        return float(np.take_along_axis(energy, path, axis=1).sum() / len(energy))


def _is_slow(slowness: Floats) -> Booleans:
    return np.asarray(abs(slowness) > 1 / SLOWER_THAN)


@kernel
def _shifted_sums(spectra: Complexes, turns: Floats) -> Complexes:
    """Σⱼ spectra[j, k] · exp(2πi·k·turns[i, j]), as (i, k)."""
    sums = np.zeros((len(turns), spectra.shape[1]), np.complex64)
    by_frequency = spectra.T.copy()
    for i in range(len(turns)):
        step = np.exp(2j * np.pi * turns[i])
        phase = np.ones_like(step)
        for k in range(len(by_frequency)):
            total = 0j
            for j in range(len(step)):
                total += by_frequency[k, j] * phase[j]
                phase[j] *= step[j]
            sums[i, k] = total
    return sums
