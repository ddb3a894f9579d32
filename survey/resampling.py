"""Reading a sampled signal between its samples."""

import numpy as np

from survey.arrays import Floats

REACH = 16
_KAISER_BETA = 10.5


def read_later(samples: Floats, fraction: float) -> Floats:
    """The values `fraction` of a sample after each one, along the last axis.

    A windowed sinc, within 10⁻⁴ up to 0.8 of the Nyquist frequency. It looks `REACH` samples
    each way, so the result is shorter by that much at both ends, and a NaN spreads as far.
    """
    distance = np.arange(-REACH, REACH + 1) - fraction
    taper = np.i0(_KAISER_BETA * np.sqrt(1 - (distance / (REACH + 1)) ** 2))
    taps = np.sinc(distance) * taper
    around = np.lib.stride_tricks.sliding_window_view(samples, len(taps), axis=-1)
    return np.asarray(np.einsum("...k,k", around, taps / taps.sum()))
