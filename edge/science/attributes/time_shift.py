"""Time shifts to a small fraction of a sample. Positive means that the monitor is later.

The peak of the cross-correlation is only a first guess: a parabola through it is tens of
microseconds wrong. From there the base is fitted to the shifted monitor and its derivative, again
and again, which is exact for a pure shift and gain.

Between its samples a trace is known only if nothing rings at the Nyquist frequency, and a trace
that is cut off at both ends always does. So both traces lose the very top of their band first,
which changes neither shift nor gain, and samples near the ends are given no weight.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.signal.windows import tukey

from survey.arrays import Booleans, Complexes, Floats
from survey.runtime.threads import in_blocks

_COPIES_AT_WORK = 16
_ROUNDS = 40
_SETTLED_SAMPLES = 1e-6
_TAPERED = 0.3
_ROLL_OFF_ORDER = 16
_END_SAMPLES = 10
_LAGS_A_SAMPLE = 4
# A rival peak is one nearly as high as the best, whose misfit is not much greater.
_RIVAL_HEIGHT = 0.9
_RIVAL_MISFIT = 3.0
_LEAST_MISFIT = 0.005
_LEAST_CORRELATION = 0.5


@dataclass(frozen=True, eq=False)
class Shift:
    """In samples. `ambiguous` marks a trace that fits badly, or nearly as well a cycle away."""

    samples: Floats
    error: Floats
    ambiguous: Booleans


def measure_shift(base: Floats, monitor: Floats, window: slice) -> Shift:
    """The shift of each (trace, time) monitor within a window. NaN where either is silent."""
    cost = _COPIES_AT_WORK * base.shape[1]
    blocks = in_blocks(lambda rows: _measure(base[rows], monitor[rows], window), len(base), cost)
    return Shift(*map(np.concatenate, zip(*blocks, strict=True)))


def _measure(base: Floats, monitor: Floats, window: slice) -> tuple[Floats, Floats, Booleans]:
    taper = window_taper(window.stop - window.start)
    target = roll_off(base)[:, window]
    shift, ambiguous = _first_guess(target, monitor, window, taper)
    weight = taper * clear_of_ends(shift, window, monitor.shape[1])
    spectrum, i_omega = _spectrum(monitor)
    spectrum *= _roll_off_gain(i_omega)
    error, moving = np.full(len(base), np.nan), np.arange(len(base))
    for _ in range(_ROUNDS):
        advanced = spectrum[moving] * np.exp(i_omega * shift[moving, None])
        value, slope = (scipy.fft.irfft(s)[:, window] for s in (advanced, advanced * i_omega))
        step, error[moving] = _refine(target[moving], value, slope, weight[moving])
        shift[moving] += np.clip(step, -0.5, 0.5)
        moving = moving[abs(step) > _SETTLED_SAMPLES]
        if not moving.size:
            break
    ambiguous[moving] = True
    silent = ~(base[:, window].any(axis=1) & monitor[:, window].any(axis=1))
    shift[silent] = error[silent] = np.nan
    return shift, error, ambiguous


def roll_off(traces: Floats) -> Floats:
    """Fade out the top of the band: by 1 % at 0.53 of the Nyquist frequency, by half at 0.75."""
    spectrum, i_omega = _spectrum(traces)
    return np.asarray(scipy.fft.irfft(spectrum * _roll_off_gain(i_omega))[:, : traces.shape[1]])


def clear_of_ends(shift: Floats, window: slice, length: int) -> Floats:
    """(trace, window) weights that fall to zero where either trace of a pair nears its end."""
    here = np.arange(window.start, window.stop)
    there = here + np.nan_to_num(shift)[:, None]
    room = np.minimum(np.minimum(here, there), length - 1 - np.maximum(here, there))
    # A short window at the very end has no samples to spare.
    margin = np.minimum(_END_SAMPLES, room.max(axis=1, keepdims=True) / 2)
    return np.asarray(np.clip(room - margin + 1, 0, 1))


def advance(traces: Floats, samples: Floats) -> Floats:
    """Move each trace earlier by its own number of samples."""
    spectrum, i_omega = _spectrum(traces)
    moved = spectrum * np.exp(i_omega * np.nan_to_num(samples)[:, None])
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


def _roll_off_gain(i_omega: Complexes) -> Floats:
    """(1 − sin¹⁶(ω/2))², a filter whose taps have died away within `_END_SAMPLES`."""
    return np.asarray((1 - np.sin(i_omega.imag / 2) ** _ROLL_OFF_ORDER) ** 2)


def _first_guess(
    target: Floats, monitor: Floats, window: slice, taper: Floats
) -> tuple[Floats, Booleans]:
    """The lag of the best normalised correlation, within a quarter of the window."""
    reach = max(len(taper) // 4, 2)
    score = _correlate(target, monitor, window, taper, reach)
    left, middle, right = score[:, :-2], score[:, 1:-1], score[:, 2:]
    is_peak = (middle >= left) & (middle > right)
    # A parabola's height, since the true peak may fall between lags while its rival does not.
    bend = np.where(is_peak, (middle - left) + (middle - right), 1)
    height = np.where(is_peak, middle + (right - left) ** 2 / (8 * bend), -np.inf)
    best = height.max(axis=1, initial=0)

    misfit = np.maximum(1 - best, _LEAST_MISFIT)
    rival = np.maximum(_RIVAL_HEIGHT * best, 1 - _RIVAL_MISFIT * misfit)
    ambiguous = (np.sum(height >= rival[:, None], axis=1) > 1) | (best < _LEAST_CORRELATION)
    # A better fit upside down, or at the end of the search, is no fit either.
    ambiguous |= abs(score).max(axis=1) > best + _LEAST_MISFIT
    lag = (height.argmax(axis=1) + 1) / _LAGS_A_SAMPLE - reach
    return np.where(best > 0, lag, 0), ambiguous


def _correlate(target: Floats, monitor: Floats, window: slice, taper: Floats, reach: int) -> Floats:
    """Correlation coefficients at fractional lags from −reach to reach."""
    span = np.pad(monitor, ((0, 0), (reach, reach)))[:, window.start : window.stop + 2 * reach]
    size = scipy.fft.next_fast_len(span.shape[1], real=True)

    def slide(long: Floats, short: Floats) -> Floats:
        product = scipy.fft.rfft(long, size) * scipy.fft.rfft(short, size).conj()
        sums = _LAGS_A_SAMPLE * scipy.fft.irfft(product, _LAGS_A_SAMPLE * size)
        return np.asarray(sums[:, : 2 * reach * _LAGS_A_SAMPLE + 1])

    energy = abs(slide(span**2, taper[None])) * (target**2 @ taper)[:, None]
    floor = 1e-6 * energy.max(axis=1, keepdims=True) + 1e-300
    return np.asarray(slide(span, target * taper) / np.sqrt(energy + floor))


def _refine(target: Floats, value: Floats, slope: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Fit target ≈ g·(value + step·slope). Returns the step and its standard error."""

    def dot(a: Floats, b: Floats) -> Floats:
        return np.asarray(np.vecdot(a * weight, b))

    with np.errstate(invalid="ignore", divide="ignore"):
        slope = slope - value * (dot(value, slope) / dot(value, value))[:, None]
        gain = dot(target, value) / dot(value, value)
        residual = target - gain[:, None] * value
        sensitivity = gain * dot(slope, slope)
        error = correlation_error(residual, slope * weight) / abs(sensitivity)
        return dot(residual, slope) / sensitivity, error


def correlation_error(noise: Floats, probe: Floats) -> Floats:
    """The standard deviation of Σ noise·probe, for noise with the spectrum of this sample of it."""
    length = noise.shape[1]
    overlap = abs(scipy.fft.fft(noise, 2 * length) * scipy.fft.fft(probe, 2 * length)) ** 2
    return np.asarray(np.sqrt(overlap.mean(axis=1) / length))


def window_taper(length: int) -> Floats:
    return np.asarray(tukey(length + 2, _TAPERED)[1:-1])
