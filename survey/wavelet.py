"""The wavelet of a daily shot, which is part of the file contract."""

import numpy as np

from survey.arrays import Floats
from survey.settings.tones import Tones

TAPER_HZ = 20.0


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
