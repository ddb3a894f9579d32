"""Each group's lag, phase and gain, found with no risk of settling a cycle away.

The groups take turns. Each stacks its traces' correlations, with the other groups' findings taken
out, and picks the peak of the envelope. So a reversed sensor or a late trigger is found at once.
"""

from collections.abc import Sequence

import numpy as np
import scipy.fft
import scipy.sparse

from edge.science.matching.filters import Band, Filters
from survey.arrays import Complexes, Floats

_ROUNDS = 3
_LAGS_A_SAMPLE = 4
_OUTSIDE_THE_BAND = 0.005
# A peak at the far end of the search must be this much higher than one at no lag.
_FAR_PENALTY = 0.2
_LEAST_CORRELATION = 0.5


def shared_band(base: Floats, monitor: Floats) -> Band:
    """The band in which tapered (pair, time) windows both have their energy."""
    size = 4 * base.shape[1]
    product = abs(_unit_spectra(base, size) * _unit_spectra(monitor, size))
    share = np.cumsum(product.sum(axis=0, dtype=float))
    low, high = np.searchsorted(share / share[-1], [_OUTSIDE_THE_BAND, 1 - _OUTSIDE_THE_BAND])
    return Band(float(low / size), float(max(high, low + 1) / size))


def first_guess(
    base: Floats, monitor: Floats, members: Sequence[scipy.sparse.csr_array], band: Band
) -> list[Complexes]:
    """Each grouping's (group, 2) coefficients, from tapered windows of which none is silent."""
    size = 2 * scipy.fft.next_fast_len(base.shape[1], real=True)
    frequency = scipy.fft.rfftfreq(size)
    cross = _unit_spectra(monitor, size) * _unit_spectra(base, size).conj()
    terms = [np.zeros((member.shape[0], 2), complex) for member in members]
    for _ in range(_ROUNDS):
        for term, member in zip(terms, members, strict=True):
            step = _peaks(member @ cross, band, base.shape[1] // 3)
            term += step
            cross *= Filters(band, member.T @ step).spectra(frequency)

    correlation = cross.real.sum(axis=1)
    weight = np.where(correlation > _LEAST_CORRELATION, correlation, 0.03) ** 4
    excess = np.log(np.linalg.norm(base, axis=1) / np.linalg.norm(monitor, axis=1))
    for _ in range(_ROUNDS):
        for term, member in zip(terms, members, strict=True):
            gain = member @ (weight * excess) / np.maximum(member @ weight, 1e-30)
            term[:, 0] += gain
            excess -= member.T @ gain
    return terms


def _unit_spectra(windows: Floats, size: int) -> Complexes:
    spectra = scipy.fft.rfft(windows, size)
    return np.asarray(spectra / np.linalg.norm(spectra, axis=1, keepdims=True), np.complex64)


def _peaks(cross: Complexes, band: Band, reach: int) -> Complexes:
    fine = 2 * (cross.shape[1] - 1) * _LAGS_A_SAMPLE
    lags = np.arange(-reach * _LAGS_A_SAMPLE, reach * _LAGS_A_SAMPLE + 1)
    preference = 1 - _FAR_PENALTY * np.sqrt(abs(lags) / max(lags[-1], 1))
    steps = []
    for part in np.array_split(cross, len(cross) // 512 + 1):
        analytic = scipy.fft.ifft(part, fine)[:, lags]
        best = (abs(analytic) * preference).argmax(axis=1)
        phase = np.angle(analytic[np.arange(len(best)), best])
        steps.append(band.advancing(lags[best] / _LAGS_A_SAMPLE, -phase))
    return np.vstack(steps)
