"""The spectrum of the reservoir's window, and how it has moved (after Zhang, 2006)."""

import numpy as np

from survey.arrays import Floats

_FREQUENCIES = 96


def power_spectra(
    traces: Floats, rate_hz: float, band_hz: tuple[float, float]
) -> tuple[Floats, Floats]:
    """Frequencies across the band, and the (trace, frequency) power of traces already tapered."""
    frequency_hz = np.linspace(*band_hz, _FREQUENCIES)
    phase = 2 * np.pi * np.outer(np.arange(traces.shape[1]) / rate_hz, frequency_hz)
    return frequency_hz, (traces @ np.cos(phase)) ** 2 + (traces @ np.sin(phase)) ** 2


def peak_frequency_hz(frequency_hz: Floats, power: Floats) -> Floats:
    """The peak of each (trace, frequency) power spectrum. NaN for a silent trace."""
    best = np.clip(power.argmax(axis=1), 1, len(frequency_hz) - 2)
    left, middle, right = np.take_along_axis(power, best[:, None] + [-1, 0, 1], axis=1).T
    with np.errstate(invalid="ignore", divide="ignore"):
        between = np.clip((right - left) / abs(2 * middle - left - right) / 2, -1, 1)
    return np.asarray(frequency_hz[best] + between * (frequency_hz[1] - frequency_hz[0]))


def spectral_shift_hz(frequency_hz: Floats, base: Floats, monitor: Floats) -> Floats:
    """The area between two cumulative power spectra. Negative if the monitor has lost its highs."""
    with np.errstate(invalid="ignore", divide="ignore"):
        before, after = (p.cumsum(axis=1) / p.sum(axis=1, keepdims=True) for p in (base, monitor))
    return np.asarray(np.sum(before - after, axis=1) * (frequency_hz[1] - frequency_hz[0]))
