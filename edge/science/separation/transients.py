"""Predicting the ringing after sources start or stop, and how wrong that prediction is.

Take a steady state, with periodic pilots p̄ and a fitted recording ȳ. With the shots h,

    y = ȳ + Σ h * d,  d = p − p̄.

The shots hold only the band of their wavelet w, so q = d − w * d goes unexplained. If the earth
answers outside the band as it does inside, the error's power is Σ h² * (q² / mean W² + ε² d²),
where ε is how far the shots have drifted. Each sample takes the state that errs least (silence, the
stretch before, or the one after), and is kept if that error is well under the channel's noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.fft
import scipy.signal

from edge.science.separation.echoes import Echoes, Framing, Group
from survey.arrays import Complexes, Floats
from survey.runtime.threads import for_each

_EXPORT_SHARE_OF_NOISE = 0.5
# An error that only fades makes no onset, so detection can bear more of it than an export.
_DETECTION_SHARE_OF_NOISE = 1.5
_LEAST_DRIFT = 1e-3
_LONGEST_PERIODS = 6
_MEDIAN_STEP_OF_NORMAL = 0.954


@dataclass(frozen=True, eq=False)
class Steady:
    """A stretch of the window, and one period of what was taken out of it, from its start."""

    start: int
    stop: int
    model: Floats | None


@dataclass(frozen=True, eq=False)
class _Departure:
    """How the pilots leave a steady state over a zone.

    `spectra` is d, as (bin, source, period). `power` is d² and `unexplained` is q² / mean W², as
    (source × block of lags, block of the zone).
    """

    steady: Steady
    spectra: Complexes
    power: Floats
    unexplained: Floats


def clean_transients(
    samples: Floats,
    pilots: Floats,
    lag_s: Floats,
    zones: Sequence[slice],
    states: Sequence[Steady],
    echoes: Echoes,
) -> None:
    """Clean the zones between steady states in place, leaving NaN where that cannot be done.

    `pilots` has a row for every source. `lag_s` holds the receivers' lags, then the pilots'.
    """
    framing, period = echoes.framing, echoes.framing.period
    longest = max(states, key=lambda state: state.stop - state.start)
    calm = samples[:, longest.start : min(longest.stop, longest.start + 2 * period)]
    share = _EXPORT_SHARE_OF_NOISE if echoes.sections is None else _DETECTION_SHARE_OF_NOISE
    tolerance = (share * _noise(calm)) ** 2
    frequency_hz = np.arange(period + 1)[framing.bins] * framing.rate_hz / (2 * period)
    turn = np.exp(2j * np.pi * np.outer(frequency_hz, lag_s)).astype(np.complex64)[..., None]
    unturn = turn[:, len(samples) :].conj()
    pilots = pilots - _offsets(pilots, period)

    plans = []
    for zone in zones:
        if zone.stop - zone.start > _LONGEST_PERIODS * period:
            samples[:, zone] = np.nan
            continue
        beside = [s for s in states if zone.start == s.stop or zone.stop == s.start]
        options = [Steady(0, 0, None), *(state for state in beside if state.model is not None)]
        plans.append((zone, [_departure(pilots, zone, s, echoes, unturn) for s in options]))

    if not plans:
        return
    # The shots are far larger than the departures, so all are multiplied in one pass over them.
    spectra = [departure.spectra for _, departures in plans for departure in departures]
    together, ends = np.dstack(spectra), np.cumsum([some.shape[2] for some in spectra])

    def clean(group: Group) -> None:
        rows = group.rows
        drift = _drift(group, pilots, longest, framing, turn[:, rows], unturn)
        answers = iter(np.dsplit(turn[:, rows] * (group.spectra @ together), ends[:-1]))
        for zone, departures in plans:
            error = np.array([_error(group, departure, drift) for departure in departures])
            best = np.where(error.min(axis=0) <= tolerance[rows, None], error.argmin(axis=0), -1)
            chosen = np.repeat(best, framing.block, axis=1)[:, : zone.stop - zone.start]
            active = np.full(chosen.shape, np.nan, np.float32)
            for index, (departure, answer) in enumerate(zip(departures, answers, strict=False)):
                if index in best:
                    predicted = _predict(answer, rows, zone, departure.steady, framing)
                    np.copyto(active, predicted, where=chosen == index)
            samples[rows, zone] -= active

    for_each(clean, echoes.groups())


def _noise(samples: Floats) -> Floats:
    """Each channel's noise, from first differences so that swell adds nothing. NaN if unknown."""
    steps = np.sort(abs(np.diff(samples)), axis=1)
    middle = np.isfinite(steps).sum(axis=1) // 2
    return np.asarray(steps[np.arange(len(steps)), middle] / _MEDIAN_STEP_OF_NORMAL)


