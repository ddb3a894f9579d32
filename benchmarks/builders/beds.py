"""Zhang's test case: a change of +15 % seen through a 30 Hz Ricker wavelet, sampled at 2 ms."""

import numpy as np
import scipy.fft

from edge.science.reservoir.thin_beds import invert
from edge.science.reservoir.wavelet import Wavelet

RATE_HZ, CHANGE = 500, 0.15
WINDOW, EDGES = slice(70, 150), np.arange(90.0, 131)
# A bed of λ/8 takes a quarter of a period, two-way: 8.3 ms, or four samples.
CASES = {
    "block of λ/2": ("block", np.ones(17)),
    "bed of λ/8": ("thin", np.ones(4)),
    "bed of λ/16": ("thin", np.ones(2)),
    "ramp over λ/2": ("ramp", np.arange(1, 18) / 17),
}


def ricker(samples):
    squared = (np.pi * 30 * samples / RATE_HZ) ** 2
    return (1 - 2 * squared) * np.exp(-squared)


WAVELET = Wavelet(scipy.fft.rfft(ricker(scipy.fft.fftfreq(512, 1 / 512))), RATE_HZ)


def recover(shape, profile, noise=0.0, trials=1):
    """The true change in each cell, and the inversion of each trial.

    The noise has the wavelet's spectrum. Its RMS is a share of the difference's, over 100 ms.
    """
    change = np.zeros(220)
    change[102 : 102 + len(profile)] = CHANGE * profile
    impedance = 1 + change
    coefficients = np.diff(impedance, prepend=1) / (impedance + np.roll(impedance, 1))
    pulse = ricker(np.arange(-50, 51))
    difference = np.convolve(coefficients, pulse, "same")
    white = np.random.default_rng(1).standard_normal((trials, len(change)))
    coloured = np.array([np.convolve(row, pulse, "same") for row in white]) / np.linalg.norm(pulse)
    traces = difference + noise * np.sqrt(difference @ difference / 50) * coloured
    return change[90:130], invert(traces[:, WINDOW], WINDOW, EDGES, WAVELET, WAVELET, shape)
