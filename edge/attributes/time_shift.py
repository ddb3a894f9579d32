"""Time shifts to a small fraction of a sample. Positive means that the monitor is later.

The peak of the cross-correlation is only a first guess: a parabola through it is tens of
microseconds wrong. From there the base is fitted to the shifted monitor and its derivative, again
and again, which is exact for a pure shift and gain.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.signal.windows import tukey

from survey.arrays import Booleans, Complexes, Floats

_ROUNDS = 40
_SETTLED_SAMPLES = 1e-6
_TAPERED = 0.3
_RIVAL_PEAK = 0.9


@dataclass(frozen=True, eq=False)
class Shift:
    """In samples. `ambiguous` marks a trace that fits nearly as well a whole cycle away."""

    samples: Floats
    error: Floats
    ambiguous: Booleans


def measure_shift(base: Floats, monitor: Floats, window: slice) -> Shift:
    """The shift of each (trace, time) monitor within a window. NaN where either is silent."""
    weight = tukey(window.stop - window.start + 2, _TAPERED)[1:-1]
    target = base[:, window]
    shift, ambiguous = _first_guess(target * weight, monitor, window, weight)
    spectrum, turning = _spectrum(monitor)
    error, moving = np.full(len(base), np.nan), np.arange(len(base))
    for _ in range(_ROUNDS):
        advanced = spectrum[moving] * np.exp(turning * shift[moving, None])
        value, slope = (scipy.fft.irfft(s)[:, window] for s in (advanced, advanced * turning))
        step, error[moving] = _refine(target[moving], value, slope, weight)
        shift[moving] += np.clip(step, -0.5, 0.5)
        moving = moving[abs(step) > _SETTLED_SAMPLES]
        if not moving.size:
            break
    return Shift(shift, error, ambiguous)


def advance(traces: Floats, samples: Floats) -> Floats:
    """Move each trace earlier by its own number of samples."""
    spectrum, turning = _spectrum(traces)
    moved = spectrum * np.exp(turning * np.nan_to_num(samples)[:, None])
    return np.asarray(scipy.fft.irfft(moved)[:, : traces.shape[1]])


def _spectrum(traces: Floats) -> tuple[Complexes, Complexes]:
    """The spectrum, and iω. The padding mirrors both ends, so that neither rings."""
    length = traces.shape[1]
    padded = 2 * scipy.fft.next_fast_len(length // 2 + 32, real=True)
    room = padded - length
    extended = np.pad(traces.astype(float), ((0, 0), (room, room)), mode="reflect")
    blend = np.sin(np.linspace(0, np.pi / 2, room)) ** 2
    seam = extended[:, -room:] * (1 - blend) + extended[:, :room] * blend
    return scipy.fft.rfft(np.hstack([traces, seam])), 2j * np.pi * scipy.fft.rfftfreq(padded)


def _first_guess(
    weighted: Floats, monitor: Floats, window: slice, weight: Floats
) -> tuple[Floats, Booleans]:
    """The lag of the best normalised correlation, within a quarter of the window."""
    reach = max(len(weight) // 4, 1)
    span = np.pad(monitor, ((0, 0), (reach, reach)))[:, window.start : window.stop + 2 * reach]
    size = scipy.fft.next_fast_len(span.shape[1], real=True)

    def slide(long: Floats, short: Floats) -> Floats:
        product = scipy.fft.rfft(long, size) * scipy.fft.rfft(short, size).conj()
        return np.asarray(scipy.fft.irfft(product, size)[:, : 2 * reach + 1])

    energy = slide(span**2, weight[None])
    score = slide(span, weighted) / np.sqrt(energy + 1e-6 * energy.max(axis=1)[:, None] + 1e-300)
    left, middle, right = score[:, :-2], score[:, 1:-1], score[:, 2:]
    is_peak = (middle >= left) & (middle > right)
    # A parabola's height, since the true peak may fall between samples while its rival does not.
    bend = np.where(is_peak, 2 * middle - left - right, 1)
    height = np.where(is_peak, middle + (right - left) ** 2 / (8 * bend), -np.inf)
    found, best = is_peak.any(axis=1), height.max(axis=1, keepdims=True)
    ambiguous = ~found | (np.sum(height > _RIVAL_PEAK * best, axis=1) != 1)
    return np.where(found, height.argmax(axis=1) + 1.0 - reach, 0), ambiguous


def _refine(target: Floats, value: Floats, slope: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Fit target ≈ g·(value + step·slope). Returns the step and its standard error."""

    def dot(a: Floats, b: Floats) -> Floats:
        return np.asarray(np.vecdot(a * weight, b))

    with np.errstate(invalid="ignore", divide="ignore"):
        slope = slope - value * (dot(value, slope) / dot(value, value))[:, None]
        gain = dot(target, value) / dot(value, value)
        residual = target - gain[:, None] * value
        sensitivity = gain * dot(slope, slope)
        return dot(residual, slope) / sensitivity, spread(residual, slope * weight) / abs(
            sensitivity
        )


def spread(noise: Floats, probe: Floats) -> Floats:
    """The standard deviation of Σ noise·probe, for noise with the spectrum of this sample of it."""
    length = noise.shape[1]
    overlap = abs(scipy.fft.fft(noise, 2 * length) * scipy.fft.fft(probe, 2 * length)) ** 2
    return np.asarray(np.sqrt(overlap.mean(axis=1) / length))
