"""The sources' spectrum, and the wavelet of a daily shot, which is part of the file contract."""

from typing import Protocol

import numpy as np

from survey.arrays import Floats

TAPER_HZ = 20.0
# The multiples of its tone that a source also gives off.
HARMONICS = (2, 3)


class Tones(Protocol):
    @property
    def lines(self) -> range: ...
    @property
    def period_s(self) -> float: ...
    @property
    def period_samples(self) -> int: ...


def wavelet_spectrum(tones: Tones) -> Floats:
    """A real gain for each line from 0 Hz to Nyquist: zero-phase, flat from 20 Hz inside the band.

    The taper starts one line outside the band, so that the outermost lines are not thrown away.
    """
    spacing_hz = 1 / tones.period_s
    frequency_hz = np.arange(tones.period_samples // 2 + 1) * spacing_hz
    low, high = (tones.lines.start - 1) * spacing_hz, tones.lines.stop * spacing_hz
    inside_hz = np.minimum(frequency_hz - low, high - frequency_hz)
    taper = np.clip(inside_hz / min(TAPER_HZ, (high - low) / 2), 0, 1)
    return np.asarray(np.sin(np.pi / 2 * taper) ** 2, np.float32)