def _offsets(pilots: Floats, period: int) -> Floats:
    """What each monitor reads at rest: the median of its periods' means."""
    whole = pilots[:, : pilots.shape[1] // period * period]
    means = whole.reshape(len(pilots), -1, period).mean(axis=-1)
    means[np.isnan(means).all(axis=1)] = 0
    return np.asarray(np.nanmedian(means, axis=1, keepdims=True))


def _departure(
    pilots: Floats, zone: slice, steady: Steady, echoes: Echoes, unturn: Complexes
) -> _Departure:
    framing = echoes.framing
    period, early, block = framing.period, framing.early, framing.block
    length = zone.stop - zone.start
    lags, blocks, hop = framing.lags, -(-length // block), framing.hop
    times = np.arange(zone.start - period, zone.start + early + -(-length // hop) * hop + block)
    change = np.where(times < pilots.shape[1], pilots.take(times, axis=1, mode="clip"), np.nan)
    if steady.model is not None:
        change -= pilots[:, steady.start + (times - steady.start) % period]
    unknown, change = np.isnan(change), np.nan_to_num(change).astype(np.float32)

    segments = np.lib.stride_tricks.sliding_window_view(change, 2 * period, axis=1)
    spectra = scipy.fft.rfft(segments[:, :length:hop])[..., framing.bins].transpose(2, 0, 1)
    wavelet = np.roll(scipy.fft.irfft(framing.wavelet, period), early)
    explained = scipy.signal.fftconvolve(change, wavelet[None], axes=1)[:, early:]
    missed = change - explained[:, : len(times)]
    if echoes.sections is not None:
        missed = scipy.signal.sosfilt(echoes.sections, missed)
    # A pilot that is missing may have been doing anything.
    worst = np.nanmax(abs(pilots)) ** 2
    left = np.where(unknown, worst, missed**2)

    def by_lag(power: Floats) -> Floats:
        total = np.pad(np.cumsum(power, axis=1, dtype=float), ((0, 0), (1, 0)))
        centre = period + early + block * (np.arange(blocks) - np.arange(lags)[:, None])
        low, high = (np.clip(centre + side, 0, len(times)) for side in (-block, block))
        mean = (total[:, high] - total[:, low]) / (2 * block)
        return np.asarray(mean.reshape(-1, blocks), np.float32)

    unexplained = by_lag(left) / float(np.mean(framing.wavelet**2))
    return _Departure(steady, spectra * unturn, by_lag(change**2), unexplained)


def _drift(
    group: Group,
    pilots: Floats,
    steady: Steady,
    framing: Framing,
    turn: Complexes,
    unturn: Complexes,
) -> Floats:
    """ε² for each receiver: how badly the shots predict a stretch that was also fitted."""
    if steady.model is None:
        return np.full(len(group.energy), _LEAST_DRIFT**2, np.float32)
    period, bins = framing.period, np.arange(framing.period + 1)[framing.bins]
    lines = bins[::2] // 2
    played = scipy.fft.rfft(np.nan_to_num(pilots[:, steady.start : steady.start + period]))
    predicted = turn[::2] * (group.spectra[::2] @ (played.T[lines, :, None] * unturn[::2]))
    predicted = predicted[..., 0].T * np.exp(2j * np.pi * lines * framing.early / period)
    fitted = (scipy.fft.rfft(steady.model[group.rows]) * framing.wavelet)[:, lines]
    misfit, size = (np.sum(abs(part) ** 2, axis=1) for part in (fitted - predicted, predicted))
    return np.asarray(np.fmax(misfit / np.maximum(size, 1e-30), _LEAST_DRIFT**2), np.float32)


def _error(group: Group, departure: _Departure, drift: Floats) -> Floats:
    """The power of a prediction's error, as (receiver, block of the zone)."""
    energy, uncertain = (part.reshape(len(part), -1) for part in (group.energy, group.uncertain))
    error = energy @ departure.unexplained + (drift[:, None] * energy + uncertain) @ departure.power
    if departure.steady.model is not None:
        error[np.isnan(departure.steady.model[group.rows, 0])] = np.inf
    return np.asarray(error)


def _predict(
    answer: Complexes, rows: slice, zone: slice, steady: Steady, framing: Framing
) -> Floats:
    """The active part over a zone, as (receiver, time), from h * d as (bin, receiver, period)."""
    period, receivers = framing.period, answer.shape[1]
    spectra = np.zeros((receivers, answer.shape[2], period + 1), np.complex64)
    spectra[..., framing.bins] = answer.transpose(1, 2, 0)
    active = scipy.fft.irfft(spectra)[..., -framing.hop :].reshape(receivers, -1)
    active = active[:, : zone.stop - zone.start]
    if steady.model is not None:
        phase = (np.arange(zone.start, zone.stop) - steady.start) % period
        active += steady.model[rows].take(phase, axis=1)
    return np.asarray(active)
