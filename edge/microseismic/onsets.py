"""From counts to onset functions. Everything is (channel, time), and NaN where missing."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.ndimage
import scipy.signal

from edge.microseismic.kernels import band_pass
from survey.arrays import Floats, Integers

# In beats, or in bins of the scan.
SHORT, LONG = 2, 16
_LEAST_BACKGROUND = 6
_LOUDEST_NOISE = math.log1p(6)
_FINE_SAMPLES_A_CYCLE = 8


@dataclass(frozen=True)
class Band:
    low_hz: float
    high_hz: float
    rate_hz: int

    @property
    def centre_hz(self) -> float:
        return math.sqrt(self.low_hz * self.high_hz)

    @property
    def beat(self) -> int:
        """Half a cycle at the centre of the band, in samples: the unit of every short window."""
        return max(round(self.rate_hz / self.centre_hz / 2), 1)

    @property
    def settle(self) -> int:
        return round(1.5 * self.rate_hz / self.low_hz)

    @property
    def oversampling(self) -> int:
        """The factor that makes the nearest sample good enough for a stack."""
        return math.ceil(_FINE_SAMPLES_A_CYCLE * self.high_hz / self.rate_hz)

    def apply(self, samples: Floats) -> Floats:
        return band_pass(np.ascontiguousarray(samples, np.float32), self.sections, self.settle)

    def oversample(self, traces: Floats) -> Floats:
        return np.asarray(scipy.signal.resample_poly(traces, self.oversampling, 1, axis=1))

    @cached_property
    def sections(self) -> Floats:
        edges = (self.low_hz, self.high_hz)
        return np.asarray(scipy.signal.butter(4, edges, "bandpass", fs=self.rate_hz, output="sos"))


def binned_energy(traces: Floats, size: int) -> Floats:
    bins = traces[:, : traces.shape[1] // size * size].reshape(len(traces), -1, size)
    return np.asarray(np.einsum("cbn,cbn->cb", bins, bins) / size)


def onset_function(energy: Floats, unit: int = 1) -> Floats:
    """log(1 + the mean energy just after each sample / that before it). Windows count in `unit`s.

    Without enough recording before it a sample has no onset, so the edge of a gap is never one.
    """
    short, long, count = SHORT * unit, LONG * unit, energy.shape[1]
    live = np.isfinite(energy)

    def sums(values: Floats) -> tuple[Floats, Floats]:
        total = np.cumsum(np.pad(values, ((0, 0), (long + 1, short))), axis=1, dtype=float)
        now = total[:, long : long + count]
        return now - total[:, :count], total[:, long + short : long + short + count] - now

    before, after = sums(np.where(live, energy, 0))
    live_before, live_after = sums(live.astype(np.float32))
    known = (live_before >= _LEAST_BACKGROUND * unit) & (live_after == short) & (before > 0)
    ratio = np.full(energy.shape, np.nan)
    np.divide(after * live_before, before * short, out=ratio, where=known)
    return np.asarray(np.log1p(ratio), np.float32)


def pulse_function(energy: Floats) -> Floats:
    """As an onset function, but against a curve through the energy on both sides of each sample.

    Noise may swell and fade quickly without showing in it, but so may an event with a long coda.
    """
    energy = energy.astype(float)
    short = (energy + np.roll(energy, -1, axis=1)) / 2
    level = np.log(np.where(short > 0, short, np.nan))
    level = scipy.ndimage.convolve1d(level, scipy.signal.savgol_coeffs(LONG + 5, 2), axis=1)
    return np.asarray(np.log1p(short / np.exp(level)), np.float32)


def standardised(onsets: Floats) -> Floats:
    """In deviations of each channel's own noise."""
    live = np.isfinite(onsets)
    count = np.maximum(live.sum(axis=1, keepdims=True), 1)
    quiet = np.where(live, np.minimum(onsets, _LOUDEST_NOISE), 0)
    mean = quiet.sum(axis=1, keepdims=True) / count
    deviation = np.sqrt(np.sum(live * (quiet - mean) ** 2, axis=1, keepdims=True) / count)
    if not deviation.any():
        return np.full_like(onsets, np.nan)
    # A channel that a pure hum keeps steady must not count for more than the others.
    deviation = np.maximum(deviation, np.median(deviation[deviation > 0]))
    return np.asarray((onsets - mean) / deviation, np.float32)


def excerpts(traces: Floats, rows: Integers, first: Integers, count: int) -> Floats:
    """`count` samples of each row from its own first one. NaN beyond the ends."""
    at = first[:, None] + np.arange(count)
    inside = (at >= 0) & (at < traces.shape[1])
    return np.where(inside, traces[rows[:, None], np.clip(at, 0, traces.shape[1] - 1)], np.nan)
