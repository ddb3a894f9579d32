"""The pulse that a reflection coefficient of one leaves in the image. Times are in samples."""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.ndimage import gaussian_filter1d
from scipy.signal.windows import tukey

from survey.arrays import Complexes, Floats

# With no log, the beds are taken to reflect as a coefficient of 0.03 every 10 ms would.
_NOMINAL_POWER_A_SECOND = 0.03**2 / 0.01
_SMOOTHING_HZ = 10.0


@dataclass(frozen=True, eq=False)
class Wavelet:
    """A pulse at time zero. `spectrum` is the real FFT of a trace of even length."""

    spectrum: Complexes
    rate_hz: float

    @property
    def length(self) -> int:
        return 2 * (len(self.spectrum) - 1)

    @property
    def frequency_hz(self) -> Floats:
        return np.asarray(scipy.fft.rfftfreq(self.length, 1 / self.rate_hz))

    def pulses(self, times: Floats) -> Floats:
        """A trace for each time, whole or not, with the pulse there."""
        exponent = -2j * np.pi * scipy.fft.rfftfreq(self.length)
        return np.asarray(scipy.fft.irfft(self.spectrum * np.exp(exponent * times[..., None])))


def band_wavelet(frequency_hz: Floats, gain: Floats, rate_hz: float, image_length: int) -> Wavelet:
    """A zero-phase pulse, in a trace so long that nothing wraps round into the image."""
    length = 2 * scipy.fft.next_fast_len(image_length, real=True)
    spectrum = np.interp(scipy.fft.rfftfreq(length, 1 / rate_hz), frequency_hz, gain, 0, 0)
    return Wavelet(spectrum.astype(complex), rate_hz)


def nominal_wavelet(traces: Floats, band: Wavelet) -> Wavelet:
    """The zero-phase pulse that would give (trace, time) samples their spectrum, in usual rock."""
    taper = tukey(traces.shape[1], 0.3)
    power = np.mean(abs(scipy.fft.rfft(traces * taper, band.length)) ** 2, axis=0)
    width = _SMOOTHING_HZ / band.frequency_hz[1]
    smooth, passed = (gaussian_filter1d(p, width) for p in (power, abs(band.spectrum) ** 2))
    reflected = _NOMINAL_POWER_A_SECOND * (taper @ taper) / band.rate_hz
    return Wavelet(band.spectrum * np.sqrt(smooth / (passed + 1e-6) / reflected), band.rate_hz)
