"""Finding the tones, and when they are steady, from the pilots alone.

The earth remembers one period. So a recording is steady wherever every pilot equals itself one
period earlier, and nothing need be known of who played what, or how it was switched on.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft
import scipy.ndimage

from survey.arrays import Booleans, Complexes, Floats, Integers

_CHANGE = 0.02
_FAINT_CHANGE = 3e-4
_NOISE_DEVIATIONS = 8
_LOWER_QUARTILE_OF_NORMAL = 0.3186
_PURITY = 0.8
_CROSSTALK = 0.01
_FAINTEST = 1e-3


@dataclass(frozen=True, eq=False)
class Tones:
    """Each sounding source's line, and its pilot's spectrum there as (tone, period)."""

    sources: Integers
    lines: Integers
    pilot: Complexes

    def alone_on_their_lines(self) -> Booleans:
        """Which tones can be measured: no other source plays their line, crosstalk aside."""
        size = abs(self.pilot.mean(axis=1))
        rivals = (self.lines[:, None] == self.lines) & (size > _CROSSTALK * size[:, None])
        return np.asarray(rivals.sum(axis=1) == 1)


def steady_stretches(pilots: Floats, period: int) -> list[slice]:
    """The runs of at least a period in which nothing changes.

    `pilots` begins one period before the step, and the slices count from the step's start.
    """
    steady = np.asarray(np.isfinite(pilots[:, period:]).any(axis=0))
    for pilot in pilots:
        if has_tone(pilot, period):
            steady &= ~_changing(pilot, period)
    return [run for run in runs_of(steady) if run.stop - run.start >= period]


def find_tones(pilots: Floats, period: int) -> Tones:
    """The tones in a steady stretch of (source, time)."""
    spectra = _period_spectra(pilots, period)
    whole = np.isfinite(spectra[..., 1])
    power = np.nansum(abs(spectra) ** 2, axis=1) / np.maximum(whole.sum(axis=1), 1)[:, None]
    lines, peak = power.argmax(axis=1), power.max(axis=1, initial=0)
    sounding = (peak > _PURITY * power.sum(axis=1)) & (peak > _FAINTEST**2 * peak.max(initial=0))
    sources = np.flatnonzero(sounding)
    pilot = spectra[sources, :, lines[sources]]
    # A short gap in a pilot need not cost the receivers' periods.
    pilot = np.where(whole[sources], pilot, np.nanmean(pilot, axis=1, keepdims=True))
    return Tones(sources, lines[sources], pilot)


def runs_of(mask: Booleans) -> list[slice]:
    """The slices over which a mask is true."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [slice(int(start), int(stop)) for start, stop in edges.reshape(-1, 2)]


def _period_spectra(samples: Floats, period: int) -> Complexes:
    """The spectrum of each whole period, without its mean."""
    periods = samples.shape[-1] // period
    folded = samples[..., : periods * period].reshape(*samples.shape[:-1], periods, period)
    spectra = scipy.fft.rfft(folded.astype(float))
    spectra[..., 0] = 0
    return np.asarray(spectra)


def has_tone(pilot: Floats, period: int) -> bool:
    """Whether any period is mostly one line, or nearly so: a burst may fill only part of it."""
    power = np.nan_to_num(abs(_period_spectra(pilot, period)) ** 2)
    return bool(np.any(power.max(axis=1) > 0.3 * power.sum(axis=1)))


def _changing(pilot: Floats, period: int) -> Booleans:
    centred = pilot - np.nanmedian(pilot)
    # Where the earlier sample is missing, only silence is known to be no change.
    change = abs(centred[period:] - np.nan_to_num(centred[:-period]))
    measured = change[np.isfinite(change)]
    if not measured.size:
        return np.zeros(change.size, bool)
    peak = np.nanmax(abs(centred))
    noise = np.quantile(measured, 0.25) / _LOWER_QUARTILE_OF_NORMAL
    clear, faint = (
        change > np.clip(_NOISE_DEVIATIONS * noise, share * peak, peak / 2)
        for share in (_CHANGE, _FAINT_CHANGE)
    )
    # A slow ramp begins too faintly to tell from drift, so follow each clear change to its ends.
    faint |= _bridged(faint, period // 8)
    for run in runs_of(faint):
        clear[run] = clear[run].any()
    return np.asarray(clear)


def _bridged(mask: Booleans, longest: int) -> Booleans:
    """The mask with its short holes filled, such as a sine's zero crossings."""
    return np.asarray(scipy.ndimage.grey_closing(mask, longest | 1, mode="constant"))
