"""Fitting the lines of a steady stretch, each period weighted by its inverse noise power."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from edge.science.separation.kernels import median_power, subtract, weigh_and_fold
from edge.science.separation.pilots import Tones
from survey.arrays import Complexes, Floats, Integers
from survey.runtime.threads import in_blocks
from survey.wavelet import HARMONICS

_NEIGHBOURS = 16
_ROUGH_PERIODS = 7
# Of the power of Gaussian noise on one line.
_MEDIAN_OVER_MEAN = np.log(2)
# Chance alone makes the halves differ by more than this, in noise powers, once in 3,000 lines.
_CHANCE_DISAGREEMENT = 8


@dataclass(frozen=True, eq=False)
class Fit:
    """Fitted tones: (tone, channel) `response` and `variance`, and one period of their `model`.

    A channel without one whole period is NaN in all three. `share` is the part of anything
    else in the stretch that the model takes in.
    """

    response: Complexes
    variance: Floats
    model: Floats
    share: float


def remove_tones(
    samples: Floats, stretch: slice, period: int, tones: Tones, unmonitored: int = 0
) -> Fit:
    """Fit the tones of a stretch, and subtract them in place.

    `unmonitored` counts the sources whose pilots are missing, and which may be playing anyway.
    """
    starts, playing = stretch.start + period * np.arange(tones.pilot.shape[1]), tones.lines
    if unmonitored:
        strays = _stray_lines(_rough_spectrum(samples, starts, period), tones.lines, unmonitored)
        playing = np.append(playing, strays)
    occupied = _with_harmonics(playing, period)
    neighbours = _empty_neighbours(tones.lines, occupied, period)
    model = np.empty((len(samples), period), np.float32)

    def separate(rows: slice) -> tuple[Complexes, Floats]:
        some = samples[rows]
        rough = _model(_rough_spectrum(some, starts, period), occupied, period)
        folded, weights, power = weigh_and_fold(some, starts, rough)
        halves = scipy.fft.rfft(folded)
        spectrum = halves[:, 0] + halves[:, 1]
        spectrum[~weights.any(axis=1)] = np.nan
        model[rows] = _model(spectrum, occupied, period)
        if len(starts) < _ROUGH_PERIODS:
            rest = some[:, starts[-1] + period : stretch.stop]
            correction = _tail_correction(rest, model[rows], weights, power)
            model[rows] += _model(correction, occupied, period)
        subtract(some, stretch.start, stretch.stop, model[rows])
        noise = median_power(spectrum, neighbours) / _MEDIAN_OVER_MEAN
        return _responses(halves[..., tones.lines], weights, tones.pilot, noise)

    blocks = in_blocks(separate, len(samples), stretch.stop - stretch.start)
    response, variance = (np.vstack(part).T for part in zip(*blocks, strict=True))
    return Fit(response, variance, model, share=2 * len(occupied) / (period * len(starts)))


def _rough_spectrum(samples: Floats, starts: Integers, period: int) -> Complexes:
    """The spectrum of a few periods' fold, which is good enough to measure each one's noise by."""
    some = starts[:: max(len(starts) // _ROUGH_PERIODS, 1)].copy()
    folded, _, _ = weigh_and_fold(samples, some, np.zeros((len(samples), period), np.float32))
    return np.asarray(scipy.fft.rfft(folded[:, 0] + folded[:, 1]))


def _responses(
    halves: Complexes, weights: Floats, pilots: Complexes, noise: Floats
) -> tuple[Complexes, Floats]:
    """The response and its variance as (channel, tone), from lines as (channel, half, tone)."""
    # The pilot is weighted as the channel was, so that drift within the stretch cancels too.
    middle = -(-weights.shape[1] // 2)
    earlier = weights[:, :middle] @ pilots[:, :middle].T
    pilot = earlier + weights[:, middle:] @ pilots[:, middle:].T
    with np.errstate(invalid="ignore", divide="ignore"):
        response = (halves[:, 0] + halves[:, 1]) / pilot
        # Hum sits on one line and not its neighbours, but it turns in phase between the halves.
        misfit = halves[:, 0] - response * earlier
        noise = np.maximum(noise, 4 * abs(misfit) ** 2 - _CHANCE_DISAGREEMENT * noise)
        return response, noise / abs(pilot) ** 2


def _tail_correction(rest: Floats, model: Floats, weights: Floats, power: Floats) -> Complexes:
    """How the part of a period that ends a stretch moves the model's spectrum.

    A fit of few periods takes noise out of those and adds it to the rest, which would be an onset.
    """
    length, period = rest.shape[1], model.shape[1]
    left = rest - model[:, :length]
    own_power = np.sum(np.diff(left) ** 2, axis=1) / max(length - 1, 1)
    with np.errstate(invalid="ignore", divide="ignore"):
        by_power = np.fmax.reduce(weights * power, axis=1) / own_power
        weight = np.minimum(by_power, weights.max(axis=1))
    gain = weight / (1 + weight * length / period)
    return np.asarray(scipy.fft.rfft(np.nan_to_num(left * gain[:, None]), period))


def _with_harmonics(lines: Integers, period: int) -> Integers:
    every = np.unique(np.outer(lines, (1, *HARMONICS)))
    return every[every <= period // 2]


def _model(spectrum: Complexes, lines: Integers, period: int) -> Floats:
    """One period of these lines alone: the whole periodic mean would plant copies of each event."""
    kept = np.zeros(spectrum.shape[1], np.float32)
    kept[lines] = 1
    return np.asarray(scipy.fft.irfft(spectrum * kept, period), np.float32)


def _stray_lines(spectrum: Complexes, known: Integers, count: int) -> Integers:
    """The lines that stand out most from their neighbours, other than the known ones."""
    power = np.sum(abs(spectrum) ** 2, axis=0)
    excess = power[1:-1] - np.maximum(power[:-2], power[2:]) / 2
    excess[known[known <= len(excess)] - 1] = 0
    return np.argsort(excess)[-count:] + 1


def _empty_neighbours(lines: Integers, occupied: Integers, period: int) -> Integers:
    """The nearest empty lines, as (tone, neighbour)."""
    empty = np.setdiff1d(np.arange(1, period // 2 + 1), occupied)
    return empty[np.argsort(abs(empty - lines[:, None]), axis=1, kind="stable")[:, :_NEIGHBOURS]]
