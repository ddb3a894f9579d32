"""The upgoing wave at the deeper of two hydrophones: U = (W₂ − τW₁) / (1 − τ²)."""

import numpy as np
import scipy.fft

from survey.arrays import Floats

_FLOOR = 0.5


def upgoing(shallow: Floats, deep: Floats, delay_s: Floats, rate_hz: float) -> Floats:
    length = deep.shape[-1]
    padded = scipy.fft.next_fast_len(length + 64, real=True)
    tau = np.exp(-2j * np.pi * scipy.fft.rfftfreq(padded, 1 / rate_hz) * delay_s[..., None])
    notch = 1 - tau**2
    inverse = notch.conj() / np.maximum(abs(notch), _FLOOR) ** 2
    spectrum = (scipy.fft.rfft(deep, padded) - tau * scipy.fft.rfft(shallow, padded)) * inverse
    return np.asarray(scipy.fft.irfft(spectrum, padded)[..., :length], np.float32)
