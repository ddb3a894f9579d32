"""A day's measurements, summed by inverse variance and turned into traces."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy.fft

from edge.science.separation.step import Measurement
from edge.science.shots.lost_lines import restore_lost_lines
from survey.arrays import Booleans, Complexes, Floats, Integers

MOST_LOST = 0.1
_DROWNED_RATIO = 100


@dataclass(frozen=True, eq=False)
class Traces:
    """Live (trace, time) samples, with each one's table rows and, if known, its RMS noise."""

    source: Integers
    receiver: Integers
    samples: Floats
    noise: Floats | None = None


def sum_lines(
    measurements: Iterable[Measurement], sources: int, receivers: int, lines: range
) -> tuple[Complexes, Floats]:
    """The mean response and its variance, as (source, line, receiver). Unmeasured is infinite."""
    mean = np.zeros((sources, len(lines), receivers), np.complex64)
    precision = np.zeros(mean.shape)
    for measured in measurements:
        if measured.line in lines:
            at = (measured.source, measured.line - lines.start)
            # A channel that is stuck at one value has no noise, and is no measurement.
            live = np.isfinite(measured.response) & (measured.variance > 0)
            weight = 1 / measured.variance[live]
            precision[at][live] += weight
            departure = measured.response[live] - mean[at][live]
            mean[at][live] += departure * weight / precision[at][live]
    with np.errstate(divide="ignore"):
        return mean, np.reciprocal(precision, out=precision)


def to_traces(
    mean: Complexes, variance: Floats, lines: range, wavelet: Floats, period: int
) -> Traces:
    """The traces that lost few enough lines to be restored."""
    gain = wavelet[lines.start : lines.stop]
    source: list[Integers] = []
    receiver, samples, noise = [], [], []
    for index in range(len(mean)):
        live = np.flatnonzero(np.isinf(variance[index]).mean(axis=0) <= MOST_LOST)
        spectra, error = mean[index].T[live], variance[index].T[live]
        lost = np.isinf(error) | _drowned(spectra, error)
        full = np.zeros((len(live), len(wavelet)), np.complex64)
        full[:, lines.start : lines.stop] = restore_lost_lines(spectra * gain, lost, period)
        source.append(np.full(len(live), index))
        receiver.append(live)
        samples.append(scipy.fft.irfft(full, period))
        noise.append(np.sqrt(2 * np.sum(np.where(lost, 0, error) * gain**2, axis=1)) / period)
    return Traces(np.hstack(source), np.hstack(receiver), np.vstack(samples), np.hstack(noise))


def _drowned(spectra: Complexes, variance: Floats) -> Booleans:
    """Lines far noisier than the rest, and than the signal: a guess is better than these."""
    typical_noise = np.median(variance, axis=1, keepdims=True)
    typical_signal = np.median(abs(spectra) ** 2, axis=1, keepdims=True)
    noisy = variance > _DROWNED_RATIO * typical_noise
    return np.asarray(noisy & (variance > 0.1 * typical_signal))
