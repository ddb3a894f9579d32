"""Fitting the lines of a steady stretch, each period weighted by its inverse noise power."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from edge.separation.kernels import fold, residual_power
from edge.separation.pilots import Tones
from survey.arrays import Complexes, Floats, Integers
from survey.tone_plan import HARMONICS

_NEIGHBOURS = 16
# Chance alone makes the halves differ by more than this, in noise powers, once in 3,000 lines.
_CHANCE_DISAGREEMENT = 8


@dataclass(frozen=True, eq=False)
class Fit:
    """`response` and its `variance` are (tone, channel). `model` is one period of the active part.

    A channel without one whole period is NaN in all three. `share` is the part of anything
    else in the stretch that the model takes in.
    """

    response: Complexes
    variance: Floats
    model: Floats
    share: float


def fit_stretch(samples: Floats, start: int, period: int, tones: Tones, unheard: int = 0) -> Fit:
    """`unheard` counts the sources whose pilots are missing, and which may be playing anyway."""
    periods = tones.pilot.shape[1]
    silence = np.zeros((len(samples), period), np.float32)
    weights = _weights(residual_power(samples, start, periods, silence))
    spectrum = _half_spectra(samples, start, period, weights).sum(axis=1)
    playing = np.append(tones.lines, _stray_lines(spectrum, tones.lines, unheard))
    occupied = _with_harmonics(playing, period)

    weights = _weights(residual_power(samples, start, periods, _model(spectrum, occupied, period)))
    halves = _half_spectra(samples, start, period, weights)
    spectrum = halves.sum(axis=1)
    spectrum[~weights.any(axis=1)] = np.nan

    # The pilot is weighted as the channel was, so that drift within the stretch cancels too.
    later = 2 * np.arange(periods) >= periods
    pilot_halves = np.stack(
        [weights[:, half] @ tones.pilot[:, half].T for half in (~later, later)], 1
    )
    pilot = pilot_halves.sum(axis=1)
    noise = _neighbouring_noise(spectrum, tones.lines, occupied)
    with np.errstate(invalid="ignore", divide="ignore"):
        response = spectrum[:, tones.lines] / pilot
        # Hum sits on one line and not its neighbours, but it turns in phase between the halves.
        misfit = halves[:, 0, tones.lines] - response * pilot_halves[:, 0]
        noise = np.maximum(noise, 4 * abs(misfit) ** 2 - _CHANCE_DISAGREEMENT * noise)
        variance = noise / abs(pilot) ** 2
    share = 2 * len(occupied) / (period * periods)
    return Fit(response.T, variance.T, _model(spectrum, occupied, period), share)


def _weights(power: Floats) -> Floats:
    """Inverse powers that sum to one for each channel, and are zero for a period with a gap."""
    inverse = np.nan_to_num(1 / np.maximum(power.astype(float), 1e-30))
    return np.asarray(inverse / np.maximum(inverse.sum(axis=1, keepdims=True), 1e-300))


def _half_spectra(samples: Floats, start: int, period: int, weights: Floats) -> Complexes:
    return np.asarray(scipy.fft.rfft(fold(samples, start, period, weights)))


def _with_harmonics(lines: Integers, period: int) -> Integers:
    every = np.unique(np.outer(lines, (1, *HARMONICS)))
    return every[every <= period // 2]


def _model(spectrum: Complexes, lines: Integers, period: int) -> Floats:
    """Only the lines: subtracting the whole periodic mean would plant a copy of every event."""
    kept = np.zeros_like(spectrum)
    kept[:, lines] = spectrum[:, lines]
    return np.asarray(scipy.fft.irfft(kept, period))


def _stray_lines(spectrum: Complexes, known: Integers, count: int) -> Integers:
    """The lines that stand out most from their neighbours, other than the known ones."""
    if not count:
        return np.empty(0, int)
    power = np.sum(abs(spectrum) ** 2, axis=0)
    excess = power[1:-1] - np.maximum(power[:-2], power[2:]) / 2
    excess[known[known <= len(excess)] - 1] = 0
    return np.argsort(excess)[-count:] + 1


def _neighbouring_noise(spectrum: Complexes, lines: Integers, occupied: Integers) -> Floats:
    """The noise power at each line, as (channel, tone), from the nearest empty lines."""
    empty = np.setdiff1d(np.arange(1, spectrum.shape[1]), occupied)
    nearest = empty[np.argsort(abs(empty - lines[:, None]), axis=1, kind="stable")[:, :_NEIGHBOURS]]
    power = abs(spectrum[:, nearest]) ** 2
    return np.asarray(np.median(power, axis=-1) / np.log(2))
