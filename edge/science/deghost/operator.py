"""Up/down wavefield separation at a vertical array (Cotton, 2019).

A level that an upgoing wave reaches d later than the deepest records W = τU + D/τ, with
τ = exp(−2πifd). Least squares over two levels gives U = (W₂ − τW₁)/(1 − τ²); more levels fill each
other's notches. Near a notch only the size of the answer is limited, so the ghost still cancels
exactly, the phase is untouched, and noise grows at most about twofold.
"""

import numpy as np

from survey.arrays import Complexes, Floats

_NOTCH = 0.25


def upgoing(levels: Complexes, delay_s: Floats, frequency_hz: Floats) -> Complexes:
    """U at the deepest level, from (level, trace, frequency) spectra and (level, trace) delays."""
    tau = np.exp(-2j * np.pi * delay_s[..., None] * frequency_hz).astype(levels.dtype)
    overlap = np.mean(tau.conj() ** 2, axis=0)
    ghost_free = np.mean((tau.conj() - overlap * tau) * levels, axis=0)
    separation = 1 - abs(overlap) ** 2
    return np.asarray(ghost_free / np.hypot(separation, _NOTCH**2))
